"""Boxes of pixels: a range along each axis."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...topology.grid import Box


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def size_of(box: Box) -> int:
    return math.prod(shape_of(box))


def corner_of(box: Box) -> tuple[int, ...]:
    return tuple(part.start for part in box)


def box_at(corner: Iterable[int], shape: Iterable[int]) -> Box:
    return tuple(slice(int(start), int(start + length)) for start, length in zip(corner, shape, strict=True))


def inside(box: Box, outer: Box) -> Box:
    """Where a box lies in the array of a larger one."""
    return box_at([part.start - whole.start for part, whole in zip(box, outer, strict=True)], shape_of(box))


def shifted(box: Box, by: Sequence[int]) -> Box:
    return box_at([part.start + step for part, step in zip(box, by, strict=True)], shape_of(box))


def overlap(one: Box, other: Box) -> Box:
    """Empty if they have none."""
    starts = map(max, corner_of(one), corner_of(other))
    return tuple(slice(n, max(n, min(a.stop, b.stop))) for n, a, b in zip(starts, one, other, strict=True))


def hull(boxes: Iterable[Box]) -> Box:
    """The smallest box round these."""
    return tuple(
        slice(min(part.start for part in parts), max(part.stop for part in parts)) for parts in zip(*boxes, strict=True)
    )


def occupied(flags: np.ndarray) -> list[np.ndarray]:
    """For each axis, the indices along it at which anything is true."""
    axes = range(flags.ndim)
    return [np.flatnonzero(flags.any(axis=tuple(other for other in axes if other != axis))) for axis in axes]


def bounds(flags: np.ndarray) -> Box:
    """The smallest box round what is true, which something must be."""
    return tuple(slice(int(held[0]), int(held[-1]) + 1) for held in occupied(flags))
