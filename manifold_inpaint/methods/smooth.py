"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes.

With the Laplacian L of the domain, it minimises t fᵀL f + (1 - t) |L f|² for the tension t. So at each target

    (t L + (1 - t) L²) f = 0.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .. import tuning
from ..problem import Estimate, Method, Problem, Settings, always, on_grids, once_for_each_problem
from ..progress import Meter
from ..solvers import linear
from ..topology import Graph
from .channels import channels_of
from .guidance import after_guides


def interpolate(problem: Problem, values: np.ndarray, tension: float) -> linear.Solution:
    """The spline at the targets (targets, channels) through `values` (channels, pixels), read only where known."""
    topology, targets = problem.topology.undirected(), problem.targets
    rows = topology.laplacian(targets, problem.inside)  # (targets, pixels)
    if tension < 1:
        near = np.zeros(topology.size, bool)
        near[rows.indices] = True
        near = np.flatnonzero(near)
        rows = tension * rows + (1 - tension) * (rows[:, near] @ topology.laplacian(near, problem.inside))
    rim = np.zeros(topology.size, bool)
    rim[rows.indices] = True
    rim = np.flatnonzero(rim & problem.known)
    known = values[:, rim].T
    level = np.median(known[:: 1 + len(known) // 1000], axis=0)  # without it, a constant would not stay exact
    solution = linear.solve(rows[:, targets], rows[:, rim] @ (level - known))
    return solution._replace(values=solution.values + level)


@once_for_each_problem
def spline(problem: Problem) -> linear.Solution:
    """That of the channels, with the usual tension."""
    return interpolate(problem, channels_of(problem).values, tuning.TENSION)


def fill(tension: float, problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    channels = channels_of(problem)
    rows, notices = spline(problem) if tension == tuning.TENSION else interpolate(problem, channels.values, tension)
    return Estimate(channels.project(rows), notices=notices)


def fill_evenly(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """With all edges alike. Where a mesh is finer for finer detail, edges measure it better than lengths do."""
    assert isinstance(problem.topology, Graph)
    channels, even = channels_of(problem), replace(problem, topology=Graph(problem.topology.weights.sign()))
    rows, notices = interpolate(even, channels.values, tuning.LEAST_TENSION)
    return Estimate(channels.project(rows), notices=notices)


def _method(tension: float, worth_trying: Callable[[Problem], bool] = always) -> Method:
    fill_guided = after_guides(partial(fill, tension), along_edges=True)
    return Method(fill_guided, tuning.COSTS["smooth"], worth_trying=worth_trying, uses_guides=always)


METHOD = _method(tuning.TENSION)
HARMONIC = _method(1, lambda problem: bool(problem.guides) or not on_grids(problem))
STIFF = _method(tuning.LEAST_TENSION, lambda problem: not on_grids(problem))
EVEN = Method(
    after_guides(fill_evenly),
    tuning.COSTS["smooth"],
    supports=lambda problem: not on_grids(problem),
    uses_guides=always,
)
