"""Lays out blocks of panels, their titles and their keys on one page."""

import itertools
import string
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import colours, keys, planes, signals
from .content import Block, Panel
from .sheet import Sheet
from .views import View

# Lengths are in inches.
_PANEL, _TALLEST, _NARROWEST, _WIDE_PANEL = 2.9, 3.7, 2.0, 7.0
_SIGNAL_HEIGHT, _SIGNAL_LEFT, _SIGNAL_RIGHT = 0.95, 0.65, 1.65
_MARGIN, _GAP, _TITLE, _ROW_NAME = 0.14, 0.1, 0.28, 0.24
_STACKED_FROM = 3
"""Panels this many times as wide as high go under one another."""


def compose(blocks: Sequence[Block], title: str) -> Figure:
    """The finished figure."""
    layout = _Signals() if blocks[0].rows[0][0].view.is_signal else _Planes(blocks)
    sheet, top = layout.sheet, _MARGIN
    if title:
        sheet.text(sheet.width / 2, top + 0.1, title, 0.85 * (sheet.width - 2 * _MARGIN), 11, weight="bold")
        top += _TITLE
    for block in blocks:
        if block.name:
            sheet.text(sheet.width / 2, top + 0.12, block.name, sheet.width - 2 * _MARGIN, style="italic")
            top += _TITLE - 0.04
        top = layout.add(block, top)
    return sheet.cut(top + 0.04)


def _letters() -> Iterator[str]:
    for length in itertools.count(1):
        yield from map("".join, itertools.product(string.ascii_lowercase, repeat=length))


class _Planes:
    """Images and slices: a column for each title and a row for each view, unless the image is very wide."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._first = blocks[0]
        rows = self._first.rows
        self._views = [row[0].view for row in rows]
        sizes = [view.size for view in self._views if not view.is_detail]
        width, height = max(size[0] for size in sizes), max(size[1] for size in sizes)
        self._stacked = width >= _STACKED_FROM * height
        # The slices of a volume share one scale.
        self._scale = min((_WIDE_PANEL if self._stacked else _PANEL) / width, _TALLEST / height)
        self._columns = len(rows[0])
        self._column = max(width * self._scale, _NARROWEST)
        self._left = _MARGIN + (_ROW_NAME if any(map(_row_name, self._views)) else 0)
        self._right = self._left + (self._column + _GAP) * (1 if self._stacked else self._columns) - _GAP
        has_glyphs = any(planes.has_glyph_per_pixel(row[0]) for block in blocks for row in block.rows)
        self.sheet = Sheet(self._right + _MARGIN, dpi=300 if has_glyphs else 200)
        self._letters = _letters()

    def add(self, block: Block, top: float) -> float:
        """Draw a block from `top` down, and return where it ends."""
        outlined = False
        for index, row in enumerate(block.rows):
            view = row[0].view
            one_per_line = self._stacked and not view.is_detail
            share = (self._right - self._left + _GAP) / (1 if one_per_line else self._columns)
            scale = min(share - _GAP, _PANEL) / max(view.size) if view.is_detail else self._scale
            width, height = (side * scale for side in view.size)
            for line in [[panel] for panel in row] if one_per_line else [row]:
                titled = index == 0 or self._stacked
                top += _TITLE if titled else 0
                for column, panel in enumerate(line):
                    centre = self._left + (column + 0.5) * share - _GAP / 2
                    if titled:
                        words = f"({next(self._letters)}) {panel.title}"
                        self.sheet.text(centre, top - 0.13, words, share - _GAP)
                    axes = self.sheet.axes(centre - width / 2, top, width, height)
                    outlined |= planes.draw(axes, panel, width)
                    self._mark_detail(axes, view)
                if name := _row_name(view):
                    self.sheet.text(_MARGIN + 0.08, top + height / 2, name, max(height, 0.9), 9, rotation=90)
                top += height + _GAP
        return self._add_keys(block, top, outlined)

    def _add_keys(self, block: Block, top: float, outlined: bool) -> float:
        """Each key goes under the panels that it explains."""
        marks = _marks([panel for row in block.rows for panel in row], outlined) if block is self._first else []
        strip: list = [*marks, *block.keys]
        errors = [block.uncertainty] if block.uncertainty else []
        if self._stacked or self._column < keys.SCALE_WIDTH:
            return keys.draw_strip(self.sheet, strip + errors, top, self._left, self._right)
        middle = self._left + (self._column + _GAP) * sum(not panel.is_uncertainty for panel in block.rows[0])
        return max(
            keys.draw_strip(self.sheet, strip, top, self._left, middle - _GAP),
            keys.draw_strip(self.sheet, errors, top, middle, self._right),
        )

    def _mark_detail(self, axes: Axes, view: View) -> None:
        if self._views[-1].is_detail and not view.is_detail:
            left, right, bottom, top = self._views[-1].box
            for colour, width, dashes in (("white", 2.0, "-"), (colours.OUTLINE, 0.9, (0, (3, 2)))):
                x, y = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
                axes.plot(x, y, color=colour, linewidth=width, linestyle=dashes, zorder=4)


def _row_name(view: View) -> str:
    return ", ".join(filter(None, [view.name, "stretched" if view.is_stretched else ""]))


def _marks(panels: Sequence[Panel], outlined: bool) -> list[keys.Marks]:
    entries: dict = {}
    if any((panel.domain & ~panel.cells.shown).any() for panel in panels):
        entries["missing"] = colours.MISSING
    if outlined:
        entries["edge of a hole"] = None
    if not all(panel.domain.all() or panel.view.grid.hexagonal for panel in panels):
        entries["outside the domain"] = colours.OUTSIDE
    return [keys.Marks(entries)] if entries else []


class _Signals:
    """Curves, one panel under another."""

    def __init__(self) -> None:
        self.sheet = Sheet(_SIGNAL_LEFT + _WIDE_PANEL + _SIGNAL_RIGHT, dpi=200)
        self._letters = _letters()

    def add(self, block: Block, top: float) -> float:
        """Draw a block from `top` down, and return where it ends."""
        for row in block.rows:
            for panel in row:
                words = f"({next(self._letters)}) {panel.title}" + (", detail" if panel.view.is_detail else "")
                self.sheet.text(_SIGNAL_LEFT + _WIDE_PANEL / 2, top + 0.15, words, _WIDE_PANEL)
                axes = self.sheet.axes(_SIGNAL_LEFT, top + _TITLE, _WIDE_PANEL, _SIGNAL_HEIGHT)
                alike = [other for other in row if other.is_uncertainty == panel.is_uncertainty]
                signals.draw(axes, panel, signals.limits(alike))
                axes.tick_params(labelbottom=panel is row[-1])
                top += _TITLE + _SIGNAL_HEIGHT + 0.03
            top += 0.28
        marks = keys.Marks({"missing in the input": signals.GAP})
        return keys.draw_strip(self.sheet, [marks], top, _SIGNAL_LEFT, _SIGNAL_LEFT + _WIDE_PANEL)
