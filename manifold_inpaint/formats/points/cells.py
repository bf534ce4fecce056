"""Where the cells of delimited text lie, as positions in its bytes."""

import re
from collections.abc import Iterator

import numpy as np

from . import spelling
from .text import Edit, word_spans

SPACES = b" "  # as a separator: any run of them
_SEPARATORS = (b"\t", b";", b"|", b",")  # of two that do equally well, the first is taken
_SAMPLE_BYTES = 1 << 15


class Cells:
    """Every line is a row, but a quoted cell may hold line breaks. CR LF makes an empty row between its two bytes."""

    def __init__(self, data: bytes, separator: bytes) -> None:
        self.data, self.separator = data, separator
        codes = np.frombuffer(data, np.uint8)
        is_break = (codes == ord("\n")) | (codes == ord("\r"))
        ends = np.flatnonzero(is_break | (codes == ord(separator)))
        quoted = np.fromiter(self._quoted_spans(), np.int64)
        ends = ends[np.searchsorted(quoted, ends, "right") % 2 == 0]
        self.starts, self.ends = np.append(0, ends + 1), np.append(ends, len(data.rstrip(b"\x1a\0")))
        rows = np.append(0, np.cumsum(is_break[ends]))
        if separator == SPACES:
            self.starts, self.ends, rows = (each[self.ends > self.starts] for each in (self.starts, self.ends, rows))
        self.firsts = np.flatnonzero(np.diff(rows, prepend=-1))  # each row's first cell
        self.widths = np.diff(self.firsts, append=len(rows))
        holds_any = self._holds_any(codes, is_break)
        self.firsts, self.widths = self.firsts[holds_any], self.widths[holds_any]  # blank rows do not count

    def __len__(self) -> int:
        return len(self.firsts)

    def offset(self, row: int) -> int:
        return int(self.starts[self.firsts[row]])

    def row(self, row: int) -> list[bytes]:
        return self._contents(self.firsts[row] + np.arange(self.widths[row]))

    def raw_row(self, row: int) -> list[bytes]:
        cells = slice(self.firsts[row], self.firsts[row] + self.widths[row])
        return [self.data[start:end] for start, end in zip(self.starts[cells], self.ends[cells], strict=True)]

    def column(self, column: int, rows: np.ndarray) -> list[bytes]:
        """Without quotes and padding. A row that is too short has an empty cell."""
        return self._contents(self.firsts[rows] + np.minimum(column, self.widths[rows] - 1), column < self.widths[rows])

    def is_quoted(self, row: int, column: int) -> bool:
        return column < self.widths[row] and self.raw_row(row)[column].lstrip().startswith(b'"')

    def edits(self, row: int, new: dict[int, bytes]) -> Iterator[Edit]:
        """Other text for some columns of a row, which grows if it is too short."""
        first, width = int(self.firsts[row]), int(self.widths[row])
        for column in (column for column in new if column < width):
            yield Edit(int(self.starts[first + column]), int(self.ends[first + column]), new[column])
        if added := [new.get(column, b"") for column in range(width, max(new) + 1)]:
            end = int(self.ends[first + width - 1])
            yield Edit(end, end, b"".join(self.separator + cell for cell in added))

    def _contents(self, cells: np.ndarray, present: np.ndarray | bool = True) -> list[bytes]:
        data, starts = self.data, self.starts[cells]
        spans = zip(starts.tolist(), np.where(present, self.ends[cells], starts).tolist(), strict=True)
        return [_unquoted(cell) if b'"' in (cell := data[start:end].strip()) else cell for start, end in spans]

    def _quoted_spans(self) -> Iterator[int]:
        """A quote counts only where it opens a cell, and its partner closes one."""
        if b'"' in self.data:
            edge = re.escape(self.separator) + rb"\r\n"
            padding = b"" if self.separator == SPACES else b" *"
            cell = rb'(?<![^%s])%s=?"[^"]*(?:""[^"]*)*"(?= *(?:[%s]|\Z))' % (edge, padding, edge)
            for found in re.finditer(cell, self.data):
                yield from found.span()

    def _holds_any(self, codes: np.ndarray, is_break: np.ndarray) -> np.ndarray:
        is_filler = np.isin(np.arange(256), list(self.separator + b' \t"\x1a\0'))
        is_content = np.append(~(is_break | is_filler[codes]), False)
        return np.logical_or.reduceat(is_content, self.starts[self.firsts]) if len(self) else np.zeros(0, bool)


def find_separator(data: bytes, default: bytes) -> bytes:
    """That which Excel's line `sep=;` names, or else that with which most of the text is numbers."""
    if stated := re.match(rb'"?sep=([\t;|,:])"?[\r\n]', data):
        return stated[1]
    start = data[:_SAMPLE_BYTES]
    middle = data[max(len(data) // 2, _SAMPLE_BYTES) :][:_SAMPLE_BYTES]  # in case of a long preamble
    sample = start + b"\n" + middle
    scores = {separator: _numeric_bytes(sample, separator) for separator in _SEPARATORS if separator in sample}
    best = max(scores, key=scores.__getitem__, default=default)
    words = [sample[first:last] for first, last in word_spans(sample, 0, len(sample))]
    parted_by_spaces = sum(len(word) for word in words if spelling.parse(word))
    is_one_column = len(words) < 1.5 * len(sample.split(b"\n" if b"\n" in sample else b"\r"))
    if parted_by_spaces > 2 * scores.get(best, 0) and not is_one_column:
        return SPACES
    header_has_it = best in sample.lstrip().splitlines()[0] if sample.strip() else False
    return (
        b";"
        if best == b"," and is_one_column and not header_has_it and parted_by_spaces > scores.get(best, 0)
        else best
    )


def _numeric_bytes(sample: bytes, separator: bytes) -> int:
    cells = Cells(sample, separator)
    rows = np.flatnonzero(cells.widths > 1).tolist()
    return sum(len(cell) for row in rows for cell in cells.row(row) if spelling.parse(cell))


def _unquoted(cell: bytes) -> bytes:
    found = re.fullmatch(rb'=?"(.*)"', cell, re.DOTALL)
    return found[1].replace(b'""', b'"').strip() if found else cell
