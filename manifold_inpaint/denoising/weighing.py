"""Let `confidence` count in a plain fill, whatever its method."""

from dataclasses import replace

import numpy as np

from ..problem import Problem
from . import parts, preparation, splines

_REACH = 8
"""Steps from a gap, within which poor pixels are replaced."""
_SURROUNDINGS = 24
"""Steps from a gap, within which the confidence is compared with the noise."""
_GOOD = 0.4
"""The share of the pixels there that are taken as they are."""


def weighed(problem: Problem) -> Problem:
    """The same gaps, with the unreliable known pixels near them drawn towards a spline through the reliable ones.

    The problem comes back as it is if the confidence says nothing about the noise.
    """
    if problem.confidence is None or problem.categorical or not len(problem.gaps):
        return problem
    is_gap = problem.depth > 0
    steps = problem.topology.undirected().depth(is_gap, problem.known)
    near = problem.ignoring(problem.known & ((steps < 0) | (steps > _SURROUNDINGS)))
    points = problem.points.copy()
    known = np.flatnonzero(near.known)
    for part in parts.parts_of(near):
        rows, better = _better(part.problem, steps[known] <= _REACH)
        points[known[rows], part.columns] = better
    return problem if np.array_equal(points, problem.points) else replace(problem, points=points)


def _better(problem: Problem, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the known pixels are replaced, and their points. Both masks are (known pixels,)."""
    rated = preparation.rated(problem)
    known = problem.known
    if rated is None:
        return np.zeros(len(wanted), bool), problem.points[:0]
    observed = rated.observed
    variance = observed.deviation**2
    # The spline's own roughness is measured on the good pixels, and so already allows for their noise.
    excess = variance - np.quantile(variance[known], _GOOD)
    poor = known & (excess > 0.2 * variance)
    poor[known] &= wanted
    precision = np.divide(1, excess, out=np.zeros(len(known)), where=poor)
    free = poor | (observed.links.covered & ~known)
    values = splines.mended(observed.links, rated.chart @ rated.axes.forward, precision, free, known & (excess <= 0))
    return poor[known], problem.manifold.from_chart(rated.rows(values)[poor])
