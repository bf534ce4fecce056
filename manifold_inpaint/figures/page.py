"""A page measured in ems of its type from its top left corner, which grows downwards as things are placed on it."""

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

MARGIN = 0.5  # around the page
GAP = 0.6  # between panels
LINE = 1.3  # from one line of text to the next
TICK = 0.3  # the length of a tick mark

_TYPE = {90: 7.0, 170: 8.0, 210: 8.0, 300: 10.0}
"""Points, by the page's width in millimetres. Journals ask for 7 or more; wider pages are enlarged as a whole."""
_MOST_DOTS = 16e6
_MOST_LETTERS = 300


class Page:
    def __init__(self, millimetres: float, dpi: int, least_type: float = 0.0) -> None:
        """So many `millimetres` wide, with type of at least `least_type` points."""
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
        """A frame, with no ticks yet."""
        axes = self.figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
        self._corners[axes] = [[left, top + height], [left + width, top]]
        axes.spines[:].set_linewidth(0.5 * self.weight)
        axes.tick_params(labelsize=self.em, length=TICK * self.em, width=0.5 * self.weight, pad=0.2 * self.em)
        axes.yaxis.get_offset_text().set_fontsize(self.em)
        return axes

    def add(self, *artists: Artist) -> None:
        """Their coordinates are the page's."""
        for artist in artists:
            artist.set_transform(self._to_display)
            self.figure.add_artist(artist)

    def text(self, x: float, y: float, line: str, **style: object) -> None:
        """One `line`, centred on (x, y) unless Matplotlib's `style` says otherwise."""
        font = {"size": self.em, "ha": "center", "va": "center_baseline", "rotation_mode": "anchor", **style}
        self.figure.text(x, y, line, font, transform=self._to_display)

    def paragraph(self, x: float, top: float, lines: list[str], **style: object) -> float:
        """As `text`, for `lines` from `top` down. Returns where they end."""
        for number, line in enumerate(lines):
            self.text(x, top + (number + 0.5) * LINE, line, **style)
        return top + len(lines) * LINE

    def finish(self, height: float) -> Figure:
        """End the page at this `height`."""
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


def wrapped(text: str, room: float, most_lines: int = 2, bold: bool = False) -> list[str]:
    """`text` in lines that are at most `room` wide. Type is never set smaller: what is too long loses its middle."""
    lines: list[str] = []
    for paragraph in _abridged(text, _MOST_LETTERS).split("\n"):
        # Control characters and undecodable bytes, which a file name may hold, would make an SVG file invalid.
        printable = "".join(letter if letter.isprintable() else "\ufffd" for letter in paragraph)
        for number, word in enumerate(printable.split(" ")):
            if len(lines) == most_lines or (number and text_width(f"{lines[-1]} {word}", bold) <= room):
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return [_fitted(line, room, bold) for line in lines]


def one_line(text: str, room: float) -> str:
    """`text`, abridged if it is wider than `room`."""
    return wrapped(text, room, 1)[0]


def _fitted(line: str, room: float, bold: bool) -> str:
    kept = len(line)
    while (width := text_width(_abridged(line, kept), bold)) > room and kept > 2:
        kept = max(min(kept - 1, int(kept * room / width)), 2)
    return _abridged(line, kept)


def _abridged(text: str, kept: int) -> str:
    return text if len(text) <= kept else f"{text[: kept // 2]}…{text[len(text) - kept // 2 :]}"
