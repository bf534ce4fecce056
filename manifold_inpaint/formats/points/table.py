"""CSV and TSV: a row for each site, as spreadsheets and scripts save them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..description import Measurand
from ..output import Content, Output
from ..text import Text, decoded, readable
from . import heading, naming, saving, spelling
from .columns import STYLE_SAMPLE, Column, vector_styles
from .mesh import Mesh, columns_of
from .sheet import SPACES, Sheet, joined, quoted
from .source import Changes, PointSource
from .spelling import Style
from .words import MAX_BYTES, spelled

_FEW_ROWS = 20  # that show a column's quotes or its unit


class Reader(PointSource):
    is_table = True

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self.sheet = Sheet(Text(path, MAX_BYTES), _separator_for(path))
        self.heading = heading.find(self.sheet)
        names = [" ".join(readable(name).split()) or str(n) for n, name in enumerate(self.heading.names, 1)]
        self._repeats = Counter(names)
        self._index = {name: column for column, name in reversed(list(enumerate(names)))}
        self._numbers: dict[str, np.ndarray] = {}
        self.types = {names[column]: np.dtype(float) for column in self.heading.numeric}
        self.rows = self.heading.rows  # of the sheet, one for each point
        self.count = len(self.rows)
        self.left_out = [
            name for name in self.names if name not in self.types and self.heading.names[self._index[name]]
        ]
        self.choose(dataset)

    @property
    def names(self) -> Sequence[str]:
        return list(self._repeats)

    def place(self, point: int) -> str:
        return f"{self.path}, line {self.sheet.line(self.rows[point])}"

    def texts(self, name: str, rows: Sequence[int] | None = None) -> list[str]:
        """A column's cells in these rows of the sheet, by default those of the points."""
        return self.sheet.column(self._index[name], self.rows if rows is None else rows)

    def header_of(self, name: str) -> str:
        """A column's name as the file spells it."""
        return self.heading.names[self._index[name]]

    def numbers_of(self, name: str) -> np.ndarray:
        if self._repeats[name] > 1:
            raise InputError(f"{self.path} has {self._repeats[name]} columns named '{name}'. Give each its own name.")
        if name not in self._numbers:
            column = Column(name, self.texts(name), self.place)
            mark = column.decimal_mark(self._table_mark, self.sheet.separator)
            advice = "Correct it" if name in self.coordinates else "Correct it, or empty the cell if it is missing"
            self._numbers[name] = column.numbers(mark, name not in self.types, advice)
        return self._numbers[name]

    def decimal_mark(self, name: str) -> str:
        return Column(name, self.texts(name), self.place).decimal_mark(self._table_mark, self.sheet.separator)

    def column(self, name: str) -> np.ndarray:
        """Where a column only ticks some rows, with 1, x or TRUE, its empty cells are 0."""
        values = super().column(name)
        return np.nan_to_num(values) if (values[values == values] == 1).all() else values

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        super().select_columns(coordinates, columns)
        self._refuse_records()

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        known = np.flatnonzero(~filled)
        models = [self.rows[point] for point in known[:: len(known) // STYLE_SAMPLE + 1]]
        styles = vector_styles([self._style(name, models) for name in changes])
        separator = self.sheet.separator
        nothing = "NaN" if separator == SPACES else ""
        cells: dict[int, dict[int, str]] = defaultdict(dict)
        for (name, (points, values)), style in zip(changes.items(), styles, strict=True):
            column = self._index[name]
            is_quoted = bool(models) and all(self.sheet.is_quoted(row, column) for row in models[:_FEW_ROWS])
            for point, value in zip(points.tolist(), values.tolist(), strict=True):
                cell = style.text(value, self.nodata) if value == value else nothing
                cells[self.rows[point]][column] = quoted(cell, separator, is_quoted)
        self.sheet.text.save(file, self.sheet.edited(cells))
        return []

    @cached_property
    def _table_mark(self) -> str | None:
        """The table's decimal mark, if any of its numbers leaves no doubt."""
        rows = heading.sample(self.sheet, self.heading.rows)
        cells = (row[column] for row in rows for column in self.heading.numeric if column < len(row))
        marks = spelling.evident_marks(map(spelling.parse, cells))
        return marks.pop() if len(marks) == 1 else None

    def _measurand(self) -> Measurand:
        """One column's unit stands in brackets after its name, or after its numbers."""
        if len(self.chosen) > 1:
            return super()._measurand()
        return Measurand(unit=naming.unit_in(self.chosen[0]) or self._unit_of_cells(self.chosen[0]))

    def _unit_of_cells(self, name: str) -> str | None:
        unit = self._style(name, self.rows[:: len(self.rows) // _FEW_ROWS + 1]).unit.strip()
        return unit.replace("\udcb0", "°") or None

    def _style(self, name: str, rows: Sequence[int]) -> Style:
        """That of the column's measurements in these rows."""
        mark = self.decimal_mark(name)
        numbers = filter(None, map(spelling.parse, self.texts(name, rows)))
        return Style.of([number for number in numbers if number.value(mark) != self.nodata], mark)

    def _locate(self, coordinates: Sequence[str]) -> None:
        """A row without any coordinate, such as one of totals, is no site."""
        if list(coordinates) == list(self.coordinates):
            return
        placeless = self.heading.rows if coordinates else []
        for name in coordinates:
            cells = zip(placeless, self.texts(name, placeless), strict=True)
            placeless = [row for row, cell in cells if spelling.is_nothing(cell)]
        skipped = set(placeless if len(placeless) < len(self.heading.rows) else ())  # all is an error, once read
        self.coordinates = coordinates
        self.rows = [row for row in self.heading.rows if row not in skipped]
        self.count = len(self.rows)
        self._numbers = {}
        self.warnings.clear()
        if skipped:
            self.warnings.append(
                f"{self.path} has {len(skipped):,} rows without coordinates, the first on line "
                f"{self.sheet.line(min(skipped))}. They are no sites, and stay as they are."
            )

    def _only_data(self) -> Sequence[str]:
        """A mask's only column may hold TRUE and FALSE."""
        others = [name for name in self.names if name not in self.coordinates]
        return others if len(others) == 1 else super()._only_data()

    def _refuse_records(self) -> None:
        """A row for each station and time is several maps or several series, and a fill would mix them."""
        assert self.sites is not None
        is_in_time = any(naming.is_time(name, self.texts(name, self.rows[:1])[0]) for name in self.coordinates)
        for name in self.names:
            if name in self.chosen or name in self.coordinates:
                continue
            tells_apart = (
                naming.is_series(name) if is_in_time else naming.is_time(name, self.texts(name, self.rows[:1])[0])
            )
            if tells_apart and self.sites.repeat_over(np.array(self.texts(name))):
                repeated = "time" if is_in_time else "place"
                raise InputError(
                    f"{self.path} has several rows at the same {repeated}, which differ in '{name}', and a fill would "
                    f"mix them. Save a table for each '{name}', and name them with a `*`. If they are repeated "
                    "readings of one value, remove that column."
                )


def _separator_for(path: Path) -> str:
    return "," if path.suffix.lower() == ".csv" else "\t"


def _write(file: Path, mesh: Mesh, output: Output) -> list[str]:
    """The coordinates and the data. Beside a table, in its dialect and with its coordinates as it spells them."""
    source = output.source
    separator = _separator_for(output.path)
    data = columns_of(mesh.point_data, list(mesh.coordinates))
    if isinstance(source, Reader):
        mark = source.decimal_mark(source.chosen[0])
        table = [[source.header_of(name), *source.texts(name)] for name in mesh.coordinates]
        table += [[_inert(name), *_cells(values, mark)] for name, values in data.items()]
        if output.path.suffix.lower() == source.path.suffix.lower():
            separator = source.sheet.separator
        text = source.sheet.text
        text.save(file, joined(zip(*table, strict=True), separator, decoded(text.newline)))
    else:
        table = [[_inert(name), *_cells(values, ".")] for name, values in {**mesh.coordinates, **data}.items()]
        file.write_bytes(joined(zip(*table, strict=True), separator, "\n"))
    return ["the cells"] * bool(len(mesh.cells)) + saving.names_of("the cell data", list(mesh.cell_data))


def _cells(values: np.ndarray, mark: str) -> list[str]:
    return ["" if word == b"nan" else word.decode().replace(".", mark) for word in spelled(values)]


def _inert(name: str) -> str:
    """A spreadsheet would take such a name for a formula."""
    return "'" * name.startswith(("=", "+", "-", "@")) + name


def save(file: Path, output: Output, content: Content) -> list[str]:
    warnings = saving.save(file, output, content, Reader, _write)
    source = output.source
    wanted = _separator_for(output.path)
    is_converted = output.path.suffix.lower() in {".csv", ".tsv"} - {source.path.suffix.lower()}
    if isinstance(source, Reader) and not output.companion and is_converted and source.sheet.separator != wanted:
        sheet = Sheet(Text(file, MAX_BYTES), source.sheet.separator)
        sheet.text.save(file, joined(map(sheet.row, range(len(sheet))), wanted, decoded(sheet.text.newline)))
    return warnings


open_source = Reader
check = partial(saving.check, kind=Reader)
keeps = saving.keeps
