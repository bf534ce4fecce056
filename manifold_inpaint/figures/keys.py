"""The keys under a block of panels: colour bars and key images, then a legend. Lengths are in ems."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.patches import Rectangle

from ..manifolds.appearance.base import ColourBar, Key, KeyImage, Swatches
from . import colours, ticks
from .marks import Area, Mark
from .page import LINE, MARGIN, Page, one_line, text_width, wrapped

_LONGEST_BAR = 17.0
_SHORTEST_BAR = 12.0
_BAR_HEIGHT = 0.75
_BAR_OVERHANG = 1.2  # of its labels, past each end
_IMAGE_HEIGHT = 4.0
_WIDEST_IMAGE_TITLE = 14.0
_SWATCH = 1.4
_SWATCH_TO_NAME = 0.4
_BETWEEN_ENTRIES = 1.2

_Placed = tuple[ColourBar | KeyImage, float]


class _Entry(NamedTuple):
    """Of a legend. Its title is one without a mark."""

    mark: Mark | None
    name: str
    width: float


def draw(page: Page, keys: Sequence[tuple[Key, float]], marks: Sequence[Mark], top: float) -> float:
    """Draw from `top` down, and return where it ends.

    Each of the `keys` comes with the x of the panels that it explains, and lies as near to that as it can. The legend
    names the `marks`.
    """
    room = page.width - 2 * MARGIN
    lines: list[list[_Placed]] = []
    legends: dict[str, list[Mark]] = {}
    for key, x in keys:
        if isinstance(key, Swatches):
            legends.setdefault(key.title, []).extend(Area(*each) for each in key.colours.items())
        elif lines and _least_width([*lines[-1], (key, x)], room) <= room:
            lines[-1].append((key, x))
        else:
            lines.append([(key, x)])
    for line in lines:
        top = _draw_line(page, line, top + 0.3, room)
    legends[""] = legends.pop("", []) + list({mark.name: mark for mark in marks}.values())
    for title, entries in legends.items():
        top = _draw_legend(page, title, entries, top, room)
    return top


def _least_width(line: Sequence[_Placed], room: float) -> float:
    return sum(_size(key, _SHORTEST_BAR, room)[0] for key, _ in line)


def _draw_line(page: Page, line: Sequence[_Placed], top: float, room: float) -> float:
    bars = sum(isinstance(key, ColourBar) for key, _ in line)
    bar_length = min(_SHORTEST_BAR + (room - _least_width(line, room)) / max(bars, 1), _LONGEST_BAR)
    widths, heights = np.array([_size(key, bar_length, room) for key, _ in line]).T
    wanted = np.array([x for _, x in line])
    # Push the keys to the right until they are clear of each other, and then back onto the page.
    before = widths.cumsum() - widths
    slack = np.maximum.accumulate(wanted - widths / 2 - before)
    if np.ptp(slack) < 1e-6:  # they touch, so they move as one
        slack[:] = wanted.mean() - widths.sum() / 2
    lefts = before + np.clip(slack, MARGIN, MARGIN + max(room - widths.sum(), 0))
    tops = top + (heights.max() - heights) / 2
    for (key, _), left, own_top in zip(line, lefts, tops, strict=True):
        if isinstance(key, ColourBar):
            _draw_bar(page, key, left + _BAR_OVERHANG, own_top, bar_length)
        else:
            _draw_image(page, key, left, own_top, room)
    return top + heights.max()


def _size(key: ColourBar | KeyImage, bar_length: float, room: float) -> tuple[float, float]:
    """Width and height, with all of its text."""
    if isinstance(key, ColourBar):
        title = wrapped(key.title, bar_length + _BAR_OVERHANG)
        return bar_length + 2 * _BAR_OVERHANG, LINE * (1.3 + len(title)) + _BAR_HEIGHT
    title = _image_title(key, room)
    return max(map(text_width, title)) + sum(_image_widths(key)), max(_IMAGE_HEIGHT + 2, LINE * len(title))


def _draw_bar(page: Page, bar: ColourBar, left: float, top: float, length: float) -> None:
    top = page.paragraph(left + length / 2, top, wrapped(bar.title, length + _BAR_OVERHANG))
    axes = page.axes(left, top, length, _BAR_HEIGHT)
    axes.imshow(colours.colour_map(bar)(np.linspace(0, 1, 256)[None]), aspect="auto", interpolation="none")
    if bar.ticks:
        named = [((tick - bar.low) / (bar.high - bar.low), label) for tick, label in bar.ticks.items()]
        ticks.put(axes.xaxis, ticks.thinned(named, length, _BAR_OVERHANG + MARGIN))
    else:
        ticks.put(axes.xaxis, ticks.choose(np.array([bar.low, bar.high]), length, _BAR_OVERHANG))


def _image_widths(key: KeyImage) -> tuple[float, float, float]:
    """Of the labels to its left, of its image, and of the labels to its right."""
    left = max((text_width(name) for name, (x, _) in key.labels.items() if x < 0.4), default=0.0)
    right = max((text_width(name) for name, (x, _) in key.labels.items() if x > 0.6), default=0.0)
    return left + 0.8, _IMAGE_HEIGHT * key.image.shape[1] / key.image.shape[0], right + 1.0


def _image_title(key: KeyImage, room: float) -> list[str]:
    return wrapped(key.title, float(np.clip(room - sum(_image_widths(key)), 3, _WIDEST_IMAGE_TITLE)), 6)


def _draw_image(page: Page, key: KeyImage, left: float, top: float, room: float) -> None:
    title = _image_title(key, room)
    left_labels, width, _ = _image_widths(key)
    middle = top + _size(key, 0, room)[1] / 2
    left += max(map(text_width, title))
    page.paragraph(left, middle - LINE * len(title) / 2, title, ha="right")

    left += left_labels
    top = middle - _IMAGE_HEIGHT / 2
    axes = page.axes(left, top, width, _IMAGE_HEIGHT)
    axes.imshow(key.image, aspect="auto", interpolation="antialiased")
    axes.set_axis_off()
    _, green, _, alpha = key.image[len(key.image) // 2, key.image.shape[1] // 2]
    for name, (x, y) in key.labels.items():
        # A label stands beside the edge that it is at, and one in the middle on the image itself.
        side = 1 if x > 0.6 else -1 if x < 0.4 else 0
        rise = 0 if side else 1 if y > 0.6 else -1 if y < 0.4 else 0
        is_on_dark = not (side or rise) and alpha > 0 and green < 0.5
        page.text(
            left + x * width + 0.25 * side,
            top + (1 - y) * _IMAGE_HEIGHT - 0.65 * rise,
            name,
            ha=("center", "left", "right")[side],
            color="white" if is_on_dark else "black",
        )


def _draw_legend(page: Page, title: str, marks: Sequence[Mark], top: float, room: float) -> float:
    """Entries follow one another like words, in centred lines."""
    indent = _SWATCH + _SWATCH_TO_NAME
    entries = [_Entry(None, part, text_width(part)) for part in wrapped(title, room, 3) if part]
    for mark in marks:
        name = one_line(mark.name, room - indent)
        entries.append(_Entry(mark, name, indent + text_width(name)))

    def width_of(line: list[_Entry]) -> float:
        return sum(entry.width for entry in line) + _BETWEEN_ENTRIES * (len(line) - 1)

    lines: list[list[_Entry]] = []
    for entry in entries:
        if lines and width_of([*lines[-1], entry]) <= room:
            lines[-1].append(entry)
        else:
            lines.append([entry])
    for line in lines:
        left = (page.width - width_of(line)) / 2
        middle = top + 0.2 + LINE / 2
        for entry in line:
            if entry.mark:
                _draw_swatch(page, entry.mark, left, middle)
            page.text(left + (indent if entry.mark else 0), middle, entry.name, ha="left")
            left += entry.width + _BETWEEN_ENTRIES
        top += LINE + 0.2
    return top


def _draw_swatch(page: Page, mark: Mark, left: float, y: float) -> None:
    if isinstance(mark, Area):
        page.add(Rectangle((left, y - 0.4), _SWATCH, 0.8, fc=mark.colour, ec="#888888", lw=0.35 * page.weight))
    else:
        along = [_SWATCH - 0.4] if mark.marker else [0.0, _SWATCH]
        page.add(*mark.lines(np.array([(left + x, y) for x in along]), page.weight))
