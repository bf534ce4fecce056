"""A marker for each site: on a panel of their own, where the missing ones have a ring, or over their grid."""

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
_COVERED = 0.06  # the share of a grid that its sites may hide
_LARGEST_OVER_GRID = 5.0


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


def draw_over_grid(axes: Axes, panel: Panel, width: float, weight: float) -> list[Mark]:
    """The sites that a `panel` of a grid was estimated from, if any, in their own colours. As `rasters.draw`."""
    if panel.site_places is None:
        return []
    left, right, bottom, top = panel.view.box
    x, y = panel.site_places.T
    inside = ((x - left) * (right - x) >= 0) & ((y - bottom) * (top - y) >= 0)
    aspect = panel.view.size[1] / panel.view.size[0]
    share = 4 * _COVERED if panel.kind == "input" else _COVERED  # the input has nothing else to show
    size = min(width * np.sqrt(share * aspect / max(int(inside.sum()), 1)), _LARGEST_OVER_GRID * weight)
    faces: np.ndarray | str = "none"
    if panel.site_points is not None:
        inside &= ~np.isnan(panel.site_points).any(axis=1)
        faces = colours.of_points(panel.appearances[0], panel.site_points[inside])
    axes.scatter(x[inside], y[inside], size**2, facecolors=faces, edgecolors=marks.INK, lw=0.08 * size, zorder=2.5)
    return [marks.MEASURED_SITE]
