"""A variable's times (CF 4.4), and whose readings its values are (CF 9)."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ... import durations
from ...errors import InputError
from ...options import TimeOptions
from .. import dates
from ..names import listing
from ..sites import Sites
from ..timeline import Timeline, numbered, places_by_series
from .coordinates import kind_of, values_of
from .variables import Variable, Variables, find

_SINCE = re.compile(r"(\w+) +since +(.*)", re.IGNORECASE)
_EPOCH = re.compile(r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?):(\d\d?)(?::([\d.]+))?)?")
_REAL_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_SERIES = re.compile(r"(n_?)?(stations?|sites?|sensors?|series|trajectory|tracks?)(_?(id|name|code|index))?")


@dataclass(frozen=True)
class Times:
    timeline: Timeline
    variable: Variable
    """That of the times."""
    offset: float
    scale: float
    """A time is its variable's value times this, plus the offset."""
    owner: Variable | None = None
    """In a list of the readings of several series, the variable that tells them apart."""


def listed(variables: Variables, user: Variable) -> list[Variable]:
    """The variables along one of its dimensions that count a unit of time since some date."""
    return [each for each in _along(variables, user) if _SINCE.fullmatch(each.text("units"))]


def are_records(variables: Variables, user: Variable) -> bool:
    """Whether its other dimension, if it has one, counts stations or tracks."""
    time = listed(variables, user)[0]
    others = [name for name in user.dimensions if name not in time.dimensions]
    named = {each.dimensions[0] for each in variables.values() if each.dimensions and each.text("cf_role")}
    return len(others) < 2 and all(name in named or _SERIES.fullmatch(name.lower()) for name in others)


def read(
    path: Path, variables: Variables, user: Variable, time: Variable, given: TimeOptions, sites: Sites | None
) -> Times:
    """From the variable `time`. `sites` are those along one of the user's dimensions, if it has any."""
    axis = user.dimensions.index(time.dimensions[0])
    values = values_of(time)[(slice(None),)].astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"{path}: {time.name} has no value at index {np.argmin(np.isfinite(values))}. Give it one.")
    since = _SINCE.fullmatch(time.text("units"))
    seconds = durations.unit_seconds(since[1] if since else time.text("units"))
    start = _start(since[2]) if since and time.text("calendar").lower() in _REAL_CALENDARS else None
    if start is None or seconds is None:
        times = Times(Timeline(axis, values, time.name, seconds), time, 0, 1)
    else:
        times = Times(Timeline(axis, start + seconds * values, time.name, 1.0, is_dated=True), time, start, seconds)

    timeline = times.timeline
    owner = _owner(path, variables, user, time, given)
    if owner is None and len(user.dimensions) > 1:
        labels = _labels(variables, user, time) if len(user.dimensions) == 2 else []
        return replace(
            times, timeline=replace(timeline, names=labels, places=sites if len(user.dimensions) == 2 else None)
        )
    if owner is not None:
        series, names = _series_of(owner)
        timeline = replace(timeline, series=series, names=names)
        if len(series) != len(values):
            raise InputError(f"{path}: {owner.name} counts {len(series):,} readings, but there are {len(values):,}.")
    elif sites is not None and sites.repeat_over(values):
        timeline = replace(timeline, series=np.unique(sites.coordinates, axis=0, return_inverse=True)[1].ravel())
    if timeline.series is not None and sites is not None and len(user.dimensions) == 1:
        timeline = replace(timeline, places=places_by_series(sites, timeline.series))
    if timeline.repeated_share > 0.5:
        raise InputError(
            f"{path}: most values of {user.name} have the same {time.name} as another, and a fill would mix them. "
            "Set `input.series` to the variable that says whose reading each is."
        )
    return replace(times, timeline=timeline, owner=owner)


def _along(variables: Variables, user: Variable) -> list[Variable]:
    """Those with one of its dimensions and no other, but for the letters of a name."""
    return [
        each
        for each in variables.values()
        if each is not user
        and len(each.dimensions) == 1 + (each.array.dtype == "S1")
        and each.dimensions[0] in filter(None, user.dimensions)
    ]


def _start(text: str) -> float | None:
    """Seconds since 1970. None before 1583, where calendars differ."""
    found = _EPOCH.match(text.strip())
    if found is None or int(found[1]) < 1583:
        return None
    year, month, day, hour, minute, second = (float(number) for number in found.groups("0"))
    days = (np.datetime64(f"{year:04.0f}-01") + int(month) - 1).astype("M8[D]").astype(float) + day - 1
    return float(days * dates.DAY + 3600 * hour + 60 * minute + second)


def _owner(path: Path, variables: Variables, user: Variable, time: Variable, given: TimeOptions) -> Variable | None:
    beside = [each for each in _along(variables, user) if each.dimensions[0] == time.dimensions[0] and each is not time]
    ragged = [each for each in variables.values() if each.text("sample_dimension") == time.dimensions[0]]
    ragged += [each for each in beside if each.text("instance_dimension")]
    if given.series is None:
        named = [
            each for each in beside if each.text("cf_role").endswith("_id") or _SERIES.fullmatch(each.name.lower())
        ]
        return next(iter(ragged + named), None)
    found = find(variables, user, str(given.series))
    if found in beside:
        return found
    if ragged or isinstance(given.series, int) or given.series in user.dimensions or found in _along(variables, user):
        return next(iter(ragged), None)  # it names what the file's own form says
    choices = listing([*(name for name in user.dimensions if name not in time.dimensions), *(e.name for e in beside)])
    raise InputError(f"{path} has no '{given.series}' along {user.name}. Set `input.series` to one of: {choices}.")


def _series_of(owner: Variable) -> tuple[np.ndarray, list[str]]:
    if owner.text("sample_dimension"):
        counts = np.asarray(owner.array[()]).astype(int).clip(0)
        return numbered(np.repeat(np.arange(len(counts)), counts))
    return numbered(_texts(owner))


def _labels(variables: Variables, user: Variable, time: Variable) -> list[str]:
    """The names of the series along its other dimension."""
    others = [each for each in _along(variables, user) if each.dimensions[0] != time.dimensions[0]]
    named = [each for each in others if each.text("cf_role") or each.is_coordinate or each.array.dtype.kind in "OS"]
    return next((_texts(each) for each in named if kind_of(each.name, each) not in ("lon", "lat")), [])


def _texts(variable: Variable) -> list[str]:
    values = np.asarray(variable.array[()])
    words = [b"".join(row) for row in values.tolist()] if values.ndim == 2 else values.tolist()
    return [word.decode(errors="replace").strip() if isinstance(word, bytes) else str(word) for word in words]
