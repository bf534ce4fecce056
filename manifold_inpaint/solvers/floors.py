"""When a residual counts as zero."""

import numpy as np

from ..manifolds.base import LARGEST
from .relax import MEASURE, Relaxer

_SAMPLE = 4001
_ORDINARY_QUANTILE = 0.1
_BITS_PER_CLASS = 10
"""Rows share a scale only if their sizes lie within about a thousandfold of each other."""


def set_floors(relaxer: Relaxer, tolerance: float, holes: np.ndarray | None = None) -> None:
    """A row's floor is `tolerance` times the median residual at the start, but never finer than rounding.

    Both are taken from rows of like size, so that those near one huge value do not stop the others early. All rows with
    one label in `holes` (rows,) have the same floor.
    """
    state = relaxer.visit(MEASURE)
    if not tolerance:
        return
    sizes = np.abs(state.points).max(axis=1) + state.residual
    if holes is not None:
        largest = np.zeros(holes.max() + 1)
        np.maximum.at(largest, holes, sizes)
        sizes = largest[holes]
    everywhere = np.abs(relaxer.points[:: 1 + len(relaxer.points) // _SAMPLE]).max(axis=1)
    ordinary = min(_ordinary(sizes), _ordinary(everywhere))  # nearly all of the rows may lie near the huge value
    classes = (np.frexp(np.maximum(sizes, ordinary))[1] - np.frexp(ordinary)[1]) // _BITS_PER_CLASS
    for each in np.flatnonzero(np.bincount(classes)):
        rows = classes == each
        residuals = state.residual[rows]
        noise = relaxer.manifold.resolution(state.points[rows])
        moving = residuals[residuals > noise]
        state.floor[rows] = max(tolerance * float(np.median(moving)) if len(moving) else 0.0, noise)


def _ordinary(sizes: np.ndarray) -> float:
    """A size that only the smallest tenth of the `sizes` that are not 0 lie below."""
    sample = sizes[sizes > 0][:: 1 + len(sizes) // _SAMPLE]
    return float(np.quantile(sample, _ORDINARY_QUANTILE, method="lower")) if len(sample) else LARGEST
