"""The borders of holes and of grains, along the edges of square or hexagonal cells."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .panels import Panel
from .views.base import Raster

# Offsets (row, column) to a cell's neighbours, in order around it.
_SQUARE = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
_HEXAGON = np.array([(0, 1), (1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1)])

# Found by looking at printed figures. Lengths are in widths of a hole's outline.
_SMALLEST_OUTLINED = 3.0  # a smaller hole would vanish under its outline
_SMALLEST_VISIBLE = 1.2
_FEW = 8  # of more small holes than this, only those get a ring that cannot be seen without
_RING_AREA = 30.0  # what a ring covers
_MOST_INK = 0.14  # of a panel, that outlines and rings may cover
_MOST_BOUNDARY_INK = 0.9  # grain boundaries are a third as wide, and are data themselves


class Outlines(NamedTuple):
    segments: np.ndarray
    """(n, 2 ends, 2)"""
    rings: np.ndarray
    """(m, 2): the centres of holes that are too small for an outline."""
    scattered: np.ndarray | None = None
    """The cells of gaps that have neither, because they are so many that either would bury them."""


def of_holes(view: Raster, holes: np.ndarray, line: float) -> Outlines:
    """Of `holes` (rows, columns) in a `view`, in lines `line` wide. Among scattered gaps only broad holes get one."""
    cell = np.linalg.norm(view.steps, axis=1) / line
    most_ink = _MOST_INK * holes.size * cell.prod()
    labels, count = ndimage.label(holes, np.ones((3, 3)))
    if count * min(_RING_AREA, 4 * cell.min()) <= most_ink:
        every = _of_every_hole(view, labels, cell)
        if _length(every.segments) / line + _RING_AREA * len(every.rings) <= most_ink:
            return every
    block = [max(math.ceil(_SMALLEST_OUTLINED / side), 4) | 1 for side in cell]
    opened = ndimage.maximum_filter(ndimage.minimum_filter(holes, block, mode="constant"), block, mode="constant")
    # Grown back within the holes, so that the outline follows their rim and not the blocks.
    broad = ndimage.binary_dilation(opened, iterations=max(block) // 2, mask=holes)
    segments = _around(view, broad)
    if _length(segments) / line > 2 * most_ink:
        return Outlines(segments[:0], np.empty((0, 2)), holes)
    return Outlines(segments, np.empty((0, 2)), holes & ~broad)


def of_grains(view: Raster, panel: Panel, angle: float, line: float) -> np.ndarray:
    """Segments (n, 2 ends, 2) between a `panel`'s neighbours of different phases, or more than `angle` apart.

    There are none if, drawn `line` wide in the `view`, they would hide the map.
    """
    neighbours = _neighbours(view)
    shown = np.append(panel.shown, False)
    borders = []
    for others in _shifted(view.cells, neighbours[: len(neighbours) // 2], -1):
        pairs = shown[view.cells] & shown[others] & (view.cells != others)
        one = view.cells[pairs]
        other = others[pairs]
        apart = panel.labels[one] != panel.labels[other]
        for label, manifold in panel.manifolds.items():
            own = ~apart & (panel.labels[one] == label)
            apart[own] = manifold.distance(panel.points[one[own]], panel.points[other[own]]) > angle
        pairs[pairs] = apart
        borders.append(pairs)
    segments = _segments(view, borders)
    area = view.cells.size * np.linalg.norm(view.steps, axis=1).prod()
    return segments if _length(segments) * line <= _MOST_BOUNDARY_INK * area else segments[:0]


def _of_every_hole(view: Raster, labels: np.ndarray, cell: np.ndarray) -> Outlines:
    """`labels` (rows, columns) number the holes from 1, and `cell` (2,) is a cell's height and width."""
    boxes = np.array([[(part.start, part.stop) for part in box] for box in ndimage.find_objects(labels)])
    boxes = boxes.reshape(-1, 2, 2)  # (holes, row and column, start and stop)
    sizes = (np.diff(boxes)[..., 0] * cell).max(axis=1)
    is_small = sizes < _SMALLEST_OUTLINED
    has_ring = is_small if is_small.sum() <= _FEW else sizes < _SMALLEST_VISIBLE
    if view.light is not None:  # those on a surface's silhouette are glimpses of holes on its far side
        on_silhouette = labels[ndimage.maximum_filter(view.cells < 0, 7)]
        has_ring = has_ring & ~np.isin(np.arange(1, len(boxes) + 1), on_silhouette)
    segments = _around(view, np.append(False, ~is_small)[labels])
    return Outlines(segments, view.place(boxes[has_ring].mean(axis=-1) - 0.5))


def _neighbours(view: Raster) -> np.ndarray:
    return _HEXAGON if view.hexagonal else _SQUARE


def _shifted(values: np.ndarray, offsets: np.ndarray, beyond: int) -> list[np.ndarray]:
    """For each of the `offsets`, the `values` of every cell's neighbour there, which is `beyond` past the edge."""
    padded = np.pad(values, 1, constant_values=beyond)
    rows, columns = values.shape
    return [padded[1 + down : 1 + down + rows, 1 + right : 1 + right + columns] for down, right in offsets]


def _around(view: Raster, holes: np.ndarray) -> np.ndarray:
    return _segments(view, [holes & ~others for others in _shifted(holes, _neighbours(view), False)])


def _segments(view: Raster, borders: list[np.ndarray]) -> np.ndarray:
    """The edges of the cells that `borders` names, which has a mask for each of the first so many neighbours."""
    neighbours = _neighbours(view)
    # A corner lies midway between the cells that meet there.
    corners = (neighbours + np.roll(neighbours, 1, axis=0)) / (3 if view.hexagonal else 2)
    ends = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    return view.place(
        np.concatenate([np.argwhere(side)[:, None] + end for side, end in zip(borders, ends, strict=False)])
    )


def _length(segments: np.ndarray) -> float:
    return float(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum())
