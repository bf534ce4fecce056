"""Find each pixel's most similar known patches, in tiles around the holes."""

import itertools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import limits
from ..compiled import threads
from ..compiled.blocks import RUN
from ..compiled.lanes import LANES
from ..errors import InputError
from ..manifolds import Manifold
from ..progress import Meter, unmetered
from ..topology.grid import Grid
from . import tile
from .view import Image
from .window import Window

_WORK_PER_CALL = 500_000
"""Box cells times vectors in one kernel call: a few hundredths of a second, so that Ctrl-C is seen."""

_FEWEST_BATCHES = 8
"""Even a small job is cut into this many, if it has the tiles."""


LEAST_OVERLAP = 0.5
"""Under the guarded distance, the share of a patch's known pixels that a candidate must have too."""


@dataclass(frozen=True)
class Matches:
    """A row for each pixel, best match first. Rows are in the search's own order."""

    vertices: np.ndarray
    places: np.ndarray
    """The pixels' coordinates in the window's three axes."""
    scores: np.ndarray
    """Squared patch distances; infinite once the candidates run out."""
    ranks: np.ndarray
    """Rows of the window's `offsets`."""


class Features(NamedTuple):
    """What the guides add to a squared patch distance: Σ min(difference², cap) between the patches' centres."""

    values: np.ndarray
    """(pixels, features), NaN where unknown."""
    periods: np.ndarray
    """(features,): that of an angle, else 0."""
    caps: np.ndarray


NO_FEATURES = Features(np.empty((0, 0)), np.empty(0), np.empty(0))


def check_size(grid: Grid, width: int, patch_radius: int, search_radius: int, periodic: bool) -> None:
    """Refuse radii whose window or tiles are past the limits. `width` is the number of coordinates of a point."""
    shape = np.array([length for length in grid.shape if length > 1], np.int64)
    window = np.minimum(2 * search_radius + 1, shape if periodic else 2 * shape - 1)
    if window.prod() > limits.MAX_WINDOW_PIXELS:
        raise InputError(
            f"graph.search_radius: {search_radius} makes a window of {window.prod():,} pixels, and the limit is "
            f"{limits.MAX_WINDOW_PIXELS:,}. Lower it."
        )
    rim = patch_radius if periodic else np.minimum(patch_radius, shape - 1)
    box = np.minimum(_tile_side(len(shape), patch_radius), shape) + 2 * rim
    size = 8 * int((box + window).prod() * (width + 1) + box.prod() * len(shape) * 2 * LANES)
    if size > limits.MAX_TILE_BYTES:
        raise InputError(
            f"graph.patch_radius: with this search_radius, {patch_radius} needs {limits.size_text(size)} for each "
            f"thread, and the limit is {limits.size_text(limits.MAX_TILE_BYTES)}. Lower one of the two."
        )


@dataclass(frozen=True)
class PatchSearch:
    manifold: Manifold
    window: Window
    neighbors: int
    """How many matches each pixel gets."""
    patch_distance: str
    features: Features = NO_FEATURES

    def find(self, image: Image, vertices: np.ndarray, meter: Meter = unmetered, tile_side: int = 0) -> Matches:
        """The best matches in `image` of the pixels with the flat indices `vertices`.

        Pixels in one tile share their sums. A `tile_side` of 0 suits the patches.
        """
        window = self.window
        tile_side = tile_side or _tile_side(int((window.shape > 1).sum()), int(window.patch.max()))
        vertices, places, tiles = _cut_into_tiles(window, vertices, tile_side)
        boxes = tiles[:, 5:] - tiles[:, 2:5] + 1 + 2 * window.patch
        cells = boxes.prod(axis=1)
        views = (boxes + 2 * window.reach + (0, 0, RUN)).prod(axis=1)
        vectors = len(window.runs) // 2
        space = self.manifold.space
        least_overlap = LEAST_OVERLAP if self.patch_distance == "guarded" else 0.0
        scoring = tile.Scoring(self.patch_distance == "paper", least_overlap, self.features.periods, self.features.caps)

        work = np.cumsum(cells * vectors)
        work_per_batch = min(_WORK_PER_CALL, 1 + work[-1] // _FEWEST_BATCHES)
        bounds = [0, *np.flatnonzero(np.diff(work // work_per_batch)) + 1, len(tiles)]
        batches = [slice(start, stop) for start, stop in itertools.pairwise(bounds)]
        # With few tiles, threads share out the window instead. The best of their lists are the same however it is cut.
        threads_per_batch = math.ceil(threads.count() / len(batches))
        parts = int(np.clip(min(threads_per_batch, 8 * work[-1] // _WORK_PER_CALL), 1, vectors))
        scores, ranks = np.full((2, parts, len(vertices), self.neighbors), np.inf)
        own = threading.local()

        def run(task: tuple[slice, int]) -> None:
            batch, part = task
            if not hasattr(own, "room"):
                own.room = tile.room(self.manifold, len(scoring.caps), int(cells.max()), int(views.max()))
            end = vectors * (part + 1) // parts
            step = max(4, 2 * _WORK_PER_CALL // int(cells[batch].sum()))
            for start in range(vectors * part // parts, end, step):
                span = (start, min(start + step, end))
                tile.search(
                    space, window, image, scoring, places, tiles[batch], span, scores[part], ranks[part], *own.room
                )

        threads.each(run, [(batch, part) for batch in batches for part in range(parts)], meter)
        if parts == 1:
            return Matches(vertices, places, scores[0], ranks[0])
        scores = np.hstack(list(scores))
        ranks = np.hstack(list(ranks))
        best = np.lexsort((ranks, scores))[:, : self.neighbors]
        return Matches(vertices, places, np.take_along_axis(scores, best, 1), np.take_along_axis(ranks, best, 1))


def _tile_side(axes: int, patch_radius: int) -> int:
    """Larger patches get larger tiles, as neighbouring tiles both measure the rim that they share."""
    return {3: 16, 2: max(48, min(10 * patch_radius, 64), 6 * patch_radius)}.get(axes, 512)


def _cut_into_tiles(window: Window, vertices: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    places = np.unravel_index(vertices, window.shape)
    keys = np.ravel_multi_index([axis // side for axis in places], window.shape // side + 1)
    order = np.argsort(keys, kind="stable")
    ordered = np.stack([axis[order] for axis in places], axis=1)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    corners = [reduction.reduceat(ordered, starts) for reduction in (np.minimum, np.maximum)]
    return vertices[order], ordered, np.column_stack([starts, [*starts[1:], len(vertices)], *corners])
