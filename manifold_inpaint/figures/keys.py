"""The keys under a block of panels: colour bars and charts, then a legend."""

from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ..manifolds.appearance.base import Chart, Key, Scale, Swatches
from . import colours, ticks
from .marks import INK, Area, Mark
from .sheet import LINE, MARGIN, Sheet, text_width, wrapped

# Lengths are in ems.
_LONGEST_BAR, _SHORTEST_BAR, _BAR_HEIGHT, _BAR_ENDS = 17.0, 12.0, 0.75, 1.2
_CHART_HEIGHT, _CHART_TITLE = 4.0, 14.0
_SAMPLE, _SPACE = 1.4, 1.2  # a legend's swatch, and between its entries


def draw(sheet: Sheet, keys: Sequence[tuple[Key, float]], used: Sequence[Mark], top: float) -> float:
    """Each key comes with the x of the panels that it explains, and lies as near to it as it can. Returns the end."""
    room = sheet.width - 2 * MARGIN
    lines: list[list[tuple[Scale | Chart, float]]] = []
    for key, x in keys:
        if isinstance(key, Swatches):
            continue
        if not lines or sum(_size(each, _SHORTEST_BAR, room)[0] for each, _ in [*lines[-1], (key, x)]) > room:
            lines.append([])
        lines[-1].append((key, x))
    for line in lines:
        top = _draw_line(sheet, line, top + 0.3, room)
    legends: dict[str, list[Mark]] = {}
    for key, _ in keys:
        if isinstance(key, Swatches):
            legends.setdefault(key.title, []).extend(Area(*each) for each in key.colours.items())
    legends[""] = legends.pop("", []) + list({mark.name: mark for mark in used}.values())
    for title, entries in legends.items():
        top = _draw_legend(sheet, title, entries, top, room)
    return top


def _draw_line(sheet: Sheet, line: Sequence[tuple[Scale | Chart, float]], top: float, room: float) -> float:
    spare = room - sum(_size(key, _SHORTEST_BAR, room)[0] for key, _ in line)
    bar = min(_SHORTEST_BAR + spare / max(sum(isinstance(key, Scale) for key, _ in line), 1), _LONGEST_BAR)
    widths, heights = np.array([_size(key, bar, room) for key, _ in line]).T
    # Push the keys to the right until they are clear of each other, and then back onto the page.
    before = widths.cumsum() - widths
    slack = np.maximum.accumulate(np.array([x for _, x in line]) - widths / 2 - before)
    if np.ptp(slack) < 1e-6:  # they touch, so they move as one
        slack[:] = np.mean([x for _, x in line]) - widths.sum() / 2
    lefts = before + np.clip(slack, MARGIN, MARGIN + max(room - widths.sum(), 0))
    for (key, _), left, height in zip(line, lefts, heights, strict=True):
        if isinstance(key, Scale):
            _draw_scale(sheet, key, left + _BAR_ENDS, top + (heights.max() - height) / 2, bar)
        else:
            _draw_chart(sheet, key, left, top + (heights.max() - height) / 2, room)
    return top + heights.max()


def _size(key: Scale | Chart, bar: float, room: float) -> tuple[float, float]:
    if isinstance(key, Scale):
        return bar + 2 * _BAR_ENDS, LINE * (1.3 + len(wrapped(key.title, bar + _BAR_ENDS))) + _BAR_HEIGHT
    lines = _chart_title(key, room)
    return max(map(text_width, lines)) + sum(_chart_parts(key)), max(_CHART_HEIGHT + 2, LINE * len(lines))


def _draw_scale(sheet: Sheet, scale: Scale, left: float, top: float, length: float) -> None:
    top = sheet.paragraph(left + length / 2, top, wrapped(scale.title, length + _BAR_ENDS))
    shades = colours.colour_map(scale)(np.linspace(0, 1, 256)[None])
    sheet.axes(left, top, length, _BAR_HEIGHT).imshow(shades, aspect="auto", interpolation="none")
    named = [((tick - scale.low) / (scale.high - scale.low), label) for tick, label in (scale.ticks or {}).items()]
    if named:
        found = named if ticks.fit(named, length) else named[::2]
    else:
        found = ticks.along(np.array([scale.low, scale.high]), length, overhang=_BAR_ENDS)
    for fraction, label in found:
        x, y = left + fraction * length, top + _BAR_HEIGHT
        sheet.add(Line2D([x, x], [y, y + 0.25], color=INK, linewidth=0.5 * sheet.weight, solid_capstyle="butt"))
        sheet.text(x, y + 0.3 + LINE / 2, label)


def _chart_parts(chart: Chart) -> tuple[float, float, float]:
    """The widths of the labels to its left, of its image, and of the labels to its right."""
    left = max((text_width(name) for name, (x, _) in chart.labels.items() if x < 0.4), default=0.0)
    right = max((text_width(name) for name, (x, _) in chart.labels.items() if x > 0.6), default=0.0)
    return left + 0.8, _CHART_HEIGHT * chart.image.shape[1] / chart.image.shape[0], right + 1.0


def _chart_title(chart: Chart, room: float) -> list[str]:
    width = float(np.clip(room - sum(_chart_parts(chart)), 3, _CHART_TITLE))
    return [line for part in chart.title.split("\n", 1) for line in wrapped(part, width, 3)]


def _draw_chart(sheet: Sheet, chart: Chart, left: float, top: float, room: float) -> None:
    lines, (before, width, _) = _chart_title(chart, room), _chart_parts(chart)
    middle = top + _size(chart, 0, room)[1] / 2
    left += max(map(text_width, lines))
    sheet.paragraph(left, middle - LINE * len(lines) / 2, lines, ha="right")
    left, top = left + before, middle - _CHART_HEIGHT / 2
    axes = sheet.axes(left, top, width, _CHART_HEIGHT)
    axes.imshow(chart.image, aspect="auto", interpolation="antialiased")
    axes.set_axis_off()
    centre = chart.image[len(chart.image) // 2, chart.image.shape[1] // 2]
    for name, (x, y) in chart.labels.items():
        side = 1 if x > 0.6 else -1 if x < 0.4 else 0
        rise = 0 if side else 1 if y > 0.6 else -1 if y < 0.4 else 0
        place = left + x * width + 0.25 * side, top + (1 - y) * _CHART_HEIGHT - 0.65 * rise
        on_dark = not (side or rise) and centre[3] > 0 and centre[1] < 0.5
        sheet.text(*place, name, ha=("center", "left", "right")[side], color="white" if on_dark else "black")


def _draw_legend(sheet: Sheet, title: str, entries: Sequence[Mark], top: float, room: float) -> float:
    """Entries follow one another like words, in centred lines."""
    lines: list[list[tuple[Mark | None, str, float]]] = []
    for mark in [None] * bool(title) + list(entries):
        (name,) = wrapped(mark.name if mark else title, room - _SAMPLE - 0.4, 1)
        width = text_width(name) + (_SAMPLE + 0.4 if mark else 0) + _SPACE
        if not lines or sum(each[2] for each in lines[-1]) + width - _SPACE > room:
            lines.append([])
        lines[-1].append((mark, name, width))
    for line in lines:
        left, middle = (sheet.width + _SPACE - sum(each[2] for each in line)) / 2, top + 0.2 + LINE / 2
        for mark, name, width in line:
            if mark:
                _draw_sample(sheet, mark, left, middle)
            sheet.text(left + (_SAMPLE + 0.4 if mark else 0), middle, name, ha="left")
            left += width
        top += LINE + 0.2
    return top


def _draw_sample(sheet: Sheet, mark: Mark, left: float, y: float) -> None:
    if isinstance(mark, Area):
        sheet.add(Rectangle((left, y - 0.4), _SAMPLE, 0.8, fc=mark.colour, ec="#888888", lw=0.35 * sheet.weight))
    else:
        along = [_SAMPLE - 0.4] if mark.marker else [0.0, _SAMPLE]
        sheet.add(*mark.lines(np.array([(left + x, y) for x in along]), sheet.weight))
