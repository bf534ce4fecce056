"""CSV and TSV: a row for each site, as spreadsheets and scripts save them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...options import TimeOptions
from ..axes import Role
from ..description import Measurand
from ..output import Content, Output
from ..sites import Sites
from ..source import Source
from ..text import Text, decoded, readable
from ..timeline import Timeline, numbered
from . import heading, naming, saving, spelling, timing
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
        self.times: timing.TimeColumns | None = None  # of records
        self.series: str | None = None  # the column that says whose a row is
        self.place_columns: Sequence[str] = ()  # and those that say where that series lies
        self._timing = TimeOptions()
        self._series_width: int | None = None
        self._marks: dict[str, str] = {}
        self.choose(dataset)

    @property
    def names(self) -> Sequence[str]:
        return list(self._repeats)

    def place(self, point: int) -> str:
        return f"{self.path}, line {self.sheet.line(self.rows[point])}"

    def texts(self, name: str, rows: Sequence[int] | None = None) -> list[str]:
        """A column's cells in these rows of the sheet, by default those of the points."""
        return self.sheet.column(self._index[name], self.rows if rows is None else rows)

    def some_texts(self, name: str, count: int) -> list[str]:
        """At most so many of them, from all over the table."""
        return self.texts(name, self.rows[:: len(self.rows) // count + 1])

    def header_of(self, name: str) -> str:
        """A column's name as the file spells it."""
        return self.heading.names[self._index[name]]

    def numbers_of(self, name: str) -> np.ndarray:
        if self._repeats[name] > 1:
            raise InputError(f"{self.path} has {self._repeats[name]} columns named '{name}'. Give each its own name.")
        if name not in self._numbers:
            column = Column(name, self.texts(name), self.place)
            mark = self._marks[name] = column.decimal_mark(self._table_mark, self.sheet.separator)
            advice = "Correct it" if name in self.coordinates else "Correct it, or empty the cell if it is missing"
            self._numbers[name] = column.numbers(mark, name not in self.types, advice)
        return self._numbers[name]

    def decimal_mark(self, name: str) -> str:
        self.numbers_of(name)
        return self._marks[name]

    def column(self, name: str) -> np.ndarray:
        """Where a column only ticks some rows, with 1, x or TRUE, its empty cells are 0."""
        values = super().column(name)
        values = np.nan_to_num(values) if (values[values == values] == 1).all() else values
        return np.broadcast_to(values[:, None], self.shape[:2]) if self.axes_of(Role.SERIES) else values

    def unit_of(self, name: str) -> str | None:
        """That in brackets after a column's name, or in a row below it, or after its numbers."""
        below = self.heading.units[self._index[name] :]
        stated = naming.unit_in(name) or (readable(below[0]).strip("[]()") if below else None)
        cells = self._style(name, self.rows[:: len(self.rows) // _FEW_ROWS + 1]).unit.strip().replace("\udcb0", "°")
        return stated or cells or None

    def select_time(self, given: TimeOptions, series_width: int | None = None) -> None:
        self._timing = given
        self._series_width = series_width

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        chosen, places = self._named(coordinates, columns)
        if times := self.time_columns(chosen, places):
            self.select_times(chosen, places, times)
            self._load_records(chosen)
        elif key := next((key for key in TimeOptions.model_fields if getattr(self._timing, key)), None):
            raise InputError(f"`input.{key}` needs the times of {self.path}. Set `input.time` to their column.")
        else:
            super().select_columns(coordinates, columns)

    def match_points(self, image: Source) -> str | None:
        if image.timeline is None or not isinstance(image, Reader) or image.times is None:
            return super().match_points(image)
        has_times = set(image.times.names) <= set(self.names)
        self._locate(image.times.names if has_times else ())
        self.coordinates = [name for name in image.coordinates if name in self.names]
        self._take(self.chosen if self.is_named else self._only_data())
        self.select_like(image)
        if self.count != image.count:
            return f"has {self.count:,} rows, and not {image.count:,}"
        differs = np.zeros(self.count, bool)
        if has_times:
            differs |= (
                timing.read(self, image.times.names, image._timing.time_format).timeline.times != image.timeline.times
            )
        if image.series and image.series in self.names:
            differs |= np.not_equal(self.texts(image.series), image.texts(image.series))
        return f"has not the same time or series in row {differs.argmax() + 1:,}" if differs.any() else None

    def geometry(self) -> Mesh:
        if self.timeline is None:
            return super().geometry()
        return Mesh(dict.fromkeys(self.coordinates, self.timeline.times), {})  # only their names are written

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        sample = max(STYLE_SAMPLE // max(1, len(changes) // 4), _FEW_ROWS * 10)
        models = {}
        for name, (points, _) in changes.items():
            known = np.delete(np.arange(self.count), points[filled[points]])
            models[name] = [self.rows[point] for point in known[:: len(known) // sample + 1]]
        styles = vector_styles([self._style(name, models[name]) for name in changes])
        nodata = self.nodata
        separator = self.sheet.separator
        nothing = "NaN" if separator == SPACES else ""
        cells: dict[int, dict[int, str]] = defaultdict(dict)
        for (name, (points, values)), style in zip(changes.items(), styles, strict=True):
            column = self._index[name]
            is_quoted = bool(models[name]) and all(
                self.sheet.is_quoted(row, column) for row in models[name][:_FEW_ROWS]
            )
            for point, value in zip(points.tolist(), values.tolist(), strict=True):
                cell = style.text(value, nodata) if value == value else nothing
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
        """Its unit is the one that all its columns have."""
        units = tuple(map(self.unit_of, self.chosen))
        name = super()._measurand().name if len(self.chosen) > 1 else ""
        return Measurand(name, unit=units[0] if len(set(units)) == 1 else None, part_units=units)

    def _style(self, name: str, rows: Sequence[int]) -> Style:
        """That of the column's measurements in these rows."""
        mark = self.decimal_mark(name)
        numbers = filter(None, map(spelling.parse, self.texts(name, rows)))
        nodata = self.nodata
        return Style.of([number for number in numbers if nodata is None or number.value(mark) != nodata], mark)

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
                f"{self.path} has {len(skipped):,} rows without {', '.join(coordinates)}, the first on line "
                f"{self.sheet.line(min(skipped))}. They stay as they are."
            )

    def _only_data(self) -> Sequence[str]:
        """A mask's only column may hold TRUE and FALSE."""
        others = [name for name in self.names if name not in self.coordinates]
        return others if len(others) == 1 else super()._only_data()

    def time_columns(self, chosen: Sequence[str], places: Sequence[str]) -> Sequence[str]:
        """The user's, or a coordinate that is a time. Else the evident ones, unless each row has a place of its own."""
        if self._timing.time:
            return self.find_all([str(name) for name in self._timing.time], "input.time")
        dated = [name for name in places if timing.holds_dates(self, name)]
        if dated or (len(places) == 1 and naming.is_time(places[0])):
            return dated or places
        places = places or [name for name in self._usual_coordinates() if name not in chosen]
        times = timing.evident(self, [name for name in self.names if name not in (*chosen, *places)])
        if not (times and places) or self._timing.series is not None or self._timing.every:
            return times
        self._locate(places)
        stamps = numbered(list(zip(*map(self.texts, times), strict=True)))[0]
        return times if self._sites(places).repeat_over(stamps) else ()

    def select_times(self, chosen: Sequence[str], places: Sequence[str], times: Sequence[str]) -> None:
        """Read the timeline from the columns `times`. The user has named those that are `chosen`, and any `places`."""
        given = self._timing
        named = None if given.series is None else self.find(str(given.series), "input.series")[0]
        if both := [name for name in chosen if name in (*times, named)]:
            raise InputError(f"'{both[0]}' of {self.path} cannot both be filled and say when or whose a reading is.")
        self._locate(times)
        self.times = timing.read(self, times, given.time_format)
        usual = [name for name in self._usual_coordinates() if name not in chosen]
        places = [name for name in places if name not in times] or usual * self._are_places(usual)
        others = [name for name in self.names if name not in (*chosen, *places, *times)]
        sites = self._sites(places) if places else None
        timeline, self.series = timing.with_series(self, self.times.timeline, named, others, sites)
        timing.refuse_mixing(self, self.times, timeline)
        self.place_columns = places if timeline.series is not None else ()
        self.coordinates = [*times, *filter(None, [self.series]), *self.place_columns]
        self.describe(timeline=timeline)

    def _load_records(self, chosen: Sequence[str]) -> None:
        timeline = self.timeline
        assert timeline is not None
        self.series_width = self._series_width
        self._load(chosen)
        if self._timing.every:
            timeline = self._add_rows(timeline, self._timing.every)
            self._load(self.chosen)
        has_series_axis = bool(self.axes_of(Role.SERIES))
        if has_series_axis:
            own = self.chosen[:: self.series_width]
            names = [f"{name}, {row}" for name in own for row in timeline.names] or own
            timeline = replace(timeline, names=names, places=None)
        sites = Sites(timeline.times[:, None], names=(timeline.name,))
        self.describe(timeline=timeline, sites=sites, spatial_axes=1 + has_series_axis)

    def _are_places(self, names: Sequence[str]) -> bool:
        """Whether these columns hold a place in every row. In a record they may be readings, with gaps."""
        try:
            return bool(names) and self._sites(names) is not None
        except InputError:
            return False

    def _add_rows(self, timeline: Timeline, every: str | float) -> Timeline:
        """Put in the rows that the logger left out. They have their time, say whose they are, and are else empty."""
        assert self.times is not None
        spell = self.times.speller(self)
        new = timeline.left_out(every)
        separator = self.sheet.separator
        nothing = "NaN" if separator == SPACES else ""
        kept = {self._index[name] for name in self.names if name in self.coordinates or self._is_label(name)}
        texts: dict[int, list[str]] = defaultdict(list)
        for model, time, position in zip(new.models.tolist(), new.times.tolist(), new.positions.tolist(), strict=True):
            row = self.rows[model]
            cells = {column: nothing for column in range(len(self.sheet.rows[row])) if column not in kept}
            for name, cell in zip(self.times.names, spell(model, time), strict=True):
                cells[self._index[name]] = quoted(cell, separator, self.sheet.is_quoted(row, self._index[name]))
            texts[self.rows[position]].append(self.sheet.text_with(row, cells))
        self.sheet.insert(texts)

        anchors = np.array(self.rows)[new.positions]
        old_rows = np.array(self.rows) + np.searchsorted(anchors, self.rows, side="right")
        self.rows = np.insert(old_rows, new.positions, anchors + np.arange(len(anchors))).tolist()
        self.heading = replace(self.heading, rows=self.rows)
        self.count = len(self.rows)
        self._numbers = {}
        return timeline.with_rows(new)

    def _is_label(self, name: str) -> bool:
        """Whether a column has one and the same word in every row, such as a site's name."""
        return name not in self.types and len(set(self.texts(name))) == 1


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
