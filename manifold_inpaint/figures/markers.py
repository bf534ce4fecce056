"""One panel of sites that are few enough for a marker each. Those that were missing have a ring."""

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from . import colours, marks
from .marks import Mark
from .panels import Panel
from .rasters import add_glyphs
from .views.base import Scatter

# Diameters in points, beside type of 8 points.
_SMALLEST = 2.2
_LARGEST = 9.0
_SMALLEST_WITH_GLYPH = 3.5


def draw(axes: Axes, panel: Panel, view: Scatter, width: float, weight: float) -> list[Mark]:
    """As `rasters.draw`."""
    per_unit = width / view.size[0] / weight
    faces = colours.of_panel(panel)
    spacing = np.median(KDTree(view.places).query(view.places, [3])[0])
    size = float(np.clip(0.9 * spacing * per_unit, _SMALLEST, _LARGEST))
    layers = [(~panel.holes, "#777777", 0.03), (panel.holes, marks.INK, 0.12)]
    for zorder, (chosen, edge, edge_share) in enumerate(layers, 1):
        x, y = view.places[chosen].T
        ring = weight * edge_share * min(size + 2, 7)
        axes.scatter(x, y, (weight * size) ** 2, facecolors=faces[chosen], edgecolors=edge, lw=ring, zorder=zorder)
        for appearance, where in panel.groups():
            own = where & chosen
            if appearance.glyphs and size >= _SMALLEST_WITH_GLYPH and own.any():
                shapes = 0.85 * size / per_unit * appearance.glyphs(panel.points[own], view.plane)
                add_glyphs(axes, view.places[own, None] + shapes, colours.contrasting(faces[own]), zorder=zorder + 0.5)
    return [marks.MISSING_SITE] if panel.holes.any() else []
