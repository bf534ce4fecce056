"""A file held as bytes, the numbers that it spells out, and edits to it."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..size import check_text

MAX_BYTES = 4 << 30
DAMAGED = "The file is damaged or incomplete: copy or export it again."
_CHUNK = 1 << 20
_SPACE = re.compile(rb"\s")
_IS_SPACE = np.isin(np.arange(256), list(b" \t\n\r\v\f"))
_WIDE = {"utf-32-le": rb"\xff\xfe\0\0|([^\0]\0{3}){2}", "utf-32-be": rb"\0\0\xfe\xff|(\0{3}[^\0]){2}"}
_WIDE |= {"utf-16-le": rb"\xff\xfe|([^\0]\0){2}", "utf-16-be": rb"\xfe\xff|(\0[^\0]){2}"}


class Edit(NamedTuple):
    start: int
    end: int
    new: bytes


class Text:
    """UTF-16 and UTF-32 are held as UTF-8. Any other encoding has ASCII's digits and separators, and stays as it is."""

    def __init__(self, path: Path) -> None:
        check_text(path, MAX_BYTES)
        self.path, data = path, path.read_bytes()
        self._codec = next((codec for codec, start in _WIDE.items() if re.match(start, data)), None)
        if self._codec:
            data = data.decode(self._codec, "surrogatepass").encode("utf-8", "surrogatepass")
        self._mark = codecs.BOM_UTF8 if data.startswith(codecs.BOM_UTF8) else b""
        self.data = data.removeprefix(self._mark)
        ending = re.search(rb"\r*\n|\r", self.data)
        self.newline = ending[0] if ending else b"\n"

    def line(self, offset: int) -> int:
        """The number of the line, from 1, that holds this byte."""
        breaks = (self.data.count(ending, 0, offset) for ending in (b"\n", b"\r", b"\r\n"))
        return 1 + next(breaks) + next(breaks) - next(breaks)

    def error(self, offset: int, finding: str) -> InputError:
        return InputError(f"{self.path}, line {self.line(offset)}: {finding}")

    def edited(self, edits: Iterable[Edit]) -> bytes:
        """The edits do not overlap. Those at one place keep their order."""
        parts: list[bytes | memoryview] = []
        position, data = 0, memoryview(self.data)
        for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
            parts += data[position:start], new
            position = end
        return b"".join([*parts, data[position:]])

    def save(self, file: Path, data: bytes) -> None:
        """In this file's encoding."""
        data = self._mark + data
        file.write_bytes(
            data.decode("utf-8", "surrogatepass").encode(self._codec, "surrogatepass") if self._codec else data
        )


class Words:
    """The numbers from byte `start` on, parted by white space: `count` of them, or all before `end`."""

    def __init__(self, text: Text, start: int, count: int | None = None, end: int | None = None) -> None:
        self._text, self._start, self.end = text, start, start
        data, parts, wanted = text.data, [np.empty(0)], len(text.data) if count is None else count
        end = len(data) if end is None else end
        while wanted and self.end < end:
            space = _SPACE.search(data, self.end + min(_CHUNK, 32 * wanted), end)
            stop = space.start() if space else end
            words = data[self.end : stop].split(None, wanted)
            if len(words) > wanted:
                stop -= len(words.pop())
            parts.append(self._numbers(words, stop))
            self.end, wanted = stop, wanted - len(words)
        if count is not None and wanted:
            raise InputError(f"{text.path} ends {wanted:,} numbers too early. {DAMAGED}")
        self.values = np.concatenate(parts)

    def spans(self, positions: np.ndarray) -> np.ndarray:
        """(positions, 2): where those words start and end."""
        return word_spans(self._text.data, self._start, self.end)[positions]

    def typed(self, positions: np.ndarray | slice, dtype: np.dtype) -> np.ndarray:
        exact = self.values[positions]
        with np.errstate(all="ignore"):
            values = exact.astype(dtype)
        if dtype.kind != "f" and (wrong := values != exact).any():
            start, end = self.spans(np.arange(len(self.values))[positions][wrong][:1])[0]
            finding = f"{shown(self._text.data[start:end])} is not a number of the type {dtype.name}"
            raise self._text.error(start, f"{finding}, which the header promises there. {DAMAGED}")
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


def readable(word: bytes) -> str:
    try:
        return word.decode()
    except UnicodeDecodeError:
        return word.decode("cp1252", "replace")


def shown(word: bytes) -> str:
    return repr(readable(word[:40].strip()))
