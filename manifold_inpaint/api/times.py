"""A caller's times and series as a timeline."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats import Sites, Timeline, dates
from ..formats.timeline import numbered, places_by_series
from .arrays import as_places


def timeline_of(
    shape: Sequence[int], time: Any, time_format: str | None, series: Any, coordinates: Any
) -> Timeline | None:
    """For an array of this `shape`, from the keywords of `inpaint`."""
    if time is None:
        if series is not None or coordinates is not None or time_format:
            raise InputError("`series`, `coordinates` and `time_format` need `time`. Give the times, or their axis.")
        return None
    timeline = _along_an_axis(shape, time) if np.ndim(time) == 0 else _of_times(shape, np.asarray(time), time_format)
    if series is not None:
        if np.shape(series) != timeline.times.shape:
            raise InputError(f"`series` has the shape {np.shape(series)}. Give a label for each of the times.")
        numbers, names = numbered(np.asarray(series))
        timeline = replace(timeline, series=numbers, names=names)
    if timeline.repeated_share > 0.5:
        raise InputError("Most times come more than once, and a fill would mix them. Give `series`, a label for each.")
    if coordinates is None:
        return timeline
    places = Sites(as_places(coordinates))
    if timeline.series is None:
        return replace(timeline, places=places)
    if len(places.coordinates) != len(timeline.times):
        raise InputError("With `series`, `coordinates` need a row for each of the times.")
    return replace(timeline, places=places_by_series(places, timeline.series))


def _along_an_axis(shape: Sequence[int], axis: Any) -> Timeline:
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
        raise InputError(f"`time` is {axis!r}, but `image` has the shape {tuple(shape)}. Give an axis, or the times.")
    return Timeline(int(axis) % len(shape), np.arange(float(shape[int(axis)])))


def _of_times(shape: Sequence[int], times: np.ndarray, time_format: str | None) -> Timeline:
    """They lie along the first axis of their length."""
    if times.ndim != 1 or len(times) not in shape:
        raise InputError(f"`time` has the shape {times.shape}, but `image` has {tuple(shape)}. Give a time an index.")
    axis = list(shape).index(len(times))
    if times.dtype.kind in "iuf":
        timeline = Timeline(axis, times.astype(float))
    elif times.dtype.kind == "m":
        timeline = Timeline(axis, times / np.timedelta64(1, "s"), seconds=1.0)
    else:
        timeline = Timeline(axis, _seconds(times, time_format), seconds=1.0, is_dated=True)
    if not np.isfinite(timeline.times).all():
        raise InputError(f"`time` has no value at index {np.argmin(np.isfinite(timeline.times))}. Give it one.")
    return timeline


def _seconds(times: np.ndarray, time_format: str | None) -> np.ndarray:
    if times.dtype.kind == "M":
        return (times.astype("M8[us]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if all(isinstance(each, date) for each in times):
        moments = (each if isinstance(each, datetime) else datetime(each.year, each.month, each.day) for each in times)
        return np.array([dates.seconds_of(moment) if moment == moment else np.nan for moment in moments])
    return dates.read([str(each).strip() for each in times], time_format, lambda index: f"`time`, index {index}")[0]
