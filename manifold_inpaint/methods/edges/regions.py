"""In a plane: sort the known pixels around each target into regions, pick one, and average within it."""

from typing import NamedTuple

import numpy as np

from ... import tuning
from ...compiled import threads
from ...problem import Problem, once_for_each_problem
from ...progress import Meter
from .. import nearest
from . import classifier

_CHUNK = 2048
_SAMPLE = 50_000
_REPEATING_SHARE = 0.1
"""If so many neighbours are exactly equal, the values are labels, and none may be made up."""


class Regions(NamedTuple):
    """How the image falls into regions."""

    same: float
    """Two points within this distance belong to one region."""
    avoidance: float
    """As the classifier takes it."""
    boundary_share: float
    """Of the pairs of neighbours, those that lie over twice that distance apart."""


def has_grains(problem: Problem) -> bool:
    """Whether the points are crystals whose boundaries no mean of two sides may blur."""
    return bool(problem.manifold.grain_angle) and survey(problem).boundary_share > tuning.GRAINY


@once_for_each_problem
def survey(problem: Problem) -> Regions:
    """From pairs of neighbours, with each gap holding its nearest known point."""
    sources, inside = nearest.sources_of_all(problem), np.flatnonzero(problem.inside)
    sample = inside if len(inside) <= _SAMPLE else np.unique(np.random.default_rng(0).choice(inside, _SAMPLE))
    rows, second, _ = problem.topology.neighbors(sample, problem.inside)
    first, second = sample[rows][sample[rows] < second], second[sample[rows] < second]
    steps = problem.manifold.distance(problem.points[sources[first]], problem.points[sources[second]])
    distinct = steps[sources[first] != sources[second]]
    if problem.manifold.grain_angle:
        same = problem.manifold.grain_angle / 2
    elif len(distinct) and np.mean(distinct == 0) < _REPEATING_SHARE:
        same = tuning.SAME_REGION * float(np.quantile(distinct, 0.25))
    else:
        same = 0.0
    jumps = steps > same
    avoidance = classifier.avoidance(jumps[problem.known[first] & problem.known[second]], jumps)
    return Regions(same, avoidance, np.count_nonzero(steps > 2 * same) / max(len(steps), 1))


class Chooser:
    """Each target looks at a window of cells, which lie the farther apart the deeper it is."""

    def __init__(self, problem: Problem, regions: Regions, guide: np.ndarray | None) -> None:
        """`guide` is flat, as `classifier.guide_in_steps` gives it."""
        self.problem, self.regions, self.guide = problem, regions, guide
        self.shape, self.sources = problem.grid.solid_shape[1:], nearest.sources_of_all(problem)
        places = np.array(np.divmod([np.arange(problem.topology.size), self.sources], self.shape[1]))
        self.gaps = abs(places[:, 0] - places[:, 1]).max(axis=0)
        """For each pixel, the larger of its two offsets from its source."""
        lengths = np.linalg.norm(classifier.OFFSETS @ problem.grid.solid_basis[1:], axis=1)
        self.nearness = np.maximum(lengths, 1) ** -3

    def fill(self, suggested: np.ndarray, meter: Meter) -> np.ndarray:
        """The targets' points. `suggested` (targets, width) are kriging's, whose regions get a vote; NaN for none."""
        spans = threads.spans(len(suggested), _CHUNK)
        return np.concatenate(
            threads.each(lambda span: self._fill(self.problem.targets[span], suggested[span]), spans, meter)
        )

    def _fill(self, targets: np.ndarray, suggested: np.ndarray) -> np.ndarray:
        manifold, points = self.problem.manifold, self.problem.points
        cells, inside, seen = self._windows(targets)
        shown = self.sources[cells]
        numbers, founders = self._numbered(shown, inside, seen)

        chosen, torn = np.ones(len(targets), int), np.flatnonzero(numbers.max(axis=1) > 1)
        scores = classifier.scores(
            classifier.Windows(numbers[torn], self._guide_at(cells[torn]), self.regions.avoidance)
        )
        voting = np.flatnonzero(~np.isnan(suggested[torn, 0]))
        apart = manifold.distance(suggested[torn[voting], None], points[founders[torn[voting]]])
        votes = tuning.MEDOID_VOTE * np.minimum(self.gaps[targets[torn[voting]]], 20)
        scores[voting] += votes[:, None] * (apart <= 2 * self.regions.same)
        chosen[torn] = 1 + scores.argmax(axis=1)

        own = numbers == chosen[:, None]
        closest = np.argsort(~own, axis=1, kind="stable")[:, : tuning.AVERAGED_PIXELS]
        weights = np.take_along_axis(own, closest, 1) * self.nearness[closest]
        members = points[np.where(weights > 0, np.take_along_axis(shown, closest, 1), self.sources[targets, None])]
        return manifold.mean(members[:, 0], members, weights)

    def _windows(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(targets, cells): each cell's pixel, whether it is inside, and whether a known pixel lies within the cell."""
        strides = -(-self.gaps[targets, None] // tuning.WINDOW_REACH)
        rows, columns = np.divmod(targets[:, None], self.shape[1])
        rows, columns = rows + strides * classifier.OFFSETS[:, 0], columns + strides * classifier.OFFSETS[:, 1]
        inside = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        cells = np.where(inside, rows * self.shape[1] + columns, 0)
        inside &= self.problem.inside[cells]
        return cells, inside, inside & (self.gaps[cells] <= strides // 2)

    def _numbered(self, shown: np.ndarray, inside: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells' regions as the classifier takes them, and the pixel that founded each: the nearest still free."""
        points, numbers, free = self.problem.points, np.where(inside, 0, -1).astype(np.int8), seen.copy()
        founders = np.empty((len(shown), classifier.MOST_REGIONS), np.int64)
        for region in range(classifier.MOST_REGIONS):
            founder = founders[:, region] = shown[np.arange(len(free)), free.argmax(axis=1)]
            rows, cells = np.nonzero(free)
            first, second = founder[rows], shown[rows, cells]
            distances = self.problem.manifold.distance(points.take(first, axis=0), points.take(second, axis=0))
            member = (distances <= self.regions.same + 1e-14) | (first == second)
            numbers[rows[member], cells[member]], free[rows[member], cells[member]] = region + 1, False
        return numbers, founders

    def _guide_at(self, cells: np.ndarray) -> np.ndarray:
        if self.guide is None:
            return np.zeros((len(cells), classifier.GUIDED_CELLS), np.float32)
        values = self.guide[cells[:, : classifier.GUIDED_CELLS]]
        return np.nan_to_num(values - values[:, :1])
