"""Predict the image's step along each edge from the guides' steps there.

The steps y of the image and x of the guides are taken as one Gaussian sample with the covariance C. Given the features
o that an edge has,

    E[y] = C_yo C_oo⁻¹ x_o,     Var[y] = C_yy - C_yo C_oo⁻¹ C_oy.

C is estimated by expectation maximisation, as the guides have gaps of their own, with Student-t weights against
outliers: Little (1988), Robust estimation of the mean and covariance matrix from data with missing values.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...compiled import threads
from ...topology import layers

_ROUNDS = 4
_DEGREES_OF_FREEDOM = 4
_RIDGE = 2e-4
_CHUNK = 32768
_MOST_NUMBERS = 2**20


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
    """Of the rows of the mask `lacking` (edges, columns) that lack anything."""
    rows = np.flatnonzero(lacking.any(axis=1))
    lacking = lacking[rows]
    counts = np.count_nonzero(lacking, axis=1)
    hashes = lacking @ np.random.default_rng(0).integers(2**55, size=lacking.shape[1])
    for alike in layers.split(np.arange(len(rows)), counts):
        count = int(counts[alike[0]])
        for span in threads.spans(len(alike), 1 + _MOST_NUMBERS // count):
            members = alike[span]
            _, first, patterns = np.unique(hashes[members], return_index=True, return_inverse=True)
            yield _Batch(rows[members], patterns, np.nonzero(lacking[members[first]])[1].reshape(-1, count))


def _conditional(batch: _Batch, given: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means (rows, k) and covariances (patterns, k, k) of the absent numbers a, given the others o.

    With the `precision` Λ = C⁻¹ they are -Λ_aa⁻¹ Λ_ao x_o and Λ_aa⁻¹. `given` (edges, columns) is x, with zeros for
    what is absent.
    """
    covariances = np.linalg.inv(precision[batch.absent[:, :, None], batch.absent[:, None]])
    pulls = np.take_along_axis(given[batch.rows] @ precision, batch.absent[batch.patterns], axis=1)
    means = np.empty_like(pulls)
    for span in threads.spans(len(pulls), 1 + _MOST_NUMBERS // pulls.shape[1] ** 2):
        means[span] = -np.einsum("rab,rb->ra", covariances[batch.patterns[span]], pulls[span])
    return means, covariances


def covariance(rows: np.ndarray, outputs: int) -> np.ndarray:
    """C of `rows` (edges, outputs + features), which are NaN where a feature is absent. The outputs are all known."""
    lacking = np.isnan(rows)
    batches = list(_batches(lacking))
    given = np.where(lacking, 0, rows).astype(float)
    filled = given.copy()
    weights = robust_weights((given[:, :outputs] ** 2).sum(axis=1), 0.9)
    matrix = _regular(_mean_products(filled, weights))
    for _ in range(_ROUNDS):
        precision = np.linalg.inv(matrix)
        unseen = np.zeros(matrix.size)  # the covariance of the absent numbers about their means
        for batch in batches:
            means, covariances = _conditional(batch, given, precision)
            filled[batch.rows[:, None], batch.absent[batch.patterns]] = means
            covariances *= np.bincount(batch.patterns, weights[batch.rows])[:, None, None] / weights.sum()
            entries = batch.absent[:, :, None] * len(matrix) + batch.absent[:, None]
            unseen += np.bincount(entries.ravel(), covariances.ravel(), matrix.size)
        residuals = filled @ (precision[:, :outputs] @ np.linalg.inv(precision[:outputs, :outputs]))
        weights = robust_weights((residuals**2).sum(axis=1))
        matrix = _regular(_mean_products(filled, weights) + unseen.reshape(matrix.shape))
    return matrix


def _mean_products(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    scaled = rows * np.sqrt(weights / weights.sum())[:, None]
    return scaled.T @ scaled


def _regular(matrix: np.ndarray) -> np.ndarray:
    diagonal = np.diag(matrix)
    return matrix + np.diag(_RIDGE * diagonal + 1e-9 * diagonal.max() + 1e-30)


def predict(features: np.ndarray, matrix: np.ndarray) -> Prediction:
    """From `features` (edges, n), which are NaN where absent, and the `matrix` C."""
    outputs = len(matrix) - features.shape[1]
    feature_precision = np.linalg.inv(matrix[outputs:, outputs:])
    coefficients = feature_precision @ matrix[outputs:, :outputs]  # (n, outputs)
    least_variance = np.trace(np.linalg.inv(np.linalg.inv(matrix)[:outputs, :outputs]))
    steps = np.empty((len(features), outputs))
    variances = np.full(len(features), least_variance)

    def predict_some(span: slice) -> None:
        """An absent feature is replaced by its mean given the others, and its variance adds to the result's."""
        lacking = np.isnan(features[span])
        given = np.where(lacking, 0, features[span]).astype(float)
        for batch in _batches(lacking):
            means, covariances = _conditional(batch, given, feature_precision)
            given[batch.rows[:, None], batch.absent[batch.patterns]] = means
            own = coefficients[batch.absent]  # (patterns, k, outputs)
            variances[span][batch.rows] += np.einsum("pko,pko->p", own, covariances @ own)[batch.patterns]
        steps[span] = given @ coefficients

    threads.each(predict_some, threads.spans(len(features), _CHUNK))
    return Prediction(steps, variances)


def most_telling(steps: np.ndarray, features: np.ndarray, count: int, worth: np.ndarray | float = 1) -> list[int]:
    """Up to `count` columns of `features` (edges, n), each explaining most of what is left of `steps` (edges, m).

    What a column explains is weighed by its `worth` (n,). NaN counts as 0. This is forward selection, by a Cholesky
    factor of the features' products that grows by a row for each choice.
    """
    features = np.where(np.isnan(features), 0, features).astype(float)
    squares = np.einsum("en,en->n", features, features)  # these two are of what the choices so far leave
    products = features.T @ np.nan_to_num(steps)  # (n, m)
    floor = 1e-4 * squares + 1e-300
    factor = np.zeros((min(count, len(squares)), len(squares)))
    chosen: list[int] = []
    for row in factor:
        gains = worth * (products**2).sum(axis=1) / (squares + floor)
        gains[chosen] = -1
        best = int(gains.argmax())
        chosen.append(best)
        length = np.sqrt(squares[best] + floor[best])
        row[:] = (features[:, best] @ features - factor[:, best] @ factor) / length
        products -= np.outer(row, products[best] / length)
        squares = np.maximum(squares - row**2, 0)
    return chosen


def robust_weights(squares: np.ndarray, share: float = 0.75) -> np.ndarray:
    """Student's for these squared residuals (n,), with their quantile at `share` as the scale."""
    return 1 / (_DEGREES_OF_FREEDOM + squares / (np.quantile(squares, share) + 1e-6 * squares.mean() + 1e-300))
