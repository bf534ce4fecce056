"""Kriging on a graph whose vertices have no coordinates, where only the edges tell what is near.

The values are taken for a Gaussian Markov field with the precision Q = t L + (1 - t) L², whose best prediction is the
spline of that tension t. The tension is the one under which known vertices are best predicted from all others:

    f(u) - E[f(u) | the rest] = (Q f)(u) / Q(u, u).

Rue and Held (2005), Gaussian Markov Random Fields.
"""

import numpy as np

from ...problem import Problem
from ...solvers.linear import Solution
from .. import smooth
from ..sampling import at_most

_TENSIONS = (0.01, smooth.TENSION, 0.6, 0.85, 1.0)
"""With none at all, multigrid converges too slowly."""


def interpolate(problem: Problem, values: np.ndarray) -> Solution:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known."""
    topology = problem.topology.undirected()
    sample = at_most(5003, np.flatnonzero(problem.known))
    laplacian = topology.laplacian(sample, problem.known)  # (sample, pixels)
    near = np.unique(laplacian.indices)
    squared = laplacian[:, near] @ topology.laplacian(near, problem.known)
    diagonals = np.array([rows[np.arange(len(sample)), sample] for rows in (laplacian, squared)])
    products = np.array([rows @ values.T for rows in (laplacian, squared)])
    linked = diagonals[0] > 0

    def leave_one_out_error(tension: float) -> float:
        shares = np.array([tension, 1 - tension])
        residuals = np.tensordot(shares, products[:, linked], 1) / (shares @ diagonals[:, linked])[:, None]
        return float(np.linalg.norm(residuals, axis=1).sum())

    tension = min(_TENSIONS, key=leave_one_out_error) if linked.any() else smooth.TENSION
    return smooth.interpolate(problem, values, tension)
