"""Lengths of time as people type them: 10min, 6 h, 1h30min, or a plain number."""

import re
from datetime import timedelta

from .validation import finite, shown

MONTH = 365.2425 * 86400 / 12
"""In seconds, on average."""
_UNITS = {
    r"ns|nanoseconds?": 1e-9,
    r"[uµμ]s|microseconds?": 1e-6,
    r"ms|milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"m|mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
    r"w|weeks?": 7 * 86400.0,
    r"mo|months?": MONTH,
    r"y|yrs?|years?": 12 * MONTH,
}
_TERM = r"(\d+\.?\d*|\.\d+)?\s*([^\W\d]+)\s*"


def unit_seconds(unit: str) -> float | None:
    """The seconds in a unit of time, or None if the word names none."""
    return next((seconds for words, seconds in _UNITS.items() if re.fullmatch(words, unit.lower())), None)


def seconds_in(text: str) -> float | None:
    """None if it is no duration. A capital M alone is none, as it means months to some and minutes to others."""
    terms = re.findall(_TERM, text) if len(text) < 40 and re.sub(_TERM, "", text.strip()) == "" else []
    seconds = [float(count or 1) * (unit != "M" and unit_seconds(unit) or 0) for count, unit in terms]
    return sum(seconds) if seconds and all(seconds) else None


def duration(value: object) -> str | float:
    """A validator: the text of a duration, or a positive number."""
    if isinstance(value, timedelta):
        value = f"{value.total_seconds():f}s"
    if isinstance(value, str) and seconds_in(value):
        return value.strip()
    try:
        if finite(value) > 0:
            return finite(value)
    except ValueError:
        pass
    raise ValueError(f"must be a length of time such as 10min, 6h or 2days, or a positive number; not {shown(value)}")
