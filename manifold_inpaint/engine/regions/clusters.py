"""Group the gaps of a block into boxes, so that the empty space between them need not be read."""

import math
from dataclasses import dataclass

import numpy as np

from ...topology.grid import Box
from . import sizes, spreading
from .flags import Flags
from .tiling import bounds, corner_of, inside, occupied, shape_of, shifted


@dataclass(frozen=True)
class Cluster:
    """All the pixels to fill within a box that lies in one block, but for the deep ones."""

    block: Box
    box: Box
    targets: int
    radius: int
    """Nine in ten of them lie no deeper."""
    depth: int


def typical_depth(counts: np.ndarray) -> int:
    """As `Problem.hole_radius`, from the number of pixels of each depth."""
    ends = np.cumsum(counts)
    position = 0.9 * (ends[-1] - 1)
    low, high = np.searchsorted(ends, [math.floor(position), math.ceil(position)], side="right")
    return int(low + (high - low) * (position % 1)) if ends[-1] else 0


def clusters_in(
    block: Box, known: Flags, missing: Flags, left_out: Flags, deepest: int
) -> tuple[list[Cluster], np.ndarray, np.ndarray]:
    """The clusters, the number of their pixels of each depth, and a mask of the missing pixels that lie deeper."""
    gaps, clusters, total = missing[block], [], np.zeros(deepest + 2, np.int64)
    deep = np.zeros_like(gaps)
    reach = sizes.REACH["volume" if sizes.axes_of(known.tiling.shape) == 3 else "small"]
    margins = [min(2 * reach, length - 1) for length in known.tiling.shape]
    for box in _divided(gaps, corner_of(block), margins)[0]:
        depth = spreading.depth_in(box, known, missing, deepest)
        deep[inside(box, block)] = depth > deepest
        wanted = (depth > 0) & (depth <= deepest) & ~left_out[box]
        counts = np.bincount(depth[wanted], minlength=deepest + 2)
        if count := int(counts.sum()):
            tight = shifted(bounds(wanted), corner_of(box))
            clusters.append(Cluster(block, tight, count, typical_depth(counts), int(np.flatnonzero(counts)[-1])))
            total += counts
    return clusters, total, deep


def _divided(gaps: np.ndarray, corner: tuple[int, ...], margins: list[int]) -> tuple[list[Box], int]:
    """Disjoint boxes round the gaps, and their cost in pixels. It cuts along empty lines for as long as that pays."""
    held = occupied(gaps)
    box = tuple(slice(int(each[0]), int(each[-1]) + 1) for each in held)
    cost = sizes.PART_OVERHEAD + math.prod(n + margin for n, margin in zip(shape_of(box), margins, strict=True))
    steps = [np.diff(each, prepend=each[0]) for each in held]
    runs = 1 + max(int(np.count_nonzero(each > 1)) for each in steps)
    if runs > 1 and runs * (sizes.PART_OVERHEAD + math.prod(margin + 1 for margin in margins)) < cost:
        axis = max(range(gaps.ndim), key=lambda axis: steps[axis].max())
        widest = np.flatnonzero(steps[axis] == steps[axis].max())
        cut = int(held[axis][widest[len(widest) // 2]])
        boxes, divided_cost = list[Box](), 0
        for side in (slice(box[axis].start, cut), slice(cut, box[axis].stop)):
            half = (*box[:axis], side, *box[axis + 1 :])
            own, own_cost = _divided(gaps[half], corner_of(shifted(half, corner)), margins)
            boxes, divided_cost = boxes + own, divided_cost + own_cost
        if divided_cost < cost:
            return boxes, divided_cost
    return [shifted(box, corner)], cost
