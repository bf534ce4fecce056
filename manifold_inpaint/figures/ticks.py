"""Round numbers along a colour bar or a panel's edge, as many as have room."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .sheet import text_width

Ticks = list[tuple[float, str]]
"""Each label, at a fraction of the length."""

_DEGREES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 180)
_MOST = 7
_SPACE = 0.7  # between labels, in ems


def along(values: np.ndarray, length: float, hemispheres: str = "", overhang: float = math.inf) -> Ticks:
    """For values at evenly spaced places over `length` ems. Labels reach at most `overhang` past its ends."""
    low, high = float(values.min()), float(values.max())
    if not 1e-13 * max(abs(low), abs(high)) < high - low < math.inf:
        return []
    ends: Ticks = []
    for step in _steps((high - low) / _MOST, high - low, bool(hemispheres)):
        label = _degrees(hemispheres, step) if hemispheres else _plain
        levels = [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
        ticks = sorted((at, label(level)) for level in levels for at in _crossings(values, level))
        ticks = [(at, text) for at, text in ticks if text_width(text) / 2 <= min(at, 1 - at) * length + overhang]
        if len(ticks) > 1 and fit(ticks, length):
            return ticks
        if len(ticks) > 1 and fit([ticks[0], ticks[-1]], length):  # one label alone would not tell the scale
            ends = [ticks[0], ticks[-1]]
        elif len(ends) < 2:
            ends = ticks[len(ticks) // 2 :][:1] or ends
    return ends


def fit(ticks: Ticks, length: float) -> bool:
    return all(
        (after - before) * length >= (text_width(one) + text_width(other)) / 2 + _SPACE
        for (before, one), (after, other) in zip(ticks, ticks[1:], strict=False)
    )


def _steps(least: float, most: float, are_degrees: bool) -> Iterator[float]:
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 1)
    steps = [digit * 10.0**power for power in powers for digit in (1, 2, 5)]
    if are_degrees:
        steps = [*(step for step in steps if step < 1), *_DEGREES]
    return (step for step in steps if least <= step)


def _crossings(values: np.ndarray, level: float) -> list[float]:
    offsets = (values - level) / np.ptp(values)
    offsets[np.abs(offsets) < 1e-9] = 0
    before = np.flatnonzero(offsets[:-1] * offsets[1:] < 0)
    places = np.append(np.flatnonzero(offsets == 0), before + offsets[before] / (offsets[before] - offsets[before + 1]))
    return (places / (len(values) - 1)).tolist()


def _plain(level: float) -> str:
    """In full, so that no common factor or offset has to be shown."""
    return f"{level:.12g}".replace("-", "−")


def _degrees(hemispheres: str, step: float) -> Callable[[float], str]:
    def label(level: float) -> str:
        level = round((level + 180) % 360 - 180, 10)
        side = "" if level % 180 == 0 else hemispheres[level < 0]
        return f"{abs(level):.{max(-math.floor(math.log10(step) + 1e-9), 0)}f}°{side}"

    return label
