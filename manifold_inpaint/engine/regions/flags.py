"""A mask of a whole large image, at one bit a pixel."""

from collections.abc import Iterator

import numpy as np

from ...topology.grid import Box
from .tiling import Tiling, occupied, shape_of


class Flags:
    """It is written a block at a time, and read by any box. One that is false all over takes no memory."""

    def __init__(self, tiling: Tiling, bits: np.ndarray | None = None, inverted: bool = False) -> None:
        self.tiling, self._bits, self._inverted = tiling, bits, inverted

    def __setitem__(self, block: Box, values: np.ndarray) -> None:
        if values.any():
            if self._bits is None:
                self._bits = np.zeros((*self.tiling.shape[:-1], -(-self.tiling.shape[-1] // 8)), np.uint8)
            self._bits[_bytes_of(block)] = np.packbits(values, axis=-1)

    def __getitem__(self, box: Box) -> np.ndarray:
        values = np.zeros(shape_of(box), bool)
        for piece, place in self.tiling.pieces(box) if self._bits is not None else ():
            assert self._bits is not None
            first, count = piece[-1].start % 8, piece[-1].stop - piece[-1].start
            values[place] = np.unpackbits(self._bits[_bytes_of(piece)], axis=-1).view(bool)[..., first : first + count]
        return np.logical_not(values, out=values) if self._inverted else values

    def __invert__(self) -> "Flags":
        """Which can only be read by boxes."""
        return Flags(self.tiling, self._bits, not self._inverted)

    def __or__(self, other: "Flags") -> "Flags":
        if self._bits is None or other._bits is None:
            return other if self._bits is None else self
        return Flags(self.tiling, self._bits | other._bits)

    def __sub__(self, other: "Flags") -> "Flags":
        if self._bits is None or other._bits is None:
            return self
        bits = np.invert(other._bits)
        bits &= self._bits
        return Flags(self.tiling, bits if bits.any() else None)

    def __bool__(self) -> bool:
        return self._bits is not None

    def blocks(self) -> Iterator[Box]:
        """Those in which it is true somewhere."""
        if self._bits is not None:
            yield from (block for block in self.tiling.blocks() if self._bits[_bytes_of(block)].any())

    def count(self) -> int:
        return sum(int(np.count_nonzero(self[block])) for block in self.blocks())

    def first(self) -> tuple[int, ...]:
        """The place of the first true pixel, in C order."""
        assert self._bits is not None
        *leading, byte = map(int, np.unravel_index(np.argmax(self._bits != 0), self._bits.shape))
        return (*leading, 8 * byte + 8 - int(self._bits[(*leading, byte)]).bit_length())

    def occupied(self) -> list[np.ndarray]:
        """For each axis, the indices along it at which it is true somewhere."""
        held = [np.zeros(length, bool) for length in self.tiling.shape]
        for block in self.tiling.blocks():
            for own, part, indices in zip(held, block, occupied(self[block]), strict=True):
                own[part.start + indices] = True
        return [np.flatnonzero(own) for own in held]


def _bytes_of(box: Box) -> Box:
    return (*box[:-1], slice(box[-1].start // 8, -(-box[-1].stop // 8)))
