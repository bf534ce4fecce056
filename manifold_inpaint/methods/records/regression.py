"""A robust ridge regression for series in time."""

import numpy as np

from .kriging import lengths_of

_MOST_ROWS = 3000
"""That a regression is fitted to. With some dozens of predictors, more would only take time."""


def fitted(
    predictors: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    penalties: np.ndarray,
    persistence: float = 0.0,
    passes: int = 2,
) -> np.ndarray:
    """(rows, channels): m + X B at every row, where m and B make Σ |y - m - X B| / s + Σ λ B² / 2 s² about least.

    The first sum is over the known rows, s is its mean term, and it is minimised by reweighted least squares.

    Args:
        predictors: X, (rows, predictors).
        values: y, (rows, channels).
        known: A mask of the rows that count.
        penalties: λ for each predictor. Against a predictor as large as the residuals, it weighs as so many rows do.
        persistence: This share of each row is first taken from the next (Cochrane and Orcutt's transformation). It
            favours what predicts quick changes, as kriging the residuals will supply the slow ones.
        passes: Of least squares.
    """
    rows = np.flatnonzero(known)
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    centre = predictors[rows].mean(axis=0)
    level = values[rows].mean(axis=0)
    carried = persistence * (known[rows - 1] & (rows > 0))[:, None]
    design = np.hstack([predictors[rows] - centre, np.ones((len(rows), 1))])
    targets = values[rows] - level
    if persistence:
        design -= carried * np.hstack([predictors[rows - 1] - centre, np.ones((len(rows), 1))])
        targets -= carried * (values[rows - 1] - level)
    prior = np.where(carried[:, 0] > 0, 1, 1 - persistence**2)

    weights = prior
    size = lengths_of(targets).mean() / 3  # a first guess at the residuals'
    for _ in range(passes):
        weighted = design.T * (weights / weights.mean())
        gram = weighted @ design
        ridge = np.append(penalties * size**2, 0) + 1e-9 * np.diag(gram) + 1e-100
        coefficients = np.linalg.solve(gram + np.diag(ridge), weighted @ targets)
        misses = lengths_of(targets - design @ coefficients)
        size = max(misses.mean(), size / 10)
        weights = prior / np.maximum(misses, np.median(misses) + 1e-3 * size + 1e-100)
    return level + coefficients[-1] + (predictors - centre) @ coefficients[:-1]
