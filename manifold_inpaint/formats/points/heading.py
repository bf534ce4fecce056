"""Which row of a table is its header, and which rows below it hold data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from ..dates import is_date
from ..text import shown
from . import spelling
from .sheet import SPACES, Sheet

_LONGEST_PREAMBLE = 1000  # rows
_MOST_ROWS_OF_LABELS = 3  # below the header: loggers give units, and how each value was sampled
_SAMPLE = 200  # rows
_SAMPLE_CELLS = 50_000
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|median|min|max|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    names: list[str]  # as they are written; the numbers from 1 if there is no header
    rows: list[int]  # those of the sheet that hold data
    numeric: list[int]  # the columns that hold mostly numbers
    units: list[str]  # the row of words below the header, if there is one


def find(sheet: Sheet) -> Heading:
    body = sample(sheet, range(min(len(sheet) // 2, _LONGEST_PREAMBLE), len(sheet)))
    numeric = _numeric_columns(body)
    width = Counter(map(len, body)).most_common(1)[0][0] if body else 0
    header = _header(sheet, numeric, width)
    if header is None:
        names = [str(column) for column in range(1, max(map(len, body), default=0) + 1)]
    else:
        names = sheet.row(header)
        names = names[1:] if names[0] == "#" and sheet.separator == SPACES and len(names) > width else names
        names[0] = names[0].removeprefix("#").strip()
    below = range(0 if header is None else header + 1, len(sheet))
    labels = list(takewhile(lambda row: _holds_labels(sheet.row(row), numeric), below[:_MOST_ROWS_OF_LABELS]))
    rows = _data_rows(sheet, below[len(labels) :], names)
    for row in rows:
        if len(sheet.rows[row]) > len(names) and (extra := "".join(sheet.row(row)[len(names) :])):
            raise sheet.error(
                row,
                f"the row has {len(sheet.rows[row])} cells, but the header has {len(names)}, so {shown(extra)} is in "
                "no column. Name every column, and put quotes round a cell that holds the separator.",
            )
    return Heading(names, rows, _columns_with_numbers(sheet, rows, names), sheet.row(labels[0]) if labels else [])


def sample(sheet: Sheet, rows: Sequence[int]) -> list[list[str]]:
    """Some of these rows, from all over the table."""
    spread = rows[:: len(rows) // _SAMPLE + 1]
    width = max((len(sheet.rows[row]) for row in spread), default=1)
    count = max(3, _SAMPLE_CELLS // width)
    return [sheet.row(row) for row in spread[:: len(spread) // count + 1]]


def _is_word(cell: str) -> bool:
    return not spelling.is_nothing(cell) and spelling.parse(cell) is None


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    numbers = Counter(column for row in rows for column, cell in enumerate(row) if spelling.parse(cell))
    words = Counter(column for row in rows for column, cell in enumerate(row) if _is_word(cell))
    return sorted(column for column, count in numbers.items() if count >= words[column])


def _columns_with_numbers(sheet: Sheet, rows: list[int], names: list[str]) -> list[int]:
    """A column that is empty in the sample is searched whole: few sites may have a measurement."""
    some = sample(sheet, rows)
    numeric = [column for column in _numeric_columns(some) if column < len(names)]
    used = {column for row in some for column, cell in enumerate(row) if cell}
    for column in [column for column, name in enumerate(names) if name and column not in used][:_SAMPLE]:
        rare = [[cell] for cell in sheet.column(column, rows) if cell]
        if _numeric_columns(rare[:_SAMPLE]):
            numeric.append(column)
    return sorted(numeric)


def _header(sheet: Sheet, numeric: list[int], width: int) -> int | None:
    """The first of the rows above the data that has the most words in the `numeric` columns."""
    merits = {}
    for index in range(min(len(sheet), _LONGEST_PREAMBLE)):
        row = sheet.row(index)
        own = [row[column] for column in numeric if column < len(row)]
        words = sum(map(_is_word, own))
        is_data = not words and 2 * sum(map(bool, own)) > len(numeric) and len(row) >= width
        if is_data:
            break
        if words or not numeric:
            merits[index] = words, min(sum(map(bool, row)), width), not row[0].startswith("#"), len(row) == width
    return max(merits, key=merits.__getitem__, default=None)


def _holds_labels(row: list[str], numeric: list[int]) -> bool:
    """Whether it has words above the numbers, as the units below a header are."""
    has_words = any(_is_word(row[column]) for column in numeric if column < len(row))
    has_dashes = len(numeric) > 1 and all(row[column] in ("-", "--") for column in numeric if column < len(row))
    return (has_words or has_dashes) and not any(map(spelling.parse, row)) and not is_date(row[0]) and len(row) > 1


def _data_rows(sheet: Sheet, rows: range, names: list[str]) -> list[int]:
    """Without comments, repeats of the header, and notes or totals at the end."""
    while rows and len(names) > 1 and _is_note(sheet.row(rows[-1])):
        rows = rows[:-1]
    starts = zip(rows, sheet.column(0, rows), strict=True)
    suspects = (row for row, cell in starts if cell.startswith("#") or (cell == names[0] and _is_word(cell)))
    skipped = {row for row in suspects if _is_no_data(sheet.row(row), names)}
    return [row for row in rows if row not in skipped]


def _is_note(row: list[str]) -> bool:
    label = next(filter(None, row), "")
    return bool(_SUMMARY.fullmatch(label)) or (_is_word(row[0]) and not any(row[1:]) and not is_date(row[0]))


def _is_no_data(row: list[str], names: list[str]) -> bool:
    is_comment = row[0].startswith("# ") or (row[0].startswith("#") and sum(map(bool, row)) == 1)
    return is_comment or row == names
