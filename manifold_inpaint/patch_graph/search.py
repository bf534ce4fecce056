"""Find each pixel's most similar known patches, in tiles around the holes."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import limits
from ..compiled import threads
from ..compiled.blocks import allocate
from ..compiled.counts import LARGEST_COUNT
from ..compiled.lanes import LANES
from ..errors import InputError
from ..manifolds import Manifold
from ..progress import Meter, unmetered
from ..topology.grid import Grid
from . import sums, tile
from .planes import Planes
from .window import Window

LEAST_OVERLAP = 0.5
"""Under the guarded distance, the share of a patch's known pixels that a candidate must have too."""

_WORK_PER_CALL = 2_000_000
"""Box cells times vectors in one kernel call: a few hundredths of a second, so that Ctrl-C is seen."""
_FEWEST_BATCHES = 8
"""Even a small job is cut into this many, if it has the tiles."""
_ROWS_PER_BATCH = 64
"""Of the points whose distances one call measures: few enough to stay in the first cache."""


class Matches(NamedTuple):
    """Each array is (pixels, k), best match first."""

    scores: np.ndarray
    """Squared patch distances; infinite once the candidates run out."""
    ranks: np.ndarray
    """Rows of the window's `offsets`; infinite likewise."""


class Features(NamedTuple):
    """What the guides add to a squared patch distance: Σ min(difference², cap) between the patches' centres."""

    values: np.ndarray
    """(pixels, features), NaN where unknown."""
    periods: np.ndarray
    """(features,): that of an angle, else 0."""
    caps: np.ndarray


NO_FEATURES = Features(np.empty((0, 0)), np.empty(0), np.empty(0))


class _Tiles(NamedTuple):
    """The last three are as `tile.search` takes them."""

    order: np.ndarray
    """The pixels, tile by tile, as positions among those that were asked for."""
    table: np.ndarray
    centres: np.ndarray
    corners: np.ndarray


@dataclass(frozen=True)
class PatchSearch:
    manifold: Manifold
    window: Window
    neighbors: int
    """How many matches each pixel gets."""
    patch_distance: str
    features: Features = NO_FEATURES

    def find(self, planes: Planes, centres: np.ndarray, meter: Meter = unmetered, tile_side: int = 0) -> Matches:
        """The best matches of the pixels at the cells `centres` (pixels,) of the `planes`.

        Pixels in one tile share their distances. A `tile_side` of 0 suits the patches.
        """
        window = self.window
        tile_side = tile_side or _tile_side(int((window.shape > 1).sum()), int(window.patch.max()))
        tiles = _cut_into_tiles(planes, window.patch, centres, tile_side)
        box_cells = tiles.table[:, tile.BOX :].prod(axis=1)
        shifts = (window.runs @ planes.strides).reshape(-1, 2)
        scoring = self._scoring()
        space = self.manifold.space

        work = np.cumsum(box_cells * len(shifts))
        work_per_batch = min(_WORK_PER_CALL, 1 + work[-1] // _FEWEST_BATCHES)
        bounds = [0, *np.flatnonzero(np.diff(work // work_per_batch)) + 1, len(work)]
        batches = [slice(start, stop) for start, stop in itertools.pairwise(bounds)]
        # With few tiles, threads share out the window instead. The best of their lists are the same however it is cut.
        threads_per_batch = math.ceil(threads.count() / len(batches))
        shares = int(np.clip(min(threads_per_batch, 32 * work[-1] // _WORK_PER_CALL), 1, len(shifts)))
        scores, ranks = np.full((2, shares, len(centres), self.neighbors), np.inf)
        spare_rooms: list[tuple[sums.Plan, tile.Scratch]] = []

        def run(task: tuple[slice, int]) -> None:
            batch, share = task
            try:
                room = spare_rooms.pop()
            except IndexError:
                room = self._room(int(box_cells.max()), min(len(centres), tile_side**3))
            end = len(shifts) * (share + 1) // shares
            step = max(4, 2 * _WORK_PER_CALL // int(box_cells[batch].sum()))
            for start in range(len(shifts) * share // shares, end, step):
                lanes = slice(start * LANES, None)
                vectors = tile.Vectors(
                    shifts[start : min(start + step, end)], window.ranks[lanes], window.penalties[lanes]
                )
                pixels = tiles.table[batch], tiles.centres, tiles.corners
                tile.search(space, planes, vectors, scoring, *pixels, scores[share], ranks[share], *room)
            spare_rooms.append(room)

        threads.each(run, list(itertools.product(batches, range(shares))), meter)
        positions = np.empty_like(tiles.order)
        positions[tiles.order] = np.arange(len(positions))
        best = Matches(scores[0], ranks[0]) if shares == 1 else _best_of(scores, ranks)
        return Matches(best.scores.take(positions, axis=0), best.ranks.take(positions, axis=0))

    def _scoring(self) -> tile.Scoring:
        depth, height, width = map(int, 2 * self.window.patch + 1)
        return tile.Scoring(
            patch=(depth, height, width),
            by_overlap_twice=self.patch_distance == "paper",
            least_overlap=LEAST_OVERLAP if self.patch_distance == "guarded" else 0.0,
            features=np.column_stack([self.features.periods, self.features.caps]),
        )

    def _room(self, box_cells: int, pixels: int) -> tuple[sums.Plan, tile.Scratch]:
        """One thread's memory for tiles of at most so many cells and pixels."""
        manifold = self.manifold
        batch = max(_ROWS_PER_BATCH // manifold.width, 1)
        pairs = allocate(batch * (2 * manifold.width + 2) + manifold.scratch_rows)
        slots = sums.SLOTS_PER_TERM * box_cells
        counts = allocate(math.ceil(slots / 4)).view(np.uint16)
        patch_rows = int((2 * self.window.patch[:2] + 1).prod())
        plan = sums.room_for_plan(box_cells, min(pixels, box_cells), patch_rows)
        return plan, tile.Scratch(batch, pairs, allocate(slots), counts)


def check_size(grid: Grid, width: int, patch_radius: int, search_radius: int, periodic: bool) -> None:
    """Refuse radii whose window, patch or memory is past a limit. `width` is the number of coordinates of a point."""
    shape = np.array([length for length in grid.shape if length > 1], np.int64)
    window = np.minimum(2 * search_radius + 1, shape if periodic else 2 * shape - 1)
    if window.prod() > limits.MAX_WINDOW_PIXELS:
        raise InputError(
            f"graph.search_radius: {search_radius} makes a window of {window.prod():,} pixels, and the limit is "
            f"{limits.MAX_WINDOW_PIXELS:,}. Lower it."
        )
    patch = np.minimum(2 * patch_radius + 1, np.inf if periodic else 2 * shape - 1) * np.ones_like(shape)
    if patch.prod() > LARGEST_COUNT:
        raise InputError(
            f"graph.patch_radius: {patch_radius} makes a patch of {patch.prod():,.0f} pixels, and the limit is "
            f"{LARGEST_COUNT:,}. Lower it."
        )
    size = 8 * (width + 1) * int((np.minimum(_tile_side(len(shape), patch_radius), shape) + patch + window).prod())
    if size > limits.MAX_TILE_BYTES:
        raise InputError(
            f"graph.patch_radius: with this search_radius, {patch_radius} needs {limits.size_text(size)} around each "
            f"hole, and the limit is {limits.size_text(limits.MAX_TILE_BYTES)}. Lower one of the two."
        )


def _tile_side(axes: int, patch_radius: int) -> int:
    """Larger patches get larger tiles, as neighbouring tiles both measure the rim that they share."""
    if axes == 2:
        return max(48, min(10 * patch_radius, 64), 6 * patch_radius)
    return 16 if axes == 3 else 512


def _cut_into_tiles(planes: Planes, patch_radii: np.ndarray, centres: np.ndarray, side: int) -> _Tiles:
    places = np.array(np.unravel_index(centres, planes.shape))  # (3, pixels)
    keys = np.ravel_multi_index(tuple((places - places.min(axis=1, keepdims=True)) // side), planes.shape)
    order = np.argsort(keys, kind="stable")
    places = places.take(order, axis=1)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    stops = np.append(starts[1:], len(centres))
    low = np.minimum.reduceat(places, starts, axis=1)  # (3, tiles)
    boxes = np.maximum.reduceat(places, starts, axis=1) - low + 1 + 2 * patch_radii[:, None]
    z, y, x = places - np.repeat(low, stops - starts, axis=1)
    _, heights, widths = np.repeat(boxes, stops - starts, axis=1)
    table = np.column_stack([starts, stops, planes.strides @ (low - patch_radii[:, None]), *boxes])
    return _Tiles(order, table, centres[order], (z * heights + y) * widths + x)


def _best_of(scores: np.ndarray, ranks: np.ndarray) -> Matches:
    """The best k of several lists (lists, pixels, k) for each pixel."""
    count = scores.shape[-1]
    scores = np.hstack(list(scores))
    ranks = np.hstack(list(ranks))
    best = np.lexsort((ranks, scores))[:, :count]
    return Matches(np.take_along_axis(scores, best, 1), np.take_along_axis(ranks, best, 1))
