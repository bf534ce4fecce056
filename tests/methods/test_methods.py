"""Each method on the kind of data that it is for, and how `auto` chooses among them."""

import numpy as np
import pytest
from core_samples import discs, geometry, problem_of, random_points, settings
from numpy.testing import assert_allclose
from scipy import ndimage, sparse, spatial
from scipy.sparse.linalg import spsolve

from manifold_inpaint import catalog, methods
from manifold_inpaint.auto import evaluation, trials
from manifold_inpaint.methods import nearest
from manifold_inpaint.methods.kriging import supports

SHAPE = (96, 96)
METHODS = list(catalog.METHODS)


def fringes(rng, shape=SHAPE):
    row, column = np.indices(shape)
    noise = rng.standard_normal(shape) * np.where(column < shape[1] // 2, 0.05, 0.4)
    return geometry("circle"), np.angle(np.exp(1j * (0.6 * row + 0.002 * column**2 + noise))).reshape(-1, 1)


def grains(rng):
    manifold, places = geometry("cubic"), np.indices(SHAPE).reshape(2, -1).T
    labels = spatial.KDTree(rng.random((25, 2)) * SHAPE).query(places)[1]
    return manifold, manifold.exp(
        random_points(manifold, 25, rng)[labels], 0.005 * rng.standard_normal((len(labels), 3))
    )


def tiles(rng):
    """A motif that repeats on a slope."""
    manifold = geometry("spd-2")
    motif = np.tile(0.3 * rng.standard_normal((6, 8, 3)), (16, 12, 1))
    return manifold, manifold.project((motif + np.indices(SHAPE).sum(axis=0)[..., None] / 100).reshape(-1, 3))


def errors(scene, method, missing=None):
    rng = np.random.default_rng(0)
    manifold, truth = scene(rng)
    problem = problem_of(manifold, truth, discs(SHAPE, 14, 5, rng) if missing is None else missing)
    result = methods.run(problem, method, settings())
    return manifold.distance(result.points, truth[problem.targets]), result


@pytest.mark.parametrize(
    ("scene", "method", "gain"),
    [(fringes, "kriging", 3), (tiles, "aligned-patches", 10), (grains, "edge-preserving", 2)],
)
def test_a_method_wins_on_its_own_ground_and_auto_finds_that(scene, method, gain):
    best, plain, (blended, result) = errors(scene, method)[0], errors(scene, "smooth")[0], errors(scene, "auto")
    assert best.mean() < plain.mean() / gain
    assert blended.mean() < 1.15 * best.mean() + 0.01 * plain.mean()
    assert sum(result.details["auto"]["weights"].values()) == pytest.approx(1)


@pytest.mark.parametrize("scattered", [False, True])
def test_the_uncertainty_is_calibrated_and_ranks_the_errors(scattered):
    found, result = errors(fringes, "auto", np.random.default_rng(1).random(SHAPE) < 0.25 if scattered else None)
    assert 1 / 1.3 < result.uncertainty.mean() / found.mean() < 1.3
    ranked = np.array_split(found[np.argsort(result.uncertainty)], 10)
    assert ranked[-1].mean() > 3 * ranked[0].mean()


def test_auto_invents_no_orientations_between_grains():
    manifold, truth = grains(np.random.default_rng(0))
    filled = errors(grains, "auto")[1].points
    assert np.mean(manifold.distance(filled[:, None], truth[::17]).min(axis=1) < 0.03) > 0.97


def test_auto_falls_back_when_nothing_can_be_hidden():
    problem = problem_of(geometry("line"), np.array([1.0, 0, 0, 0, 1]), np.array([0, 1, 1, 1, 0], bool))
    result = methods.run(problem, "auto", settings())
    assert_allclose(result.points, 1)
    assert result.uncertainty is None and result.details["auto"]["weights"] == {"smooth": 1}


@pytest.mark.parametrize("scattered", [False, True])
def test_trials_stay_small_in_a_large_image_and_hide_only_known_pixels(scattered):
    rng = np.random.default_rng(0)
    missing = rng.random((1200, 1200)) < 0.3 if scattered else np.tile(discs((100, 100), 5, 6, rng), (12, 12))
    problem = problem_of(geometry("line"), 1.0 + np.arange(missing.size), missing)
    drawn = list(trials.Trials(problem, seed=0))
    assert sum(trial.problem.grid.size for trial in drawn) < 400_000
    assert sum(len(trial.problem.targets) for trial in drawn) < 60_000
    for trial in drawn:
        assert not missing.flat[trial.truth[:, 0].astype(int) - 1].any()
        assert not trial.problem.points[trial.problem.targets].any()
        assert abs(trial.problem.hole_radius - problem.hole_radius) <= 1


def test_evaluate_ranks_the_methods_as_the_truth_does():
    rng = np.random.default_rng(0)
    scores = evaluation.scores(problem_of(*grains(rng), discs(SHAPE, 14, 5, rng)), settings(), float)
    assert {score.method for score in scores} == set(METHODS)
    assert {score.method for score in scores[:3]} == {"auto", "edge-preserving", "learned"}


@pytest.mark.parametrize(
    ("shape", "spacing"), [((50,), (1,)), ((30, 40), (1, 1)), ((30, 40), (1, 2.5)), ((12, 13, 14), (3, 1, 1))]
)
def test_nearest_against_the_distance_transform(shape, spacing):
    missing = discs(shape, 4, 4, np.random.default_rng(0))
    problem = problem_of(geometry("line"), np.zeros(shape), missing, spacing=spacing)
    gaps = np.column_stack(np.unravel_index(nearest.sources(problem), shape)) - np.argwhere(missing)
    assert_allclose(np.linalg.norm(gaps * spacing, axis=1), ndimage.distance_transform_edt(missing, spacing)[missing])


@pytest.mark.parametrize("method", ["nearest", "smooth"])
def test_nothing_crosses_a_wall_of_the_domain(method):
    row, column = np.indices((12, 12))
    problem = problem_of(geometry("line"), 1.0 * (row > column), (row > column) & (row < 11), row != column)
    assert_allclose(methods.run(problem, method, settings()).points, 1)


def test_smooth_solves_its_equation():
    rng = np.random.default_rng(0)
    values, missing = rng.standard_normal(20 * 24), discs((20, 24), 3, 4, rng) | (np.arange(24) == 0)
    steps = [sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in (24, 20)]
    laplacian = sparse.kronsum(*(step.T @ step for step in steps))
    rows = sparse.csr_array(0.25 * laplacian + 0.75 * laplacian @ laplacian)[missing.ravel()]
    expected = spsolve(rows[:, missing.ravel()].tocsc(), -rows @ np.where(missing.ravel(), 0, values))
    assert_allclose(
        methods.run(problem_of(geometry("line"), values, missing), "smooth", settings()).points[:, 0],
        expected,
        atol=1e-3,
    )


@pytest.mark.parametrize("method", ["smooth", "kriging", "aligned-patches"])
@pytest.mark.parametrize("grid", [{"hexagonal": True}, {"spacing": (1, 3)}])
def test_a_slope_is_continued_on_any_grid(method, grid):
    slope = np.tensordot([0.02, 0.01], np.indices((50, 50)), 1)
    problem = problem_of(geometry("line"), slope, np.hypot(*(np.indices((50, 50)) - 25)) < 5, **grid)
    assert_allclose(methods.run(problem, method, settings()).points[:, 0], slope.flat[problem.targets], atol=2e-3)


def test_a_smooth_field_of_orientations_is_not_torn_by_symmetry():
    manifold, rng = geometry("cubic"), np.random.default_rng(0)
    truth = manifold.exp(manifold.origin, np.indices((60, 60)).reshape(2, -1).T @ [[0.06, 0, 0.02], [0, 0.01, 0.03]])
    problem = problem_of(
        manifold, manifold.exp(manifold.origin, manifold.log(manifold.origin, truth)), discs((60, 60), 12, 3, rng)
    )
    assert manifold.distance(methods.run(problem, "smooth", settings()).points, truth[problem.targets]).max() < 0.01


def test_a_wide_hole_among_many_small_ones_makes_no_huge_system():
    row, column = np.indices((300, 300))
    missing = (np.hypot(row - 150, column - 150) < 90) | (np.hypot(row % 12 - 6, column % 12 - 6) < 2)
    missing |= (row % 9 == 0) & (abs(column - 150) < 140)  # thin arms of the wide one
    truth = np.sin(row / 70) + np.cos(column / 90)
    problem = problem_of(geometry("line"), truth, missing)
    assert max(map(len, supports.supports_of(problem).pixels)) <= supports.LARGEST
    assert abs(methods.run(problem, "kriging-isotropic", settings()).points[:, 0] - truth[missing]).mean() < 0.02
