"""As many of Matplotlib's ticks as have room. It does not know itself how wide their labels are."""

import itertools
import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from .page import text_width

Ticks = list[tuple[float, str]]
"""Each label, at a fraction of the axis's length."""

DECIMAL_STEPS = (1, 2, 5, 10)
DEGREE_STEPS = (1, 1.5, 3, 4.5, 6, 9, 10)
_MOST_INTERVALS = 7
_SPACE = 0.7  # between labels, in ems


def choose(values: np.ndarray, length: float, overhang: float, hemispheres: str = "", whole: bool = False) -> Ticks:
    """Round numbers along an axis.

    Args:
        values: The coordinate at evenly spaced places along it. On a projected map it need not be linear.
        length: The axis's, in ems.
        overhang: How far labels may reach past its ends.
        hemispheres: "EW" or "NS" for degrees on the globe.
        whole: Whether the coordinate is an index.
    """
    low = float(values.min())
    high = float(values.max())
    if not 1e-13 * max(abs(low), abs(high)) < high - low < math.inf:
        return []
    steps = DEGREE_STEPS if hemispheres and high - low > 60 else DECIMAL_STEPS
    fewest: Ticks = []
    for intervals in range(_MOST_INTERVALS, 0, -1):
        levels = MaxNLocator(intervals, steps=steps, integer=whole, min_n_ticks=1).tick_values(low, high)
        ticks = sorted(
            (at, _label(level, high - low, hemispheres)) for level in levels for at in _places(values, level)
        )
        ticks = _within(ticks, length, overhang)
        if len(ticks) > 1 and _have_room(ticks, length):
            return ticks
        if len(ticks) > 1 and _have_room([ticks[0], ticks[-1]], length):  # one label alone would not tell the scale
            fewest = [ticks[0], ticks[-1]]
        elif ticks and len(fewest) < 2:
            fewest = [ticks[len(ticks) // 2]]
    return fewest


def thinned(ticks: Ticks, length: float, overhang: float) -> Ticks:
    """All the `ticks`, or every second or third and so on: as many as have room. The lengths are as for `choose`."""
    ticks = _within(ticks, length, overhang)
    return next(ticks[::stride] for stride in itertools.count(1) if _have_room(ticks[::stride], length))


def put(axis: Axis, ticks: Ticks) -> None:
    """Give `ticks` to an `axis` whose limits are set."""
    start, end = axis.get_view_interval()
    axis.set_ticks([start + at * (end - start) for at, _ in ticks], [label for _, label in ticks])
    axis.set_view_interval(start, end, ignore=True)  # a tick on an end could widen it by a rounding error


def _within(ticks: Ticks, length: float, overhang: float) -> Ticks:
    return [(at, label) for at, label in ticks if text_width(label) / 2 <= min(at, 1 - at) * length + overhang]


def _have_room(ticks: Ticks, length: float) -> bool:
    """Whether the labels of `ticks` stay clear of each other along `length` ems."""
    return all(
        (after - before) * length >= (text_width(one) + text_width(other)) / 2 + _SPACE
        for (before, one), (after, other) in itertools.pairwise(ticks)
    )


def _places(values: np.ndarray, level: float) -> list[float]:
    """The fractions of the axis at which `values` cross a `level`. Near a pole there may be several."""
    offsets = (values - level) / np.ptp(values)
    offsets[np.abs(offsets) < 1e-9] = 0
    before = np.flatnonzero(offsets[:-1] * offsets[1:] < 0)
    between = before + offsets[before] / (offsets[before] - offsets[before + 1])
    return (np.append(np.flatnonzero(offsets == 0), between) / (len(values) - 1)).tolist()


def _label(level: float, span: float, hemispheres: str) -> str:
    """In full, so that no common factor or offset has to be shown."""
    if hemispheres:
        level = (level + 180) % 360 - 180
    level = round(float(level), 4 - math.floor(math.log10(span))) + 0.0  # without rounding errors, and without −0
    if hemispheres:
        return f"{abs(level):.12g}°{'' if level % 180 == 0 else hemispheres[level < 0]}"
    return f"{level:.12g}".replace("-", "−")
