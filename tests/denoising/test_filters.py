"""The filters' building blocks, against independent calculations."""

import numpy as np
import pytest
from noisy_samples import noise, problem_of
from scipy import ndimage, signal
from skimage.restoration import unwrap_phase

from manifold_inpaint.denoising import estimation, filters, preparation, splines, variation
from manifold_inpaint.denoising.correlation import WHITE
from manifold_inpaint.denoising.learned import network
from manifold_inpaint.denoising.links import Links
from manifold_inpaint.denoising.observations import Observations
from manifold_inpaint.denoising.unwrapping import unwrapped, wrapped
from manifold_inpaint.denoising.windows import Box
from manifold_inpaint.topology import Grid

SHAPE = (40, 44)
Y, X = np.indices(SHAPE)


def all_links(shape):
    return Links.among(Grid(shape), np.ones(np.prod(shape), bool))


def test_unwrapping_is_that_of_scikit_image():
    phase = wrapped(0.8 * X - 0.02 * Y**2 + noise(SHAPE, 0.1))
    assert np.ptp(unwrapped(all_links(SHAPE), phase.ravel()) - unwrap_phase(phase).ravel()) < 1e-9


@pytest.mark.parametrize(
    "grid", [Grid((9, 9)), Grid((9, 9), hexagonal=True), Grid((5, 5, 5)), Grid((9, 2), hexagonal=True)]
)
def test_a_box_falls_into_the_pieces_that_scipy_finds(grid):
    covered = noise(grid.size) > -0.1
    found = Box(Links.among(grid, covered), 9).pieces(np.zeros((1, 3), np.int64))[0]
    assert np.array_equal(found, grid.holes(covered)[0])


def test_total_variation_lowers_a_step_as_its_formula_says():
    """Two runs of n pixels each move λ / n towards the other."""
    values = np.repeat([0.0, 10.0], 4)[:, None]
    observed = Observations.plain(all_links((8,)), values, np.ones(8), WHITE, 1)
    found = variation.total_variation(observed, 0.5)  # on a line, a strength of 1 is a λ of 2
    assert found[:, 0] == pytest.approx(np.repeat([0.25, 9.75], 4), abs=0.01)


def test_the_spline_takes_each_measurement_by_its_precision():
    truth = np.sin(X / 7) * np.cos(Y / 9)
    deviation = np.where(noise(SHAPE, seed=1) > 1, 0.02, 1.0)
    values = (truth + deviation * noise(SHAPE)).reshape(-1, 1)
    found = splines.smoothed(Observations.plain(all_links(SHAPE), values, deviation.ravel() ** 2, WHITE, 1))
    plain = min(abs(ndimage.gaussian_filter(values.reshape(SHAPE), width) - truth).mean() for width in (2, 3, 4))
    assert abs(found.reshape(SHAPE) - truth).mean() < 0.3 * plain


def test_the_networks_convolution_is_scipys():
    taps = network._weights()["down.0.first.weight"]
    planes = noise((2, 7, 9, taps.shape[2])).astype(np.float32)
    expected = signal.correlate(np.pad(planes[1], ((1, 1), (1, 1), (0, 0))), taps[..., 5], "valid")[..., 0]
    assert network._convolved(planes, "down.0.first")[1, :, :, 5] == pytest.approx(expected, abs=1e-4)


def test_the_network_improves_on_its_pilot_and_the_risk_sees_which_filter_is_better():
    truth = ndimage.gaussian_filter(1.0 * (np.hypot(X - 20, Y - 18) < 11) + (X > Y + 15), 0.5).reshape(-1, 1)
    problem = problem_of("line", truth + noise(truth.shape, 0.2), SHAPE)
    prepared = preparation.prepare(problem)
    probe = estimation.probe_of(problem, prepared)
    names = ["network", "wiener-large"]
    errors = [np.mean((prepared.rows(filters.FILTERS[name](prepared.observed)) - truth) ** 2) for name in names]
    excess = probe.excess({"wiener-large": 1.0}, {"network": 1.0}).mean() * prepared.axes.unit**2
    assert errors[0] < 0.6 * errors[1]
    assert excess == pytest.approx(errors[1] - errors[0], rel=0.4)
