"""CSV and TSV: a row for each site, as spreadsheets and scripts save them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import Content, Output
from . import heading, saving, spelling
from .cells import SPACES, Cells, find_separator
from .source import Changes, PointSource
from .spelling import Style
from .text import Edit, Text, readable, shown, spelled

_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gb18030", "cp949", "big5")
_STYLE_SAMPLE = 2000
_LEAST_DIGITS = 3  # of a vector's numbers: with fewer, a rounded one might leave the manifold
_PLAIN = b"0123456789+-eE"


class Reader(PointSource):
    is_table = True

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self.text = Text(path)
        if b"\0" in self.text.data.rstrip(b"\0"):
            raise InputError(f"{path} is not a table of text, or is damaged. Save it as CSV again.")
        self.table = Cells(self.text.data, find_separator(self.text.data, _separator_for(path)))
        self._heading = heading.find(self.text, self.table)
        names = [" ".join(readable(name).split()) or str(n) for n, name in enumerate(self._heading.names, 1)]
        self._repeats = Counter(names)
        self._index = {name: column for column, name in reversed(list(enumerate(names)))}
        self._names = list(self._repeats)
        self.types = {names[column]: np.dtype(float) for column in self._heading.numeric}
        self.rows, self.count = self._heading.rows, len(self._heading.rows)
        self._columns: dict[str, np.ndarray] = {}
        self.choose(dataset)

    @property
    def names(self) -> Sequence[str]:
        return self._names

    def place(self, point: int) -> str:
        return f"{self.path}, line {self.text.line(self.table.offset(self.rows[point]))}"

    def texts(self, name: str, rows: np.ndarray | None = None) -> list[bytes]:
        return self.table.column(self._index[name], self.rows if rows is None else rows)

    def numbers_of(self, name: str) -> np.ndarray:
        if self._repeats[name] > 1:
            raise InputError(f"{self.path} has {self._repeats[name]} columns named '{name}'. Give each its own name.")
        if name not in self._columns:
            self._columns[name] = self._parse(name, self.texts(name))
        return self._columns[name]

    def column(self, name: str) -> np.ndarray:
        """Where a column only ticks some rows, with 1, x or TRUE, its empty cells are 0."""
        values = super().column(name)
        return np.nan_to_num(values) if (values[values == values] == 1).all() else values

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        self.text.save(file, self.text.edited(self._edits(changes)))
        return []

    @cached_property
    def mark(self) -> str | None:
        """The table's decimal mark, if any of its numbers leaves no doubt."""
        rows = heading.sample(self.table, self._heading.rows)
        numeric = self._heading.numeric
        marks = spelling.evident_marks(spelling.parse(row[n]) for row in rows for n in numeric if n < len(row))
        return marks.pop() if len(marks) == 1 else None

    def _locate(self, coordinates: Sequence[str]) -> None:
        """A row without any coordinate, such as one of totals, is no site."""
        if coordinates == self.coordinates:
            return
        self.coordinates, rows = coordinates, self._heading.rows
        placeless = rows if coordinates else rows[:0]
        for name in coordinates:
            placeless = placeless[np.fromiter(map(spelling.is_nothing, self.texts(name, placeless)), bool)]
        placeless = placeless if len(placeless) < len(rows) else rows[:0]  # which is an error once they are read
        self.rows, self._columns, self.warnings[:] = rows[~np.isin(rows, placeless)], {}, []
        self.count = len(self.rows)
        if len(placeless):
            self.warnings.append(
                f"{self.path} has {len(placeless):,} rows without coordinates, the first on line "
                f"{self.text.line(self.table.offset(placeless[0]))}. They are no sites, and stay as they are."
            )

    def _only_data(self) -> Sequence[str]:
        """A mask's only column may hold TRUE and FALSE."""
        others = [name for name in self.names if name not in self.coordinates]
        return others if len(others) == 1 else super()._only_data()

    def _is_spelled(self, name: str, wanted: str) -> bool:
        """A header that is not UTF-8 may be in any code page."""
        raw = self._heading.names[self._index[name]] if name in self._index else b""
        in_others = not raw.isascii() and any(raw.decode(page, "replace") == wanted for page in _CODE_PAGES)
        return in_others or super()._is_spelled(name, wanted)

    def _parse(self, name: str, cells: list[bytes]) -> np.ndarray:
        mark = self._mark_of(name)
        if not b"".join(cells).translate(None, _PLAIN + mark.encode()):  # most tables, and ten times as fast
            with suppress(ValueError):
                return np.array([float(cell.replace(b",", b".") or b"nan") for cell in cells])
        values = np.full(len(cells), np.nan)
        for point, cell in enumerate(cells):
            if number := spelling.parse(cell):
                values[point] = number.value(mark)
            elif re.fullmatch(rb"[-+]?inf(inity)?", cell, re.IGNORECASE):
                values[point] = float(cell)
            elif name not in self.types and (truth := spelling.truth_value(cell)) is not None:
                values[point] = truth
            elif not spelling.is_nothing(cell):
                advice = "Correct it" if name in self.coordinates else "Correct it, or empty the cell if it is missing"
                raise InputError(
                    f"{self.place(point)}: {shown(cell)} in the column '{name}' is not a number. {advice}."
                )
        return values

    def _mark_of(self, name: str) -> str:
        """The column's own decimal mark, or else the table's."""
        cells = self.texts(name)
        marked = [cell for cell in cells if b"," in cell or b"." in cell]
        numbers = list(filter(None, map(spelling.parse, marked[:: len(marked) // _STYLE_SAMPLE + 1])))
        evident, used = spelling.evident_marks(numbers), {number.mark for number in numbers}
        if len(evident) == 1 or (len(evident) == 2 and not any(number.is_ambiguous for number in numbers)):
            return Counter(number.mark for number in numbers if not number.is_ambiguous).most_common(1)[0][0]
        if self.mark and not evident:
            return self.mark
        if "," not in used:
            return "."
        is_padded = len(marked) == sum(not spelling.is_nothing(cell) for cell in cells)
        if used == {","} and (self.table.separator == b";" or (is_padded and self.table.separator != b",")):
            return ","
        point = next(n for n, cell in enumerate(cells) if (number := spelling.parse(cell)) and number.is_ambiguous)
        raise InputError(
            f"{self.place(point)}: {shown(cells[point])} in the column '{name}' may have decimals or thousands. Save "
            "the table with one decimal mark and no thousands separator, or with semicolons between its cells."
        )

    def _edits(self, changes: Changes) -> Iterator[Edit]:
        new: dict[int, dict[int, bytes]] = {}
        kept = np.ones(self.count, bool)
        for points, _ in changes.values():
            kept[points] = False
        models = self.rows[kept][:: np.count_nonzero(kept) // _STYLE_SAMPLE + 1]
        for (name, (points, values)), style in zip(changes.items(), self._styles(list(changes), models), strict=True):
            column = self._index[name]
            is_quoted = len(models) > 0 and all(self.table.is_quoted(row, column) for row in models[:20])
            nothing = b"NaN" if self.table.separator == SPACES else b""
            for row, value in zip(self.rows[points].tolist(), values.tolist(), strict=True):
                cell = self._encoded(style.text(value, self.nodata)) if value == value else nothing
                new.setdefault(row, {})[column] = _quoted(cell, self.table.separator, is_quoted)
        for row, cells in new.items():
            yield from self.table.edits(row, cells)

    def _styles(self, names: Sequence[str], models: np.ndarray) -> list[Style]:
        """From rows that were not filled. A vector is as precise in each column as in its most precise one."""
        styles = [
            Style.of(list(filter(None, map(spelling.parse, self.texts(name, models)))), self._mark_of(name))
            for name in names
        ]
        if len(styles) == 1 or min(style.digits for style in styles) >= _LEAST_DIGITS:
            return styles
        best = max(styles, key=lambda style: style.digits)
        best = best if best.digits >= _LEAST_DIGITS else Style(best.mark)
        return [style if style.digits >= _LEAST_DIGITS else replace(best, unit=style.unit) for style in styles]

    def _encoded(self, cell: str) -> bytes:
        return cell.encode("utf-8" if cell.isascii() or self._is_utf8 else "cp1252")

    @cached_property
    def _is_utf8(self) -> bool:
        return readable(self.text.data).encode() == self.text.data


def _separator_for(path: Path) -> bytes:
    return b"," if path.suffix.lower() == ".csv" else b"\t"


def _quoted(cell: bytes, separator: bytes, always: bool = False) -> bytes:
    needs_quotes = always or separator in cell or re.search(rb'["\r\n]', cell)
    return b'"' + cell.replace(b'"', b'""') + b'"' if needs_quotes else cell


def _joined(rows: Iterator[Sequence[bytes]], separator: bytes, newline: bytes) -> bytes:
    return b"".join(separator.join(_quoted(cell, separator) for cell in row) + newline for row in rows)


def _write(file: Path, new: saving.NewFile, path: Path) -> list[str]:
    """The coordinates and the arrays. Beside a table, in its dialect and with its coordinates as it spells them."""
    source, separator = new.source, _separator_for(path)
    columns = {
        name: [b"" if cell == b"nan" else cell for cell in spelled(values)] for name, values in new.columns().items()
    }
    if not isinstance(source, Reader):
        columns = {name: spelled(source.numbers_of(name)) for name in source.coordinates} | columns
        rows = zip(*([_inert(name).encode(), *cells] for name, cells in columns.items()), strict=True)
        file.write_bytes(_joined(rows, separator, b"\n"))
        return []
    mark = source._mark_of(source.chosen[0]).encode()
    table = [[source._heading.names[source._index[name]], *source.texts(name)] for name in source.coordinates]
    table += [[_inert(name).encode(), *(cell.replace(b".", mark) for cell in cells)] for name, cells in columns.items()]
    separator = source.table.separator if path.suffix.lower() == source.path.suffix.lower() else separator
    source.text.save(file, _joined(zip(*table, strict=True), separator, source.text.newline))
    return []


def _inert(name: str) -> str:
    """A spreadsheet would take such a name for a formula."""
    return "'" * name.startswith(("=", "+", "-", "@")) + name


def save(file: Path, output: Output, content: Content) -> list[str]:
    warnings = saving.save(file, output, content, Reader, partial(_write, path=output.path))
    source, wanted = output.source, _separator_for(output.path)
    is_converted = output.path.suffix.lower() in {".csv", ".tsv"} - {source.path.suffix.lower()}
    if isinstance(source, Reader) and not output.companion and is_converted and source.table.separator != wanted:
        cells = Cells(Text(file).data, source.table.separator)
        source.text.save(file, _joined(map(cells.row, range(len(cells))), wanted, source.text.newline))
    return warnings


open_source = Reader
check = partial(saving.check, kind=Reader)
