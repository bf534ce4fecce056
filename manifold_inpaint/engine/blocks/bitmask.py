"""A mask of a whole image, at one bit a pixel or less."""

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...topology.grid import Box
from .boxes import box_at, corner_of, inside, occupied, overlap, shape_of
from .partition import Partition

Corner = tuple[int, ...]
_SPARSE = 1 / 8
"""Listing a byte takes five, so it pays below about this share of them."""


class _Bits(NamedTuple):
    """A block's flags, packed along the last axis. If nearly all its bytes are alike, only the others are listed."""

    shape: tuple[int, ...]
    values: np.ndarray
    positions: np.ndarray | None = None
    common: int = 0

    @classmethod
    def of(cls, packed: np.ndarray) -> "_Bits":
        common = 255 if np.count_nonzero(packed) > packed.size / 2 else 0
        differs = packed.ravel() != common
        if np.count_nonzero(differs) > _SPARSE * packed.size:
            return cls(packed.shape, packed)
        positions = np.flatnonzero(differs).astype(np.int32)
        return cls(packed.shape, packed.ravel()[positions], positions, common)

    def packed(self) -> np.ndarray:
        if self.positions is None:
            return self.values
        packed = np.full(self.shape, self.common, np.uint8)
        packed.ravel()[self.positions] = self.values
        return packed


class BitMask:
    """It is written a block at a time, and read by any box. A block that is false all over takes no memory."""

    def __init__(self, partition: Partition, blocks: Mapping[Corner, _Bits] | None = None) -> None:
        self.partition = partition
        self._blocks = dict(blocks or {})

    def __setitem__(self, block: Box, values: np.ndarray) -> None:
        """Each block may be set once."""
        if values.any():
            self._blocks[corner_of(block)] = _Bits.of(np.packbits(values, axis=-1))

    def __getitem__(self, box: Box) -> np.ndarray:
        values = np.zeros(shape_of(box), bool)
        for piece, place in self.partition.pieces(box) if self._blocks else ():
            for block in self.partition.blocks(piece):
                if (bits := self._blocks.get(corner_of(block))) is None:
                    continue
                shared = overlap(piece, block)
                *leading, last = inside(shared, block)
                packed = bits.packed()[(*leading, slice(last.start // 8, -(-last.stop // 8)))]
                flags = np.unpackbits(packed, axis=-1).view(bool)
                values[place][inside(shared, piece)] = flags[..., last.start % 8 :][..., : last.stop - last.start]
        return values

    def __or__(self, other: "BitMask") -> "BitMask":
        return self._combined(other, operator.or_, self._blocks | other._blocks)

    def __and__(self, other: "BitMask") -> "BitMask":
        return self._combined(other, operator.and_, {})

    def __sub__(self, other: "BitMask") -> "BitMask":
        return self._combined(other, lambda own, others: own & ~others, self._blocks)

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def blocks(self) -> Iterator[Box]:
        """Those in which it is true somewhere, in C order."""
        sides = [self.partition.side] * len(self.partition.shape)
        return (overlap(box_at(corner, sides), self.partition.whole) for corner in sorted(self._blocks))

    def count(self) -> int:
        return sum(int(np.count_nonzero(np.unpackbits(bits.packed()))) for bits in self._blocks.values())

    def first(self) -> tuple[int, ...]:
        """The place of the first true pixel, in C order."""
        places = (np.add(np.unravel_index(self[box].argmax(), shape_of(box)), corner_of(box)) for box in self.blocks())
        return min(tuple(place.tolist()) for place in places)

    def occupied(self) -> list[np.ndarray]:
        """For each axis, the indices along it at which it is true somewhere."""
        flags = [np.zeros(length, bool) for length in self.partition.shape]
        for block in self.blocks():
            for along, part, indices in zip(flags, block, occupied(self[block]), strict=True):
                along[part.start + indices] = True
        return [np.flatnonzero(along) for along in flags]

    def _combined(
        self, other: "BitMask", operation: Callable[[np.ndarray, np.ndarray], np.ndarray], alone: Mapping[Corner, _Bits]
    ) -> "BitMask":
        """The `operation` on the blocks that both masks have. `alone` gives the blocks that only one of them has."""
        result = BitMask(self.partition, alone)
        for corner in self._blocks.keys() & other._blocks.keys():
            packed = operation(self._blocks[corner].packed(), other._blocks[corner].packed())
            if packed.any():
                result._blocks[corner] = _Bits.of(packed)
            else:
                result._blocks.pop(corner, None)
        return result
