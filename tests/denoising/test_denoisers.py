"""The denoisers against known truths, on every manifold and topology."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from core_samples import GEOMETRIES
from noisy_samples import denoise, noise, places_of, problem_of, waves
from scipy import ndimage, spatial
from scipy.spatial.transform import Rotation

from manifold_inpaint import denoising
from manifold_inpaint.compiled import threads
from manifold_inpaint.problem import Guide, Settings
from manifold_inpaint.progress import unmetered
from manifold_inpaint.topology import Graph, Grid, sites

SHAPE = (32, 36)
Y, X = np.indices(SHAPE)
NAMED = [denoising.LOCAL_SPECTRUM, denoising.SIMILAR_PATCHES, denoising.TOTAL_VARIATION]


def errors(problem, estimate, truth):
    return problem.manifold.distance(estimate.points, np.reshape(truth, problem.points.shape)[problem.targets])


def check_gain(problem, truth, estimate, most=0.45):
    """The error falls, and is about what was expected."""
    error = errors(problem, estimate, truth).mean()
    before = problem.manifold.distance(problem.points, truth)[problem.known].mean()
    assert problem.manifold.contains(estimate.points, 1e-9).all()
    assert error < most * before
    assert 0.5 < estimate.uncertainty.mean() / error < 3


@pytest.mark.parametrize(
    "name", sorted(set(GEOMETRIES) - {"spd-5", "spd-2", "spd-1", "sphere", "line", "rotation", "euclidean"})
)
def test_every_manifold(name):
    truth, noisy = waves(name, places_of((24, 24)), 0.03)
    problem = problem_of(name, noisy, (24, 24))
    estimate = denoise(problem)
    check_gain(problem, truth, estimate, 0.6)
    assert estimate.details["noise"] == pytest.approx(0.03, rel=0.15)


def topologies():
    places = np.random.default_rng(2).random((700, 2)) * 26
    scattered = sites.graph_of(places, None, False)[0]
    mesh = sites.graph_of(
        np.column_stack([places, np.sin(places[:, 0] / 5)]), spatial.Delaunay(places).simplices, False
    )
    grids = {"line": Grid((500,)), "row": Grid((1, 500)), "volume": Grid((9, 12, 11)), "slab": Grid((20, 2, 20))}
    grids |= {"hexagonal": Grid((24, 24), hexagonal=True), "oblong pixels": Grid((24, 24), (1.0, 2.0))}
    graphs = {"sites": scattered, "mesh": mesh[0], "no places": Graph(scattered.weights)}
    found = {name: (grid, grid.places(np.arange(grid.size))) for name, grid in grids.items()}
    return found | {name: (graph, places) for name, graph in graphs.items()}


@pytest.mark.parametrize(("topology", "places"), topologies().values(), ids=topologies())
def test_every_topology(topology, places):
    truth, noisy = waves("sphere", places, 0.1)
    problem = problem_of("sphere", noisy, topology)
    check_gain(problem, truth, denoise(problem))


@pytest.mark.parametrize("method", NAMED, ids=["spectrum", "patches", "variation"])
def test_named_denoisers_keep_an_edge_and_a_thin_line(method):
    truth = (1.0 * (X > 20) + (Y == 9)).reshape(-1, 1)
    problem = problem_of("line", truth + noise(truth.shape, 0.1), SHAPE)
    estimate = denoise(problem, method)
    check_gain(problem, truth, estimate, 0.6)
    found = estimate.points.reshape(SHAPE)
    assert (found[:, 21] - found[:, 20]).mean() > 0.85
    assert (found[9] - found[8]).mean() > 0.8


def residues(phase):
    corners = [phase[:-1, :-1], phase[:-1, 1:], phase[1:, 1:], phase[1:, :-1]]
    turns = sum(np.angle(np.exp(1j * (corners[index] - corners[index - 1]))) for index in range(4))
    return np.count_nonzero(abs(turns) > 1)


def test_dense_fringes_lose_their_residues_and_gaps_are_filled():
    truth = 0.9 * X + 0.01 * Y**2
    hole = (abs(Y - 12) < 4) & (abs(X - 20) < 4)
    noisy = truth + noise(SHAPE, 0.8)
    problem = problem_of("circle", noisy, SHAPE, hole)
    estimate = denoise(problem)
    assert residues(noisy) > 30
    assert residues(estimate.points.reshape(SHAPE)) == 0
    assert errors(problem, estimate, truth)[hole.ravel()].mean() < 0.3
    assert (estimate.uncertainty > 0).all()


def test_a_lake_without_coherence_gets_a_smooth_phase():
    y, x = np.indices((64, 64))
    coherence = np.where(np.hypot(y - 30, x - 34) < 16, 0.1, 0.8)
    first, other = noise((2, 64, 64)) + 1j * noise((2, 64, 64), seed=1)
    speckle = np.angle(first * (coherence * first + np.sqrt(1 - coherence**2) * other).conj())
    problem = problem_of("circle", 0.2 * x + 0.003 * y**2 + speckle, (64, 64), confidence=coherence.ravel())
    phase = denoise(problem).points.reshape(64, 64)
    assert residues(phase) <= 4
    assert np.median(abs(np.angle(np.exp(1j * (np.diff(phase) - 0.2))))[coherence[:, 1:] < 0.5]) < 0.15


def test_sparse_samples_are_denoised_too():
    truth, noisy = waves("line", places_of((48, 48)), 0.1)
    problem = problem_of("line", noisy, (48, 48), noise((48, 48), seed=3) < 0.8)
    check_gain(problem, truth, denoise(problem), 0.55)


def test_grain_and_subgrain_boundaries_stay_whichever_copies_are_stored():
    rng = np.random.default_rng(0)
    turns = np.where((X > 17)[..., None], [0.5, 0.1, 0.3], [0.0, 0.0, 0.0]) + np.radians(2) * (Y > 15)[..., None] * [
        1,
        0,
        0,
    ]
    truth = Rotation.from_rotvec(turns.reshape(-1, 3))
    copies = Rotation.create_group("O")[rng.integers(24, size=X.size)]
    noisy = truth * Rotation.from_rotvec(noise((X.size, 3), np.radians(0.3))) * copies
    problem = problem_of("cubic", noisy.as_quat()[:, [3, 0, 1, 2]], SHAPE)
    estimate = denoise(problem)
    found = np.degrees(errors(problem, estimate, truth.as_quat()[:, [3, 0, 1, 2]]))
    assert found.mean() < 0.12
    assert found.max() < 1


def test_tensors_keep_their_anisotropy_where_bundles_meet():
    truth = np.where((X > 17)[..., None, None], np.diag([4.0, 1.0]), np.diag([1.0, 4.0])).reshape(-1, 4)
    problem = problem_of("spd-2", truth, SHAPE)
    problem = replace(problem, points=problem.manifold.exp(truth, noise((X.size, 3), 0.2)))
    values = np.linalg.eigvalsh(denoise(problem).points.reshape(*SHAPE, 2, 2))
    assert (values[:, 17:19, 1] / values[:, 17:19, 0]).mean() == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("method", [denoising.AUTO, *NAMED], ids=["auto", "spectrum", "patches", "variation"])
def test_nothing_is_mixed_across_a_slit_in_the_domain(method):
    """The sides differ by less than the noise, so that only the wall can keep them apart."""
    truth = 0.06 * (X > 17) * np.clip((28 - Y) / 8, 0, 1)
    slit = (X == 17) & (Y < 28)
    steps = []
    for sign in (1, -1):  # the noise's own effect cancels
        problem = problem_of("line", truth + sign * noise(SHAPE, 0.1), SHAPE, outside=slit)
        found = np.zeros(X.size)
        found[problem.targets] = denoise(problem, method).points[:, 0]
        steps.append(np.diff(found.reshape(SHAPE)[:14, [16, 18]]).mean())
    assert np.mean(steps) == pytest.approx(0.06, rel=0.2)


def test_a_guide_gives_back_its_detail_and_a_useless_one_does_no_harm():
    height = ndimage.gaussian_filter(noise(SHAPE, seed=4), 0.8)
    truth = height + 0.1 * X
    problem = problem_of("circle", truth + noise(SHAPE, 0.3), SHAPE)
    holey = np.where(noise(SHAPE, seed=5) > 2, np.nan, 900 * height)
    guides = [(), (Guide("height", holey.reshape(-1, 1)),), (Guide("other", noise((X.size, 1), seed=6)),)]
    plain, helped, misled = (errors(problem, denoise(problem.guided_by(each)), truth).mean() for each in guides)
    assert helped < 0.7 * plain
    assert misled < 1.05 * plain


@pytest.mark.parametrize("shape", [(1,), (2, 2), (1, 7), (3, 3, 3), (2, 20)])
@pytest.mark.parametrize("name", ["line", "circle", "cubic"])
@pytest.mark.parametrize("level", [None, 0.02])
def test_tiny_images(shape, name, level):
    truth, noisy = waves(name, places_of(shape), 0.02)
    problem = problem_of(name, noisy, shape)
    estimate = denoise(problem, level=level)
    assert errors(problem, estimate, truth).max() < 0.15
    assert np.isfinite(estimate.uncertainty).all()


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_result_scales_with_the_data(scale):
    truth, noisy = waves("euclidean", places_of(SHAPE), 0.1)
    plain, scaled = (denoise(problem_of("euclidean", factor * noisy, SHAPE)) for factor in (1, scale))
    assert abs(scaled.points / scale - plain.points).mean() < 2e-3
    assert scaled.uncertainty.mean() / scale == pytest.approx(plain.uncertainty.mean(), rel=0.05)


def test_a_calibration_travels_and_gives_the_same_bytes_on_any_number_of_threads():
    problem = problem_of("sphere", waves("sphere", places_of(SHAPE), 0.1)[1], SHAPE)
    calibration = denoising.AUTO.calibrate(problem, Settings(), unmetered, (), 1)
    settings = Settings(calibration=pickle.loads(pickle.dumps(calibration)))
    with threads.limit(1):
        first = denoise(replace(problem))
    with threads.limit(3):
        second = denoising.AUTO.fill(replace(problem), None, settings, unmetered)
    assert np.array_equal(first.points, second.points)
    noisier = problem_of("sphere", waves("sphere", places_of(SHAPE), 0.3)[1], SHAPE)
    assert denoising.AUTO.calibrate(replace(problem), Settings(), unmetered, [calibration], 1) is calibration
    assert denoising.AUTO.calibrate(noisier, Settings(), unmetered, [calibration], 1) is not calibration


def test_scores_rank_the_denoisers_as_the_truth_does():
    truth = 0.7 * X + 0.01 * Y**2
    problem = problem_of("circle", truth + noise(SHAPE, 0.3), SHAPE)
    scores = {score.method: score.error for score in denoising.scores(problem, Settings(), unmetered)}
    methods = {"auto": denoising.AUTO, "total-variation": denoising.TOTAL_VARIATION}
    for name, method in methods.items():
        assert 0.5 < scores[name] / errors(problem, denoise(problem, method), truth).mean() < 2
    assert scores["auto"] <= scores["local-spectrum"] < scores["total-variation"]


def test_a_large_job_leaves_out_the_slow_filters_and_loses_little():
    truth = 0.7 * X + 0.01 * Y**2
    problem = problem_of("circle", truth + noise(SHAPE, 0.3), SHAPE)
    calibration = denoising.AUTO.calibrate(replace(problem), Settings(), unmetered, (), 10_000)
    estimate = denoising.AUTO.fill(problem, None, Settings(calibration=calibration), unmetered)
    assert not any("patches" in name for name in estimate.details["denoising"]["weights"])
    check_gain(problem, truth.reshape(-1, 1), estimate, 0.35)
