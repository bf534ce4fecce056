"""Ordinary kriging from the distances between pixels, for grids and for graphs with coordinates.

A tile of targets is predicted from its support's values y as  m + k(targets, support) K⁻¹ (y - m).  Here K is the
covariance among the support, with the noise, and the mean m is whatever makes the weights add up to 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from ... import tuning
from ...compiled import threads
from ...notices import Notice
from ...problem import Problem
from ...progress import Meter, divide, unmetered
from ...solvers.linear import Solution
from ...topology import Grid
from . import variogram
from .supports import Supports, supports_of

Between = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes two lists of pixels to the matrix of their covariances."""

_LARGEST_TABLE, _MOST_COVARIANCES = 2**22, 2**18
_TILES_PER_CALL = 16


def interpolate(problem: Problem, values: np.ndarray, meter: Meter = unmetered) -> Solution:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known.

    Few pixels tell how the covariance goes on over a wide hole, so there the fit is hedged with a thin plate's.
    """
    samples = _samples(problem, values, supports_of(problem))
    fits = [variogram.fit(*samples), *([variogram.fit(*samples, thin_plate=True)] if problem.regime == "wide" else [])]
    steps = divide(meter, [1] * len(fits))
    rows, notices = zip(*(_krige(problem, values, *pair) for pair in zip(fits, steps, strict=True)), strict=True)
    return Solution(np.mean(rows, axis=0), max(notices, key=len))


def _krige(problem: Problem, values: np.ndarray, covariance: variogram.Covariance, meter: Meter) -> Solution:
    around = supports_of(problem)
    between = _evaluator(problem, covariance, around)
    rows = np.empty((len(problem.targets), len(values)))

    def predict(span: slice) -> int:
        failures = 0
        for tile, support in zip(around.tiles[span], around.pixels[span], strict=True):
            known, matrix = values[:, support].T, between(support, support)
            matrix[np.diag_indices_from(matrix)] += covariance.noise
            try:
                predicted = _predictor(matrix, known)
            except linalg.LinAlgError:
                predicted, failures = partial(_copied, known), failures + 1
            for part in threads.spans(len(tile), 1 + _MOST_COVARIANCES // len(support)):
                rows[tile[part]] = predicted(between(problem.targets[tile[part]], support))
        return failures

    failures = sum(threads.each(predict, threads.spans(len(around.tiles), _TILES_PER_CALL), meter))
    template = "{count:,} kriging systems could not be factorised, so their pixels copy the nearest known one."
    return Solution(rows, (Notice(template, failures),) if failures else ())


def _predictor(matrix: np.ndarray, known: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """From K (n, n) and y (n, channels), a function of k (targets, n). Differences from y₀ remove the mean."""
    if len(known) == 1:
        return partial(_copied, known)
    column = matrix[0, 1:] - matrix[0, 0]
    reduced = matrix[1:, 1:] - matrix[1:, :1] - column
    factor = linalg.cho_factor(reduced.T, lower=True, overwrite_a=True, check_finite=False)
    weights = linalg.cho_solve(factor, known[1:] - known[0], check_finite=False)
    return lambda towards: known[0] + towards[:, 1:] @ weights - towards[:, :1] * weights.sum(axis=0) - column @ weights


def _copied(known: np.ndarray, towards: np.ndarray) -> np.ndarray:
    return known[towards.argmax(axis=1)]


def _samples(problem: Problem, values: np.ndarray, around: Supports) -> tuple[np.ndarray, np.ndarray]:
    """Places and values of parts of some supports, each denser towards one pixel so that it shows every scale."""
    rng, (number, most) = np.random.default_rng(0), tuning.VARIOGRAM_SAMPLES[problem.regime]
    available = np.array([len(support) for support in around.pixels])
    count = min(most, int(np.median(available)))
    chances = np.array([len(tile) for tile in around.tiles]) * (available >= count)
    sets = []
    for tile in rng.choice(len(available), number, p=chances / chances.sum()):
        places = problem.topology.places(around.pixels[tile])
        distances = np.linalg.norm(places - rng.choice(places), axis=1)
        sets.append(around.pixels[tile][np.argsort((distances + 1) * rng.random(len(places)))[:count]])
    pixels = np.array(sets)
    places = problem.topology.places(pixels.ravel()).reshape(*pixels.shape, -1)
    return places, np.moveaxis(values[:, pixels], 0, -1)


def _evaluator(problem: Problem, covariance: variogram.Covariance, around: Supports) -> Between:
    """On a grid there are few distinct lags, and looking them up is far quicker than the exponentials."""
    topology = problem.topology
    if isinstance(topology, Grid):
        members = [
            np.append(problem.targets[tile], pixels) for tile, pixels in zip(around.tiles, around.pixels, strict=True)
        ]
        starts = np.cumsum([0] + [len(each) for each in members[:-1]])
        indices = np.array(np.unravel_index(np.concatenate(members), topology.shape))
        reach = (np.maximum.reduceat(indices, starts, axis=1) - np.minimum.reduceat(indices, starts, axis=1)).max(
            axis=1
        )
        if np.prod(2 * reach + 1.0) <= min(_LARGEST_TABLE, sum(len(each) ** 2 for each in members)):
            return _looking_up(topology, covariance, reach)
    return lambda first, second: covariance(variogram.squared_distances(*map(topology.places, (first, second))))


def _looking_up(grid: Grid, covariance: variogram.Covariance, reach: np.ndarray) -> Between:
    lags = np.indices(2 * reach + 1).reshape(grid.ndim, -1).T - reach
    table = covariance(((lags @ grid.basis) ** 2).sum(axis=1))
    strides = np.append(np.cumprod(2 * reach[:0:-1] + 1)[::-1], 1)

    def between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        keys = [strides @ np.unravel_index(pixels, grid.shape) for pixels in (first, second)]
        return table.take((keys[0] + len(table) // 2)[:, None] - keys[1])

    return between
