"""Keep the patch search on each pixel's own side of a dam or a peninsula.

The search shares its sums between neighbouring pixels, and so cannot tell sides apart. Few pixels have a match, or a
known pixel in their patch, that the outside separates from them. Each of those is searched for again, alone, in a copy
of its surroundings that holds only what it can reach.
"""

from dataclasses import replace

import numpy as np

from ..compiled import threads
from ..topology import Grid
from ..topology.barriers import Barriers
from ..topology.layers import OUTSIDE
from .search import Matches, PatchSearch
from .view import Image

_NUMBERS_PER_BATCH = 1 << 19


class Confinement:
    """Places are along the grid's three solid axes."""

    def __init__(self, search: PatchSearch, grid: Grid, domain: np.ndarray) -> None:
        """`domain` (pixels,) is a mask of the known and the missing pixels."""
        window = search.window
        self._search = search
        self._margin = window.reach + window.patch
        # With a margin, no offset leads off the grid, and a window that wraps round is like any other.
        padding = np.column_stack([self._margin, self._margin])
        padded = np.pad(domain.reshape(window.shape), padding, "wrap" if window.periodic else "edge")
        lengths = iter(length for length in padded.shape if length > 1)
        shape = tuple(next(lengths) if length > 1 else 1 for length in grid.shape)
        self._barriers = Barriers(Grid(shape, hexagonal=grid.hexagonal), padded)

    def correct(self, matches: Matches, image: Image) -> None:
        """Change those of the `matches`, found in `image`, that reach across the outside."""
        rows = self._crossing(matches, image)
        numbers = np.prod(2 * self._margin + 1) * (1 + image.points.shape[1] + image.features.shape[1])

        def search_again(span: slice) -> None:
            found = self._search_alone(matches.places[rows[span]], image)
            order = np.argsort(found.vertices)
            matches.scores[rows[span]] = found.scores[order]
            matches.ranks[rows[span]] = found.ranks[order]

        threads.each(search_again, threads.spans(len(rows), max(1, _NUMBERS_PER_BATCH // numbers)))

    def _crossing(self, matches: Matches, image: Image) -> np.ndarray:
        """The rows whose pixel is separated from one of its matches, or from a known pixel of its patch."""
        window = self._search.window
        patch = _box(window.patch)
        centres = self._padded_pixels(matches.places)
        near = np.flatnonzero(self._barriers.near(centres, int(window.reach.max(initial=window.patch.max()))))

        def check(span: slice) -> np.ndarray:
            rows = near[span]
            is_match = np.isfinite(matches.ranks[rows])
            ranks = np.where(is_match, matches.ranks[rows], 0).astype(np.int64)
            offsets = window.offsets[ranks] * is_match[..., None]
            crosses = np.count_nonzero(self._barriers.separate_offsets(centres[rows], offsets), axis=1) > 0
            separated = self._barriers.separate_offsets(centres[rows], patch[None])
            suspects = np.flatnonzero(separated.any(axis=1))
            depth = self._surroundings(matches.places[rows[suspects]], window.patch, image)[1]
            crosses[suspects] |= (separated[suspects] & (depth >= 0) & (depth < image.layer)).any(axis=1)
            return rows[crosses]

        spans = threads.spans(len(near), max(1, _NUMBERS_PER_BATCH // (len(patch) + matches.ranks.shape[1])))
        return np.concatenate([near[:0], *threads.each(check, spans)])

    def _search_alone(self, places: np.ndarray, image: Image) -> Matches:
        """Search an image that has the surroundings of the `places` (n, 3) one after another along its first axis."""
        pixels, depth = self._surroundings(places, self._margin, image)
        depth[self._barriers.separate_offsets(self._padded_pixels(places), _box(self._margin)[None])] = OUTSIDE
        features = image.features[pixels.ravel()] if len(image.features) else image.features
        copies = Image(image.points[pixels.ravel()], depth.ravel(), image.layer, features)
        shape = (2 * self._margin + 1) * (len(places), 1, 1)
        window = self._search.window._replace(shape=shape, periodic=False)
        centres = np.arange(len(places)) * pixels.shape[1] + pixels.shape[1] // 2
        return replace(self._search, window=window).find(copies, centres, tile_side=1)

    def _surroundings(self, places: np.ndarray, radii: np.ndarray, image: Image) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices and the depths, each (n, cells), of a box with these `radii` around `places` (n, 3)."""
        window = self._search.window
        pixels = np.zeros(len(places), np.int64)
        exists = np.ones(len(places), bool)
        for axis in range(3):
            steps = np.arange(-radii[axis], radii[axis] + 1)
            indices = places[:, axis].reshape((-1,) + (1,) * (axis + 1)) + steps
            wrapped = indices % window.shape[axis]
            pixels = pixels[..., None] * window.shape[axis] + wrapped
            exists = exists[..., None] & (window.periodic | (indices == wrapped))
        depth = np.where(exists, image.depth[pixels], np.int32(OUTSIDE))
        shape = len(places), int(np.prod(2 * radii + 1))
        return pixels.reshape(shape), depth.reshape(shape)

    def _padded_pixels(self, places: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple((places + self._margin).T), self._barriers.domain.shape)


def _box(radii: np.ndarray) -> np.ndarray:
    """(cells, 3): the offsets within `radii` along each axis, in row-major order."""
    return np.indices(tuple(2 * radii + 1)).reshape(3, -1).T - radii
