"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes.

With the Laplacian L of the domain, it minimises t fᵀL f + (1 - t) |L f|² for the tension t. So at each target

    (t L + (1 - t) L²) f = 0.

Smith and Wessel (1990), Gridding with continuous curvature splines in tension.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..problem import Estimate, Method, Problem, Settings, always, on_grids, once_for_each_problem
from ..progress import Meter
from ..solvers import linear
from ..topology import Graph
from ..tuning import Cost
from .channels import channels_of
from .guidance import after_guides
from .sampling import at_most

TENSION = 0.25
"""1 is harmonic, and 0 biharmonic. The network of `learned` was trained on splines of this tension."""
LEAST_TENSION = 0.01
"""With none at all, multigrid converges too slowly."""
COST = Cost(per_target=2)


def interpolate(problem: Problem, values: np.ndarray, tension: float) -> linear.Solution:
    """The spline at the targets (targets, channels) through `values` (channels, pixels), read only where known."""
    topology = problem.topology.undirected()
    rows = topology.laplacian(problem.targets, problem.inside)  # (targets, pixels)
    if tension < 1:
        near = np.flatnonzero(_mask_of(rows.indices, topology.size))
        squared = rows[:, near] @ topology.laplacian(near, problem.inside)
        rows = tension * rows + (1 - tension) * squared
    rim = np.flatnonzero(_mask_of(rows.indices, topology.size) & problem.known)
    known = values[:, rim].T
    level = np.median(at_most(1000, known), axis=0)  # without it, a constant would not stay exact
    solution = linear.solve(rows[:, problem.targets], rows[:, rim] @ (level - known))
    return solution._replace(values=solution.values + level)


def _mask_of(pixels: np.ndarray, size: int) -> np.ndarray:
    mask = np.zeros(size, bool)
    mask[pixels] = True
    return mask


@once_for_each_problem
def spline(problem: Problem) -> linear.Solution:
    """That of the channels, with the usual tension."""
    return interpolate(problem, channels_of(problem).values, TENSION)


def fill(tension: float, problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    channels = channels_of(problem)
    rows, notices = spline(problem) if tension == TENSION else interpolate(problem, channels.values, tension)
    return Estimate(channels.project(rows), notices=notices)


def fill_evenly(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """With all edges alike. Where a mesh is finer for finer detail, edges measure it better than lengths do."""
    assert isinstance(problem.topology, Graph)
    even = replace(problem, topology=Graph(problem.topology.weights.sign()))
    return fill(LEAST_TENSION, even, start, settings, meter)


def _method(tension: float, worth_trying: Callable[[Problem], bool] = always) -> Method:
    guided = after_guides(partial(fill, tension), along_edges=True)
    return Method(guided, COST, worth_trying=worth_trying, uses_guides=always)


METHOD = _method(TENSION)
HARMONIC = _method(1, lambda problem: bool(problem.guides) or not on_grids(problem))
STIFF = _method(LEAST_TENSION, lambda problem: not on_grids(problem))
EVEN = Method(after_guides(fill_evenly), COST, supports=lambda problem: not on_grids(problem), uses_guides=always)
