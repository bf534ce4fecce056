"""The noise is measured, and what has none is left alone."""

import numpy as np
import pytest
from noisy_samples import denoise, noise, problem_of
from scipy import ndimage, stats

from manifold_inpaint import denoising
from manifold_inpaint.denoising import preparation
from manifold_inpaint.methods import smooth
from manifold_inpaint.problem import Settings
from manifold_inpaint.progress import unmetered

SHAPE = (72, 80)
Y, X = np.indices(SHAPE)
SMOOTH = np.sin(X / 9) * np.cos(Y / 13)


def deviations(problem):
    prepared = preparation.prepare(problem)
    return np.sqrt(prepared.variance.reshape(SHAPE)) * prepared.axes.unit


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("line", np.full(SHAPE, 7.0)),
        ("circle", 0.8 * X + 0.3 * Y),
        ("circle", (0.01 * X**2).astype(np.float32).astype(float)),
        ("line", SMOOTH),
        ("line", 1.0 * (np.hypot(X - 40, Y - 30) < 20) + (X == Y) + (X % 13 == 0) * (Y % 11 == 0)),
        ("line", 0.1 * X * (X + Y > 60)),
        ("line", ndimage.gaussian_filter(noise(SHAPE), 1.5)),
    ],
    ids=["constant", "fringes", "chirp", "smooth", "drawing", "facets", "random field"],
)
def test_a_clean_image_comes_back(name, image):
    problem = problem_of(name, image, SHAPE)
    moved = problem.manifold.distance(denoise(problem).points, problem.points)
    assert moved.max() <= 0.02 * image.std()


def test_the_level_follows_the_noise_from_place_to_place():
    truth = np.where(X < 40, 0.02, 0.2)
    found = deviations(problem_of("line", SMOOTH + truth * noise(SHAPE), SHAPE))
    assert np.median(found[:, :30]) == pytest.approx(0.02, rel=0.2)
    assert np.median(found[:, 50:]) == pytest.approx(0.2, rel=0.2)


def test_a_part_without_noise_stays_as_it_is():
    image = np.where(X < 50, 1.0 * (Y > 30), SMOOTH + noise(SHAPE, 0.1))
    found = denoise(problem_of("line", image, SHAPE)).points.reshape(SHAPE)
    assert abs(found - image)[:, :36].max() < 0.01
    assert abs(found - SMOOTH)[:, 56:].mean() < 0.03


@pytest.mark.parametrize("blur", [(0, 0), (0.7, 0.7), (0, 0.8)])
def test_the_correlation_is_that_of_the_noise(blur):
    added = ndimage.gaussian_filter(noise(SHAPE), blur)
    added *= 0.2 / added.std()
    prepared = preparation.prepare(problem_of("line", SMOOTH + added, SHAPE))
    truth = (added[1:] * added[:-1]).mean() / 0.04, (added[:, 1:] * added[:, :-1]).mean() / 0.04
    assert prepared.observed.correlation.neighbors[1:] == pytest.approx(truth, abs=0.08)
    assert np.sqrt(np.median(prepared.variance)) * prepared.axes.unit == pytest.approx(0.2, rel=0.2)


def test_each_channel_has_its_own_level_and_a_clean_one_keeps_its_values():
    truth = np.stack([1000 * SMOOTH, SMOOTH, 1.0 * (X > Y)], -1)[:40, :40]
    noisy = truth + noise(truth.shape) * [100, 0.05, 0]
    errors = abs(denoise(problem_of("euclidean", noisy, (40, 40))).points - truth.reshape(-1, 3)).mean(axis=0)
    assert (errors < [25, 0.0125, 1e-3]).all()


def test_confidence_in_any_units_gives_each_pixel_its_noise():
    truth = 0.1 * 2 ** np.random.default_rng(1).uniform(-1, 1, SHAPE)
    image = SMOOTH + truth * noise(SHAPE)
    confidence = np.where(X == 3, np.nan, 200 - 40 * np.log(truth)).ravel()
    found = deviations(problem_of("line", image, SHAPE, confidence=confidence))
    assert np.median(abs(np.log(found / truth))) < 0.12
    useless = deviations(problem_of("line", image, SHAPE, confidence=noise(X.size, seed=2)))
    assert np.array_equal(useless, deviations(problem_of("line", image, SHAPE)))


def test_heavy_tails_cost_less_than_gaussian_noise_of_the_same_variance():
    heavy = stats.t(2.5).rvs(SHAPE, random_state=0)
    errors = [
        abs(
            denoise(problem_of("line", SMOOTH + 0.3 * added / added.std(), SHAPE), denoising.LOCAL_SPECTRUM).points
            - SMOOTH.reshape(-1, 1)
        ).mean()
        for added in (heavy, noise(SHAPE))
    ]
    assert errors[0] < 0.85 * errors[1]


def test_a_given_level_is_used_and_reported():
    image = (SMOOTH + noise(SHAPE, 0.1))[:32, :32]
    problem = problem_of("line", image, (32, 32))
    estimates = {level: denoise(problem, level=level) for level in (0.005, 0.1)}
    assert [estimate.details["noise"] for estimate in estimates.values()] == [0.005, 0.1]
    assert (estimates[0.005].points - problem.points).std() < 0.01
    assert (estimates[0.1].points - problem.points).std() > 0.08


def test_a_level_in_the_wrong_units_is_capped_with_a_warning():
    problem = problem_of("circle", (SMOOTH + noise(SHAPE, 0.1))[:32, :32], (32, 32))
    estimate = denoise(problem, denoising.LOCAL_SPECTRUM, level=6.0)
    assert "Check its units" in str(estimate.notices[0])
    assert abs(estimate.points - SMOOTH[:32, :32].reshape(-1, 1)).mean() < 0.05


def test_a_huge_edge_hides_no_noise():
    truth = (SMOOTH + 1e6 * (X > 15))[:32, :32].reshape(-1, 1)
    found = denoise(problem_of("line", truth + noise(truth.shape, 0.1), (32, 32)), denoising.LOCAL_SPECTRUM).points
    assert np.median(abs(found - truth)) < 0.04


def fill_error(problem, truth):
    filled = smooth.METHOD.fill(problem, None, Settings(), unmetered).points
    return problem.manifold.distance(filled, truth.reshape(-1, 1)[problem.gaps]).mean()


@pytest.mark.parametrize(("name", "truth"), [("line", SMOOTH), ("circle", 0.4 * X + SMOOTH)])
def test_a_poor_rim_counts_for_less_in_a_plain_fill(name, truth):
    distance = np.maximum(abs(Y - 30), abs(X - 40))
    poor = distance < 6
    image = truth + noise(SHAPE) * np.where(poor, 1.0, 0.02)
    problem = problem_of(name, image, SHAPE, distance < 3, confidence=1.0 * ~poor.ravel(), denoising=False)
    weighed = denoising.weighed(problem)
    assert fill_error(weighed, truth) < 0.4 * fill_error(problem, truth)
    assert np.array_equal(weighed.points[~poor.ravel()], problem.points[~poor.ravel()])


def test_a_useless_confidence_changes_no_fill():
    image = SMOOTH + noise(SHAPE, 0.05)
    problem = problem_of("line", image, SHAPE, abs(X - 40) < 3, confidence=noise(X.size, seed=1), denoising=False)
    assert denoising.weighed(problem) is problem
