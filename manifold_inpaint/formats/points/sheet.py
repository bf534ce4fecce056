"""The rows of delimited text, as `csv` reads them, beside the lines that they came from."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from ...errors import InputError
from ..text import Text, decoded, encoded
from . import spelling

SPACES = " "  # as a separator: any run of them
_SEPARATORS = "\t;|,"  # of two that do equally well, the first is taken
_SAMPLE_LINES = 300
_SAMPLE_LENGTH = 2000  # characters of each
_END_MARKS = "\x1a\0"  # left by DOS, or by a crash


class Sheet:
    """Rows are counted from 0, without the blank ones. A quoted cell may hold line breaks."""

    def __init__(self, text: Text, usual_separator: str) -> None:
        """`usual_separator` is that of the file's extension, for a text that shows none."""
        self.text = text
        content = decoded(text.data)
        body = content.rstrip(_END_MARKS)
        if "\0" in body:
            raise InputError(f"{text.path} is not a table of text, or is damaged. Save it as CSV again.")
        self._tail = content[len(body) :]
        self._lines = io.StringIO(body, newline="").readlines()
        self.separator = _find_separator(self._lines, usual_separator)
        self.rows: list[tuple[str, ...]] = []
        self._spans: list[range] = []  # of each row's lines
        self._parse()

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, row: int) -> list[str]:
        """Its cells without quotes and padding."""
        return [cell.strip() for cell in self.rows[row]]

    def column(self, column: int, rows: Iterable[int]) -> list[str]:
        """Likewise. A row that is too short has an empty cell."""
        return [cells[column].strip() if column < len(cells) else "" for cells in map(self.rows.__getitem__, rows)]

    def line(self, row: int) -> int:
        """The number, from 1, of the line on which it starts."""
        return self.text.line(len(encoded("".join(islice(self._lines, self._spans[row].start)))))

    def error(self, row: int, finding: str) -> InputError:
        return InputError(f"{self.text.path}, line {self.line(row)}: {finding}")

    def is_quoted(self, row: int, column: int) -> bool:
        cells = self._as_written(row)[1::2]
        return column < len(cells) and cells[column].lstrip().startswith('"')

    def edited(self, changes: Mapping[int, Mapping[int, str]]) -> bytes:
        """The whole text with other cells, which are given as they are to be written, by row and column."""
        lines = list(self._lines)
        for row, cells in changes.items():
            span = self._spans[row]
            lines[span.start : span.stop] = [self.text_with(row, cells)] + [""] * (len(span) - 1)
        return encoded("".join(lines) + self._tail)

    def text_with(self, row: int, cells: Mapping[int, str]) -> str:
        """A row's text with other cells in these columns."""
        line = self._lines[self._spans[row].start]
        is_plain = self.separator != SPACES and '"' not in line and f"{self.separator} " not in line and line[0] != " "
        if is_plain and max(cells) < len(self.rows[row]):  # most rows, and several times as fast
            own = list(self.rows[row])
            for column, cell in cells.items():
                own[column] = cell
            return self.separator.join(own) + line[len(line.rstrip("\r\n")) :]
        *pieces, ending = self._as_written(row)
        pieces += [self.separator, ""] * (max(cells) + 1 - len(pieces) // 2)  # a short row grows
        for column, cell in cells.items():
            old = pieces[2 * column + 1]
            pieces[2 * column + 1] = old[: len(old) - len(old.lstrip(" "))] + cell
        return "".join(pieces) + ending

    def insert(self, texts: Mapping[int, Sequence[str]]) -> None:
        """Put new rows, each given as its text, before these rows. The later rows' numbers rise."""
        newline = decoded(self.text.newline)
        lines = list(self._lines)
        for row, new in texts.items():
            start = self._spans[row].start
            lines[start] = "".join(text.rstrip("\r\n") + newline for text in new) + lines[start]
        self.text.data = encoded("".join(lines) + self._tail)
        self._lines = io.StringIO("".join(lines), newline="").readlines()
        self.rows = []
        self._spans = []
        self._parse()

    def _parse(self) -> None:
        reader = _reader(self._lines, self.separator)
        start = 0
        try:
            for cells in reader:
                span = range(start, reader.line_num)
                if len(span) > 1:  # or a quote that is never closed would swallow the rows below it
                    list(_reader(self._lines[span.start : span.stop], self.separator, strict=True))
                if "".join(cells).strip():
                    self.rows.append(tuple(cells[:-1] if self.separator == SPACES and not cells[-1] else cells))
                    self._spans.append(span)
                start = span.stop
        except csv.Error:
            self._spans.append(range(start, start))
            finding = "a cell starts with a quote that is not closed at its end, or is too long. Correct it."
            raise self.error(-1, finding) from None

    def _as_written(self, row: int) -> list[str]:
        """The row's text in pieces: for each cell what precedes it and the cell itself, and at last what follows."""
        span = self._spans[row]
        text = "".join(self._lines[span.start : span.stop])
        between = " +" if self.separator == SPACES else re.escape(self.separator)
        start = len(text) - len(text.lstrip(" ")) if self.separator == SPACES else 0
        parts = [text[:start], *re.split(f"({between})", text[start:].rstrip("\r\n"))]
        pieces: list[str] = []
        position = 0
        for cell in self.rows[row]:
            end = position + 2 + 2 * len(re.findall(between, cell))  # a quoted cell may hold the separator
            pieces += parts[position], "".join(parts[position + 1 : end])
            position = end
        return [*pieces, text[sum(map(len, pieces)) :]]


def quoted(cell: str, separator: str, always: bool = False) -> str:
    """A cell as it is to be written."""
    needs_quotes = always or separator in cell or re.search(r'["\r\n]', cell)
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell


def joined(rows: Iterable[Sequence[str]], separator: str, newline: str) -> bytes:
    """A whole table as text, with quotes where they are needed."""
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=newline).writerows(rows)
    return encoded(stream.getvalue())


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _find_separator(lines: Sequence[str], usual: str) -> str:
    """That which Excel's line `sep=;` names, or else that with which most of the text is numbers."""
    if lines and (stated := re.match(r'"?sep=([\t;|,:])"?[\r\n]', lines[0])):
        return stated[1]
    middle = max(len(lines) // 2, _SAMPLE_LINES)  # in case of a long preamble
    sample = [*lines[:_SAMPLE_LINES], *lines[middle : middle + _SAMPLE_LINES]]
    sample = [line[:_SAMPLE_LENGTH] for line in sample if line.strip()]
    scores = {each: _numeric_length(sample, each) for each in _SEPARATORS if any(each in line for line in sample)}
    best = max(scores, key=scores.__getitem__, default=usual)
    words = [word for line in sample for word in re.findall(r"\S+", line, re.ASCII)]
    parted_by_spaces = sum(len(word) for word in words if spelling.parse(word))
    if len(words) >= 1.5 * len(sample):
        return SPACES if parted_by_spaces > 2 * scores.get(best, 0) else best
    is_decimal_comma = best == "," and best not in sample[0] and parted_by_spaces > scores.get(best, 0)
    return ";" if is_decimal_comma else best  # one column, whose commas part no cells


def _numeric_length(lines: Sequence[str], separator: str) -> int:
    rows = (next(_reader([line], separator)) for line in lines)
    return sum(len(cell.strip()) for cells in rows if len(cells) > 1 for cell in cells if spelling.parse(cell))
