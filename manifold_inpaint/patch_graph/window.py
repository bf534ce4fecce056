"""The offsets that a patch search tries, laid out for vector loads."""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import RUN
from ..topology.grid import Grid


class Window(NamedTuple):
    """Every search is three-dimensional: `shape` is the grid's solid shape."""

    shape: np.ndarray
    patch: np.ndarray
    """(3,): the patch's radius along each axis."""
    reach: np.ndarray
    """(3,): the largest offset along each axis."""
    periodic: bool
    offsets: np.ndarray
    """(offsets, 3), in the order that breaks ties: closer first, then row-major. An offset's row is its *rank*."""
    runs: np.ndarray
    """(runs, 3): the first offsets of runs of RUN along the last axis, nearest runs first. Two make one vector."""
    ranks: np.ndarray
    """(runs * RUN,): the rank of each lane of each run, or infinity where it is no offset."""
    penalties: np.ndarray
    """Likewise, the factor on the squared patch distance."""

    @property
    def margin(self) -> np.ndarray:
        """(3,): how far from a pixel its search reads."""
        return self.reach + self.patch


def lay_out(grid: Grid, patch_radius: int, search_radius: int, periodic: bool, offset_penalty: float) -> Window:
    """The window of these radii, cut down to the grid. A `periodic` one wraps round, and reaches each pixel once.

    `offset_penalty` is the share added to a squared patch distance for each pixel of offset.
    """
    shape = np.array(grid.solid_shape)
    if periodic:
        low = -np.minimum(search_radius, shape // 2)
        high = np.minimum(search_radius, (shape - 1) // 2)
        patch = np.where(shape > 1, patch_radius, 0)
    else:
        high = np.minimum(search_radius, shape - 1)
        low = -high
        patch = np.minimum(patch_radius, shape - 1)
    extent = high - low + 1
    extent[2] += -extent[2] % RUN  # whole runs
    lanes = np.indices(extent).reshape(3, -1).T + low
    squares = (lanes**2).sum(axis=1)
    by_rank = np.flatnonzero((squares > 0) & (lanes[:, 2] <= high[2]))
    by_rank = by_rank[np.argsort(squares[by_rank], kind="stable")]
    ranks = np.full(len(lanes), np.inf)
    ranks[by_rank] = np.arange(len(by_rank))

    # Near offsets tend to match best, so trying them first lets the search dismiss most others early.
    runs = np.argsort(ranks.reshape(-1, RUN).min(axis=1), kind="stable")
    runs = np.resize(runs, len(runs) + len(runs) % 2)
    in_order = (runs[:, None] * RUN + np.arange(RUN)).ravel()
    ranks = ranks[in_order]
    ranks[len(lanes) :] = np.inf  # an odd number of runs was made even with an idle one
    penalties = 1 + offset_penalty * np.linalg.norm(lanes[in_order] @ grid.solid_basis, axis=1)
    return Window(shape, patch, -low, periodic, lanes[by_rank], lanes[runs * RUN], ranks, penalties)


def box_offsets(radii: np.ndarray) -> np.ndarray:
    """(cells, 3): the offsets within `radii` (3,) along each axis, in row-major order."""
    return np.indices(tuple(2 * radii + 1)).reshape(3, -1).T - radii
