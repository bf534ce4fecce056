"""When a file's readings were taken, and whose they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import durations, limits
from ..errors import InputError
from .sites import Sites

_MOSTLY_ADDED = 100
"""With so many times the rows of the file, `every` must be a slip."""
_FEW_ROWS = 10_000


class NewRows(NamedTuple):
    """Each array is (new rows,), in the order in which they will stand."""

    models: np.ndarray
    """The row of the same series that it follows in time."""
    times: np.ndarray
    positions: np.ndarray
    """The row before which it goes."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Of one axis of an array, whose indices are called rows. Every other axis of its pixels counts series."""

    axis: int
    times: np.ndarray  # (rows,), in any order
    name: str = "time"
    seconds: float | None = None  # in one unit of the times, if that is known
    is_dated: bool = False  # the times are seconds since 1970
    series: np.ndarray | None = None  # (rows,): each row's series, from 0, if the rows are those of several
    names: Sequence[str] = ()  # of the series, as far as the file names them
    places: Sites | None = None  # a point for each series

    def in_units(self, duration: str | float, key: str) -> float:
        """The duration under a config's `key`, in the unit of the times."""
        if isinstance(duration, str) and self.seconds is None:
            raise InputError(
                f"`{key}` is {duration}, but the times are plain numbers of no known unit. Give a number in their unit."
            )
        if isinstance(duration, str):
            return (durations.seconds_in(duration) or 0) / (self.seconds or 1)
        if self.is_dated:
            raise InputError(f"`{key}` is {duration:g}, and the times are dates. Give its unit, as in {duration:g}h.")
        return duration

    def pixels(self, shape: Sequence[int], axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The time and the series of each pixel, flat, in an image of this `shape` whose rows lie along `axis`."""
        lines = [length for other, length in enumerate(shape) if other != axis]
        series = np.expand_dims(np.arange(np.prod(lines, dtype=int)).reshape(lines), axis)
        along = [-1 if other == axis else 1 for other in range(len(shape))]
        if self.series is not None:
            series = series * (self.series.max() + 1) + self.series.reshape(along)
        return np.broadcast_to(self.times.reshape(along), shape).ravel(), np.broadcast_to(series, shape).ravel()

    @property
    def row_series(self) -> np.ndarray:
        return np.zeros(len(self.times), int) if self.series is None else self.series

    @property
    def repeated_share(self) -> float:
        """Of the rows that have the time and the series of another."""
        series = self.row_series
        order = np.lexsort((self.times, series))
        repeats = (np.diff(self.times[order]) == 0) & (np.diff(series[order]) == 0)
        return float(np.mean(np.append(repeats, False) | np.append(False, repeats)))

    def left_out(self, every: str | float) -> NewRows:
        """The steps that are left out between two rows of a series.

        They are counted from the earlier row, so a clock may drift or be set anew.
        """
        step = self.in_units(every, "input.every")
        series = self.row_series
        order = np.lexsort((self.times, series))
        counts = np.maximum(np.rint(np.diff(self.times[order]) / step) - 1, 0) * (np.diff(series[order]) == 0)
        if counts.sum() > min(max(_MOSTLY_ADDED * len(order), _FEW_ROWS), limits.MAX_ADDED_ROWS):
            raise InputError(
                f"`input.every: {every}` would add {counts.sum():,.0f} rows to the {len(order):,} that there are. "
                "Check it, and look for a wrong date."
            )
        pairs = np.repeat(np.arange(len(counts)), counts.astype(int))
        steps = 1 + np.arange(len(pairs)) - np.searchsorted(pairs, pairs)
        models = order[pairs]
        months = round(step / durations.MONTH)
        if self.is_dated and months and abs(step - months * durations.MONTH) < 1:
            times = _months_later(self.times[models], months * steps)
        else:
            times = self.times[models] + step * steps

        # A file in order of time stays so. In any other, new rows go beside their model.
        sign = np.where(order[pairs + 1] > models, 1, -1)
        positions = models + (sign > 0)
        for direction in (1, -1):
            if (direction * np.diff(self.times) >= 0).all():
                positions = np.searchsorted(direction * self.times, direction * times, side="right")
        ranks = np.lexsort((series[models], sign * times, positions))
        return NewRows(models[ranks], times[ranks], positions[ranks])

    def with_rows(self, new: NewRows) -> "Timeline":
        series = None if self.series is None else np.insert(self.series, new.positions, self.series[new.models])
        return replace(self, times=np.insert(self.times, new.positions, new.times), series=series)


def numbered(labels: Sequence[object] | np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each label's number, and the distinct labels as text. They are sorted, so the order of rows does not count."""
    plain = labels.tolist() if isinstance(labels, np.ndarray) else labels
    names = sorted(set(plain), key=str)
    numbers = {name: number for number, name in enumerate(names)}
    return np.fromiter(map(numbers.__getitem__, plain), int, len(plain)), [str(name) for name in names]


def places_by_series(places: Sites, series: np.ndarray) -> Sites | None:
    """Each series' first place, from `places` with a point for each row. None if most series move, as tracks do."""
    first = places.coordinates[np.unique(series, return_index=True)[1]]
    stays = (places.coordinates == first[series]).all(axis=1)
    return replace(places, coordinates=first) if stays.mean() > 0.5 else None


def _months_later(starts: np.ndarray, months: np.ndarray) -> np.ndarray:
    """On the same day of the month and at the same time; from a month's last day, on its last."""
    moments = starts.round().astype("M8[s]")
    month = moments.astype("M8[M]")
    to_end = month + 1 - moments
    from_start = month + months + (moments - month)
    from_end = month + months + 1 - to_end
    return np.where(to_end <= np.timedelta64(1, "D"), from_end, np.minimum(from_start, from_end + to_end - 1)).astype(
        float
    )
