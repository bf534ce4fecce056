"""Boxes of pixels, and the blocks that an image is divided into."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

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


def occupied(flags: np.ndarray) -> list[np.ndarray]:
    """For each axis, the indices along it at which anything is true."""
    axes = range(flags.ndim)
    return [np.flatnonzero(flags.any(axis=tuple(other for other in axes if other != axis))) for axis in axes]


def bounds(flags: np.ndarray) -> Box:
    """The smallest box round what is true, which something must be."""
    return tuple(slice(int(held[0]), int(held[-1]) + 1) for held in occupied(flags))


@dataclass(frozen=True)
class Tiling:
    """A box may reach past the image. Along a periodic axis it then comes round again."""

    shape: tuple[int, ...]
    periodic: tuple[int, ...]
    side: int

    @property
    def whole(self) -> Box:
        return box_at([0] * len(self.shape), self.shape)

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-length // self.side) for length in self.shape)

    def blocks(self, box: Box | None = None) -> list[Box]:
        """All of them in C order, or those that meet a box within the image."""
        starts = [range(part.start - part.start % self.side, part.stop, self.side) for part in box or self.whole]
        sides = [self.side] * len(self.shape)
        return [overlap(box_at(corner, sides), self.whole) for corner in itertools.product(*starts)]

    def grown(self, box: Box, by: int) -> Box:
        """With so many more pixels on each side, as far as there are any."""
        ranges = []
        for axis, (part, length) in enumerate(zip(box, self.shape, strict=True)):
            if axis in self.periodic and length > 1:
                ranges.append(slice(part.start - by, part.stop + by))
            else:
                ranges.append(slice(max(0, part.start - by), min(length, part.stop + by)))
        return tuple(ranges)

    def pieces(self, box: Box) -> Iterator[tuple[Box, Box]]:
        """The boxes within the image that make up this one, each with its place in it."""
        by_axis = []
        for part, length in zip(box, self.shape, strict=True):
            turns = range(part.start // length * length, part.stop, length)
            spans = [(max(part.start, turn), min(part.stop, turn + length), turn) for turn in turns]
            by_axis.append([(slice(a - n, b - n), slice(a - part.start, b - part.start)) for a, b, n in spans])
        for pairs in itertools.product(*by_axis):
            yield tuple(pair[0] for pair in pairs), tuple(pair[1] for pair in pairs)

    def flat(self, places: Sequence[np.ndarray], box: Box) -> np.ndarray:
        """The image's flat indices of these places in the array of a box."""
        own = tuple(place + part.start for place, part in zip(places, box, strict=True))
        return np.ravel_multi_index(own, self.shape, mode="wrap")

    def places(self, pixels: np.ndarray, box: Box) -> tuple[np.ndarray, ...]:
        """The inverse, for a box within the image."""
        return tuple(n - part.start for n, part in zip(np.unravel_index(pixels, self.shape), box, strict=True))
