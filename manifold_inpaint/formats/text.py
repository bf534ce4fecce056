"""A text file, held as bytes so that a result can keep all that it does not change."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .size import check_text


class Edit(NamedTuple):
    """Other bytes in place of those from `start` to `end`."""

    start: int
    end: int
    new: bytes


class Text:
    """`data` is the file without a byte order mark. UTF-16 and UTF-32 are held as UTF-8, and other bytes as such."""

    def __init__(self, path: Path, limit: int) -> None:
        """`limit` is the most bytes that a file of its kind may have."""
        check_text(path, limit)
        self.path = path
        self.data = path.read_bytes()
        self._encoding = json.detect_encoding(self.data)
        if self._encoding != "utf-8":
            try:
                self.data = encoded(self.data.decode(self._encoding, "surrogateescape"))
            except UnicodeError:
                raise InputError(f"{path} is damaged or truncated, or is not text. Save it as UTF-8.") from None
        ending = re.search(rb"\r*\n|\r", self.data)
        self.newline = ending[0] if ending else b"\n"

    def line(self, offset: int) -> int:
        """The number of the line, from 1, that holds this byte."""
        feeds, returns, pairs = (self.data.count(ending, 0, offset) for ending in (b"\n", b"\r", b"\r\n"))
        return 1 + feeds + returns - pairs

    def error(self, offset: int, finding: str) -> InputError:
        return InputError(f"{self.path}, line {self.line(offset)}: {finding}")

    def edited(self, edits: Iterable[Edit]) -> bytes:
        """The edits do not overlap. Those at one place keep their order."""
        parts: list[bytes | memoryview] = []
        data = memoryview(self.data)
        position = 0
        for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
            parts += data[position:start], new
            position = end
        return b"".join([*parts, data[position:]])

    def save(self, file: Path, data: bytes) -> None:
        """Write `data` in this file's encoding."""
        file.write_bytes(data if self._encoding == "utf-8" else decoded(data).encode(self._encoding, "surrogateescape"))


def decoded(data: bytes) -> str:
    """As UTF-8. A code page's bytes become surrogates, which `encoded` turns back."""
    return data.decode("utf-8", "surrogateescape")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def readable(word: bytes | str) -> str:
    """For names and messages: a byte that is not UTF-8 is spelled out, as in H\\xf6he."""
    return (encoded(word) if isinstance(word, str) else word).decode("utf-8", "backslashreplace")


def shown(word: bytes | str) -> str:
    """Its start, in quotes."""
    return repr(readable(word[:40].strip()))
