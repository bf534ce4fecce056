"""What guides tell of an image: a trend that follows its structure, and where it is likely to jump.

The image's steps between neighbours are regressed on the guides', and the predictions are integrated to the trend. Any
linear method then fills what the trend leaves. A step of a guide that predicts no value may still predict a jump.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ... import manifolds, tuning
from ...problem import Estimate, Fill, Problem, Settings, on_grids, once_for_each_problem
from ...progress import Meter
from ...solvers import linear, poisson
from ...topology import Graph
from ..channels import chart_of, from_chart
from . import regression
from .edges import Edges, between_known, edges_of, features_of
from .local import LocalRegression

_FEWEST_EDGES = 30
_STRENGTH_QUANTILES = [0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99]
_MOST_PAIRS = 40_000
_LOCAL_INPUTS = 3


@dataclass(frozen=True)
class Guidance:
    trend: np.ndarray
    """(targets, columns of the chart)"""
    doubt: np.ndarray
    """(targets,): how much of the image's steps the guides that are present there leave open, as a share."""
    remainder: Problem
    """The chart less the trend."""
    remainder_along_edges: Problem
    """The same on a graph of the pixels, whose edges are the weaker the more the remainder may jump there."""


def after_guides(fill: Fill, along_edges: bool = False) -> Fill:
    """Let a linear method use guides. One that needs no grid can work `along_edges`, and so respect their jumps."""

    def fill_remainder(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        guidance = guidance_of(problem) if problem.guides else None
        if guidance is None:
            return fill(problem, start, settings, meter)
        remainder = guidance.remainder_along_edges if along_edges else guidance.remainder
        if start is not None:
            start = Estimate(remainder.manifold.clean(problem.manifold.chart(start.points) - guidance.trend))
        estimate = fill(remainder, start, settings, meter)
        return replace(estimate, points=from_chart(problem, estimate.points + guidance.trend))

    return fill_remainder


@once_for_each_problem
def guidance_of(problem: Problem) -> Guidance | None:
    """None if too few neighbours are both known to learn from."""
    edges = edges_of(problem)
    pairs = between_known(problem, edges)
    steps = pairs.steps(chart_of(problem), problem.manifold.angular)
    if len(steps) < _FEWEST_EDGES or not steps.any():
        return None
    unit = float(abs(steps).mean())
    (predicted, variances), weights = _predicted_steps(problem, edges, pairs, steps / unit)

    trend = unit * _integrated(problem, edges, predicted, weights)
    flat = manifolds.flat(problem.manifold.angular)
    remainder = problem.with_points(flat, flat.clean(chart_of(problem) - trend))
    graph = Graph(edges.adjacency(weights * edges.conductances, problem.topology.size))
    ends = np.append(edges.first, edges.second)
    totals, counts = (np.bincount(ends, each)[problem.targets] for each in (np.tile(variances, 2), None))
    return Guidance(trend[problem.targets], np.sqrt(totals / counts), remainder, replace(remainder, topology=graph))


def _predicted_steps(
    problem: Problem, edges: Edges, pairs: Edges, steps: np.ndarray
) -> tuple[regression.Prediction, np.ndarray]:
    """The image's steps along all `edges` and their weights, from its `steps` between the known `pairs`."""
    own, angular, derived = features_of(problem, edges)
    sample = slice(None, None, 1 + len(steps) // _MOST_PAIRS)
    columns = regression.most_telling(steps[sample], pairs.steps(own, angular)[sample], tuning.MOST_GUIDE_COLUMNS)
    features = np.hstack([own[:, columns], *([derived] if len(steps) > 20 * derived.shape[1] else [])])
    angular = np.pad(angular[columns], (0, features.shape[1] - len(columns)))
    at_pairs, at_edges = pairs.steps(features, angular), edges.steps(features, angular)

    matrix = regression.covariance(np.hstack([steps[sample], at_pairs[sample]]), steps.shape[1])
    seen, predicted = regression.predict(at_pairs, matrix), regression.predict(at_edges, matrix)
    misses = steps - seen.steps
    sizes = (misses**2).sum(axis=1) / seen.variances
    if problem.topology.has_places:

        def inputs(prediction: regression.Prediction, rows: np.ndarray) -> np.ndarray:
            return np.hstack([prediction.steps[:, :6], np.nan_to_num(rows[:, : min(_LOCAL_INPUTS, len(columns))])])

        trust = regression.robust_weights(sizes) / seen.variances
        local = LocalRegression(problem.topology.places(pairs.first), inputs(seen, at_pairs), misses, trust)
        if local.helps:
            predicted.steps[:] += local(problem.topology.places(edges.first), inputs(predicted, at_edges))

    expected = predicted.variances * _growth(at_pairs[:, : len(columns)], np.sqrt(sizes), at_edges[:, : len(columns)])
    weights = (np.quantile(expected, 0.25) / expected) ** tuning.EDGE_WEIGHT_POWER
    return predicted, np.clip(weights, tuning.LEAST_EDGE_WEIGHT, 1)


def _growth(seen: np.ndarray, misses: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The squared miss where the guides' steps are `wanted`, from the `misses` at steps of like size, `seen`."""
    units = np.nan_to_num(seen**2).mean(axis=0) + 1e-30
    strengths, sought = (np.nan_to_num(steps**2) @ (1 / units) for steps in (seen, wanted))
    order = np.argsort(strengths, kind="stable")
    starts = np.unique((np.array(_STRENGTH_QUANTILES) * len(order)).astype(int) // 10 * 10)
    centres, means = (
        np.add.reduceat(each[order], starts) / np.diff([*starts, len(order)]) for each in (strengths, misses)
    )
    return np.interp(sought, centres, np.maximum.accumulate(means)) ** 2 + 1e-12


def _integrated(problem: Problem, edges: Edges, steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(pixels, columns): the function that minimises Σ weight · (its step - `steps`)²."""
    size = problem.topology.size
    if not on_grids(problem):
        laplacian = sparse.csgraph.laplacian(edges.adjacency(weights, size)) + 1e-6 * sparse.eye_array(size)
        flows = weights[:, None] * steps
        inflow = [np.bincount(edges.second, flow, size) - np.bincount(edges.first, flow, size) for flow in flows.T]
        return linear.solve(laplacian, np.column_stack(inflow)).values
    shape = [length for length in problem.grid.shape if length > 1]
    first, second = np.unravel_index(edges.first, shape), np.unravel_index(edges.second, shape)
    moves = np.array(second) - first
    along = [(move == 1) & (abs(moves).sum(axis=0) == 1) for move in moves]

    def by_axis(values: np.ndarray) -> poisson.Steps:
        arrays = np.zeros((len(shape), size))
        for array, chosen in zip(arrays, along, strict=True):
            array[edges.first[chosen]] = values[chosen]
        return [poisson.ends(array.reshape(shape), axis)[0] for axis, array in enumerate(arrays)]

    strengths = by_axis(weights)
    return np.column_stack([poisson.integrate_weighted(by_axis(column), strengths).ravel() for column in steps.T])
