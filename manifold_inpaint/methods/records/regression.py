"""A robust ridge regression for series in time."""

import numpy as np

_MOST_ROWS = 2500
"""That a regression is fitted to. With some dozens of predictors, more would mostly take time."""


def fitted(
    predictors: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    penalties: np.ndarray,
    persistence: float = 0.0,
    passes: int = 2,
) -> np.ndarray:
    """(channels, rows): m + B X at every row, where m and B make Σ |y - m - B X| / s + Σ λ |B|² / 2 about least.

    The first sum is over the known rows, s is its mean term, and it is minimised by reweighted least squares.

    Args:
        predictors: X, (predictors, rows).
        values: y, (channels, rows).
        known: A mask of the rows that count.
        penalties: λ for each predictor. Against a predictor as large as the residuals, it weighs as so many rows do.
        persistence: This share of each row is first taken from the next (Cochrane and Orcutt's transformation). It
            favours what predicts quick changes, as kriging the residuals will supply the slow ones.
        passes: Of least squares.
    """
    rows = np.flatnonzero(known)
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    table = np.vstack([predictors.take(rows, axis=1), np.ones(len(rows)), values[:, rows]])
    count = len(predictors) + 1
    means = table.mean(axis=1, keepdims=True)
    means[count - 1] = 0
    table -= means
    carried = persistence * (known[rows - 1] & (rows > 0))
    if persistence:
        before = np.vstack([predictors.take(rows - 1, axis=1), np.ones(len(rows)), values[:, rows - 1]])
        table -= carried * (before - means)
    prior = np.where(carried > 0, 1, 1 - persistence**2)

    weights = prior
    size = lengths_of(table[count:]).mean() / 3  # a first guess at the residuals'
    for _ in range(passes):
        scaled = table * np.sqrt(weights / weights.mean())
        products = scaled @ scaled.T
        gram = products[:count, :count]
        ridge = np.append(penalties * size**2, 0) + 1e-9 * np.diag(gram) + 1e-100
        coefficients = np.linalg.solve(gram + np.diag(ridge), products[:count, count:]).T
        misses = lengths_of(table[count:] - coefficients @ table[:count])
        size = max(misses.mean(), size / 10)
        weights = prior / np.maximum(misses, np.median(misses) + 1e-3 * size + 1e-100)
    slopes = coefficients[:, :-1]
    return slopes @ predictors + (means[count:] + coefficients[:, -1:] - slopes @ means[: count - 1])


def lengths_of(vectors: np.ndarray) -> np.ndarray:
    """Of vectors along the first axis."""
    return abs(vectors[0]) if len(vectors) == 1 else np.sqrt(np.einsum("c...,c...->...", vectors, vectors))
