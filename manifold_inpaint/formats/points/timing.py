"""A table as records in time: which columns say when a row was read and whose it is, and what they hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ... import durations
from ...errors import InputError
from .. import dates
from ..sites import Sites
from ..timeline import Timeline, numbered, places_by_series
from . import naming, spelling
from .spelling import Style

_CALENDAR = (
    "years?|yy(yy)?|yr|jahr",
    "months?|mm|mon?|monat",
    "days?|dd|dy|tag",
    "hours?|hh|hr|stunde",
    "minutes?|min|mn|mm",
)
_COMPACT_DATE = re.compile(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
_CLOCK = re.compile(r"\d\d?:\d\d(?![-/.]\d\d?[-/.]).*")
_SINCE_1970 = (2e8, 4e9)  # seconds: from 1976 to 2096
_SAMPLE = 50  # rows


class Columns(Protocol):
    """What is needed of a table."""

    @property
    def names(self) -> Sequence[str]: ...

    def texts(self, name: str) -> list[str]: ...

    def some_texts(self, name: str, count: int) -> list[str]: ...

    def numbers_of(self, name: str) -> np.ndarray: ...

    def decimal_mark(self, name: str) -> str: ...

    def place(self, point: int) -> str: ...


@dataclass(frozen=True)
class TimeColumns:
    names: Sequence[str]
    timeline: Timeline
    reading: dates.Reading | None
    """None for plain numbers."""

    def speller(self, table: Columns) -> Callable[[int, float], list[str]]:
        """A function from a point and a later time to the cells of that time, spelled as the point's own are."""
        columns = _cells(table, self.names)
        reading = self.reading
        if reading is None:
            mark = table.decimal_mark(self.names[0])
            style = Style.of(list(filter(None, map(spelling.parse, table.some_texts(self.names[0], 2000)))), mark)
            return lambda point, time: [replace(style, digits=17).text(time)]
        longest = max(range(len(columns[0])), key=lambda point: len(columns[-1][point]))

        def spell(point: int, time: float) -> list[str]:
            for model in (point, longest):  # a spreadsheet leaves out the clock at midnight
                cells = [column[model] for column in columns]
                seconds = time - self.timeline.times[model]
                if reading.shows(" ".join(cells).strip(), seconds):
                    return _split_like(reading.later(" ".join(cells).strip(), seconds), cells)
            raise InputError(f"{table.place(point)}: `input.every` is finer than the times are written. Raise it.")

        return spell


def holds_dates(table: Columns, name: str) -> bool:
    """Whether most of some cells are dates or times of day. Bare digits must be so in every cell."""
    cells = [cell for cell in table.some_texts(name, _SAMPLE) if not spelling.is_nothing(cell)]
    if cells and all(_COMPACT_DATE.fullmatch(cell) and dates.is_date(cell) for cell in cells):
        return True
    return 2 * sum(not spelling.parse(cell) and dates.is_date(cell) for cell in cells) > len(cells)


def evident(table: Columns, among: Sequence[str]) -> list[str]:
    """The columns of the times, as far as their cells or their names tell."""
    dated = [name for name in among if holds_dates(table, name)]
    clocks = [name for name in dated if _CLOCK.fullmatch(max(table.some_texts(name, _SAMPLE), key=len))]
    if days := [name for name in dated if name not in clocks]:
        if any(":" in cell for cell in table.some_texts(days[0], _SAMPLE)):
            return days[:1]
        hours = [
            name for name in among if name not in dated and re.fullmatch(f"{_CALENDAR[3]}|time|hhmm", name.lower())
        ]
        return [days[0], *(clocks + hours)[:1]]
    calendar: list[str] = []
    for words in _CALENDAR:
        found = [name for name in among if name not in calendar and re.fullmatch(words, name.lower())]
        if not found:
            break
        calendar.append(found[0])
    if len(calendar) > 1:
        return calendar + clocks[:1] * (len(calendar) == 3)
    return (clocks or [name for name in among if naming.is_time(name) and (name != "t" or _rises(table, name))])[:1]


def read(table: Columns, names: Sequence[str], time_format: str | None) -> TimeColumns:
    """Every row's time, from one column of numbers or from columns that make up a date."""
    title = " ".join(names)
    has_numbers = any(map(spelling.parse, table.some_texts(names[0], _SAMPLE)))
    if len(names) == 1 and has_numbers and not time_format and not holds_dates(table, names[0]):
        return TimeColumns(names, _of_numbers(table, names[0]), None)
    columns = _cells(table, names)
    cells = columns[0] if len(names) == 1 else [" ".join(row).strip() for row in zip(*columns, strict=True)]
    if len(names) > 2 and not time_format and naming.is_year(names[0]):
        time_format = "year-first"
    seconds, reading = dates.read(cells, time_format, table.place)
    undated = np.fromiter((bool(_CLOCK.fullmatch(cell)) for cell in cells), bool) if seconds.min() < 0 else None
    if undated is not None and undated.any() and not undated.all():
        raise InputError(f"{table.place(int(undated.argmax()))}: the row has a time of day, but no date. Give it one.")
    return TimeColumns(names, Timeline(0, seconds, title, 1.0, is_dated=True), reading)


def with_series(
    table: Columns, timeline: Timeline, named: str | None, candidates: Sequence[str], places: Sites | None
) -> tuple[Timeline, str | None]:
    """The timeline with each row's series, and the column that gives it, if one does.

    Args:
        table: The rows.
        timeline: Their times.
        named: The user's column. Without it, one of the `candidates` or the `places` may tell the rows apart.
        candidates: Columns that are neither data nor coordinates.
        places: A point for each row.
    """
    column = named or next((name for name in candidates if naming.is_series(name) and _varies(table, name)), None)
    if column is None and places is not None and places.repeat_over(timeline.times):
        coordinates, series = np.unique(places.coordinates, axis=0, return_inverse=True)
        names = [", ".join(f"{number:g}" for number in place) for place in coordinates]
        timeline = replace(timeline, series=series.ravel(), names=names)
    elif column is None and timeline.repeated_share > 0.05:
        wordy = (name for name in candidates if not any(map(spelling.parse, table.some_texts(name, _SAMPLE))))
        column = next((name for name in wordy if _tells_apart(table, timeline, name)), None)
    if column is not None:
        cells = table.texts(column)
        if "" in cells:
            raise InputError(f"{table.place(cells.index(''))}: '{column}' is empty. Say in each row whose it is.")
        series, names = numbered(cells)
        timeline = replace(timeline, series=series, names=names)
    if places is not None and timeline.series is not None:
        timeline = replace(timeline, places=places_by_series(places, timeline.series))
    return timeline, column


def refuse_mixing(table: Columns, columns: TimeColumns, timeline: Timeline) -> None:
    """Refuse times that do not say in which order a series' rows were read."""
    series = timeline.row_series
    if timeline.repeated_share > 0.5:
        order = np.lexsort((timeline.times, series))
        repeat = order[1:][np.diff(timeline.times[order]) == 0][0]
        raise InputError(
            f"{table.place(repeat)}: the row has the same time as another, as most rows have, and a fill would mix "
            "them. Set `input.series` to the column that says whose reading a row is, or `input.time` to all the "
            "columns of the time, as in [date, clock]."
        )
    if columns.reading and _CLOCK.fullmatch(table.some_texts(columns.names[0], 1)[0]):
        order = np.argsort(series, kind="stable")
        falls = (np.diff(timeline.times[order]) < -dates.DAY / 2) & (np.diff(series[order]) == 0)
        if falls.any():
            raise InputError(
                f"{table.place(order[1:][falls][0])}: the time of day goes back, perhaps past midnight. "
                "Set `input.time` to the date and the clock, as in [date, clock]."
            )


def _of_numbers(table: Columns, name: str) -> Timeline:
    """Their unit is that in the column's name. Large ones under a name such as timestamp count from 1970."""
    times = table.numbers_of(name)
    if not (abs(times) < 1e100).all():
        raise InputError(f"{table.place(int(np.argmin(abs(times) < 1e100)))}: '{name}' has no time. Give it one.")
    word = naming.unit_in(name) or re.split(r"[\W_]+", name)[-1]
    seconds = durations.unit_seconds(word) if word != name or len(word) > 1 else None
    if seconds is None and re.search("stamp|epoch|unix|^time$", name.lower()):
        units = (1.0, 1e-3, 1e-6, 1e-9)
        seconds = next((unit for unit in units if _SINCE_1970[0] < unit * times.min() < _SINCE_1970[1]), None)
    return Timeline(0, times, name, seconds)


def _cells(table: Columns, names: Sequence[str]) -> list[list[str]]:
    """Each column's. A clock such as 530 gets its leading zero."""
    columns = [table.texts(name) for name in names]
    if len(names) == 2 and all(map(str.isdigit, columns[1])):
        width = 2 * ((max(map(len, columns[1])) + 1) // 2)
        columns[1] = [cell.zfill(width) for cell in columns[1]]
    return columns


def _split_like(text: str, cells: Sequence[str]) -> list[str]:
    """Into as many words for each column as these cells have."""
    words = iter(text.split(" "))
    return [" ".join(next(words, "") for _ in cell.split(" ")) for cell in cells] if len(cells) > 1 else [text]


def _rises(table: Columns, name: str) -> bool:
    numbers = [spelling.parse(cell) for cell in table.some_texts(name, _SAMPLE)]
    return bool(np.mean(np.diff([number.value(number.mark) for number in numbers if number] + [np.inf]) >= 0) > 0.8)


def _varies(table: Columns, name: str) -> bool:
    """Whether it has several values, most of which come again."""
    cells = table.texts(name)
    return 1 < len(set(cells)) <= len(cells) / 2


def _tells_apart(table: Columns, timeline: Timeline, name: str) -> bool:
    if not _varies(table, name) or holds_dates(table, name):
        return False
    return replace(timeline, series=numbered(table.texts(name))[0]).repeated_share < timeline.repeated_share / 10
