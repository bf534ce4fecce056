"""One panel of an image, a slice or a surface: colours, glyphs, and the marks on them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from . import colours, marks, outlines
from .marks import Mark
from .panels import Panel
from .views.base import Raster
from .views.grids import MOST_GLYPHS

# Lengths are in points, beside type of 8 points.
_SMALLEST_GLYPH = 1.7
_SMALLEST_OPTIONAL_GLYPH = 4.0
"""Where colour alone tells the direction, and is easier to read than tiny glyphs."""
_SMALLEST_SOLID_GLYPH = 2.2  # smaller ones would leave the panel too pale to compare with its key
_SPARSE_GLYPH = 6.5  # where not every pixel has one
_OUTLINE = 1.0
_FEWEST_DOTS = 600
_DOTTED = 0.08  # the share of a surface that the dots on its filled sites may cover
_AREA_PER_RESIDUE = 150  # with less they are drawn smaller


def draw(axes: Axes, panel: Panel, view: Raster, width: float, weight: float) -> list[Mark]:
    """Draw a `panel` in its `view`, and return the marks that this has used.

    The `axes` are `width` points wide. Lines and glyphs are `weight` times as large as beside type of 8 points.
    """
    per_unit = width / view.size[0] / weight
    rgb = colours.of_panel(panel)
    has_glyph_per_pixel = _has_glyph_per_pixel(panel, view, per_unit)
    is_solid = has_glyph_per_pixel and per_unit >= _SMALLEST_SOLID_GLYPH
    is_solid = is_solid and all(appearance.has_solid_glyphs for appearance in panel.appearances.values())
    ground = np.where(panel.shown[:, None], np.float32(1), rgb) if is_solid else rgb
    _paint(axes, view, view.on_cells(ground, 1.0), per_unit * weight)
    if has_glyph_per_pixel or not view.is_stretched:
        edge = weight * min(0.045 * per_unit * view.pitch, 0.4) if is_solid else None
        _add_cell_glyphs(axes, panel, view, rgb, None if has_glyph_per_pixel else _SPARSE_GLYPH / per_unit, edge)

    used: list[Mark] = []
    line = _OUTLINE / per_unit
    if panel.grain_angle and panel.manifolds:
        boundaries = outlines.of_grains(view, panel, panel.grain_angle, line)
        used += marks.put(axes, marks.grain_boundary(panel.grain_angle), boundaries, weight)
    # A grid that was estimated from sites is one hole, which needs no outline.
    holes = outlines.of_holes(view, view.on_cells(panel.holes & (panel.site_places is None), False), line)
    used += marks.put(axes, marks.HOLE_AMONG_GRAINS if panel.grain_angle else marks.HOLE, holes.segments, weight)
    used += marks.put(axes, marks.SMALL_HOLE, holes.rings, weight)
    if holes.scattered is not None and view.grid_plane is None and panel.kind == "result":
        used += _add_dots(axes, view, holes.scattered, per_unit, weight)
    if panel.residues is not None:
        used += _add_residues(axes, view, panel.residues, per_unit, weight)
    if not panel.domain.all() and not view.hexagonal:
        used.append(marks.OUTSIDE)
    return used


def add_glyphs(axes: Axes, polygons: np.ndarray, faces: np.ndarray, edge: float = 0.0, zorder: float = 1) -> None:
    """`polygons` (n, corners, 2) in the colours `faces` (n, 3), with a dark `edge` so many points wide."""
    glyphs = PolyCollection(list(polygons), facecolors=faces, edgecolors=0.3 * faces, linewidths=edge, zorder=zorder)
    axes.add_collection(glyphs, autolim=False)


# Below, one unit of the view's x is `per_unit` points long.


def _has_glyph_per_pixel(panel: Panel, view: Raster, per_unit: float) -> bool:
    if view.side is None or view.side > MOST_GLYPHS:
        return False
    size = per_unit * (view.pitch if view.is_detail else 1.0)  # the slices of one volume are all drawn the same way
    return all(
        appearance.glyphs and size >= (_SMALLEST_GLYPH if appearance.needs_glyphs else _SMALLEST_OPTIONAL_GLYPH)
        for appearance in panel.appearances.values()
    )


def _paint(axes: Axes, view: Raster, image: np.ndarray, per_unit: float) -> None:
    """`image` (rows, columns, 3) has the colour of each cell."""
    if view.light is not None:
        image = image * view.light[..., None]
    image = np.rint(255 * image).astype(np.uint8)
    if view.hexagonal:
        image = np.pad(image, ((1, 1), (1, 1), (0, 0)), constant_values=255)[view.hexagon_of_dot]
        extent = view.box
    else:
        (left, top), (right, bottom) = view.place(np.array([(0, 0), view.cells.shape]) - 0.5)
        extent = (left, right, bottom, top)
    dots_per_cell = per_unit / 72 * axes.figure.dpi * abs(extent[1] - extent[0]) / image.shape[1]
    # Many viewers of PDF and SVG blur the few pixels of a small image into each other.
    for axis, length in enumerate(image.shape[:2]):
        image = image.repeat(max(_FEWEST_DOTS // length, 1), axis)
    axes.imshow(image, extent=extent, aspect="auto", interpolation="none" if dots_per_cell >= 1 else "antialiased")


def _add_cell_glyphs(
    axes: Axes, panel: Panel, view: Raster, rgb: np.ndarray, apart: float | None, edge: float | None
) -> None:
    """One on each cell, or so far `apart`. With an `edge` they carry its colour `rgb`, else they contrast with it."""
    is_on_each = apart is None
    steps = np.linalg.norm(view.steps, axis=1)
    strides = np.ceil((apart or view.pitch) / steps).astype(int)
    along = [np.arange(min(stride, n) // 2, n, stride) for stride, n in zip(strides, view.cells.shape, strict=True)]
    cells = np.stack(np.meshgrid(*along, indexing="ij"), -1).reshape(-1, 2)
    rows = view.cells[tuple(cells.T)]
    size = (strides * steps).min() * (0.96 if is_on_each else 0.8)
    for appearance, where in panel.groups():
        chosen = (rows >= 0) & where[rows]
        if appearance.glyphs is None or not (is_on_each or appearance.needs_glyphs) or not chosen.any():
            continue
        polygons = view.place(cells[chosen])[:, None] + size * appearance.glyphs(panel.points[rows[chosen]], view.plane)
        faces = rgb[rows[chosen]]
        add_glyphs(axes, polygons, faces if edge else colours.contrasting(faces), edge or 0.0)


def _add_dots(axes: Axes, view: Raster, scattered: np.ndarray, per_unit: float, weight: float) -> list[Mark]:
    """One on each site that has a cell among those `scattered`, unless they would hide the colours."""
    _, sites, counts = np.unique(view.cells[scattered], return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(sites, along) / counts for along in np.nonzero(scattered)])
    size = per_unit * np.sqrt(_DOTTED * np.count_nonzero(view.cells >= 0) / max(len(counts), 1)) * view.pitch
    shrink = min(float(size) / marks.FILLED_SITE.size, 1)
    return marks.put(axes, marks.FILLED_SITE, view.place(centres), shrink * weight) if shrink > 0.25 else []


def _add_residues(axes: Axes, view: Raster, residues: np.ndarray, per_unit: float, weight: float) -> list[Mark]:
    places = residues[:, :2]
    signs = np.sign(residues[:, 2])
    room = np.prod(view.size) * per_unit**2 / max(len(places), 1)
    shrink = float(np.clip(np.sqrt(room / _AREA_PER_RESIDUE), 0.3, 1))
    # Of a crowd, one to each marker's place is enough.
    slots = np.column_stack([np.floor(places * per_unit / (3 * shrink)), signs])
    kept = np.unique(slots, return_index=True, axis=0)[1]
    used: list[Mark] = []
    for sign, stroke in marks.RESIDUES.items():
        used += marks.put(axes, stroke, places[kept][signs[kept] == sign], shrink * weight)
    return used
