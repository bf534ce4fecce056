"""Cheap reading of any box of an array that a file stores in compressed chunks or long strips."""

import itertools
import math
from collections.abc import Sequence
from typing import IO

import numpy as np

from .lazy import Array, Key, Raw, as_bytes, as_ranges

_LEAST_UNIT_BYTES = 2 << 20


class Cached:
    """`array`, with each unit copied to `scratch` when it is first needed. So no chunk is decompressed twice.

    A unit is made of whole `chunks`. It is no longer than a chunk along `apart`, such as the axis of a stack.
    """

    def __init__(self, array: Array, chunks: Sequence[int], apart: int | None, scratch: IO[bytes]) -> None:
        self.array = array
        self.shape = array.shape
        self.dtype = array.dtype
        self._scratch = scratch
        self._unit = list(map(min, chunks, array.shape))
        for axis in reversed(range(len(self.shape))):
            times = -(-_LEAST_UNIT_BYTES // (math.prod(self._unit) * self.dtype.itemsize))
            self._unit[axis] = min(self._unit[axis] * (1 if axis == apart else times), self.shape[axis])
        self._copies: dict[tuple[int, ...], Raw] = {}
        self._end = 0

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        values = np.empty([r.stop - r.start for r in ranges], self.dtype)
        starts = [range(r.start - r.start % n, r.stop, n) for r, n in zip(ranges, self._unit, strict=True)]
        for corner in itertools.product(*starts):
            source = []
            target = []
            for asked, start, length in zip(ranges, corner, self._unit, strict=True):
                low = max(asked.start, start)
                high = min(asked.stop, start + length)
                source.append(slice(low - start, high - start))
                target.append(slice(low - asked.start, high - asked.start))
            values[tuple(target)] = self._unit_at(corner)[tuple(source)]
        return values.reshape(shape)

    def _unit_at(self, corner: tuple[int, ...]) -> Array:
        if corner in self._copies:
            return self._copies[corner]
        key = tuple(slice(start, start + length) for start, length in zip(corner, self._unit, strict=True))
        values = np.asarray(self.array[tuple(as_ranges(key, self.shape)[0])], self.dtype)
        try:
            self._scratch.seek(self._end)
            is_whole = self._scratch.write(as_bytes(values)) == values.nbytes
        except OSError:  # with no room for it, go on reading the slow way
            is_whole = False
        if is_whole:
            self._copies[corner] = Raw(self._scratch, self._end, values.shape, self.dtype)
            self._end += values.nbytes
        return values
