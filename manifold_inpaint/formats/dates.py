"""Dates and times of day as people write them. A cell's shape gives its pattern, and `datetime.strptime` reads it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from ..errors import InputError
from .text import shown

DAY = 86400.0
_EPOCH = datetime(1970, 1, 1)
_ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
_LONGEST = 60  # characters of a date
_DIGITS = str.maketrans("123456789", "000000000")

# These match a cell's shape, in which every digit is 0.
_CLOCK = re.compile(
    r"(?<![0:+])00?:00(?P<second>:00(?P<fraction>[.,]0+)?)?(?P<half>\s?[ap]m\b)?"
    r"(?P<zone>\s?(z\b|(utc|gmt)?[-+]00:?00))?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(?<!0)(0000|00?)([-/. ]|\. )00?\2(0000|00?)(?!0)")
_COMPACT = re.compile(r"00000000(?![-/.:])")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)([a-z]*)", re.IGNORECASE)
_MONTH = re.compile(r"(?<![a-z%])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)([a-z]*)", re.IGNORECASE)
_SUMMER_TIME = re.compile(r" ([A-Z]{1,2}DT|[CEW]EST|BST|MESZ)\b")
_MIDNIGHT = re.compile(r"(?<=[ T])24(?=(:?00){0,2}\s?(Z|[-+][\d:]+)?$)")


class AmbiguousDates(InputError):
    """Day and month could be swapped."""

    def __init__(self, message: str, likely: str | None) -> None:
        """`likely` is the `time_format` with which the clock runs on from day to day, if it does so with just one."""
        super().__init__(message)
        self.likely = likely

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args


@dataclass(frozen=True)
class Reading:
    """One way to read a column."""

    order: str
    """A key of `_ORDERS`. A year of four digits that comes first needs none."""
    stated: str | None = None
    """The user's own pattern, which is tried first."""

    def moment(self, cell: str, patterns: dict[str, str]) -> tuple[datetime, str]:
        """A cell's time and pattern, or a ValueError. `patterns` keeps those found so far, by shape."""
        if self.stated:
            try:
                return datetime.strptime(cell, self.stated), self.stated
            except ValueError:
                pass
        text, is_next_day = _MIDNIGHT.subn("00", cell[:_LONGEST]) if "24" in cell else (cell[:_LONGEST], 0)
        text = re.sub(r"(?<=[.,]\d{6})\d+", "", text) if len(text) > 26 else text  # strptime takes no nanoseconds
        shape = text.translate(_DIGITS)
        if shape not in patterns:
            patterns[shape] = _pattern(shape, self.order)
        return datetime.strptime(text, patterns[shape]) + timedelta(is_next_day), patterns[shape]

    def later(self, model: str, seconds: float) -> str:
        """The time so many seconds after that of a cell, spelled like it and in its zone."""
        moment, pattern = self.moment(model, {})
        moment += timedelta(seconds=seconds)
        if zone := re.search(r"(Z|[-+]\d\d:?\d\d)$", model):
            pattern = pattern.replace("%z", zone[0])
        if fraction := re.search(r":\d\d[.,](\d+)", model):
            pattern = pattern.replace("%f", f"{moment.microsecond:06}000"[: len(fraction[1])])
        return moment.strftime(pattern)

    def shows(self, model: str, seconds: float) -> bool:
        """Whether `later` can spell that time exactly: a bare date cannot, at noon."""
        later = self.moment(self.later(model, seconds), {})[0]
        return abs((later - self.moment(model, {})[0]).total_seconds() - seconds) < 1e-4


def is_date(cell: str) -> bool:
    """Whether a cell can be read as a date or a time of day."""
    return any(_first_fault([cell], Reading(order))[1] is None for order in _ORDERS)


def read(cells: Sequence[str], time_format: str | None, place: Callable[[int], str]) -> tuple[np.ndarray, Reading]:
    """(cells,): seconds since 1970, in UTC where a cell has a zone; and how they were read.

    Args:
        cells: Dates, perhaps with a time of day.
        time_format: A pattern for `strptime`, or the order of day, month and year.
        place: For a message: where a cell stands.
    """
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    distinct = list(numbers)
    readings = _readings(distinct, time_format)
    attempts = {reading: _first_fault(distinct, reading) for reading in readings}
    possible = {reading: seconds for reading, (seconds, fault) in attempts.items() if fault is None}
    if not possible:
        cell = distinct[max(fault or 0 for _, fault in attempts.values())]
        cause = f"does not fit `input.time_format: {time_format}`" if time_format else "is no date like those above it"
        raise InputError(
            f"{place(list(cells).index(cell))}: {shown(cell)} {cause}. Correct it, or set `input.time_format` to a "
            "pattern such as '%d.%m.%Y %H:%M'."
        )
    reading, seconds = next(iter(possible.items()))
    for other in possible.values():
        differs = (other - other[0]) != (seconds - seconds[0])
        if differs.any():
            cell = distinct[differs.argmax()]
            raise _ambiguity(f"{place(list(cells).index(cell))}: in {shown(cell)}", possible)
    return seconds[[numbers[cell] for cell in cells]], reading


def seconds_of(moment: datetime) -> float:
    return (moment - (_EPOCH.replace(tzinfo=timezone.utc) if moment.tzinfo else _EPOCH)).total_seconds()


def _readings(cells: Sequence[str], time_format: str | None) -> list[Reading]:
    """Those to try. Nobody puts a short year first without hyphens or slashes."""
    if time_format:
        return [Reading(_order_of(time_format), time_format if "%" in time_format else None)]
    shapes = {cell[:_LONGEST].translate(_DIGITS) for cell in cells}
    if not any(_pattern(shape, "dmy") != _pattern(shape, "ymd") for shape in shapes):
        return [Reading("dmy")]
    orders = ["dmy", "mdy"] + ["ymd"] * all(re.match("00[-/]00[-/]00(?!0)", shape) is not None for shape in shapes)
    return [Reading(order) for order in orders]


def _order_of(time_format: str) -> str:
    """From a pattern, from words such as day-first, or from letters such as dd/mm/yyyy."""
    if "%" in time_format:
        first = re.search("%([dmbByY])", time_format)
        letter = first[1].lower().replace("b", "m") if first else "d"
    else:
        letter = time_format.strip().lower()[:1]
    if letter not in ("d", "m", "y"):
        raise InputError(
            f"`input.time_format` is {shown(time_format)}. Give day-first, month-first or year-first, or a pattern "
            "such as '%d.%m.%Y %H:%M'."
        )
    return next(order for order in _ORDERS if order[0] == letter)


def _first_fault(cells: Sequence[str], reading: Reading) -> tuple[np.ndarray, int | None]:
    """The cells' seconds, and the number of the first that cannot be read, if any."""
    seconds = np.empty(len(cells))
    patterns: dict[str, str] = {}
    for number, cell in enumerate(cells):
        try:
            seconds[number] = seconds_of(reading.moment(cell, patterns)[0]) - 3600 * bool(_SUMMER_TIME.search(cell))
        except (ValueError, OverflowError, re.error):  # the last for a pattern that has a field twice
            return seconds, number
    return seconds, None


def _pattern(shape: str, order: str) -> str:
    """That for `strptime`. What is not understood stays as it is, and a digit left over then matches nothing."""
    pattern = _CLOCK.sub(_clock, shape.replace("%", "%%"), count=1)
    pattern = _WEEKDAY.sub(lambda found: "%A" if found[2] else "%a", pattern)
    pattern, has_month = _MONTH.subn(lambda found: "%B" if found[2] else "%b", pattern, count=1)
    if has_month:
        has_long_year = "0000" in pattern
        fields = ["%Y"] * has_long_year
        fields += ["%d"] if has_long_year else ["%y", "%d"] if order == "ymd" else ["%d", "%y"]
        for field in fields:
            pattern = re.sub("0000" if field == "%Y" else "00?", field, pattern, count=1)
    elif found := _NUMERIC.search(pattern):
        letters = "Ymd" if len(found[1]) == 4 else order.replace("y", "Y") if len(found[3]) == 4 else order
        pattern = pattern.replace(found[0], found[2].join(f"%{letter}" for letter in letters), 1)
    elif _COMPACT.match(pattern):
        pattern = "%Y%m%d" + pattern[8:]
    elif re.fullmatch("0000[-/ ]00?|00?[-/]0000", pattern):
        pattern = re.sub("00?", "%m", pattern.replace("0000", "%Y"))
    if "%d" in pattern and "%H" not in pattern and "%I" not in pattern:  # as in 0530, 05.30, or three columns
        pattern = re.sub("z$", "%z", pattern, flags=re.IGNORECASE)
        for field in ("%H", "%M", "%S"):
            pattern = re.sub("(?<=[^0])00?" if field == "%H" else "00?", field, pattern, count=1)
    return pattern if re.search("%[HIYy]", pattern) and "0" not in pattern else "no date"


def _clock(found: re.Match[str]) -> str:
    pattern = "%I:%M" if found["half"] else "%H:%M"
    pattern += ":%S" * bool(found["second"]) + (found["fraction"][0] + "%f" if found["fraction"] else "")
    pattern += re.sub("(?i)[ap]m", "%p", found["half"] or "")
    return pattern + re.sub("(?i)z|[-+][0:]+", "%z", found["zone"] or "")


def _ambiguity(start: str, possible: dict[Reading, np.ndarray]) -> AmbiguousDates:
    steps = {reading: np.diff(np.unique(seconds)) for reading, seconds in possible.items()}
    steady = [_ORDERS[reading.order] for reading, own in steps.items() if own.max() < DAY]
    likely = steady[0] if len(steady) == 1 else None
    hint = f" With {likely}, each day follows on the one before." if likely else ""
    choices = " or ".join(_ORDERS[reading.order] for reading in possible)
    return AmbiguousDates(
        f"{start} it is open which number is the day and which the month, and no other row tells. "
        f"Set `input.time_format` to {choices}.{hint}",
        likely,
    )
