"""Bend a spline through the poor measurements between good ones, where a filter's local means would not reach."""

import numpy as np
from scipy import sparse

from ..solvers import linear
from .links import Links

_TENSION = 0.05
"""Keeps the spline from overshooting at a wall."""


def mended(links: Links, values: np.ndarray, precision: np.ndarray, free: np.ndarray, good: np.ndarray) -> np.ndarray:
    """`values` (pixels, channels), with those of the mask `free` changed so as to minimise

        Σ precision · |x - values|²  +  |L x|² / b,

    for the Laplacian L. b is how much the values bend among the `good` pixels: the mean of (L values)² there.
    """
    laplacian = (sparse.diags_array(links.sums(links.weights)) - links.matrix()).tocsr()
    spoilt = links.sums(~(good[links.first] & good[links.second])) > 0
    sample = np.flatnonzero(good & ~spoilt if (good & ~spoilt).sum() > 20 else good)
    unknowns = np.flatnonzero(free)
    if not len(sample) or not len(unknowns):
        return values
    bending = max(float(np.mean((laplacian[sample] @ values) ** 2)), 1e-6 / precision[unknowns].max(initial=1e-30))
    rows = laplacian[unknowns]
    energy = rows @ laplacian + _TENSION * rows
    matrix = energy[:, unknowns] + sparse.diags_array(bending * precision[unknowns] + 1e-9)
    result = values.copy()
    result[unknowns] -= linear.solve(matrix, energy @ values).values
    return result
