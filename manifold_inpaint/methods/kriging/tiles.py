"""Cut the targets into small tiles, and choose the known pixels that each is predicted from."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...compiled import threads
from ..planes import Planes

_CELLS_PER_BATCH = 2**18


@dataclass(frozen=True)
class Batch:
    """Tiles that are worked on together, a row for each. Positions are rows of the window; short rows are padded."""

    cells: np.ndarray
    """The cell at each window's centre."""
    targets: np.ndarray
    """Indices into the planes' targets; a row is padded with its last."""
    wanted: np.ndarray
    """Their positions."""
    support: np.ndarray
    """Positions of known pixels, nearest first."""
    counts: np.ndarray
    """How many of them there are; a row is padded with its first."""


def batches(planes: Planes, targets: np.ndarray, side: int, window: int, support: int) -> list[Batch]:
    """Tiles at most `side` long, in windows of side `window`. A tile that sees no known pixel is left out."""
    offsets = planes.box(-window // 2, window // 2)
    shape, steps = np.ptp(offsets, axis=0) + 1, offsets @ planes.strides
    spacing = np.linalg.norm(planes.grid.solid_basis, axis=1)[planes.long]
    # Far pixels say less, and much the same as their neighbours: reach farther by thinning them out.
    thinning = np.where((offsets % 4 == 0).all(axis=1), 3, np.where((offsets % 2 == 0).all(axis=1), 2, 1))
    tie_break = 1e-3 * np.sqrt(planes.squared_lengths(offsets)) + 1e-10 * np.arange(len(offsets))
    tiles = sorted((targets[tile] for tile in cut(planes.places[targets], side)), key=len)
    spans = threads.spans(len(tiles), max(1, _CELLS_PER_BATCH // max(len(offsets) * len(planes.values), support**2)))

    def prepare(span: slice) -> Batch:
        most = np.arange(len(tiles[span][-1]))
        targets = np.array([tile[np.minimum(most, len(tile) - 1)] for tile in tiles[span]])
        places = planes.places[targets]
        centres = (places.min(axis=1) + places.max(axis=1) + 1) // 2
        wanted = np.ravel_multi_index(tuple(np.moveaxis(places - centres[:, None] - offsets[0], -1, 0)), shape)
        elsewhere = np.ones((len(targets), len(offsets)), bool)
        np.put_along_axis(elsewhere, wanted, False, axis=1)
        stacked = elsewhere.reshape(-1, *shape[planes.long])
        distance = ndimage.distance_transform_edt(stacked, [1e6, *spacing]).reshape(elsewhere.shape)
        cells = centres @ planes.strides
        cost = np.where(planes.depth[cells[:, None] + steps] == 0, (distance + tie_break) / thinning, np.inf)
        chosen = np.argsort(cost, axis=1)[:, :support]
        real = np.isfinite(np.take_along_axis(cost, chosen, axis=1))
        keep, longest = real[:, 0], real.sum(axis=1).max()
        return Batch(
            cells[keep],
            targets[keep],
            wanted[keep],
            np.where(real, chosen, chosen[:, :1])[keep, :longest].copy(),
            real[keep].sum(axis=1),
        )

    return [batch for batch in threads.each(prepare, spans) if len(batch.cells)]


def cut(places: np.ndarray, side: float) -> list[np.ndarray]:
    """Positions in `places` (n, axes), in tiles at most `side` long.

    The set is halved again and again, where that cuts through the fewest pixels, so most holes stay whole.
    """
    whole = np.ascontiguousarray((places - places.min(axis=0)).T, np.int64)
    tiles, pending = [], [(np.arange(len(places)), whole)]
    while pending:
        members, axes = pending.pop()
        low = axes.min(axis=1)
        extent = axes.max(axis=1) - low + 1
        axis, length = extent.argmax(), extent.max()
        if length <= side:
            tiles.append(members)
            continue
        bin_width = 1 + length // 4096  # the vertices of a graph may lie very far apart
        position = (axes[axis] - low[axis]) // bin_width
        counts = np.bincount(position)
        edge, off_centre = max(1, len(counts) // 8), np.abs(2 * np.arange(len(counts)) / len(counts) - 1)
        cost = counts * (1 + 2 * off_centre**2) + off_centre / 2
        before = position < edge + cost[edge : len(counts) - edge + 1].argmin()
        pending += [(members[part], axes.compress(part, axis=1)) for part in (before, ~before)]
    return tiles
