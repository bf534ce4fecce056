"""Lays out blocks of panels, their titles and their keys on one page. Lengths are in ems."""

import itertools
import string
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..manifolds.appearance.base import Key
from . import arrangement, keys, margins, markers, marks, mosaics, signals
from .margins import Place
from .marks import Mark
from .panels import Block, Column, Panel
from .sheet import GAP, LINE, MARGIN, Sheet, text_width, wrapped
from .views.base import Mosaic, Scatter, Signal, View
from .views.grids import MOST_GLYPHS

_SCREEN_COLUMN_MM, _SCREEN_SIGNAL_MM, _SCREEN_TYPE = 76, 220, 10.0
_SIGNAL_HEIGHT, _SIGNAL_LEFT = 6.0, 4.2


def compose(blocks: Sequence[Block], title: str, width_mm: float | None) -> Figure:
    """The finished figure."""
    first = blocks[0].columns
    is_signal = isinstance(first[0][0].view, Signal)
    looks = [look for block in blocks for column in block.columns for look in column[0].appearances.values()]
    has_glyphs = len(first[0][0].view.pixels) <= MOST_GLYPHS**2 and any(look.glyphs for look in looks)
    if width_mm is None:
        width = _SCREEN_SIGNAL_MM if is_signal else _SCREEN_COLUMN_MM * min(max(len(first), 2), 4)
        sheet = Sheet(width, 300 if has_glyphs else 200, _SCREEN_TYPE)
    else:
        sheet = Sheet(width_mm, 600 if has_glyphs else 300)
    layout = _Signals(sheet) if is_signal else _Pictures(sheet, first)
    room, top = sheet.width - 2 * MARGIN, MARGIN
    if title:
        top = sheet.paragraph(sheet.width / 2, top, wrapped(title, room, 3, bold=True), weight="bold") + 0.2
    for block in blocks:
        if block.name:
            top = sheet.paragraph(sheet.width / 2, top + 0.6, wrapped(block.name, room), style="italic")
        top = layout.add(block, top, with_legend=block is blocks[0])
    return sheet.cut(top + MARGIN)


def _letters() -> Iterator[str]:
    for length in itertools.count(1):
        yield from map("".join, itertools.product(string.ascii_lowercase, repeat=length))


class _Pictures:
    """A column for each kind of panel and a row for each view. Columns that have no room go under the others."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        self._sheet, self._letters = sheet, _letters()
        self._views = [panel.view for panel in columns[0]]
        self._plan = arrangement.choose(self._views, len(columns), sheet.width)

    def add(self, block: Block, top: float, with_legend: bool) -> float:
        """Draw a block from `top` down, and return where it ends."""
        count = self._plan.per_line
        used: list[Mark] = []
        for start in range(0, len(block.columns), count):
            line = block.columns[start : start + count]
            top = self._add_titles(line, top)
            for row in range(len(self._views)):
                panels = [column[row] for column in line]
                top = self._add_row(panels, row, top, used, with_scale=start + count >= len(block.columns))
        places: dict[int, tuple[Key, list[float]]] = {}
        for number, column in enumerate(block.columns):
            for key in column[0].keys:
                places.setdefault(id(key), (key, []))[1].append(self._plan.centre(number % count))
        used.sort(key=lambda mark: not isinstance(mark, marks.Area))
        wanted = [(key, float(np.mean(centres))) for key, centres in places.values()]
        return keys.draw(self._sheet, wanted, used if with_legend else [], top - 0.3)

    def _add_titles(self, line: Sequence[Column], top: float) -> float:
        titles = [wrapped(f"({next(self._letters)}) {each[0].title}", self._plan.column, 3) for each in line]
        for number, lines in enumerate(titles):
            self._sheet.paragraph(self._plan.centre(number), top, lines)
        return top + LINE * max(map(len, titles)) + 0.2

    def _add_row(self, panels: Sequence[Panel], row: int, top: float, used: list[Mark], with_scale: bool) -> float:
        sheet, view, (width, height) = self._sheet, self._views[row], self._plan.sizes[row]
        name = arrangement.row_name(view)
        if view.sides and text_width(name) > height:  # the letters on the panel tell which plane it is
            name = name.split(", ", 1)[-1]
        (name,) = wrapped(name, max(height, 12), 1)
        spare = max(text_width(name) + 0.5 - height, 0) / 2 * bool(name)  # a thin slice is shorter than its name
        places = [Place(self._plan.centre(n) - width / 2, top + spare, width, height) for n in range(len(panels))]
        for panel, place in zip(panels, places, strict=True):
            used += self._draw(panel, place)
            margins.draw_rulers(sheet, view, place, is_first=place is places[0])
            margins.draw_sides(sheet, view, place)
        if name:
            sheet.text(MARGIN + LINE / 2 - 0.2, top + spare + height / 2, name, rotation=90)
        top += height + 2 * spare + margins.ruler_room(view.rulers[0])
        # Views of one scale share a bar.
        following = [each.metres or 0.0 for each in self._views[row + 1 : row + 2] if not each.is_detail]
        if with_scale and not np.isclose(following, view.metres or 0.0, rtol=0.01, atol=0).any():
            top = margins.draw_scale_bar(sheet, view, places[0], top)
        return top + GAP

    def _draw(self, panel: Panel, place: Place) -> list[Mark]:
        sheet, view = self._sheet, panel.view
        axes = sheet.axes(place.left, place.top, place.width, place.height)
        if isinstance(view, Scatter):
            used = markers.draw(axes, panel, view, place.width * sheet.em, sheet.weight)
        else:
            assert isinstance(view, Mosaic)
            used = mosaics.draw(axes, panel, view, place.width * sheet.em, sheet.weight)
        used += self._mark_detail(axes, view)
        axes.set(xlim=view.box[:2], ylim=view.box[2:])
        return [marks.MISSING] * bool((panel.domain & ~panel.shown).any()) + used

    def _mark_detail(self, axes: Axes, view: View) -> list[Mark]:
        """The detail has a coloured frame, and so has its place in the whole."""
        detail, weight = self._views[-1], self._sheet.weight
        if view.is_detail:
            axes.spines[:].set(color=marks.DETAIL.colour, linewidth=marks.DETAIL.width * weight)
        if not detail.is_detail or view is not self._views[0]:
            return []
        # A square that is a mere dot on the page is drawn a little larger.
        ends = np.reshape(detail.in_first or detail.box, (2, 2))
        least = 0.4 * np.divide(view.extent, self._plan.sizes[0])
        x, y = ends.mean(1)[:, None] + np.maximum(np.ptp(ends, axis=1) / 2, least)[:, None] * [-1, 1]
        return marks.put(axes, marks.DETAIL, np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]]), weight)


class _Signals:
    """Curves, one panel under another."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._letters = sheet, _letters()

    def add(self, block: Block, top: float, with_legend: bool) -> float:
        """Draw a block from `top` down, and return where it ends."""
        sheet, strokes = self._sheet, signals.strokes([column[0] for column in block.columns])
        width = sheet.width - _SIGNAL_LEFT - 2 * MARGIN - 1
        for row in zip(*block.columns, strict=True):
            for panel in row:
                title = f"({next(self._letters)}) {panel.title}" + (", detail" if panel.view.is_detail else "")
                top = sheet.paragraph(_SIGNAL_LEFT + width / 2, top + 0.3, wrapped(title, width - 4)) + 0.1
                axes = sheet.axes(MARGIN + _SIGNAL_LEFT, top, width, _SIGNAL_HEIGHT)
                alike = [other for other in row if other.appearances is panel.appearances]
                signals.draw(axes, panel, signals.limits(alike), strokes, sheet, is_last=panel is row[-1])
                top += _SIGNAL_HEIGHT + 0.2
            names = wrapped(row[0].view.name, width, 1) if row[0].view.name else []
            top = sheet.paragraph(_SIGNAL_LEFT + width / 2, top + LINE + 0.3, names)
        return keys.draw(sheet, [], [*[signals.GAP] * with_legend, *strokes.values()], top)
