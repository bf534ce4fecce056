"""In a plane: sort the known pixels around each target into regions, pick one, and average within it."""

import numpy as np

from ...compiled import threads
from ...problem import Problem
from ...progress import Meter
from .. import nearest, separation
from . import classifier
from .medoid import AVERAGED_PIXELS
from .regions import Regions

WINDOW_REACH = 4
"""A window is spread out until the nearest known pixel lies within so many of its cells."""
MEDOID_VOTE = 0.5
"""What the medoid adds to a region's logarithmic odds for each pixel of depth: it sees how boundaries run."""
DEEPEST_VOTE = 20

_CHUNK = 2048


class Chooser:
    """Each target looks at a window of cells, which lie the farther apart the deeper it is."""

    def __init__(self, problem: Problem, regions: Regions, guide: np.ndarray | None) -> None:
        """`guide` is (pixels,), in the units of `classifier.guide_in_steps`."""
        self.problem = problem
        self.regions = regions
        self.guide = guide
        self.shape = problem.grid.solid_shape[1:]
        self.sources = nearest.sources_of_all(problem)
        offsets = np.subtract(
            np.divmod(problem.targets, self.shape[1]), np.divmod(nearest.sources(problem), self.shape[1])
        )
        self.distances = np.zeros(problem.topology.size, np.int32)
        """(pixels,): the larger of each one's two offsets from its source."""
        self.distances[problem.targets] = abs(offsets).max(axis=0)
        lengths = np.linalg.norm(classifier.OFFSETS @ problem.grid.solid_basis[1:], axis=1)
        self.nearness = np.maximum(lengths, 1) ** -3

    def fill(self, suggested: np.ndarray, meter: Meter) -> np.ndarray:
        """The targets' points. `suggested` (targets, width) are the medoids, whose regions get a vote; NaN for none."""

        def fill_some(span: slice) -> np.ndarray:
            return self._fill(self.problem.targets[span], suggested[span])

        return np.concatenate(threads.each(fill_some, threads.spans(len(suggested), _CHUNK), meter))

    def _fill(self, targets: np.ndarray, suggested: np.ndarray) -> np.ndarray:
        manifold = self.problem.manifold
        points = self.problem.points
        cells, inside, seen = self._windows(targets)
        shown = self.sources[cells]
        numbers, founders = self._numbered(shown, inside, seen)

        open_ = np.flatnonzero(numbers.max(axis=1) > 1)  # the targets that have a choice
        windows = classifier.Windows(numbers[open_], self._guide_at(cells[open_]), self.regions.avoidance)
        scores = classifier.scores(windows)
        has_medoid = ~np.isnan(suggested[open_, 0])
        voting = open_[has_medoid]
        agrees = manifold.distance(suggested[voting, None], points[founders[voting]]) <= 2 * self.regions.same
        scores[has_medoid] += MEDOID_VOTE * np.minimum(self.distances[targets[voting], None], DEEPEST_VOTE) * agrees
        chosen = np.ones(len(targets), np.int8)
        chosen[open_] = 1 + scores.argmax(axis=1)

        own = numbers == chosen[:, None]
        closest = np.argsort(~own, axis=1, kind="stable")[:, :AVERAGED_PIXELS]
        weights = np.take_along_axis(own, closest, axis=1) * self.nearness[closest]
        members = np.where(weights > 0, np.take_along_axis(shown, closest, axis=1), self.sources[targets, None])
        if not self.regions.same:  # the members are all equal, and a copy keeps their very bits
            return points[members[:, 0]]
        return manifold.mean(points[members[:, 0]], points.take(members, axis=0), weights)

    def _windows(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(targets, cells): each cell's pixel, whether it is inside, and whether a known pixel lies within the cell."""
        strides = -(-self.distances[targets, None] // WINDOW_REACH)
        rows = targets[:, None] // self.shape[1] + strides * classifier.OFFSETS[:, 0]
        columns = targets[:, None] % self.shape[1] + strides * classifier.OFFSETS[:, 1]
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        cells = np.where(inside, rows * self.shape[1] + columns, 0)
        inside &= self.problem.inside[cells]
        if separation.is_possible(self.problem):
            near = np.flatnonzero(nearest.barriers_of(self.problem).near(targets, classifier.RADIUS * strides[:, 0]))
            others = np.where(inside[near], cells[near], targets[near, None])
            inside[near] &= ~separation.separated(self.problem, targets[near], others)
        return cells, inside, inside & (self.distances[cells] <= strides // 2)

    def _numbered(self, shown: np.ndarray, inside: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells' regions as the classifier takes them, and the pixel that founded each (targets, regions).

        `shown` (targets, cells) are the known pixels that the cells show. The nearest that is in no region yet founds
        the next one.
        """
        points = self.problem.points
        numbers = np.where(inside, np.int8(0), np.int8(-1))
        founders = np.repeat(shown[:, :1], classifier.MOST_REGIONS, axis=1)
        free = np.flatnonzero(seen)
        for region in range(classifier.MOST_REGIONS):
            rows = free // shown.shape[1]
            pixels = shown.take(free)
            is_first = np.diff(rows, prepend=-1) > 0
            founders[rows[is_first], region] = pixels[is_first]
            leaders = founders[:, region].take(rows)
            distances = self.problem.manifold.distance(points.take(leaders, axis=0), points.take(pixels, axis=0))
            is_member = (distances <= self.regions.same + 1e-14) | (leaders == pixels)
            numbers.put(free[is_member], region + 1)
            free = free[~is_member]
        return numbers, founders

    def _guide_at(self, cells: np.ndarray) -> np.ndarray | None:
        if self.guide is None:
            return None
        values = self.guide[cells[:, : classifier.GUIDED_CELLS]]
        return np.nan_to_num(values - values[:, :1])
