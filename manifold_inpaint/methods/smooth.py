"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes.

With the Laplacian L of the domain, it minimises t fᵀL f + (1 - t) |L f|² for the tension t. So at each target

    (t L + (1 - t) L²) f = 0.

Smith and Wessel (1990), Gridding with continuous curvature splines in tension.
"""

import numpy as np

from ..problem import Estimate, Method, Problem, Settings, always, once_for_each_problem
from ..progress import Meter
from ..solvers import linear
from ..tuning import Cost
from .channels import channels_of
from .guidance import after_guides
from .sampling import at_most

TENSION = 0.25
"""1 is harmonic, and 0 biharmonic. The network of `learned` was trained on splines of this tension."""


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


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    rows, notices = spline(problem)
    return Estimate(channels_of(problem).project(rows), notices=notices)


METHOD = Method(after_guides(fill, along_edges=True), Cost(per_target=2), uses_guides=always)
