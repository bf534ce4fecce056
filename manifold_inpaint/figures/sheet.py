"""A page measured in ems of its type from its top left corner, which grows downwards as things are placed on it."""

from __future__ import annotations

import functools
import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox

MARGIN, GAP, LINE = 0.5, 0.6, 1.3
"""Around the page, between panels, and from one line of text to the next."""
_TYPE = {90: 7.0, 170: 8.0, 210: 8.0, 300: 10.0}
"""Points, by the page's width in millimetres. Journals ask for 7 or more; wider pages are enlarged as a whole."""
_MOST_DOTS = 16e6
_MOST_LETTERS = 300


class Sheet:
    def __init__(self, millimetres: float, dpi: int, least_type: float = 0.0) -> None:
        size = np.interp(millimetres, list(_TYPE), list(_TYPE.values())) * max(millimetres / max(_TYPE), 1)
        self.em = max(round(2 * float(size)) / 2, least_type)
        """In points."""
        self.weight = self.em / 8
        """Lines and symbols grow with the type."""
        self.width = millimetres / 25.4 * 72 / self.em
        self.figure = Figure(figsize=(millimetres / 25.4, 1), dpi=dpi)
        FigureCanvasAgg(self.figure)
        self._corners: dict[Axes, list[list[float]]] = {}
        self._to_inches = Affine2D()
        self._to_display = self._to_inches + self.figure.dpi_scale_trans

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
        self._corners[axes] = [[left, top + height], [left + width, top]]
        axes.spines[:].set_linewidth(0.5 * self.weight)
        return axes

    def add(self, *artists: Artist) -> None:
        for artist in artists:
            artist.set_transform(self._to_display)
            self.figure.add_artist(artist)

    def text(self, x: float, y: float, line: str, **style: object) -> None:
        font = {"size": self.em, "ha": "center", "va": "center_baseline", "rotation_mode": "anchor", **style}
        self.figure.text(x, y, line, font, transform=self._to_display)

    def paragraph(self, x: float, top: float, lines: list[str], **style: object) -> float:
        """Returns where it ends."""
        for number, line in enumerate(lines):
            self.text(x, top + (number + 0.5) * LINE, line, **style)
        return top + len(lines) * LINE

    def cut(self, height: float) -> Figure:
        """End the page."""
        inch = 72 / self.em
        self.figure.set_size_inches(self.width / inch, height / inch)
        self.figure.set_dpi(min(self.figure.dpi, math.floor(inch * math.sqrt(_MOST_DOTS / (self.width * height)))))
        self._to_inches.clear().scale(1, -1).translate(0, height).scale(1 / inch)
        for axes, corners in self._corners.items():
            axes.set_position(Bbox(self._to_inches.transform(corners) / self.figure.get_size_inches()))
        return self.figure


@functools.lru_cache(1024)
def text_width(line: str, bold: bool = False) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 100


def wrapped(words: str, room: float, most_lines: int = 2, bold: bool = False) -> list[str]:
    """Lines that fit into `room`. Type is never set smaller: what is still too long loses its middle."""
    # Control characters and undecodable bytes, which a file name may hold, would make an SVG file invalid.
    printable = "".join(letter if letter.isprintable() else "\ufffd" for letter in _cut(words, _MOST_LETTERS))
    lines: list[str] = []
    for word in printable.split(" "):
        if lines and (len(lines) == most_lines or text_width(f"{lines[-1]} {word}", bold) <= room):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [_shortened(line, room, bold) for line in lines]


def _shortened(line: str, room: float, bold: bool) -> str:
    kept = len(line)
    while (width := text_width(_cut(line, kept), bold)) > room and kept > 2:
        kept = max(min(kept - 1, int(kept * room / width)), 2)
    return _cut(line, kept)


def _cut(words: str, kept: int) -> str:
    return words if len(words) <= kept else f"{words[: kept // 2]}…{words[len(words) - kept // 2 :]}"
