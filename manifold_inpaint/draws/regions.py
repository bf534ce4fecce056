"""Move the boundaries between grains or classes at random, and make up none.

A target takes the point that the fill has a little way off, along a smooth random displacement that fades towards the
known pixels. Its size is such that the draws differ from the fill by as much as the truth is expected to. Where that
would cut a region in two or leave an island, the fill stays.
"""

import numpy as np

from ..manifolds import Manifold
from .sequential import Field, Path
from .sites import Sites, nearest_in, pieces_of, tree_of
from .variogram import Variogram

_DISPLACEMENT = Variogram(power=1.5, blur=1.0)
_BLURS = 3
"""With fewer, boundaries fray between sparse samples; with more, they move past the known pixels beside them."""
_USUAL_SIZE = 0.7
"""The displacement's scale where the error is not known."""
_SIZES = 0.11 * 1.5 ** np.arange(9)
"""Those to choose between. Larger ones would scramble the map."""
_SAMPLE = 8009
_FEWEST_JUMPS = 1e-3
"""As a share of the small steps. With fewer large ones, the gaps lie within one grain."""
_BLENDED_SHARE = 0.01
"""A fill with more points than this that belong to no region has averaged across the boundaries."""


def grain_jump(sites: Sites, manifold: Manifold, points: np.ndarray) -> float | None:
    """If the known `points` form grains, the step from which on two neighbours belong to different ones.

    Grains show as many small steps and some large ones, with few in between. Orientations along a path do not.
    """
    if not manifold.grain_angle:
        return None
    jump = manifold.grain_angle / 2
    sources = sites.sources(np.arange(sites.known))  # so that boundaries count that lie wholly in gaps
    first, second = (sources[ends[:: 1 + len(ends) // 100_003]] for ends in sites.edges)
    steps = manifold.distance(points[first], points[second])[first != second]
    small, middling, large = np.histogram(steps, [0, jump, 3 * jump, np.inf])[0]
    return jump if large > max(middling, _FEWEST_JUMPS * small) and small > max(middling, large / 3) else None


def without_blends(sites: Sites, manifold: Manifold, points: np.ndarray, jump: float) -> np.ndarray:
    """`points` (sites, width), where each target that belongs to no known pixel's region copies a site that does.

    A method that averages makes such points at every boundary.
    """
    first, second = sites.edges
    sources = sites.sources(np.arange(sites.known), manifold.distance(points[first], points[second]) <= jump)
    departures = np.where(sources >= 0, manifold.distance(points, points[np.maximum(sources, 0)]), np.inf)
    departures[: sites.known] = 0
    blends = np.count_nonzero(departures > 2 * jump)
    if not blends:
        return points
    # Half-blended points lie beside the blended ones, and differ from a bent grain's only in that.
    tolerance = jump / 2 if blends > _BLENDED_SHARE * sites.targets else 2 * jump
    return points[sites.sources(np.flatnonzero(departures <= tolerance))]


class Regions:
    def __init__(
        self, sites: Sites, path: Path, manifold: Manifold, points: np.ndarray, error: float, jump: float
    ) -> None:
        """`points` (sites, width) has the fill at the targets, and `error` is its mean error from misplaced boundaries.

        That may be NaN. Neighbours at most `jump` apart belong to one region.
        """
        self._sites = sites
        self._points = points
        first, second = sites.edges
        joined = manifold.distance(points[first], points[second]) <= jump
        self._labels = pieces_of(first[joined], second[joined], len(sites))
        crossing = self._labels[first] != self._labels[second]
        on_boundary = np.union1d(first[crossing], second[crossing])
        self._tree = tree_of(sites.places)
        self._clearances = nearest_in(tree_of(sites.places[on_boundary]), sites.places[sites.known :])[0][:, 0]
        self._field = Field(path, _DISPLACEMENT)
        self._size = self._size_for(manifold, error) if np.isfinite(error) else _USUAL_SIZE

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """(targets, width)"""
        known = self._sites.known
        sources = np.arange(len(self._sites))
        sources[known:] = self._sources(np.arange(self._sites.targets), self._size * self._displacement(rng))
        self._rejoin(sources)
        return self._points[sources[known:]]

    def _displacement(self, rng: np.random.Generator) -> np.ndarray:
        """(targets, axes)"""
        shifts = self._field(rng.standard_normal((self._sites.targets, self._sites.places.shape[1])))
        for _ in range(_BLURS):
            shifts = self._sites.blur @ shifts
        return shifts

    def _sources(self, targets: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The site that each of these targets copies: the one that its shift leads to, if that is of another region."""
        sources = self._sites.known + targets
        moving = np.flatnonzero(np.linalg.norm(shifts, axis=1) > self._clearances[targets])
        reached = nearest_in(self._tree, self._sites.places[sources[moving]] + shifts[moving])[1][:, 0]
        crossed = self._labels[reached] != self._labels[sources[moving]]
        sources[moving[crossed]] = reached[crossed]
        return sources

    def _size_for(self, manifold: Manifold, error: float) -> float:
        rng = np.random.default_rng(0)
        count = self._sites.targets
        draws = int(np.clip(_SAMPLE // count, 2, 16))
        sample = np.arange(count)[:: 1 + count // _SAMPLE]
        shifts = np.vstack([self._displacement(rng)[sample] for _ in range(draws)])
        targets = np.tile(sample, draws)
        fill = self._points[self._sites.known + targets]
        errors: list[float] = []
        for size in _SIZES:
            errors.append(manifold.distance(fill, self._points[self._sources(targets, size * shifts)]).mean())
            if errors[-1] >= error:
                break
        return float(np.interp(error, np.maximum.accumulate(errors), _SIZES[: len(errors)]))

    def _rejoin(self, sources: np.ndarray) -> None:
        """Undo the moves in `sources` (sites,) that part a piece from the rest of its region, until none is left.

        A region was one piece in the fill, so each stray piece holds a moved site or touches one of its own region.
        """
        own = np.arange(len(sources))
        first, second = self._sites.edges
        worth = np.where(own < self._sites.known, len(own), 1)  # the main piece has the most known pixels
        moved = sources != own
        while moved.any():
            labels = self._labels[sources]
            same = labels[first] == labels[second]
            pieces = pieces_of(first[same], second[same], len(own))
            label_of_piece = np.empty(pieces.max() + 1, int)
            label_of_piece[pieces] = labels
            by_worth = np.lexsort((np.bincount(pieces, worth), label_of_piece))
            is_stray = np.ones(len(by_worth), bool)
            is_stray[by_worth[np.diff(label_of_piece[by_worth], append=-1) != 0]] = False
            stray = is_stray[pieces]

            undone = stray.copy()
            for here, there in ((first[~same], second[~same]), (second[~same], first[~same])):
                undone[there[stray[here] & (self._labels[there] == labels[here])]] = True
            undone &= moved
            if not undone.any():
                break
            sources[undone] = own[undone]
            moved &= ~undone
