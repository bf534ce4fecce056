"""The other images of a joint stack that guide an image."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...manifolds import Manifold
from ...problem import Guide
from ...topology.grid import Box
from ..blocks.bitmask import BitMask
from ..blocks.boxes import box_at
from ..classify import PixelClasses
from ..reader import Reader

STACK = "stack"
"""The name under which the partners stand in the report."""
MOST_PARTNERS = 12
"""Memory grows with their number, and time faster."""
_MOST_COLUMNS = 24
"""A point of many numbers gets fewer partners, but at least two."""
CANDIDATES = 64
"""Partners are chosen among so many images nearest in the stack, so that the time for each does not grow with it."""
_SKETCHED_PAIRS = 6000
_SKETCH_WINDOWS = 24
_SKETCH_SIDES = {1: 1024, 2: 40, 3: 12}


@dataclass(frozen=True)
class Partner:
    reader: Reader
    known: BitMask
    """Without its wild values."""

    @classmethod
    def of(cls, classes: PixelClasses) -> "Partner":
        return cls(classes.reader, classes.known - classes.wild)

    def points(self, box: Box) -> np.ndarray:
        """(*box, width), NaN where not known."""
        known = self.known[box]
        points = self.reader.points(box, known)
        points[~known] = np.nan
        self.reader.forget()
        return points


def stack_guide(manifold: Manifold, points: Sequence[np.ndarray]) -> Guide:
    """One guide from the partners' points, each (pixels, width) with NaN where not known."""
    charts = [_chart(manifold, each) for each in points]
    return Guide(STACK, np.hstack(charts), np.tile(manifold.angular, len(charts)))


class PartnerChoice:
    """Which other images tell most about each one. It keeps only a small sketch of some of them."""

    def __init__(self, count: int, sketch_of: Callable[[int], "Sketch"]) -> None:
        """For `count` images. `sketch_of` is called once for each, if they are asked for in their order."""
        self._count = count
        self._sketch = functools.lru_cache(2 * CANDIDATES)(sketch_of)

    def of(self, index: int) -> list[int]:
        """The partners' indices, ascending."""
        from ...methods.guidance import regression

        first = min(max(0, index - CANDIDATES // 2), max(0, self._count - CANDIDATES - 1))
        nearby = np.setdiff1d(np.arange(first, min(first + CANDIDATES + 1, self._count)), [index])
        if not len(nearby):
            return []
        own = self._sketch(index)
        steps = np.stack([self._sketch(int(other)).steps for other in nearby], axis=1)  # (pairs, images, columns)
        is_seen = ~np.isnan(steps[..., 0])
        coverage = is_seen[own.is_gap].sum(axis=0) + is_seen.sum(axis=0) / (len(is_seen) + 1)
        useful = np.flatnonzero(coverage > 0)
        columns = steps.shape[2]
        count = max(2, min(MOST_PARTNERS, _MOST_COLUMNS // columns))
        if len(useful) <= count:
            return nearby[useful].tolist()
        rows = ~np.isnan(own.steps[:, 0])
        features = steps[rows][:, useful].reshape(np.count_nonzero(rows), len(useful) * columns)
        chosen = regression.most_telling(own.steps[rows], features, count * columns, coverage[useful].repeat(columns))
        ranked = dict.fromkeys(nearby[useful[np.array(chosen) // columns]].tolist())
        return sorted(list(ranked)[:count])


@dataclass(frozen=True)
class Sketch:
    """Pairs of neighbours from all over an image. They depend on its shape alone, so a stack's images share them."""

    steps: np.ndarray
    """(pairs, columns of the chart), NaN where either is not known."""
    is_gap: np.ndarray
    """(pairs,)"""

    @classmethod
    def of(cls, classes: PixelClasses) -> "Sketch":
        partition = classes.reader.partition
        partner = Partner.of(classes)
        random = np.random.default_rng(0)
        boxes = [partition.whole]
        if not partition.is_single:
            sides = np.minimum(_SKETCH_SIDES[classes.reader.axes], partition.shape)
            corners = random.integers(np.subtract(partition.shape, sides) + 1, size=(_SKETCH_WINDOWS, len(sides)))
            boxes = [box_at(corner, sides) for corner in corners]

        pairs = []
        gaps = []
        for box in boxes:
            is_gap = classes.filled[box] | classes.unfilled[box]
            pixels = np.unique(random.integers(is_gap.size, size=_SKETCHED_PAIRS // len(boxes)))
            rows, others, _ = partition.topology_of(is_gap.shape).neighbors(pixels)
            ends = np.column_stack([pixels[rows], others])[pixels[rows] < others]
            pairs.append(partner.points(box).reshape(is_gap.size, -1)[ends])
            gaps.append(is_gap.ravel()[ends[:, 0]])
        manifold = classes.manifold
        chart = _chart(manifold, np.concatenate(pairs).reshape(-1, manifold.width))
        steps = chart[1::2] - chart[::2]
        steps -= np.rint(steps / (2 * np.pi)) * np.float32(2 * np.pi) * manifold.angular
        return cls(steps, np.concatenate(gaps))


def _chart(manifold: Manifold, points: np.ndarray) -> np.ndarray:
    """(pixels, columns) in single precision, NaN where the points are. Numbers are centred, to lose no digit."""
    known = ~np.isnan(points[:, 0])
    chart = np.full((len(points), len(manifold.angular)), np.nan, np.float32)
    if known.any():
        rows = manifold.chart(points[known])
        sample = rows[:: 1 + len(rows) // 1001]
        spread = float(np.median(abs(sample - sample[0]))) or 1.0
        chart[known] = np.where(manifold.angular, rows, np.clip((rows - sample[0]) / spread, -1e9, 1e9))
    return chart
