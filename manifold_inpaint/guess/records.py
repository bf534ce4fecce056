"""A logger's table: its times, its series, and which of its columns are to be filled."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..formats.dates import AmbiguousDates
from ..formats.names import listing
from ..formats.points.table import Reader as Table
from ..formats.timeline import Timeline
from ..options import TimeOptions
from ..pipeline.facts import is_compass
from .draft import Draft
from .files import MASK_NAME

_STATISTIC = re.compile(r"std|sd(?![a-z])|sigma|dev|flag|qc|qual|count", re.IGNORECASE)
_SPEED = re.compile(r"speed|spd|snelheid|geschw|(?<![a-z])(ws|ff)(?![a-z])", re.IGNORECASE)
_USUAL_MARKS = (-999, -9999, -99999)
_UNITS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_ALIKE = 2
"""Columns are series of one quantity if their middles lie within so many spreads, and those within this factor."""


def select(draft: Draft, table: Table, timing: TimeOptions, coordinates: Sequence[str], columns: Sequence[str]) -> None:
    """Settle the time, the series and the columns, of which the user may have named some."""
    given = list(columns or (table.chosen if table.is_named else ()))
    table.is_named = False
    times = table.time_columns(table.find_all(given, "input.columns"), table.find_all(coordinates, "input.coordinates"))
    timing = timing.model_copy(update={"time": tuple(times)})
    draft.remove("input.dataset")
    draft.set("input.time", times[0] if len(times) == 1 else list(times))
    if timing.time_format:
        draft.set("input.time_format", timing.time_format)
    table.select_time(timing)
    try:
        table.select_times(
            table.find_all(given, "input.columns"), table.find_all(coordinates, "input.coordinates"), times
        )
    except AmbiguousDates as error:
        if error.likely is None:
            raise
        doubt = "no day is past the twelfth. Only in this order does each day follow on the one before."
        select(draft, table, timing.model_copy(update={"time_format": error.likely}), coordinates, given)
        draft.guess("input.time_format", error.likely, doubt)
        return
    timeline = table.timeline
    assert timeline is not None
    if table.series:
        draft.set("input.series", table.series, f"It tells apart {len(timeline.names):,} series.")
    if timeline.places:
        draft.set("input.coordinates", list(table.place_columns), "Where each series is measured.")

    chosen, doubt = (table.find_all(given, "input.columns"), "") if given else _likeliest(table, timeline)
    are_series = len(chosen) > 1 and _are_series(table, chosen)
    table.select_time(timing, 1 if are_series else None)
    table.select_columns(coordinates, chosen)
    if doubt:
        draft.guess("input.columns", chosen, doubt)
    else:
        draft.set("input.columns", chosen)
    if are_series:
        draft.set("input.stack", 1, "Each column is a series, and they fill each other's gaps.")
    speeds = [name for name in table.types if _SPEED.search(name) and not _STATISTIC.search(name)]
    if len(speeds) == 1 and speeds[0] not in chosen and all(_is_direction(table, name) for name in chosen):
        draft.set("guide", {"column": speeds[0]}, "A direction is steadier in a stronger wind.")
    offer_limits(draft, timeline)


def offer_limits(draft: Draft, timeline: Timeline) -> None:
    """Offer `max_gap`, and `every` if rows are left out."""
    order = np.lexsort((timeline.times, timeline.row_series))
    steps = np.diff(timeline.times[order])[np.diff(timeline.row_series[order]) == 0]
    if not steps.any():
        return
    step = float(np.median(steps[steps > 0]))
    if count := int(np.maximum(np.rint(steps / step) - 1, 0).sum()):
        use = f"At the usual step, {count:,} rows are left out. To add and fill them:"
        draft.offer("input.every", _spelled(step, timeline), use)
    draft.offer("max_gap", _spelled(12 * step, timeline), "To leave longer outages empty:")


def _spelled(duration: float, timeline: Timeline) -> str | float:
    if not timeline.is_dated:
        return float(f"{duration:.3g}")
    if months := round(duration / 86400 / 30.5) * (duration >= 28 * 86400):
        return f"{months}month"
    unit = next((unit for unit, seconds in _UNITS.items() if duration % seconds == 0), "s")
    return f"{round(duration / _UNITS[unit], 6):g}{unit}"


def _likeliest(table: Table, timeline: Timeline) -> tuple[list[str], str]:
    """The columns to fill, and why. Quaternions and directions come first, unless only others have gaps."""
    data = {name: parts for name, parts in table.data().items() if not MASK_NAME.search(name)}
    columns = [name for parts in data.values() for name in parts if _is_readable(table, name)]
    gappy = [name for name in columns if _has_gaps(table, name, timeline)]
    quaternions = [list(parts) for parts in data.values() if _is_quaternion(table, parts)]
    directions = [name for name in columns if _is_direction(table, name)]
    speeds = [name for name in gappy if _SPEED.search(name) and not _STATISTIC.search(name)]
    kinds = [(parts, "they are a unit quaternion, which is read with w first") for parts in quaternions]
    if len(directions) == 1 == len(speeds) and directions[0] in gappy:
        kinds.append((directions + speeds, "the direction and the speed have gaps"))
    elif directions:
        kinds.append((directions, "by name and range, this is where the directions are"))
    kinds.sort(key=lambda kind: not set(kind[0]) & set(gappy))
    if gappy and not (kinds and set(kinds[0][0]) & set(gappy)):
        plain = [name for name in columns if name not in directions and not _counts_rows(table, name)]
        alike = [name for name in plain if name in gappy or _are_alike(table, [gappy[0], name])]
        chosen = alike if len(alike) > 1 and _are_alike(table, alike) else gappy
        kinds.insert(0, (chosen, "these have gaps, or resemble those that have" if chosen[1:] else "only it has gaps"))
    if len(columns) == 1:
        return columns, ""
    if not kinds:
        return [], ""  # the table then asks for them
    chosen, reason = kinds[0]
    others = [name for name in columns if name not in chosen]
    return chosen, f"{reason}." + f" For others, give --columns: the file also holds {listing(others)}." * bool(others)


def _is_readable(table: Table, name: str) -> bool:
    with suppress(InputError):
        return bool(np.isfinite(table.numbers_of(name)).any())
    return False


def _measured(table: Table, name: str) -> np.ndarray:
    values = table.numbers_of(name)
    return values[np.isfinite(values) & ~np.isin(values, _USUAL_MARKS)]


def _has_gaps(table: Table, name: str, timeline: Timeline) -> bool:
    """In a series that has the column at all: a station may lack a sensor."""
    values = table.numbers_of(name)
    is_gap = np.isnan(values) | np.isin(values, _USUAL_MARKS)
    series = timeline.row_series
    return bool((is_gap & (np.bincount(series, ~is_gap) > 0)[series]).any())


def _is_direction(table: Table, name: str) -> bool:
    if not is_compass(name) or _STATISTIC.search(name):
        return False
    values = _measured(table, name)
    return bool(len(values)) and np.quantile(values, 0.01) >= -180 and np.quantile(values, 0.9) <= 360


def _is_quaternion(table: Table, parts: Sequence[str]) -> bool:
    if len(parts) != 4 or not all(_is_readable(table, name) for name in parts):
        return False
    lengths = np.linalg.norm(table.table_of(parts), axis=1)
    return bool((lengths > 0).any() and abs(np.median(lengths[lengths > 0]) - 1) < 0.01)


def _counts_rows(table: Table, name: str) -> bool:
    """Or is constant."""
    return len(np.unique(np.diff(table.numbers_of(name)))) == 1


def _are_series(table: Table, names: Sequence[str]) -> bool:
    """Whether each column is the same quantity, and they are no parts of one point."""
    if any(set(names) == set(parts) for parts in table.vectors.values() if not parts[0][-1].isdigit()):
        return False
    are_directions = [_is_direction(table, name) for name in names]
    if any(are_directions):
        return all(are_directions)
    lengths = np.linalg.norm(table.table_of(names), axis=1)
    return _are_alike(table, names) and not np.mean(abs(lengths - 1) < 0.01) > 0.5


def _are_alike(table: Table, names: Sequence[str]) -> bool:
    if len({table.unit_of(name) for name in names}) > 1:
        return False
    measured = [values for name in names if len(values := _measured(table, name))]
    middles = np.array([np.median(values) for values in measured])
    spreads = np.array([np.ptp(np.quantile(values, [0.05, 0.95])) for values in measured])
    return bool(measured) and np.ptp(middles) <= _ALIKE * spreads.max() and spreads.max() <= _ALIKE**2 * spreads.min()
