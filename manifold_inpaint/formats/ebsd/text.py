"""A table of numbers under a header, in text that is kept byte for byte."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..size import MAX_EBSD_BYTES
from ..text import Text, readable

_FILLER = b' \t\r\n\f\v;,|"\0\x1a'  # all that a blank line holds, once a spreadsheet or a crash has padded it
_SEPARATORS = b';|"\0\x1a'
_ODD_SPACES = b"\x1c\x1d\x1e\x1f\x85\xa0"  # NumPy would part fields at these, but they may group thousands
_FIELD = re.compile(rb'[^\s;|"\0\x1a]+')
_FIELD_BETWEEN_COMMAS = re.compile(rb'(?<=")[^"\s,]+,[^"\s,]+(?=")|[^\s,"\0\x1a]+')
_QUOTED_DECIMAL = re.compile(rb'"([^"\s,]+),([^"\s,]+)"')
_AGREEING_LINES = 10


class Lines:
    """A file's lines with their endings. Bytes stay bytes, so a header may be in any code page."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = Text(path, MAX_EBSD_BYTES)
        self.lines = self._text.data.splitlines(keepends=True)
        self._text.data = b""  # the lines hold it all

    def header(self, end: int) -> list[str]:
        """The lines before `end` that are not blank, for reading."""
        return [readable(line.strip(_FILLER)) for line in self.lines[:end] if line.strip(_FILLER)]

    def save(self, file: Path, changed: Mapping[int, bytes]) -> None:
        """With other bytes in place of some lines, or after the last."""
        lines = [changed.get(number, line) for number, line in enumerate(self.lines)]
        if (after := changed.get(len(lines))) is not None:
            lines.append(after if lines[-1].endswith((b"\n", b"\r")) else after[len(after.rstrip(b"\r\n")) :] + after)
        self._text.save(file, b"".join(lines))


class Table:
    """The numbers from line `start` on, one row a point. Fields are parted by space, tab, semicolon, bar or comma."""

    def __init__(self, text: Lines, start: int, columns: int = 0, notes: Collection[int] = (), least: int = 0) -> None:
        """The lines have the header's number of `columns`, unless the first few agree on another of at `least` so many.

        The columns in `notes` may hold words, which read as NaN.
        """
        self.text = text
        self.warnings = list[str]()
        lines = text.lines
        self.lines = [n for n in range(start, len(lines)) if lines[n].lstrip(_FILLER)[:1] not in (b"", b"#")]
        if not self.lines:
            raise InputError(f"{text.path} has a header but no points. It is truncated: export it again.")
        first = lines[self.lines[0]]
        self.comma_separated = sum(not field.endswith(b",") for field in _FIELD.findall(first)) < 5 or b'","' in first
        self._field = _FIELD_BETWEEN_COMMAS if self.comma_separated else _FIELD
        widths = {len(self.fields(row)) for row in range(min(max(len(self.lines) - 1, 1), _AGREEING_LINES))}
        self._width = min(widths) if len(widths) == 1 and min(widths) >= least else columns or len(self.fields(0))
        self._notes = notes = [column for column in notes if column < self._width]
        if len(self.lines) > 1 and self._is_cut_short(len(self.lines) - 1):
            self.warnings.append(f"{text.path} ends in the middle of line {self.lines.pop() + 1}, which is left out.")
        self._decimal_comma = self._find_decimal_mark()
        try:
            words: dict = dict.fromkeys(notes, _number_or_nan)
            self.values = np.loadtxt(self._plain_lines(), ndmin=2, comments=None, encoding="latin-1", converters=words)
        except ValueError:
            raise self._first_fault() from None
        if self.values.shape != (len(self.lines), self._width):
            raise self._first_fault()

    def fields(self, row: int) -> list[bytes]:
        """Those of one row of the table, as they are written."""
        return self._field.findall(self.text.lines[self.lines[row]])

    def decimals(self, column: int) -> int:
        """The most digits after the decimal mark in a sample of the column."""
        rows = range(0, len(self.lines), len(self.lines) // 200 + 1)
        fractions = (re.search(rb"[.,](\d*)", self.fields(row)[column]) for row in rows)
        return max(len(fraction[1]) if fraction else 0 for fraction in fractions)

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.text.path}, line {self.lines[row] + 1}: {cause}")

    def rewritten(self, row: int, numbers: Mapping[int, str]) -> bytes:
        """The row's line with other numbers in some columns. Columns that are aligned with spaces stay so."""
        line = self.text.lines[self.lines[row]]
        pieces = []
        done = 0
        aligned = b"  " in line.rstrip()
        for column, field in enumerate(self._field.finditer(line)):
            if column in numbers:
                gap = line[done : field.start()]
                new = numbers[column].encode()
                if self._decimal_comma and (gap.endswith(b'"') or not self.comma_separated):
                    new = new.replace(b".", b",")
                if aligned and not gap.strip(b" "):
                    gap = b" " * max(len(gap) + len(field[0]) - len(new), done > 0)
                pieces += [gap, new]
            else:
                pieces.append(line[done : field.end()])
            done = field.end()
        return b"".join([*pieces, line[done:]])

    def _is_cut_short(self, row: int) -> bool:
        fields = self.fields(row)
        unfinished = not self.text.lines[self.lines[row]].endswith((b"\n", b"\r"))
        return unfinished and (len(fields) < self._width or not (self._notes or _is_number(fields[-1])))

    def _find_decimal_mark(self) -> bool:
        lines = self.text.lines
        if self.comma_separated:
            return any(b'"' in lines[n] and _QUOTED_DECIMAL.search(lines[n]) for n in self.lines)
        comma, point = (next((r for r, n in enumerate(self.lines) if mark in lines[n]), None) for mark in (b",", b"."))
        if comma is not None and point is not None:
            raise self.fault(
                max(comma, point),
                "the numbers hold both commas and points, so either could be the decimal mark. "
                "Use one, and no thousands separator.",
            )
        return comma is not None

    def _plain_lines(self) -> Iterator[bytes]:
        """Each row's `fields`, with decimal points and parted by spaces."""
        spaces = b"" if self.comma_separated else _SEPARATORS
        table = bytes.maketrans(spaces + b"," + _ODD_SPACES, b" " * len(spaces) + b"." + b"?" * len(_ODD_SPACES))
        for row, number in enumerate(self.lines):
            yield (b" ".join(self.fields(row)) if self.comma_separated else self.text.lines[number]).translate(table)

    def _first_fault(self) -> InputError:
        for row in range(len(self.lines)):
            fields = self.fields(row)
            numeric = (field for column, field in enumerate(fields) if column not in self._notes)
            if (bad := next((field for field in numeric if not _is_number(field)), None)) is not None:
                return self.fault(row, f"{readable(bad[:30])!r} is not a number. Correct or remove the line.")
            if len(fields) != self._width:
                return self.fault(row, f"it has {len(fields)} columns, not {self._width}. Correct or remove the line.")
        return InputError(f"{self.text.path} does not hold a table of numbers. It is damaged or mislabelled.")


def numbers_in(text: str) -> list[float]:
    """The numbers of a header's line. A comma parts them if there are points too, or several commas in a row."""
    separating = "." in text or re.search(r",\d+,", text)
    found = re.findall(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", text if separating else text.replace(",", "."))
    return [float(number) for number in found]


def _is_number(field: bytes) -> bool:
    try:
        float(field.replace(b",", b"."))
    except ValueError:
        return False
    return b"_" not in field


def _number_or_nan(field: str) -> float:
    return float(field) if _is_number(field.encode()) else np.nan
