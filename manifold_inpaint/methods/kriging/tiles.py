"""Cut the targets into small tiles, and choose the known pixels that each is predicted from."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...compiled import threads
from .. import separation
from ..planes import Planes

_CELLS_PER_BATCH = 2**18


@dataclass(frozen=True)
class Batch:
    """Tiles that are worked on together, a row for each. Positions count the cells of a tile's window."""

    centres: np.ndarray
    """(tiles,): the cell at each window's centre."""
    visible: np.ndarray
    """(tiles, window): which positions are inside, and on the tile's side of any barrier."""
    is_confined: np.ndarray
    """(tiles,): whether a barrier hides some of the window."""
    targets: np.ndarray
    """Indices into the planes' targets; a short row is padded with its last."""
    wanted: np.ndarray
    """Their positions."""
    support: np.ndarray
    """Positions of known pixels, nearest first; a short row is padded with its first."""
    counts: np.ndarray
    """(tiles,): how many of those there are."""


def batches(planes: Planes, targets: np.ndarray, side: int, window: int, support: int) -> list[Batch]:
    """Tiles of the positions `targets`, at most `side` long. One that sees no known pixel is left out.

    Each has up to `support` known pixels, from a window of the side `window`.
    """
    offsets = planes.box(-window // 2, window // 2)
    shape = np.ptp(offsets, axis=0) + 1
    steps = offsets @ planes.strides
    spacing = np.linalg.norm(planes.grid.solid_basis, axis=1)[planes.long]
    # Far pixels say less, and much the same as their neighbours: reach farther by thinning them out.
    thinning = 1 + (offsets % 2 == 0).all(axis=1) + (offsets % 4 == 0).all(axis=1)
    tie_break = 1e-3 * np.sqrt(planes.squared_lengths(offsets)) + 1e-10 * np.arange(len(offsets))
    tiles, anchors = separation.divided(planes.problem, [targets[tile] for tile in cut(planes.places[targets], side)])
    by_length = np.argsort([len(tile) for tile in tiles], kind="stable")

    def prepare(span: slice) -> Batch:
        members = separation.padded([tiles[tile] for tile in by_length[span]])
        places = planes.places[members]
        middles = (places.min(axis=1) + places.max(axis=1) + 1) // 2
        centres = middles @ planes.strides
        wanted = np.ravel_multi_index(tuple(np.moveaxis(places - middles[:, None] - offsets[0], -1, 0)), shape)
        cells = centres[:, None] + steps
        separated = planes.separated(anchors[by_length[span]], cells, (window + side) // 2 + 1)
        visible = (planes.depth[cells] >= 0) & ~separated

        elsewhere = np.ones(cells.shape, bool)
        np.put_along_axis(elsewhere, wanted, False, axis=1)
        stacked = elsewhere.reshape(-1, *shape[planes.long])
        distances = ndimage.distance_transform_edt(stacked, [1e6, *spacing]).reshape(cells.shape)
        costs = np.where(visible & (planes.depth[cells] == 0), (distances + tie_break) / thinning, np.inf)
        chosen = np.argsort(costs, axis=1)[:, :support]
        is_known = np.isfinite(np.take_along_axis(costs, chosen, axis=1))
        counts = is_known.sum(axis=1)
        chosen = np.where(is_known, chosen, chosen[:, :1])[:, : counts.max()]
        is_confined = np.asarray(separated.any(axis=1))
        arrays = (centres, visible, is_confined, members, wanted, chosen, counts)
        return Batch(*(array[counts > 0] for array in arrays))

    numbers_per_tile = max(len(offsets) * len(planes.values), support**2)
    spans = threads.spans(len(tiles), max(1, _CELLS_PER_BATCH // numbers_per_tile))
    return [batch for batch in threads.each(prepare, spans) if len(batch.centres)]


def cut(places: np.ndarray, side: float) -> list[np.ndarray]:
    """Positions in `places` (n, axes), in tiles at most `side` long.

    The set is halved again and again, where that cuts through the fewest pixels, so most holes stay whole.
    """
    tiles = []
    pending = [(np.arange(len(places)), np.ascontiguousarray((places - places.min(axis=0)).T, np.int64))]
    while pending:
        members, coordinates = pending.pop()
        low = coordinates.min(axis=1)
        extents = coordinates.max(axis=1) - low + 1
        axis = extents.argmax()
        if extents[axis] <= side:
            tiles.append(members)
            continue
        bin_width = 1 + extents[axis] // 4096  # the vertices of a graph may lie very far apart
        bins = (coordinates[axis] - low[axis]) // bin_width
        counts = np.bincount(bins)
        off_centre = np.abs(2 * np.arange(len(counts)) / len(counts) - 1)
        costs = counts * (1 + 2 * off_centre**2) + off_centre / 2
        margin = max(1, len(counts) // 8)
        before = bins < margin + costs[margin : len(counts) - margin + 1].argmin()
        pending += [(members[part], coordinates.compress(part, axis=1)) for part in (before, ~before)]
    return tiles
