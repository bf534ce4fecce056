"""The offsets that a patch search tries, laid out for vector loads."""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import RUN
from ..topology.grid import Grid


class Window(NamedTuple):
    """Every search is three-dimensional: `shape` is the grid's solid shape."""

    shape: np.ndarray
    patch: np.ndarray
    """The patch's radius along each axis."""
    reach: np.ndarray
    """The largest offset along each axis."""
    periodic: bool
    offsets: np.ndarray
    """All offsets, in the order that breaks ties: closer first, then row-major."""
    runs: np.ndarray
    """The first offsets of runs of RUN along the last axis, nearest runs first. Two runs make one vector."""
    ranks: np.ndarray
    """For each lane of each run, its row in `offsets`, or infinity where it is not one."""
    penalties: np.ndarray
    """Likewise, the factor on the squared patch distance."""
    faces: np.ndarray


def lay_out(grid: Grid, patch_radius: int, search_radius: int, periodic: bool, offset_penalty: float) -> Window:
    """`offset_penalty` is the share added to a squared patch distance for each pixel of offset."""
    shape = np.array(grid.solid_shape)
    if periodic:  # a wrapped window reaches each pixel once
        low, high = -np.minimum(search_radius, shape // 2), np.minimum(search_radius, (shape - 1) // 2)
        patch = np.where(shape > 1, patch_radius, 0)
    else:
        high, patch = np.minimum(search_radius, shape - 1), np.minimum(patch_radius, shape - 1)
        low = -high
    extent = high - low + 1
    extent[2] += -extent[2] % RUN
    lanes = np.indices(extent).reshape(3, -1).T + low
    square = (lanes**2).sum(axis=1)
    order = np.flatnonzero((square > 0) & (lanes[:, 2] <= high[2]))
    order = order[np.argsort(square[order], kind="stable")]
    ranks = np.full(len(lanes), np.inf)
    ranks[order] = np.arange(len(order))
    nearest_first = np.argsort(ranks.reshape(-1, RUN).min(axis=1), kind="stable")
    chosen = (np.resize(nearest_first, len(nearest_first) + len(nearest_first) % 2)[:, None] * RUN + range(RUN)).ravel()
    ranks = ranks[chosen]
    ranks[len(lanes) :] = np.inf  # an odd number of runs is made even with an idle one
    distance = np.linalg.norm(lanes[chosen] @ grid.solid_basis, axis=1)
    penalties = 1 + offset_penalty * distance
    return Window(shape, patch, -low, periodic, lanes[order], lanes[chosen[::RUN]], ranks, penalties, grid.solid_faces)
