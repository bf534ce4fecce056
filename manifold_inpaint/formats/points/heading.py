"""Which row of a table is its header, and which rows below it hold data."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from . import spelling
from .cells import Cells
from .text import Text, readable, shown

_LONGEST_PREAMBLE = 1000  # rows
_SAMPLE = 200  # rows
_SAMPLE_CELLS = 50_000
_SUMMARY = re.compile(rb"((grand )?totals?|sum|summe|gesamt|mean|average|median|min|max|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    names: list[bytes]  # the numbers from 1 if there is no header
    rows: np.ndarray
    numeric: list[int]  # the columns that hold mostly numbers


def find(text: Text, cells: Cells) -> Heading:
    body = sample(cells, np.arange(min(len(cells) // 2, _LONGEST_PREAMBLE), len(cells)))
    numeric = _numeric_columns(body)
    width = Counter(map(len, body)).most_common(1)[0][0] if body else 0
    header = _header(cells, numeric, width)
    if header is None:
        rows = np.arange(len(cells))
        names = [b"%d" % column for column in range(1, max(map(len, body), default=0) + 1)]
    else:
        rows, names = np.arange(header + 1, len(cells)), cells.row(header)
        names[0] = names[0].removeprefix(b"#").strip()
    rows = _data_rows(cells, rows, names, numeric)
    for row in rows[cells.widths[rows] > len(names)].tolist():
        if extra := b"".join(cells.row(row)[len(names) :]):
            raise text.error(
                cells.offset(row),
                f"the row has {cells.widths[row]} cells, but the header has {len(names)}, so {shown(extra)} is in no "
                "column. Name every column, and put quotes round a cell that holds the separator.",
            )
    some = sample(cells, rows)
    numeric = [column for column in _numeric_columns(some) if column < len(names)]
    for column in [n for n, name in enumerate(names) if name and not any(any(row[n : n + 1]) for row in some)][
        :_SAMPLE
    ]:
        rare = [[cell] for cell in cells.column(column, rows) if cell]  # as where few sites have a measurement
        numeric += [column] * len(_numeric_columns(rare[:_SAMPLE]))
    return Heading(names, rows, sorted(numeric))


def sample(cells: Cells, rows: np.ndarray) -> list[list[bytes]]:
    """Rows from all over the table."""
    count = min(_SAMPLE, max(3, _SAMPLE_CELLS // int(cells.widths[rows].max(initial=1))))
    return [cells.row(row) for row in rows[:: len(rows) // count + 1].tolist()]


def _is_word(cell: bytes) -> bool:
    return not spelling.is_nothing(cell) and spelling.parse(cell) is None


def _numeric_columns(rows: list[list[bytes]]) -> list[int]:
    numbers = Counter(column for row in rows for column, cell in enumerate(row) if spelling.parse(cell))
    words = Counter(column for row in rows for column, cell in enumerate(row) if _is_word(cell))
    return sorted(column for column, count in numbers.items() if count >= words[column])


def _header(cells: Cells, numeric: list[int], width: int) -> int | None:
    """The first of the rows above the data that has the most words where the data has numbers."""
    merits = {}
    for index in range(min(len(cells), _LONGEST_PREAMBLE)):
        row = cells.row(index)
        own = [row[column] for column in numeric if column < len(row)]
        words = sum(map(_is_word, own))
        is_data = not words and 2 * sum(map(bool, own)) > len(numeric) and len(row) >= width
        if is_data:
            break
        if words or not numeric:
            merits[index] = words, min(sum(map(bool, row)), width), not row[0].startswith(b"#"), len(row) == width
    return max(merits, key=merits.__getitem__, default=None)


def _data_rows(cells: Cells, rows: np.ndarray, names: list[bytes], numeric: list[int]) -> np.ndarray:
    """Without a row of units, comments, repeats of the header, and notes or totals at the end."""
    if len(rows) and len(numeric) > 1:
        first = cells.row(rows[0])
        if not any(map(spelling.parse, first)) and any(first[n] for n in numeric if n < len(first)):
            rows = rows[1:]
    while len(rows) and len(names) > 1 and _is_note(cells.row(rows[-1])):
        rows = rows[:-1]
    starts = enumerate(cells.column(0, rows))
    suspects = [place for place, cell in starts if cell.startswith(b"#") or (cell == names[0] and _is_word(cell))]
    return np.delete(rows, [place for place in suspects if _is_no_data(cells.row(rows[place]), names)])


def _is_note(row: list[bytes]) -> bool:
    label = next(filter(None, row), b"")
    return bool(_SUMMARY.fullmatch(label)) or (_is_word(row[0]) and not any(row[1:]))


def _is_no_data(row: list[bytes], names: list[bytes]) -> bool:
    is_comment = readable(row[0]).startswith("# ") or (row[0].startswith(b"#") and sum(map(bool, row)) == 1)
    return is_comment or row == names
