"""Ordinary kriging from the distances between pixels, for grids and for graphs with coordinates.

A tile of targets is predicted from its support's values y as  m + k(targets, support) K⁻¹ (y - m).  Here K is the
covariance among the support, with the noise, and the mean m is whatever makes the weights add up to 1.

Cressie (1993), Statistics for Spatial Data, chapter 3.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ...compiled import threads
from ...notices import Notice
from ...problem import Problem
from ...progress import Meter, divide, unmetered
from ...solvers.linear import Solution
from ...topology import Grid
from ...tuning import Regime
from . import variogram
from .supports import Supports, supports_of

Between = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes two lists of pixels to the matrix of their covariances."""

SAMPLES: dict[Regime, tuple[int, int]] = {
    "volume": (16, 60),
    "scattered": (16, 50),
    "small": (14, 60),
    "wide": (8, 150),
}
"""The covariance is fitted to so many sets of so many pixels. Long lags need large sets, whose time is cubic."""
HEDGED_REGIMES = ("wide",)
"""Few pixels tell how the covariance goes on over a wide hole, so there the fill is averaged with a thin plate's.
Along a signal the fit is sure enough."""

_LARGEST_TABLE = 2**22
_MOST_COVARIANCES = 2**18
_TILES_PER_CALL = 16


def interpolate(problem: Problem, values: np.ndarray, meter: Meter = unmetered) -> Solution:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known."""
    places, seen = _samples(problem, values, supports_of(problem))
    covariances = [variogram.fit(places, seen)]
    if problem.regime in HEDGED_REGIMES and np.count_nonzero(np.ptp(places, axis=(0, 1))) > 1:
        covariances.append(variogram.fit(places, seen, thin_plate=True))
    meters = divide(meter, [1] * len(covariances))
    solutions = [_krige(problem, values, *pair) for pair in zip(covariances, meters, strict=True)]
    return Solution(np.mean([each.values for each in solutions], axis=0), max((s.notices for s in solutions), key=len))


def _krige(problem: Problem, values: np.ndarray, covariance: variogram.Covariance, meter: Meter) -> Solution:
    supports = supports_of(problem)
    between = _evaluator(problem, covariance, supports)
    rows = np.empty((len(problem.targets), len(values)))

    def predict(span: slice) -> int:
        failures = 0
        for tile, support in zip(supports.tiles[span], supports.pixels[span], strict=True):
            known = values[:, support].T
            dual = _dual_weights(between(support, support), covariance.noise, known)
            failures += dual is None
            for part in threads.spans(len(tile), 1 + _MOST_COVARIANCES // len(support)):
                towards = between(problem.targets[tile[part]], support)
                rows[tile[part]] = known[towards.argmax(axis=1)] if dual is None else towards @ dual[0] + dual[1]
        return failures

    failures = sum(threads.each(predict, threads.spans(len(supports.tiles), _TILES_PER_CALL), meter))
    template = "{count:,} kriging systems could not be factorised, so their pixels copy the nearest known one."
    return Solution(rows, (Notice(template, failures),) if failures else ())


def _dual_weights(matrix: np.ndarray, noise: float, known: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The w (n, channels) and m (channels,) of the prediction k w + m; None if the system cannot be factorised.

    `matrix` (n, n) is K without the `noise`, and is changed. `known` (n, channels) is y. The system is solved for the
    differences from y₀, which removes the mean and leaves a positive definite matrix.
    """
    if len(known) == 1:
        return np.zeros_like(known), known[0]
    matrix.reshape(-1)[:: len(matrix) + 1] += noise
    first_row = matrix[0, 1:] - matrix[0, 0]
    reduced = matrix[1:, 1:] - matrix[1:, :1]
    reduced -= first_row
    _, weights, status = lapack.dposv(reduced.T, known[1:] - known[0], lower=True, overwrite_a=True)
    if status:
        return None
    return np.vstack([-weights.sum(axis=0), weights]), known[0] - first_row @ weights


def _samples(problem: Problem, values: np.ndarray, supports: Supports) -> tuple[np.ndarray, np.ndarray]:
    """Places (sets, n, axes) and values (sets, n, channels) of parts of some supports.

    Each set is denser towards one pixel, so that it shows every scale.
    """
    rng = np.random.default_rng(0)
    set_count, most = SAMPLES[problem.regime]
    available = np.array([len(support) for support in supports.pixels])
    count = min(most, int(np.median(available)))
    chances = np.array([len(tile) for tile in supports.tiles]) * (available >= count)
    sets = []
    for tile in rng.choice(len(available), set_count, p=chances / chances.sum()):
        places = problem.topology.places(supports.pixels[tile])
        distances = np.linalg.norm(places - rng.choice(places), axis=1)
        order = np.argsort((distances + 1) * rng.random(len(places)))
        sets.append(supports.pixels[tile][order[:count]])
    pixels = np.array(sets)
    places = problem.topology.places(pixels.ravel()).reshape(*pixels.shape, -1)
    return places, np.moveaxis(values[:, pixels], 0, -1)


def _evaluator(problem: Problem, covariance: variogram.Covariance, supports: Supports) -> Between:
    """On a grid there are few distinct lags, and looking them up is far quicker than the exponentials."""
    topology = problem.topology
    if isinstance(topology, Grid):
        pairs = zip(supports.tiles, supports.pixels, strict=True)
        members = [np.append(problem.targets[tile], pixels) for tile, pixels in pairs]
        sizes = np.array([len(each) for each in members])
        starts = np.cumsum(sizes) - sizes
        indices = np.array(np.unravel_index(np.concatenate(members), topology.shape))
        extents = np.maximum.reduceat(indices, starts, axis=1) - np.minimum.reduceat(indices, starts, axis=1)
        longest_lag = extents.max(axis=1)
        if np.prod(2 * longest_lag + 1.0) <= min(_LARGEST_TABLE, sizes @ sizes):
            return _looking_up(topology, covariance, longest_lag)

    def between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return covariance(variogram.squared_distances(topology.places(first), topology.places(second)))

    return between


def _looking_up(grid: Grid, covariance: variogram.Covariance, longest_lag: np.ndarray) -> Between:
    """From a table of the lags up to `longest_lag` (axes,). Two pixels' keys differ by their lag's place in it."""
    lags = np.indices(2 * longest_lag + 1).reshape(grid.ndim, -1).T - longest_lag
    table = covariance(((lags @ grid.basis) ** 2).sum(axis=1))
    strides = np.append(np.cumprod(2 * longest_lag[:0:-1] + 1)[::-1], 1)

    def between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        row_keys = strides @ np.unravel_index(first, grid.shape) + len(table) // 2
        column_keys = strides @ np.unravel_index(second, grid.shape)
        return table.take(row_keys[:, None] - column_keys, mode="clip")  # that mode is quicker, and never clips

    return between
