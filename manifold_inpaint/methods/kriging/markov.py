"""Kriging on a graph whose vertices have no coordinates, where only the edges tell what is near.

The values are taken for a Gaussian Markov field with the precision Q = t L + (1 - t) L², whose best prediction is the
spline of that tension t. The tension is the one under which known vertices are best predicted from all others:

    f(u) - E[f(u) | the rest] = (Q f)(u) / Q(u, u).
"""

import numpy as np

from ... import tuning
from ...problem import Problem
from ...solvers.linear import Solution
from .. import smooth

_TENSIONS = (tuning.LEAST_TENSION, tuning.TENSION, 0.6, 0.85, 1.0)
_SAMPLE = 5003


def interpolate(problem: Problem, values: np.ndarray) -> Solution:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known."""
    topology, known = problem.topology.undirected(), np.flatnonzero(problem.known)
    sample = known[:: 1 + len(known) // _SAMPLE]
    first = topology.laplacian(sample, problem.known)  # (sample, pixels)
    near = np.unique(first.indices)
    second = first[:, near] @ topology.laplacian(near, problem.known)
    diagonals = [rows[np.arange(len(sample)), sample] for rows in (first, second)]
    products = [rows @ values.T for rows in (first, second)]
    linked = diagonals[0] > 0

    def miss(tension: float) -> float:
        product, diagonal = (tension * one[linked] + (1 - tension) * two[linked] for one, two in (products, diagonals))
        return float((np.linalg.norm(product, axis=1) / diagonal).sum())

    return smooth.interpolate(problem, values, min(_TENSIONS, key=miss) if linked.any() else tuning.TENSION)
