"""The strip of colour keys under a block of panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..manifolds.appearance.base import Chart, Key, Scale, Swatches
from . import colours
from .sheet import Sheet, text_width

_FONT = 9
_LINE = 0.19
_BAR = 2.3
SCALE_WIDTH = _BAR + 0.3
_CHART_HEIGHT = 0.62
_WIDEST_TEXT = 2.4
_GAP = 0.25


@dataclass(frozen=True)
class Marks:
    """The legend to what is not a value: each entry's name and its fill, or None for the outline."""

    entries: dict[str, tuple[float, float, float] | None]
    title: str = ""


def draw_strip(sheet: Sheet, keys: Sequence[Key | Marks], top: float, left: float, right: float) -> float:
    """Spread the keys between `left` and `right`, on more lines if need be. Returns where the strip ends."""
    lines: list[list[Key | Marks]] = [[]]
    for key in keys:
        if lines[-1] and sum(_size(each)[0] + _GAP for each in [*lines[-1], key]) - _GAP > right - left:
            lines.append([])
        lines[-1].append(key)
    for line in filter(None, lines):
        widths, heights = np.array([_size(key) for key in line]).T
        # Equal shares put each key under a panel; keys too wide for that share only the spare room.
        equal = widths.max() + _GAP <= (right - left) / len(line)
        shares = np.full(len(line), (right - left) / len(line)) + (0 if equal else widths - widths.mean())
        for key, centre, width, height in zip(line, left + shares.cumsum() - shares / 2, widths, heights, strict=True):
            _draw(sheet, key, centre - width / 2, top + (heights.max() - height) / 2)
        top += heights.max() + 0.08
    return top


def _title_width(key: Key | Marks) -> float:
    return min(max(text_width(line, _FONT) for line in key.title.split("\n", 1)), _WIDEST_TEXT)


def _entries(key: Swatches | Marks) -> dict:
    return dict(key.colours if isinstance(key, Swatches) else key.entries)


def _chart_width(chart: Chart) -> float:
    return _CHART_HEIGHT * chart.image.shape[1] / chart.image.shape[0]


def _chart_margins(chart: Chart) -> tuple[float, float]:
    """Room for the labels to the left and right."""
    left = max((text_width(name, _FONT) for name, (x, _) in chart.labels.items() if x < 0.4), default=0.0)
    right = max((text_width(name, _FONT) for name, (x, _) in chart.labels.items() if x > 0.6), default=0.0)
    return left + 0.14, right + 0.06


def _size(key: Key | Marks) -> tuple[float, float]:
    if isinstance(key, Scale):
        return SCALE_WIDTH, 0.56
    if isinstance(key, Chart):
        return _title_width(key) + sum(_chart_margins(key)) + _chart_width(key), _CHART_HEIGHT + 0.26
    names = min(max(text_width(name, _FONT) for name in _entries(key)), _WIDEST_TEXT)
    return max(names + 0.28, _title_width(key)), _LINE * (len(_entries(key)) + bool(key.title))


def _draw(sheet: Sheet, key: Key | Marks, left: float, top: float) -> None:
    if isinstance(key, Scale):
        _draw_scale(sheet, key, left + 0.15, top)
    elif isinstance(key, Chart):
        _draw_chart(sheet, key, left, top + 0.13)
    else:
        _draw_entries(sheet, key, left, top + _LINE / 2)


def _draw_scale(sheet: Sheet, scale: Scale, left: float, top: float) -> None:
    axes = sheet.axes(left, top + 0.22, _BAR, 0.12)
    shades = colours.colour_map(scale)(np.linspace(0, 1, 256)[None])
    axes.imshow(shades, extent=(0, 1, 0, 1), aspect="auto", interpolation="none")
    ticks = scale.ticks or _round_ticks(scale.low, scale.high)
    axes.set_xticks([(tick - scale.low) / (scale.high - scale.low) for tick in ticks], list(ticks.values()))
    axes.set(xlim=(0, 1), yticks=[])
    axes.tick_params(length=2.5, pad=2)
    sheet.text(left + _BAR / 2, top + 0.09, scale.title, _BAR, _FONT)


def _round_ticks(low: float, high: float) -> dict[float, str]:
    """As many round numbers as fit, each written in full, so that no common factor or offset has to be shown."""
    unit = 10.0 ** np.floor(np.log10(high - low))  # the locator takes a tiny range for an empty one
    for intervals in (7, 5, 3, 2):
        ticks = unit * np.asarray(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(low / unit, high / unit))
        ticks = np.where(np.abs(ticks) < 1e-9 * (high - low), 0, ticks)
        labels = {tick: f"{tick:.12g}".replace("-", "−") for tick in ticks if low <= tick <= high}
        pitch = _BAR * (ticks[1] - ticks[0]) / (high - low)
        if all(text_width(label, _FONT) + 0.08 <= pitch for label in labels.values()):
            break
    return labels


def _draw_chart(sheet: Sheet, chart: Chart, left: float, top: float) -> None:
    lines = chart.title.split("\n", 1)
    left += _title_width(chart)
    for index, line in enumerate(lines):
        middle = top + _CHART_HEIGHT / 2 + (index - (len(lines) - 1) / 2) * 0.17
        sheet.text(left, middle, line, _WIDEST_TEXT, _FONT, ha="right")
    left += _chart_margins(chart)[0]
    axes = sheet.axes(left, top, _chart_width(chart), _CHART_HEIGHT)
    axes.imshow(chart.image, aspect="auto", interpolation="antialiased")
    axes.set_axis_off()
    for name, (x, y) in chart.labels.items():
        side = 1 if x > 0.6 else -1 if x < 0.4 else 0
        rise = 0 if side else 1 if y > 0.6 else -1 if y < 0.4 else 0
        place = left + x * _chart_width(chart) + 0.04 * side, top + (1 - y) * _CHART_HEIGHT - 0.09 * rise
        on_dark = not (side or rise) and chart.image[len(chart.image) // 2, chart.image.shape[1] // 2, 1] < 0.5
        colour = "white" if on_dark else "black"
        sheet.text(*place, name, _WIDEST_TEXT, _FONT, ha=("center", "left", "right")[side], color=colour)


def _draw_entries(sheet: Sheet, key: Swatches | Marks, left: float, y: float) -> None:
    if key.title:
        sheet.text(left, y, key.title, _WIDEST_TEXT, _FONT, ha="left")
        y += _LINE
    for name, fill in _entries(key).items():
        edge, line = (colours.OUTLINE, 1.0) if fill is None else ("#999999", 0.4)
        box = Rectangle((left, y - 0.065), 0.2, 0.12, facecolor=fill or "none", edgecolor=edge, linewidth=line)
        box.set_transform(sheet.inches)
        sheet.figure.add_artist(box)
        sheet.text(left + 0.28, y, name, _WIDEST_TEXT, _FONT, ha="left")
        y += _LINE
