"""Lines, symbols and plain colours that stand for something else than a value. The legend names those in use."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..manifolds.appearance.base import Colour
from . import colours

INK = "#111111"


@dataclass(frozen=True)
class Area:
    name: str
    colour: Colour


@dataclass(frozen=True)
class Stroke:
    """Lengths are in points, beside type of 8 points."""

    name: str
    colour: str
    width: float
    casing: str | None = None
    """The colour of a wider line under it, which keeps it legible on any ground."""
    marker: str | None = None
    size: float = 0.0
    face: str = "none"

    def lines(self, places: np.ndarray, weight: float) -> list[Line2D]:
        """Through `places` (n, 2), with NaN where the line breaks; or a marker on each. `weight` scales them."""
        layers = [(self.colour, self.width)]
        if self.casing:
            layers.insert(0, (self.casing, self.width + 0.55))
        lines = []
        for colour, width in layers:
            line = Line2D(*places.T, color=colour, linewidth=weight * width, solid_capstyle="round", zorder=3)
            if self.marker:
                line.set(linestyle="", marker=self.marker, ms=weight * self.size, mew=weight * width, mfc=self.face)
            lines.append(line)
        return lines


Mark = Area | Stroke

MISSING = Area("missing", colours.MISSING)
PARTIAL = Area("some bands missing", colours.PARTIAL)
DARK_BAND = Area("a missing band is dark", (0.0, 0.0, 0.0))
OUTSIDE = Area("outside the domain", colours.OUTSIDE)
HOLE = Stroke("edge of a hole", INK, 0.45, "white")
HOLE_AMONG_GRAINS = Stroke(HOLE.name, "white", 0.6, INK)
SMALL_HOLE = Stroke("small hole", INK, 0.4, "white", "o", 4.2)
MISSING_SITE = Stroke("site to fill", INK, 0.8, None, "o", 4.5)
MEASURED_SITE = Stroke("measured site", INK, 0.4, None, "o", 4.5)
FILLED_SITE = Stroke("filled site", INK, 0.0, None, "o", 1.6, INK)
DETAIL = Stroke("shown in detail", "#e6007e", 1.3, "white")
RESIDUES = {
    1: Stroke("positive residue", INK, 0.5, None, "^", 4.0, "white"),
    -1: Stroke("negative residue", "white", 0.5, None, "v", 4.6, INK),
}


def frame_detail(axes: Axes, weight: float) -> None:
    """Give `axes` the frame that marks their place in the whole, scaled by `weight`."""
    axes.spines[:].set(color=DETAIL.colour, linewidth=DETAIL.width * weight)


def grain_boundary(angle: float) -> Stroke:
    """For neighbours that are over `angle` radians apart."""
    return Stroke(f"grain boundary, over {np.degrees(angle):.0f}°", INK, 0.35)


def put(axes: Axes, stroke: Stroke, places: np.ndarray, weight: float) -> list[Mark]:
    """Draw a `stroke` on segments (n, 2 ends, 2) or `places` (n, 2), scaled by `weight`. Returns it, if it is used."""
    if not len(places):
        return []
    if places.ndim == 3:
        places = np.pad(places, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    for line in stroke.lines(places, weight):
        axes.add_artist(line)
    return [stroke]
