"""A page measured in inches from its top left corner, which grows downwards as things are placed on it."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox

_SMALLEST_FONT = 8.0
_MOST_LETTERS = 200


class Sheet:
    def __init__(self, width: float, dpi: int) -> None:
        self.width = width
        self.figure = Figure(figsize=(width, 1), dpi=dpi)
        FigureCanvasAgg(self.figure)
        self._flip = Affine2D()
        self.inches = self._flip + self.figure.dpi_scale_trans
        """From (right, down) in inches to the display."""

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        corners = [[left, top + height], [left + width, top]]
        axes = self.figure.add_axes((0, 0, 1, 1))
        axes.set_axes_locator(
            lambda _axes, _renderer: Bbox(self._flip.transform(corners) / self.figure.get_size_inches())
        )
        return axes

    def text(self, x: float, y: float, words: str, room: float, size: float = 10, **style: object) -> None:
        """One line, set smaller and then shortened in the middle until it fits into `room` inches."""
        words = _printable(words)
        shown, kept = words, min(len(words), _MOST_LETTERS)
        while True:
            if kept < len(words):
                shown = f"{words[: kept // 2]}…{words[len(words) - kept // 2 :]}"
            fitted = min(size, size * room / max(text_width(shown, size), 1e-9))
            if fitted >= min(size, _SMALLEST_FONT) or kept <= 2:
                break
            kept = min(kept - 2, int(kept * fitted / _SMALLEST_FONT))
        self.figure.text(x, y, shown, {"size": fitted, "ha": "center", "va": "center", **style}, transform=self.inches)

    def cut(self, height: float) -> Figure:
        """End the page."""
        self.figure.set_size_inches(self.width, height)
        self._flip.clear().scale(1, -1).translate(0, height)
        return self.figure


def text_width(words: str, size: float) -> float:
    """In inches."""
    printable = _printable(words[: _MOST_LETTERS + 1])
    return text_to_path.get_text_width_height_descent(printable, FontProperties(size=size), ismath=False)[0] / 72


def _printable(words: str) -> str:
    """Control characters and undecodable bytes, which a file name may hold, would make an SVG file invalid."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in words)
