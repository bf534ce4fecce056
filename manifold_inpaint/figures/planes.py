"""One panel of an image or slice: colours, glyphs and the outline of the holes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from . import colours, outlines
from .content import Panel
from .views import MOST_GLYPHS, View

_MOST_OPTIONAL_GLYPHS = 40
"""Along a side, where colour alone tells the direction and is easier to read than tiny glyphs."""
_OVERLAID_GLYPHS = 24
_CROWDED_OUTLINES = 12
"""Their length in sides of the panel, from which they are drawn thinner."""
_TINT = 0.22
"""Of a glyph's colour, behind it: small glyphs alone leave the panel too pale to compare."""


def has_glyph_per_pixel(panel: Panel) -> bool:
    view = panel.view
    # The slices of one volume are all drawn the same way.
    side = max(view.grid.shape if view.grid.extended_axes == 3 else view.shape)
    return all(
        look.glyphs and side <= (MOST_GLYPHS if look.overlay else _MOST_OPTIONAL_GLYPHS)
        for look in panel.appearances.values()
    )


def draw(axes: Axes, panel: Panel, inches: float) -> bool:
    """Fill axes that are `inches` wide. Returns whether any hole is outlined."""
    view = panel.view
    per_unit = 72 * inches / view.size[0]
    per_pixel = has_glyph_per_pixel(panel)
    # Dark glyphs, as in colour FA, would tint the panel with the grey of missing pixels.
    tint = _TINT if all(look.overlay for look in panel.appearances.values()) else 0.0
    _paint(axes, view, colours.of_cells(panel, tint if per_pixel else 1.0), per_unit)
    if per_pixel or not view.is_stretched:
        _add_glyphs(axes, panel, per_pixel)
    segments = outlines.edges(view, panel.holes)
    path = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    width = float(np.clip(0.3 * per_unit * np.linalg.norm(view.steps, axis=1).min(), 0.6, 1.1))
    if len(segments) > _CROWDED_OUTLINES * max(view.shape):
        width *= 0.55
    for colour, line in (("white", 2.0 * width), (colours.OUTLINE, width)):  # legible on any colour
        axes.plot(*path, color=colour, linewidth=line, solid_capstyle="round", zorder=3)
    axes.set(xlim=view.box[:2], ylim=view.box[2:], xticks=[], yticks=[])
    return len(segments) > 0


def _paint(axes: Axes, view: View, image: np.ndarray, per_unit: float) -> None:
    image = np.rint(255 * image).astype(np.uint8)
    if view.grid.hexagonal:
        framed = np.pad(image, ((1, 1), (1, 1), (0, 0)), constant_values=255)
        image, extent = framed[view.hexagon_raster], view.box
    else:
        (left, top), (right, bottom) = view.place(np.array([(0, 0), view.shape]) - 0.5)
        extent = (left, right, bottom, top)
    dots_per_cell = per_unit / 72 * axes.figure.dpi * abs(extent[1] - extent[0]) / image.shape[1]
    axes.imshow(image, extent=extent, aspect="auto", interpolation="none" if dots_per_cell >= 1 else "antialiased")


def _add_glyphs(axes: Axes, panel: Panel, per_pixel: bool) -> None:
    view = panel.view
    steps = np.linalg.norm(view.steps, axis=1)
    strides = np.ones(2, int) if per_pixel else np.ceil(max(view.size) / _OVERLAID_GLYPHS / steps).astype(int)
    rows, columns = (slice(min(stride, n) // 2, None, stride) for stride, n in zip(strides, view.shape, strict=True))
    chosen = np.zeros(view.shape, bool)
    chosen[rows, columns] = True
    size = (strides * steps).min() * (1.0 if per_pixel else 0.85)
    for look, where in panel.groups():
        where = where & chosen
        if look.glyphs is None or not (per_pixel or look.overlay) or not where.any():
            continue
        points = panel.cells.points[where]
        polygons = view.place(np.argwhere(where))[:, None] + size * look.glyphs(points[:, look.columns], view.plane)
        faces = colours.of_points(look, points)
        if per_pixel:
            axes.add_collection(PolyCollection(list(polygons), facecolors=faces, edgecolors=0.7 * faces, lw=0.25))
        else:
            axes.add_collection(PolyCollection(list(polygons), facecolors=colours.contrasting(faces), lw=0))
