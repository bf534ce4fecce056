"""Lays out blocks of panels, their titles and their keys on one page. Lengths are in ems."""

import itertools
import string
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..manifolds.appearance.base import Key
from . import arrangement, colours, keys, margins, markers, marks, rasters, signals
from .margins import Place
from .marks import Mark
from .page import GAP, LINE, MARGIN, TICK, Page, one_line, text_width, wrapped
from .panels import Block, Column, Panel
from .views.base import Raster, Scatter, Signal, View
from .views.grids import MOST_GLYPHS

_SCREEN_COLUMN_MM = 76
_SCREEN_SIGNAL_MM = 220
_SCREEN_TYPE = 10.0  # points
_SIGNAL_HEIGHT = 6.0
_SIGNAL_LEFT = 4.2  # for the labels of its values


def compose(blocks: Sequence[Block], title: str, width_mm: float | None) -> Figure:
    """The finished figure of `blocks` under a `title`. It suits a screen if `width_mm` is None."""
    columns = blocks[0].columns
    view = columns[0][0].view
    is_signal = isinstance(view, Signal)
    appearances = [each for block in blocks for column in block.columns for each in column[0].appearances.values()]
    has_glyphs = not is_signal and len(view.pixels) <= MOST_GLYPHS**2 and any(each.glyphs for each in appearances)
    if width_mm is None:
        width = _SCREEN_SIGNAL_MM if is_signal else _SCREEN_COLUMN_MM * min(max(len(columns), 2), 4)
        page = Page(width, 300 if has_glyphs else 200, _SCREEN_TYPE)
    else:
        page = Page(width_mm, 600 if has_glyphs else 300)

    layout = _Signals(page) if is_signal else _Pictures(page, columns)
    room = page.width - 2 * MARGIN
    top = MARGIN
    if title:
        top = page.paragraph(page.width / 2, top, wrapped(title, room, 3, bold=True), weight="bold") + 0.2
    for block in blocks:
        if block.name:
            top = page.paragraph(page.width / 2, top + 0.6, wrapped(block.name, room), style="italic")
        top = layout.add(block, top)
    return page.finish(top + MARGIN)


class _Layout:
    def __init__(self, page: Page) -> None:
        self._page = page
        self._letters = _letters()
        self._explained: set[str] = set()

    def _lettered(self, title: str) -> str:
        return f"({next(self._letters)}) {title}"

    def _unexplained(self, used: Sequence[Mark]) -> list[Mark]:
        """Those of the `used` marks that no earlier legend names, with the plain colours first."""
        new = [mark for mark in used if mark.name not in self._explained]
        self._explained.update(mark.name for mark in new)
        return sorted(new, key=lambda mark: not isinstance(mark, marks.Area))


def _letters() -> Iterator[str]:
    for length in itertools.count(1):
        yield from map("".join, itertools.product(string.ascii_lowercase, repeat=length))


class _Pictures(_Layout):
    """A column for each kind of panel and a row for each view. Columns that have no room go under the others."""

    def __init__(self, page: Page, columns: Sequence[Column]) -> None:
        super().__init__(page)
        self._views = [panel.view for panel in columns[0]]
        self._plan = arrangement.choose(self._views, len(columns), page.width)

    def add(self, block: Block, top: float) -> float:
        """Draw a `block` from `top` down, and return where it ends."""
        per_line = self._plan.per_line
        used: list[Mark] = []
        for start in range(0, len(block.columns), per_line):
            line = block.columns[start : start + per_line]
            is_last = start + per_line >= len(block.columns)
            top = self._add_titles(line, top)
            for row in range(len(self._views)):
                top, own = self._add_row([column[row] for column in line], row, top, with_scale_bar=is_last)
                used += own
        centres: dict[int, tuple[Key, list[float]]] = {}
        for number, column in enumerate(block.columns):
            for key in column[0].keys:
                centres.setdefault(id(key), (key, []))[1].append(self._plan.centre(number % per_line))
        placed = [(key, float(np.mean(own))) for key, own in centres.values()]
        return keys.draw(self._page, placed, self._unexplained(used), top - 0.3)

    def _add_titles(self, line: Sequence[Column], top: float) -> float:
        titles = [wrapped(self._lettered(column[0].title), self._plan.column, 3) for column in line]
        for number, lines in enumerate(titles):
            self._page.paragraph(self._plan.centre(number), top, lines)
        return top + LINE * max(map(len, titles)) + 0.2

    def _add_row(self, panels: Sequence[Panel], row: int, top: float, with_scale_bar: bool) -> tuple[float, list[Mark]]:
        """Returns where it ends, and the marks that it has used."""
        page = self._page
        view = self._views[row]
        width, height = self._plan.sizes[row]
        name = arrangement.row_name(view)
        if view.sides and text_width(name) > height:  # the letters on the panel tell which plane it is
            name = name.split(", ", 1)[-1]
        name = one_line(name, max(height, 12))
        # A thin slice is shorter than its name.
        padding = max(text_width(name) + 0.5 - height, 0) / 2 if name else 0.0
        places = [Place(self._plan.centre(n) - width / 2, top + padding, width, height) for n in range(len(panels))]
        used = []
        for panel, place in zip(panels, places, strict=True):
            axes = page.axes(place.left, place.top, place.width, place.height)
            used += self._draw(axes, panel, width * page.em)
            margins.draw_edges(page, axes, view, place, is_first=place is places[0])
            margins.draw_sides(page, view, place)
        if name:
            page.text(MARGIN + LINE / 2 - 0.2, top + padding + height / 2, name, rotation=90)
        top += height + 2 * padding + margins.room_for(view.edges[0])
        # Views of one scale share a bar.
        following = [each.metres or 0.0 for each in self._views[row + 1 : row + 2] if not each.is_detail]
        if with_scale_bar and not np.isclose(following, view.metres or 0.0, rtol=0.01, atol=0).any():
            top = margins.draw_scale_bar(page, view, places[0], top)
        return top + GAP, used

    def _draw(self, axes: Axes, panel: Panel, width: float) -> list[Mark]:
        view = panel.view
        used: list[Mark] = []
        if (panel.domain & ~panel.shown & ~panel.partial).any():
            used.append(marks.MISSING)
        if panel.partial.any():
            used.append(marks.DARK_BAND if colours.is_by_band(panel) else marks.PARTIAL)
        if isinstance(view, Scatter):
            used += markers.draw(axes, panel, view, width, self._page.weight)
        else:
            assert isinstance(view, Raster)
            used += rasters.draw(axes, panel, view, width, self._page.weight)
            used += markers.draw_over_grid(axes, panel, width, self._page.weight)
        used += self._mark_detail(axes, view)
        axes.set(xlim=view.box[:2], ylim=view.box[2:])
        return used

    def _mark_detail(self, axes: Axes, view: View) -> list[Mark]:
        """The detail has a coloured frame, and so has its place in the whole."""
        detail = self._views[-1]
        weight = self._page.weight
        if view.is_detail:
            marks.frame_detail(axes, weight)
        if not detail.is_detail or view is not self._views[0]:
            return []
        ends = np.reshape(detail.in_first or detail.box, (2, 2))  # (x and y, 2 ends)
        # A square that is a mere dot on the page is drawn a little larger.
        half_sides = np.maximum(np.ptp(ends, axis=1) / 2, 0.4 * np.divide(view.extent, self._plan.sizes[0]))
        x, y = ends.mean(axis=1)[:, None] + half_sides[:, None] * [-1, 1]
        return marks.put(axes, marks.DETAIL, np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]]), weight)


class _Signals(_Layout):
    """Curves, one panel under another. Those of one view share the labels under the last."""

    def add(self, block: Block, top: float) -> float:
        """Draw a `block` from `top` down, and return where it ends."""
        page = self._page
        left = MARGIN + _SIGNAL_LEFT
        width = page.width - left - MARGIN - 1
        rows = signals.with_continuous_signs([list(row) for row in zip(*block.columns, strict=True)])
        strokes = signals.strokes([panel for row in rows for panel in row])
        used: list[Mark] = []
        for row, next_row in itertools.zip_longest(rows, rows[1:]):
            view = row[0].view
            assert isinstance(view, Signal)
            for panel in row:
                title = ", ".join(filter(None, [panel.title, view.name, "detail" if view.is_detail else ""]))
                top = page.paragraph(left + width / 2, top + 0.3, wrapped(self._lettered(title), width - 4)) + 0.1
                axes = page.axes(left, top, width, _SIGNAL_HEIGHT)
                alike = [other for other in row if other.appearances is panel.appearances]
                used += signals.draw(axes, panel, signals.ValueAxis.of(alike), strokes, page.weight)
                if view.is_detail:
                    marks.frame_detail(axes, page.weight)
                elif next_row and next_row[0].view.is_detail:
                    used += signals.mark_detail(axes, next_row[0].view, page.weight)
                axis_name = signals.label_x(axes, view, width)
                axes.tick_params(labelbottom=panel is row[-1])
                top += _SIGNAL_HEIGHT + 0.2
            top = page.paragraph(left + width / 2, top + LINE + TICK, wrapped(axis_name, width, 1) if axis_name else [])
        return keys.draw(page, [], [*self._unexplained(used), *strokes.values()], top)
