"""Predict the image's step along each edge from the guides' steps there.

The steps y of the image and x of the guides are taken as one Gaussian sample with the covariance C. Given the features
o that an edge has,

    E[y] = C_yo C_oo⁻¹ x_o,     Var[y] = C_yy - C_yo C_oo⁻¹ C_oy.

C is estimated by expectation maximisation, as the guides have gaps of their own, with Student-t weights against
outliers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...topology import layers

_ROUNDS = 4
_DEGREES_OF_FREEDOM = 4
_RIDGE = 2e-4


class Prediction(NamedTuple):
    steps: np.ndarray
    """(edges, columns)"""
    variances: np.ndarray
    """(edges,): of the error, summed over the columns."""


def _patterns(features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Groups of edges that lack the same features, each with a mask of those that it has."""
    present = ~np.isnan(features)
    if present.all():
        yield np.arange(len(present)), present[0]
        return
    keys = present @ np.random.default_rng(0).integers(2**55, size=features.shape[1])
    for members in layers.split(np.arange(len(keys)), keys):
        yield members, present[members[0]]


def covariance(rows: np.ndarray, outputs: int) -> np.ndarray:
    """C of `rows` (edges, outputs + features), whose outputs are all known."""
    groups, filled = list(_patterns(rows)), np.nan_to_num(rows).astype(float)
    weights = robust_weights((filled[:, :outputs] ** 2).sum(axis=1), 0.9)
    matrix = _regular((filled.T * weights) @ filled / weights.sum())
    for _ in range(_ROUNDS):
        doubt, precision = np.zeros_like(matrix), np.linalg.inv(matrix)
        for members, present in groups:
            if len(absent := np.flatnonzero(~present)):
                spread = np.linalg.inv(precision[absent][:, absent])  # the covariance of the absent, given the rest
                filled[members[:, None], absent] = (filled[members] * present) @ (precision[:, absent] @ -spread)
                doubt[absent[:, None], absent] += weights[members].sum() * spread
        doubt /= weights.sum()
        misses = filled @ (precision[:, :outputs] @ np.linalg.inv(precision[:outputs, :outputs]))
        weights = robust_weights((misses**2).sum(axis=1))
        matrix = _regular((filled.T * weights) @ filled / weights.sum() + doubt)
    return matrix


def _regular(matrix: np.ndarray) -> np.ndarray:
    diagonal = np.diag(matrix)
    return matrix + np.diag(_RIDGE * diagonal + 1e-9 * diagonal.max() + 1e-30)


def predict(features: np.ndarray, matrix: np.ndarray) -> Prediction:
    """From `features` (edges, n) and C."""
    outputs = len(matrix) - features.shape[1]
    steps, variances = np.empty((len(features), outputs)), np.empty(len(features))
    for members, present in _patterns(features):
        given = outputs + np.flatnonzero(present)
        gain = np.linalg.solve(matrix[given][:, given], matrix[given, :outputs])
        steps[members] = features[members][:, present] @ gain.astype(np.float32)
        variances[members] = np.trace(matrix[:outputs, :outputs] - matrix[:outputs, given] @ gain)
    return Prediction(steps, variances)


def most_telling(steps: np.ndarray, features: np.ndarray, count: int, worth: np.ndarray | float = 1) -> list[int]:
    """Greedily, the columns of `features` (edges, n) that explain most of what is left of `steps` (edges, m).

    What each explains is weighed by its `worth` (n,).
    """
    left, pool, chosen = np.nan_to_num(steps).astype(float), np.nan_to_num(features).astype(float), list[int]()
    floor = 1e-4 * (pool**2).sum(axis=0) + 1e-300
    for _ in range(min(count, pool.shape[1])):
        squares = np.einsum("en,en->n", pool, pool) + floor
        gains = worth * ((pool.T @ left) ** 2).sum(axis=1) / squares
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        direction = pool[:, chosen[-1]] / np.sqrt(squares[chosen[-1]])
        left -= np.outer(direction, direction @ left)
        pool -= np.outer(direction, direction @ pool)
    return chosen


def robust_weights(squares: np.ndarray, share: float = 0.75) -> np.ndarray:
    """Student's, with the scale from a quantile."""
    return 1 / (_DEGREES_OF_FREEDOM + squares / (np.quantile(squares, share) + 1e-6 * squares.mean() + 1e-300))
