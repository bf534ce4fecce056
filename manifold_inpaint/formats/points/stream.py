"""The numbers of a PLY or VTK file, whether they are words or bytes. A position counts words, or bytes."""

from typing import Protocol

import numpy as np

from ..text import Edit, Text
from .words import Words, spelled


class Stream(Protocol):
    length: int

    def size(self, dtype: np.dtype) -> int:
        """By how much a number advances the position."""

    def one(self, position: int, dtype: np.dtype) -> float:
        """The number of this type at a position."""

    def take(self, positions: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Likewise, many."""

    def edits(self, positions: np.ndarray, values: np.ndarray) -> list[Edit]:
        """Those that put the `values` at the positions."""


class WordStream:
    def __init__(self, words: Words) -> None:
        self.words = words
        self.length = len(words.values)

    def size(self, dtype: np.dtype) -> int:
        return 1

    def one(self, position: int, dtype: np.dtype) -> float:
        return self.words.values.item(position)

    def take(self, positions: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return self.words.typed(positions, dtype)

    def edits(self, positions: np.ndarray, values: np.ndarray) -> list[Edit]:
        spans = self.words.spans(positions).tolist()
        return [Edit(start, end, word) for (start, end), word in zip(spans, spelled(values), strict=True)]


class ByteStream:
    def __init__(self, text: Text, start: int, byte_order: str) -> None:
        self._data = text.data
        self._start = start
        self._order = byte_order
        self.length = len(text.data) - start
        self._views: dict[np.dtype, np.ndarray] = {}

    def size(self, dtype: np.dtype) -> int:
        return dtype.itemsize

    def one(self, position: int, dtype: np.dtype) -> float:
        return self._view(dtype).item(position)

    def take(self, positions: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return self._view(dtype)[positions].astype(dtype, copy=False)

    def edits(self, positions: np.ndarray, values: np.ndarray) -> list[Edit]:
        size = values.dtype.itemsize
        data = values.astype(self._view(values.dtype).dtype).tobytes()
        starts = (self._start + positions).tolist()
        return [Edit(start, start + size, data[n * size : (n + 1) * size]) for n, start in enumerate(starts)]

    def _view(self, dtype: np.dtype) -> np.ndarray:
        """The number that starts at each byte."""
        if dtype not in self._views:
            count = max(self.length - dtype.itemsize + 1, 0)
            stored = dtype.newbyteorder(self._order)  # type: ignore[arg-type]
            self._views[dtype] = np.ndarray(count, stored, self._data, self._start, (1,))
        return self._views[dtype]


def ranges(starts: np.ndarray, counts: np.ndarray, step: int = 1) -> np.ndarray:
    """The positions of `counts` numbers from each of the `starts`, one list after another."""
    return np.repeat(starts - step * (np.cumsum(counts) - counts), counts) + step * np.arange(counts.sum())
