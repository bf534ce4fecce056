"""A grid whose steps are uneven, as a graph."""

from collections.abc import Sequence

import numpy as np

from .graph import Graph
from .grid import Grid

_SUDDEN = 1.25
"""Steps that change by less than this factor from one to the next are even as far as any hole reaches."""


def is_uneven(coordinates: np.ndarray) -> bool:
    """Whether the pixels of an axis at these places are too unevenly spaced for a grid."""
    steps = abs(np.diff(coordinates))
    return bool((np.maximum(steps[1:], steps[:-1]) > _SUDDEN * np.minimum(steps[1:], steps[:-1])).any())


def graph_of_uneven(grid: Grid, coordinates: Sequence[np.ndarray]) -> Graph:
    """The graph of a grid's faces, for pixels at these `coordinates` along each axis, in units of its spacing.

    An edge has the weight of finite volumes, the area of the face over the length of the edge, with which a harmonic
    fill is linear in the coordinates.
    """
    from scipy import sparse

    places = [along * step for along, step in zip(coordinates, np.diag(grid.basis), strict=True)]
    widths = [abs(np.gradient(along)) if len(along) > 1 else np.ones(1) for along in places]
    pixels = np.arange(grid.size).reshape(grid.shape)
    starts = []
    ends = []
    weights = []
    for axis, along in enumerate(places):
        factors = [*widths[:axis], 1 / np.maximum(abs(np.diff(along)), 1e-6), *widths[axis + 1 :]]
        weights.append(np.prod(np.meshgrid(*factors, indexing="ij"), axis=0).ravel())
        starts.append(np.delete(pixels, -1, axis).ravel())
        ends.append(np.delete(pixels, 0, axis).ravel())
    edges = np.concatenate(starts).astype(np.int32), np.concatenate(ends).astype(np.int32)
    forward = sparse.csr_array((np.concatenate(weights), edges), (grid.size, grid.size))
    extended = [along for along in places if len(along) > 1] or places[:1]
    sites = np.stack(np.meshgrid(*extended, indexing="ij"), axis=-1).reshape(grid.size, -1)
    return Graph(sparse.csr_array(forward + forward.T), sites)
