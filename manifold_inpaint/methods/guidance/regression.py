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

from ...compiled import threads
from ...topology import layers

_ROUNDS = 4
_DEGREES_OF_FREEDOM = 4
_RIDGE = 2e-4
_CHUNK, _MOST_NUMBERS = 32768, 2**20


class Prediction(NamedTuple):
    steps: np.ndarray
    """(edges, columns)"""
    variances: np.ndarray
    """(edges,): of the error, summed over the columns."""


class _Batch(NamedTuple):
    """Edges that all lack k numbers."""

    rows: np.ndarray
    patterns: np.ndarray
    """For each of them, its row of `absent`."""
    absent: np.ndarray
    """(patterns, k): the columns that are lacking."""


def _batches(lacking: np.ndarray) -> Iterator[_Batch]:
    counts = np.count_nonzero(lacking, axis=1)
    keys = lacking @ np.random.default_rng(0).integers(2**55, size=lacking.shape[1])
    for alike in layers.split(np.flatnonzero(counts), counts[counts > 0]):
        count = int(counts[alike[0]])
        for span in threads.spans(len(alike), 1 + _MOST_NUMBERS // count**2):
            _, first, patterns = np.unique(keys[alike[span]], return_index=True, return_inverse=True)
            yield _Batch(alike[span], patterns, np.nonzero(lacking[alike[span][first]])[1].reshape(-1, count))


def _conditional(batch: _Batch, pulls: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means (rows, k) and covariances (patterns, k, k) of the absent numbers a, given the others o.

    With Λ = C⁻¹ they are -Λ_aa⁻¹ Λ_ao x_o and Λ_aa⁻¹. `pulls` is x Λ, with zeros in x for what is absent.
    """
    spreads = np.linalg.inv(precision[batch.absent[:, :, None], batch.absent[:, None]])
    own = pulls[batch.rows[:, None], batch.absent[batch.patterns]]
    return -np.einsum("rab,rb->ra", spreads[batch.patterns], own), spreads


def covariance(rows: np.ndarray, outputs: int) -> np.ndarray:
    """C of `rows` (edges, outputs + features), whose outputs are all known."""
    batches, given = list(_batches(np.isnan(rows))), np.nan_to_num(rows).astype(float)
    weights, filled = robust_weights((given[:, :outputs] ** 2).sum(axis=1), 0.9), given.copy()
    matrix = _regular((filled.T * weights) @ filled / weights.sum())
    for _ in range(_ROUNDS):
        doubt, precision = np.zeros(matrix.size), np.linalg.inv(matrix)
        pulls = given @ precision if batches else given
        for batch in batches:
            filled[batch.rows[:, None], batch.absent[batch.patterns]], spreads = _conditional(batch, pulls, precision)
            spreads *= np.bincount(batch.patterns, weights[batch.rows])[:, None, None] / weights.sum()
            entries = batch.absent[:, :, None] * len(matrix) + batch.absent[:, None]
            doubt += np.bincount(entries.ravel(), spreads.ravel(), matrix.size)
        misses = filled @ (precision[:, :outputs] @ np.linalg.inv(precision[:outputs, :outputs]))
        weights = robust_weights((misses**2).sum(axis=1))
        matrix = _regular((filled.T * weights) @ filled / weights.sum() + doubt.reshape(matrix.shape))
    return matrix


def _regular(matrix: np.ndarray) -> np.ndarray:
    diagonal = np.diag(matrix)
    return matrix + np.diag(_RIDGE * diagonal + 1e-9 * diagonal.max() + 1e-30)


def predict(features: np.ndarray, matrix: np.ndarray) -> Prediction:
    """From `features` (edges, n) and C."""
    outputs, precision = len(matrix) - features.shape[1], np.linalg.inv(matrix)
    steps, variances = np.empty((len(features), outputs)), np.empty(len(features))

    def predict_some(span: slice) -> None:
        pulls = np.nan_to_num(features[span]) @ precision[outputs:]
        for batch in _batches(np.pad(np.isnan(features[span]), [(0, 0), (outputs, 0)], constant_values=True)):
            means, spreads = _conditional(batch, pulls, precision)
            steps[span][batch.rows] = means[:, :outputs]
            variances[span][batch.rows] = np.trace(spreads[:, :outputs, :outputs], axis1=1, axis2=2)[batch.patterns]

    threads.each(predict_some, threads.spans(len(features), _CHUNK))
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
