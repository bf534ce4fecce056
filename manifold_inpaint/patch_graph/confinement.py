"""Keep the patch search on each pixel's own side of a dam or a peninsula.

The search shares its distances between neighbouring pixels, and so cannot tell sides apart. Few pixels have a match, or
a known pixel in their patch, that the outside separates from them. Each of those is searched for again, alone, in a
copy of its surroundings that holds only what it can reach.
"""

import numpy as np

from ..compiled import threads
from ..compiled.blocks import RUN
from ..topology import Grid
from ..topology.barriers import Barriers
from .planes import Planes, padding
from .search import Matches, PatchSearch
from .window import box_offsets

_NUMBERS_PER_BATCH = 1 << 19


class Confinement:
    def __init__(self, search: PatchSearch, grid: Grid, domain: np.ndarray) -> None:
        """`domain` (pixels,) is a mask of the known and the missing pixels of the `grid`."""
        window = search.window
        self._search = search
        # Padded as the planes are, its pixels are their cells, and a window that wraps round is like any other.
        padded = np.pad(domain.reshape(window.shape), padding(window), "wrap" if window.periodic else "edge")
        is_hexagonal = grid.hexagonal and grid.extended_axes == 2
        self._barriers = Barriers(
            Grid(padded.shape[1:], hexagonal=True) if is_hexagonal else Grid(padded.shape), padded
        )

    def correct(self, matches: Matches, planes: Planes, centres: np.ndarray) -> None:
        """Change the `matches` of those pixels, at the cells `centres` of the `planes`, that see across the outside."""
        rows = self._crossing(matches, planes, centres)
        numbers = np.prod(2 * self._search.window.margin + 1) * (1 + len(planes.values))

        def search_again(span: slice) -> None:
            found = self._search_alone(planes, centres[rows[span]])
            matches.scores[rows[span]] = found.scores
            matches.ranks[rows[span]] = found.ranks

        threads.each(search_again, threads.spans(len(rows), max(1, _NUMBERS_PER_BATCH // numbers)))

    def _crossing(self, matches: Matches, planes: Planes, centres: np.ndarray) -> np.ndarray:
        """The rows whose pixel is separated from one of its matches, or from a known pixel of its patch."""
        window = self._search.window
        patch = box_offsets(window.patch)
        near = np.flatnonzero(self._barriers.near(centres, int(np.maximum(window.reach, window.patch).max())))

        def check(span: slice) -> np.ndarray:
            rows = near[span]
            is_match = np.isfinite(matches.ranks[rows])
            ranks = np.where(is_match, matches.ranks[rows], 0).astype(np.int64)
            from_matches = self._barriers.separate_offsets(centres[rows], window.offsets[ranks] * is_match[..., None])
            from_patch = self._barriers.separate_offsets(centres[rows], patch[None])
            from_patch &= planes.known[centres[rows, None] + patch @ planes.strides] > 0
            return rows[from_matches.any(axis=1) | from_patch.any(axis=1)]

        spans = threads.spans(len(near), max(1, _NUMBERS_PER_BATCH // (len(patch) + matches.ranks.shape[1])))
        return np.concatenate([near[:0], *threads.each(check, spans)])

    def _search_alone(self, planes: Planes, centres: np.ndarray) -> Matches:
        """Search planes that have the surroundings of the `centres` one after another along their first axis."""
        margin = self._search.window.margin
        offsets = box_offsets(margin)
        cells = centres[:, None] + offsets @ planes.strides
        known = planes.known[cells] * ~self._barriers.separate_offsets(centres, offsets[None])
        # A run of offsets that overshoots a line reads on into the next, in idle lanes. So only the last needs room.
        known = np.append(known, np.zeros(RUN, np.uint16))
        values = planes.values.take(np.append(cells, np.zeros(RUN, np.int64)), axis=1)
        depth, height, width = map(int, 2 * margin + 1)
        copies = Planes((len(centres) * depth, height, width), known, values)
        return self._search.find(copies, np.arange(len(centres)) * len(offsets) + len(offsets) // 2, tile_side=1)
