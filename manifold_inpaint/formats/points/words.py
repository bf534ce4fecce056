"""Numbers that a file spells out, parted by white space."""

import re

import numpy as np

from ...errors import InputError
from ..access import DAMAGED
from ..text import Text, shown

MAX_BYTES = 4 << 30  # of a mesh or a table, which is read whole
_EXACT = 2**53  # up to which a float holds every whole number
_CHUNK = 1 << 20
_SPACE = re.compile(rb"\s")
_IS_SPACE = np.isin(np.arange(256), list(b" \t\n\r\v\f"))


class Words:
    """The numbers from byte `start` on, parted by white space: `count` of them, or all before `end`."""

    def __init__(self, text: Text, start: int, count: int | None = None, end: int | None = None) -> None:
        self._text = text
        self._start = start
        self.end = start
        data = text.data
        parts = [np.empty(0)]
        wanted = len(data) if count is None else count
        end = len(data) if end is None else end
        while wanted and self.end < end:
            space = _SPACE.search(data, self.end + min(_CHUNK, 32 * wanted), end)
            stop = space.start() if space else end
            words = data[self.end : stop].split(None, wanted)
            if len(words) > wanted:
                stop -= len(words.pop())
            parts.append(self._numbers(words, stop))
            self.end = stop
            wanted -= len(words)
        if count is not None and wanted:
            raise InputError(f"{text.path} ends {wanted:,} numbers too early. {DAMAGED}")
        self.values = np.concatenate(parts)

    def spans(self, positions: np.ndarray) -> np.ndarray:
        """(positions, 2): where those words start and end."""
        return word_spans(self._text.data, self._start, self.end)[positions]

    def typed(self, positions: np.ndarray | slice, dtype: np.dtype) -> np.ndarray:
        """The numbers at these positions, in a type that must hold them."""
        numbers = self.values[positions]
        with np.errstate(all="ignore"):
            values = numbers.astype(dtype)
        if dtype.kind == "f":
            return values
        doubtful = np.flatnonzero((values != numbers) | (np.abs(numbers) >= _EXACT))
        if not len(doubtful):
            return values
        limits = np.iinfo(dtype)
        spans = self.spans(np.arange(len(self.values))[positions][doubtful]).tolist()
        for place, (start, end) in zip(doubtful, spans, strict=True):
            word = self._text.data[start:end]
            if not re.fullmatch(rb"[-+]?\d{1,20}", word) or not limits.min <= int(word) <= limits.max:
                finding = f"{shown(word)} is not a number of the type {dtype.name}, which the header promises there"
                raise self._text.error(start, f"{finding}. {DAMAGED}")
            values[place] = int(word)
        return values

    def _numbers(self, words: list[bytes], stop: int) -> np.ndarray:
        try:
            return np.fromiter(map(float, words), float, len(words))
        except ValueError:
            starts = word_spans(self._text.data, self.end, stop)[:, 0]
            return np.array([number(self._text, word, start) for word, start in zip(words, starts, strict=False)])


def number(text: Text, word: bytes, offset: int) -> float:
    """Also as C libraries print it: with a locale's decimal comma, or NaN as Windows spells it."""
    if re.fullmatch(rb"[-+]?(nan\(\w*\)|1\.#(IND|QNAN)0*)", word, re.IGNORECASE):
        return np.nan
    try:
        return float(word.replace(b",", b"."))
    except ValueError:
        raise text.error(offset, f"{shown(word)} is not a number. Correct it, or export the file again.") from None


def word_spans(data: bytes, start: int, end: int) -> np.ndarray:
    """(words, 2): where each starts and ends."""
    is_space = _IS_SPACE[np.frombuffer(data, np.uint8, end - start, start)]
    return start + np.flatnonzero(np.diff(is_space, prepend=True, append=True)).reshape(-1, 2)


def spelled(values: np.ndarray) -> list[bytes]:
    """The shortest words that read as these numbers again, in their own type."""
    return values.astype(np.uint8 if values.dtype.kind == "b" else values.dtype).astype("S").tolist()
