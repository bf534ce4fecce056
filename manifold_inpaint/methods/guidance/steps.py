"""Predict the image's step along every edge from the guides, and say how far each prediction can be trusted."""

import numpy as np

from ...problem import Problem
from ..sampling import at_most
from . import regression
from .edges import Edges
from .features import MOST_COLUMNS, features_of
from .local import LocalRegression
from .regression import Prediction

WEIGHT_POWER = 0.8
"""An edge's weight falls with this power of its expected squared residual. At 1 it would trust that too far."""
LEAST_WEIGHT = 1e-3
"""Smaller ones would slow the solvers."""
LOCAL_COLUMNS = 3
"""So many of the guides' columns get coefficients that vary from place to place, beside the prediction itself."""

_MOST_PAIRS = 15_013
_PAIRS_PER_FEATURE = 20
_MOST_LOCAL_OUTPUTS = 6
_STRENGTH_QUANTILES = np.array([0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])


def predict(
    problem: Problem, edges: Edges, pairs: Edges, rows: np.ndarray | None, steps: np.ndarray
) -> tuple[Prediction, np.ndarray]:
    """The image's steps along all `edges`, and their weights (edges,).

    They are learnt from its `steps` (pairs, columns) between the `pairs` and `rows` that `between_known` gives.
    """
    own, angular, derived = features_of(problem, edges)
    sample = Edges(*(at_most(_MOST_PAIRS, array) for array in pairs))
    sample_steps = at_most(_MOST_PAIRS, steps)
    columns = list(range(own.shape[1]))
    if len(columns) > LOCAL_COLUMNS:
        columns = regression.most_telling(sample_steps, sample.steps(own, angular), MOST_COLUMNS)
    features = own[:, columns]
    if len(steps) > _PAIRS_PER_FEATURE * derived.shape[1]:
        features = np.hstack([features, derived])
    angular = np.pad(angular[columns], (0, features.shape[1] - len(columns)))
    covariance = regression.covariance(np.hstack([sample_steps, sample.steps(features, angular)]), steps.shape[1])

    at_edges = edges.steps(features, angular)
    predicted = regression.predict(at_edges, covariance)
    if rows is not None:
        at_pairs = at_edges[rows]
        seen = Prediction(predicted.steps[rows], predicted.variances[rows])
    else:
        at_pairs = pairs.steps(features, angular)
        seen = regression.predict(at_pairs, covariance)
    at_edges = np.nan_to_num(at_edges[:, : len(columns)])
    at_pairs = np.nan_to_num(at_pairs[:, : len(columns)])
    residuals = steps - seen.steps
    squares = np.einsum("pc,pc->p", residuals, residuals) / seen.variances

    if problem.topology.has_places:
        places = problem.topology.places
        trust = regression.robust_weights(squares) / seen.variances
        local = LocalRegression(places(pairs.first), _local_inputs(seen, at_pairs), residuals, trust)
        if local.helps:
            predicted.steps[:] += local(places(edges.first), _local_inputs(predicted, at_edges))

    expected = predicted.variances * _growth(at_pairs, np.sqrt(squares), at_edges)
    weights = (np.quantile(expected, 0.25) / expected) ** WEIGHT_POWER
    return predicted, np.clip(weights, LEAST_WEIGHT, 1)


def _local_inputs(prediction: Prediction, guide_steps: np.ndarray) -> np.ndarray:
    return np.hstack([prediction.steps[:, :_MOST_LOCAL_OUTPUTS], guide_steps[:, :LOCAL_COLUMNS]])


def _growth(seen: np.ndarray, residuals: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(edges,): the squared residual to expect where the guides' steps are `wanted` (edges, columns).

    It rises with their size as the `residuals` (pairs,) do with that of the steps `seen` (pairs, columns).
    """
    inverse_units = 1 / ((seen**2).mean(axis=0) + 1e-30)
    strengths = seen**2 @ inverse_units
    order = np.argsort(strengths, kind="stable")
    starts = np.unique((_STRENGTH_QUANTILES * len(order)).astype(int) // 10 * 10)  # of classes of at least 10
    counts = np.diff([*starts, len(order)])
    mean_strengths = np.add.reduceat(strengths[order], starts) / counts
    mean_residuals = np.add.reduceat(residuals[order], starts) / counts
    return np.interp(wanted**2 @ inverse_units, mean_strengths, np.maximum.accumulate(mean_residuals)) ** 2 + 1e-12
