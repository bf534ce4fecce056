"""How deep the gaps lie, which of them can be reached, and the boxes that they cluster in."""

import math
from dataclasses import dataclass

import numpy as np

from ...topology.grid import Box
from .. import sizes
from ..blocks import connectivity
from ..blocks.bitmask import BitMask
from ..blocks.boxes import bounds, corner_of, inside, occupied, shape_of, shifted
from ..reader import Reader

_BOX_OVERHEAD = 5000
"""Reading and placing one more box costs as much as carrying so many pixels along."""


@dataclass(frozen=True)
class Cluster:
    """The gaps within a box."""

    box: Box
    gaps: int
    radius: int
    """Nine in ten of them lie no deeper."""
    depth: int
    """Of the deepest."""


@dataclass(frozen=True)
class Depths:
    clusters: list[Cluster]
    """Each within a block, and without the deep gaps."""
    deep: BitMask
    """The gaps that lie deeper than was measured, or have no path to a source."""
    histogram: np.ndarray
    """The number of the others at each depth."""

    @property
    def hole_radius(self) -> int:
        """As `Problem.hole_radius`, with the deep gaps just past the others."""
        return typical_depth(np.append(self.histogram, self.deep.count()))


@dataclass(frozen=True)
class Reach:
    unreachable: BitMask
    too_far: BitMask
    depths: Depths
    """Of the gaps that are neither."""


def reach(
    reader: Reader, sources: BitMask, missing: BitMask, wild: BitMask, too_large: BitMask, max_distance: int | None
) -> Reach:
    """Find the missing pixels that stay unfilled.

    Args:
        reader: The image.
        sources: What depth is counted from.
        missing: The gaps.
        wild: Pixels that a path may cross as it does a gap.
        too_large: The gaps past `max_area`.
        max_distance: The greatest depth to fill, if any.
    """
    passable = (missing | wild) - sources
    deepest = reader.deepest if max_distance is None else min(reader.deepest, max_distance)
    found, deep = measure(sources, passable, missing - too_large, deepest)
    reached = (passable - deep) | sources
    unreachable = deep - connectivity.joined_to(reached, deep) if deep else deep
    too_far = too_large - unreachable
    if max_distance is not None:
        too_far |= connectivity.beyond(reached, deep - unreachable, max_distance - deepest, reader.deepest)
    depths = Depths(found.clusters, found.deep - unreachable - too_far, found.histogram)
    return Reach(unreachable & missing, too_far & missing, depths)


def measure(sources: BitMask, passable: BitMask, wanted: BitMask, deepest: int) -> tuple[Depths, BitMask]:
    """The depths of the `wanted` pixels up to `deepest`, and all the `passable` pixels that lie beyond it."""
    partition = sources.partition
    clusters = []
    histogram = np.zeros(1, np.int64)
    deep = BitMask(partition)
    reach = sizes.REACH["volume" if sizes.axes_of(partition.shape) == 3 else "small"]
    margins = [min(2 * reach, length - 1) for length in partition.shape]
    for block in (passable | wanted).blocks():
        is_deep = np.zeros(shape_of(block), bool)
        boxes = [block]
        if not partition.is_single:
            boxes = _divided(passable[block] | wanted[block], corner_of(block), margins)[0]
        for box in boxes:
            depth = connectivity.depth_in(box, sources, passable, deepest)
            is_deep[inside(box, block)] = depth > deepest
            own = wanted[box] & (depth <= deepest)
            if not own.any():
                continue
            counts = np.bincount(np.maximum(depth[own], 1))  # a partial pixel may be a source and a gap at once
            tight = shifted(bounds(own), corner_of(box))
            clusters.append(Cluster(tight, int(counts.sum()), typical_depth(counts), len(counts) - 1))
            histogram = np.pad(histogram, (0, max(0, len(counts) - len(histogram))))
            histogram[: len(counts)] += counts
        deep[block] = is_deep
    return Depths(clusters, deep & wanted, histogram), deep


def typical_depth(histogram: np.ndarray) -> int:
    """The 90th percentile, from the number of pixels at each depth."""
    ends = np.cumsum(histogram)
    if not ends[-1]:
        return 0
    position = 0.9 * (ends[-1] - 1)
    low, high = np.searchsorted(ends, [math.floor(position), math.ceil(position)], side="right")
    return int(low + (high - low) * (position % 1))


def _divided(gaps: np.ndarray, corner: tuple[int, ...], margins: list[int]) -> tuple[list[Box], int]:
    """Disjoint boxes round the gaps, and their cost in pixels. It cuts along empty lines for as long as that pays."""
    indices = occupied(gaps)
    box = tuple(slice(int(each[0]), int(each[-1]) + 1) for each in indices)
    cost = _BOX_OVERHEAD + math.prod(length + margin for length, margin in zip(shape_of(box), margins, strict=True))
    steps = [np.diff(each, prepend=each[0]) for each in indices]
    runs = 1 + max(int(np.count_nonzero(each > 1)) for each in steps)
    if runs > 1 and runs * (_BOX_OVERHEAD + math.prod(margin + 1 for margin in margins)) < cost:
        axis = max(range(gaps.ndim), key=lambda axis: steps[axis].max())
        widest = np.flatnonzero(steps[axis] == steps[axis].max())
        cut = int(indices[axis][widest[len(widest) // 2]])
        boxes: list[Box] = []
        divided_cost = 0
        for side in (slice(box[axis].start, cut), slice(cut, box[axis].stop)):
            half = (*box[:axis], side, *box[axis + 1 :])
            own, own_cost = _divided(gaps[half], corner_of(shifted(half, corner)), margins)
            boxes += own
            divided_cost += own_cost
        if divided_cost < cost:
            return boxes, divided_cost
    return [shifted(box, corner)], cost
