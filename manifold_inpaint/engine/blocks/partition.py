"""The blocks that an image is divided into. A small image is a single block."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...topology import Grid, Topology
from ...topology.grid import Box
from .boxes import box_at, overlap, shape_of


@dataclass(frozen=True)
class Partition:
    """A box may reach past the image along a periodic axis, where it comes round again."""

    shape: tuple[int, ...]
    topology: Topology
    """Of the whole image, with its periodic axes cut open. A graph is never divided."""
    periodic: tuple[int, ...]
    side: int
    """Of a block; a multiple of 8 if there are several."""

    @property
    def whole(self) -> Box:
        return box_at([0] * len(self.shape), self.shape)

    @property
    def counts(self) -> tuple[int, ...]:
        """Of the blocks along each axis."""
        return tuple(-(-length // self.side) for length in self.shape)

    @property
    def is_single(self) -> bool:
        return self.side >= max(self.shape)

    @property
    def has_edges(self) -> bool:
        """Whether any block has pixels beyond one of its faces."""
        return bool(self.periodic) or not self.is_single

    def topology_of(self, shape: tuple[int, ...]) -> Topology:
        """That of a box of this shape."""
        return replace(self.topology, shape=shape) if isinstance(self.topology, Grid) else self.topology

    def blocks(self, box: Box | None = None) -> list[Box]:
        """All of them in C order, or those that meet a box within the image."""
        starts = [range(part.start - part.start % self.side, part.stop, self.side) for part in box or self.whole]
        sides = [self.side] * len(self.shape)
        return [overlap(box_at(corner, sides), self.whole) for corner in itertools.product(*starts)]

    def grown(self, box: Box, by: int, wrapping: bool = True) -> Box:
        """A box with so many more pixels on each side, as far as there are any."""
        ranges = []
        for axis, (part, length) in enumerate(zip(box, self.shape, strict=True)):
            if wrapping and axis in self.periodic:
                ranges.append(slice(part.start - by, part.stop + by))
            else:
                ranges.append(slice(max(0, part.start - by), min(length, part.stop + by)))
        return tuple(ranges)

    def pieces(self, box: Box) -> Iterator[tuple[Box, Box]]:
        """The boxes within the image that make up this one, each with its place in this one's array."""
        by_axis = []
        for part, length in zip(box, self.shape, strict=True):
            pairs = []
            for turn in range(part.start // length * length, part.stop, length):
                start = max(part.start, turn)
                stop = min(part.stop, turn + length)
                pairs.append((slice(start - turn, stop - turn), slice(start - part.start, stop - part.start)))
            by_axis.append(pairs)
        for choice in itertools.product(*by_axis):
            yield tuple(pair[0] for pair in choice), tuple(pair[1] for pair in choice)

    def flat(self, places: Sequence[np.ndarray], box: Box) -> np.ndarray:
        """The image's flat indices of these places, one array an axis, in the array of a box."""
        own = tuple(place + part.start for place, part in zip(places, box, strict=True))
        return np.ravel_multi_index(own, self.shape, mode="wrap")

    def places(self, pixels: np.ndarray, box: Box) -> tuple[np.ndarray, ...]:
        """The inverse of `flat`, for a box within the image."""
        places = np.unravel_index(pixels, self.shape)
        return tuple(place - part.start for place, part in zip(places, box, strict=True))

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """As `Topology.depth`, for the masks of a box."""
        return self.topology_of(known.shape).depth(known.ravel(), missing.ravel()).reshape(known.shape)

    def label(self, mask: np.ndarray) -> tuple[np.ndarray, int]:
        """As `Topology.holes`, for a mask of a box."""
        labels, count = self.topology_of(mask.shape).holes(mask.ravel())
        return labels.reshape(mask.shape), count

    def continues(self, block: Box, axis: int, end: int) -> bool:
        """Whether there are pixels beyond the block's first (0) or last (1) face along an axis."""
        return axis in self.periodic or (block[axis].stop < self.shape[axis] if end else block[axis].start > 0)

    def border(self, block: Box) -> np.ndarray:
        """A mask of the block's pixels at which a grid ends."""
        border = np.zeros(shape_of(block), bool)
        for axis, end in itertools.product(range(len(self.shape)), (0, 1)):
            if isinstance(self.topology, Grid) and self.shape[axis] > 1 and not self.continues(block, axis, end):
                np.moveaxis(border, axis, 0)[-end] = True
        return border
