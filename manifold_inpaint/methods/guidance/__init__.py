"""What guides tell of an image: a trend that follows its structure, and where it is likely to jump.

The image's steps between neighbours are regressed on the guides', and the predictions are integrated to the trend. Any
linear method then fills what the trend leaves. A step of a guide that predicts no value may still predict a jump.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ... import manifolds, tuning
from ...problem import Estimate, Fill, Problem, Settings, on_grids, once_for_each_problem
from ...progress import Meter, unmetered
from ...solvers import linear, poisson
from ...topology import Graph
from ..channels import chart_of, from_chart
from . import steps as guided_steps
from .edges import Edges, between_known, edges_of

FEWEST_PAIRS = 30
"""Of known neighbours. With fewer, nothing can be learnt about the guides."""
LEAST_UNGUIDED_SHARE = 0.02
"""Of the targets. Fewer that lie deep in the guides' own gaps are not worth a second fill."""


@dataclass(frozen=True)
class Guidance:
    trend: np.ndarray
    """(targets, columns of the chart)"""
    unexplained: np.ndarray
    """(targets,): the size of the steps that the guides leave open there, as a share of the image's steps."""
    remainder: Problem
    """The chart less the trend."""
    remainder_along_edges: Problem
    """The same on a graph of the pixels, whose edges are the weaker the more the remainder may jump there."""


def after_guides(fill: Fill, along_edges: bool = False) -> Fill:
    """Let a linear method use guides. One that needs no grid can work `along_edges`, and so respect their jumps."""

    def guided_fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        guidance = guidance_of(problem)
        if guidance is None:
            return fill(problem, start, settings, meter)
        remainder = guidance.remainder_along_edges if along_edges else guidance.remainder
        rest = start and Estimate(remainder.manifold.clean(problem.manifold.chart(start.points) - guidance.trend))
        estimate = fill(remainder, rest, settings, meter)
        points = from_chart(problem, estimate.points + guidance.trend)

        # Where the guides have a gap too, the trend is a mere membrane, and the image itself is filled better.
        unguided = _deep_in_gaps_of_guides(problem)
        if unguided.any():
            rest = start and Estimate(start.points[unguided])
            points[unguided] = fill(_with_known(problem, ~unguided, points), rest, settings, unmetered).points
        return replace(estimate, points=points)

    return guided_fill


def are_present(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """(n,): whether some guide has a value at each of `pixels` (n,)."""
    present = np.zeros(len(pixels), bool)
    for guide in problem.guides:
        present |= ~np.isnan(guide.values[pixels]).all(axis=1)
    return present


@once_for_each_problem
def _deep_in_gaps_of_guides(problem: Problem) -> np.ndarray:
    """(targets,): a mask of those without any guide, if enough of them lie far from a known or a guided pixel."""
    absent = ~are_present(problem, problem.targets)
    enough = LEAST_UNGUIDED_SHARE * len(absent)
    if np.count_nonzero(absent) <= enough:
        return np.zeros_like(absent)
    mask = np.zeros_like(problem.known)
    mask[problem.targets[absent]] = True
    depth = problem.topology.depth(problem.inside & ~mask, mask)
    return absent & (np.count_nonzero(depth > tuning.SCATTERED_DEPTH) > enough)


def _with_known(problem: Problem, which: np.ndarray, points: np.ndarray) -> Problem:
    """Without guides, and with the targets of the mask `which` known to be their `points` (targets, width)."""
    pixels = problem.targets[which]
    known = problem.known.copy()
    known[pixels] = True
    rows = problem.points.copy()
    rows[pixels] = points[which]
    return replace(problem, points=rows, known=known, missing=problem.missing & ~known, guides=())


@once_for_each_problem
def guidance_of(problem: Problem) -> Guidance | None:
    """None if no guide sees into the gaps, or too few neighbours are both known to learn from."""
    if not problem.guides or not are_present(problem, problem.targets).any():
        return None
    edges = edges_of(problem)
    pairs, rows = between_known(problem, edges)
    steps = pairs.steps(chart_of(problem), problem.manifold.angular)
    if len(steps) < FEWEST_PAIRS or not steps.any():
        return None
    unit = float(abs(steps).mean())
    predicted, weights = guided_steps.predict(problem, edges, pairs, rows, steps / unit)

    trend = unit * _integrated(problem, edges, predicted.steps, weights)
    flat = manifolds.flat(problem.manifold.angular)
    remainder = problem.with_points(flat, flat.clean(chart_of(problem) - trend))
    graph = Graph(edges.adjacency(weights * edges.conductances, problem.topology.size))
    ends = np.append(edges.first, edges.second)
    variances = np.bincount(ends, np.tile(predicted.variances, 2))[problem.targets] / np.bincount(ends)[problem.targets]
    return Guidance(trend[problem.targets], np.sqrt(variances), remainder, replace(remainder, topology=graph))


def _integrated(problem: Problem, edges: Edges, steps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(pixels, columns): the f that minimises Σ weight · (f(second) - f(first) - step)² over the `edges`.

    `steps` are (edges, columns), and `weights` (edges,).
    """
    size = problem.topology.size
    if not on_grids(problem):
        laplacian = sparse.csgraph.laplacian(edges.adjacency(weights, size)) + 1e-6 * sparse.eye_array(size)
        flows = weights[:, None] * steps
        inflows = [np.bincount(edges.second, flow, size) - np.bincount(edges.first, flow, size) for flow in flows.T]
        return linear.solve(laplacian, np.column_stack(inflows)).values
    shape = [length for length in problem.grid.shape if length > 1]
    moves = np.subtract(np.unravel_index(edges.second, shape), np.unravel_index(edges.first, shape))  # (axes, edges)
    along_axes = [np.flatnonzero(along) for along in (moves == 1) & (abs(moves).sum(axis=0) == 1)]

    def by_axis(values: np.ndarray) -> poisson.Steps:
        arrays = np.zeros((len(shape), size))
        for array, chosen in zip(arrays, along_axes, strict=True):
            array[edges.first[chosen]] = values[chosen]
        return [poisson.ends(array.reshape(shape), axis)[0] for axis, array in enumerate(arrays)]

    axis_weights = by_axis(weights)
    return np.column_stack([poisson.integrate_weighted(by_axis(column), axis_weights).ravel() for column in steps.T])
