"""One panel of sites that are few enough for a marker each. Those that were missing have a ring."""

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from . import colours, marks
from .marks import Mark
from .mosaics import add_glyphs
from .panels import Panel
from .views.base import Scatter

# Diameters in points, beside type of 8 points.
_SMALLEST, _LARGEST, _SMALLEST_WITH_GLYPH = 2.2, 9.0, 3.5


def draw(axes: Axes, panel: Panel, view: Scatter, width: float, weight: float) -> list[Mark]:
    """Fill axes that are `width` points wide."""
    per_unit, shades = width / view.size[0] / weight, colours.of_panel(panel)
    apart = np.median(KDTree(view.places).query(view.places, [3])[0])
    size = float(np.clip(0.9 * apart * per_unit, _SMALLEST, _LARGEST))
    for depth, (chosen, edge, line) in enumerate([(~panel.holes, "#777777", 0.03), (panel.holes, marks.INK, 0.12)]):
        (x, y), ring = view.places[chosen].T, weight * line * min(size + 2, 7)
        axes.scatter(x, y, (weight * size) ** 2, facecolors=shades[chosen], edgecolors=edge, lw=ring, zorder=1 + depth)
        for look, where in panel.groups():
            if look.glyphs and size >= _SMALLEST_WITH_GLYPH and (own := where & chosen).any():
                shapes = 0.85 * size / per_unit * look.glyphs(panel.points[own][:, look.columns], view.plane)
                add_glyphs(axes, view.places[own, None] + shapes, colours.contrasting(shades[own]), zorder=1.5 + depth)
    return [marks.MISSING_SITE] * bool(panel.holes.any())
