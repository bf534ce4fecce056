"""What tells where a panel lies: coordinates on its edges, a body's sides, and a scale bar. Lengths are in ems."""

import math
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ..formats.axes import METRES
from . import ticks
from .marks import INK
from .page import GAP, LINE, TICK, Page, one_line
from .views.base import EdgeCoordinate, View

_BAR_UNITS = ("km", "m", "mm", "µm", "nm")
_LONGEST_BAR = 0.45  # of the panel's width


@dataclass(frozen=True)
class Place:
    """Of a panel on the page."""

    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height


def room_for(edge: EdgeCoordinate | None) -> float:
    """What the ticks, labels and name of an `edge` take up beside a panel."""
    return 0.0 if edge is None else TICK + LINE * (1 + bool(edge.name))


def draw_edges(page: Page, axes: Axes, view: View, place: Place, is_first: bool) -> None:
    """The coordinates of a `view` whose `axes` lie at `place`. Only the first of a line has labels on its left."""
    bottom, left = view.edges
    beyond_labels = TICK + 1.5 * LINE
    if bottom:
        ticks.put(axes.xaxis, ticks.choose(bottom.values, place.width, GAP / 6, bottom.hemispheres))
    if bottom and bottom.name:
        name = one_line(bottom.name, max(place.width, 3))
        page.text(place.left + place.width / 2, place.bottom + beyond_labels, name)
    if left:
        ticks.put(axes.yaxis, ticks.choose(left.values, place.height, GAP / 6, left.hemispheres))
        axes.tick_params("y", labelleft=is_first, labelrotation=90)
        for label in axes.get_yticklabels():
            label.set_verticalalignment("center")
    if left and left.name and is_first:
        name = one_line(left.name, max(place.height, 3))
        page.text(place.left - beyond_labels, place.top + place.height / 2, name, rotation=90)


def draw_sides(page: Page, view: View, place: Place) -> None:
    """The letters of the `view`'s sides, in the lower corners of its `place`, which a head leaves empty."""
    if view.sides and place.width >= 3:
        plate = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "boxstyle": "square,pad=0.03"}
        y = place.bottom - min(0.75, place.height / 2)
        for letter, x in zip(view.sides, (place.left + 0.55, place.left + place.width - 0.55), strict=True):
            page.text(x, y, letter, bbox=plate)


def draw_scale_bar(page: Page, view: View, place: Place, top: float) -> float:
    """For the `view` at `place`, from `top` down, where it hides nothing. Returns where it ends."""
    if view.metres is None:
        return top
    across = view.metres * view.extent[0]
    longest = _LONGEST_BAR * across
    power = 10.0 ** math.floor(math.log10(longest))
    metres = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= longest)
    unit = next((unit for unit in _BAR_UNITS if metres > 0.99 * METRES[unit]), _BAR_UNITS[-1])
    length = place.width * metres / across
    middle = top + 0.15 + LINE / 2
    page.add(Rectangle((place.left, middle - 0.13), length, 0.26, facecolor=INK, linewidth=0, gid="scale-bar"))
    page.text(place.left + length + 0.4, middle, f"{metres / METRES[unit]:g} {unit}", ha="left")
    return top + LINE
