"""What tells where a panel lies: coordinates on its edges, a body's sides, and a scale bar."""

import math
from dataclasses import dataclass

from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ..formats.axes import METRES
from . import ticks
from .marks import INK
from .sheet import GAP, LINE, Sheet, wrapped
from .views.base import Ruler, View

_TICK = 0.3
_BAR_UNITS = ("km", "m", "mm", "µm", "nm")


@dataclass(frozen=True)
class Place:
    """Of a panel on the sheet."""

    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height


def ruler_room(ruler: Ruler | None) -> float:
    return 0.0 if ruler is None else _TICK + LINE * (1 + bool(ruler.name))


def draw_rulers(sheet: Sheet, view: View, place: Place, is_first: bool) -> None:
    """Only the first panel of a line has labels on its left."""
    for upright, ruler in enumerate(view.rulers):
        if ruler is None:
            continue
        length = place.height if upright else place.width

        def at(fraction: float, away: float, upright: int = upright) -> tuple[float, float]:
            if upright:
                return place.left - away, place.bottom - fraction * place.height
            return place.left + fraction * place.width, place.bottom + away

        found = ticks.along(ruler.values, length, ruler.hemispheres, overhang=GAP / 6)
        for fraction, label in found:
            ends = zip(at(fraction, 0), at(fraction, _TICK), strict=True)
            sheet.add(Line2D(*ends, color=INK, linewidth=0.5 * sheet.weight, solid_capstyle="butt"))
            if is_first or not upright:
                sheet.text(*at(fraction, _TICK + LINE / 2), label, rotation=90 * upright)
        if ruler.name and (is_first or not upright):
            sheet.text(*at(0.5, _TICK + 1.5 * LINE), wrapped(ruler.name, max(length, 3), 1)[0], rotation=90 * upright)


def draw_sides(sheet: Sheet, view: View, place: Place) -> None:
    """In the lower corners, which a head leaves empty."""
    if view.sides and place.width >= 3:
        plate = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "boxstyle": "square,pad=0.03"}
        y = place.bottom - min(0.75, place.height / 2)
        for letter, x in zip(view.sides, (place.left + 0.55, place.left + place.width - 0.55), strict=True):
            sheet.text(x, y, letter, bbox=plate)


def draw_scale_bar(sheet: Sheet, view: View, place: Place, top: float) -> float:
    """Under the panel, where it hides nothing. Returns where it ends."""
    if view.metres is None:
        return top
    across = view.metres * view.extent[0]
    power = 10.0 ** math.floor(math.log10(0.45 * across))
    metres = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= 0.45 * across)
    unit = next((unit for unit in _BAR_UNITS if metres > 0.99 * METRES[unit]), _BAR_UNITS[-1])
    length, middle = place.width * metres / across, top + 0.15 + LINE / 2
    sheet.add(Rectangle((place.left, middle - 0.13), length, 0.26, facecolor=INK, linewidth=0, gid="scale-bar"))
    sheet.text(place.left + length + 0.4, middle, f"{metres / METRES[unit]:g} {unit}", ha="left")
    return top + LINE
