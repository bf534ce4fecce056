"""The kinds of view."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

MOST_CELLS = 720
"""Along the side of one of four panels, which have no room for more."""
RULER_SAMPLES = 129
_HEXAGON_DOTS = 900
_MOST_SLENDER = 24

Box = tuple[float, float, float, float]
"""The x of a panel's left and right edge, and the y of its bottom and top. Either may fall."""


@dataclass(frozen=True)
class Ruler:
    """A coordinate at evenly spaced places along a panel's bottom edge from the left, or its left edge upwards."""

    values: np.ndarray
    hemispheres: str = ""
    """For degrees on the globe: "EW" or "NS"."""
    name: str = ""


@dataclass(frozen=True)
class Cut:
    """The plane of a grid that a view covers."""

    window: list[slice]
    axes: list[int]
    """The grid's, along the view's rows and columns."""
    steps: np.ndarray
    """The displacement (x, y) of one pixel along each of those."""


@dataclass(frozen=True, kw_only=True)
class View:
    pixels: np.ndarray
    """The distinct flat indices of those shown. A panel has a row of data for each."""
    box: Box
    name: str = ""
    is_detail: bool = False
    """It enlarges a part of the first view."""
    in_first: Box | None = None
    """That part, if the first view has another x and y."""
    plane: np.ndarray = field(default_factory=lambda: np.eye(2, 3))
    """(2, 3), from a vector's components to x and y."""
    metres: float | None = None
    """The length of one unit of x."""
    rulers: tuple[Ruler | None, Ruler | None] = (None, None)
    sides: str = ""
    """The letters of a body's directions to the left and to the right."""

    @property
    def extent(self) -> tuple[float, float]:
        left, right, bottom, top = self.box
        return abs(right - left), abs(top - bottom)

    @property
    def size(self) -> tuple[float, float]:
        """Width and height to scale, unless the panel would then be a mere line."""
        width, height = self.extent
        return max(width, height / _MOST_SLENDER), max(height, width / _MOST_SLENDER)

    @property
    def is_stretched(self) -> bool:
        return self.size != self.extent


@dataclass(frozen=True, kw_only=True)
class Signal(View):
    """Pixels along one axis. Its `name` is that of x, if that is no index."""

    places: np.ndarray
    """The x of each pixel, in ascending order."""


@dataclass(frozen=True, kw_only=True)
class Scatter(View):
    """Sites, few enough for a marker each."""

    places: np.ndarray
    """(pixels, 2)"""


@dataclass(frozen=True, kw_only=True)
class Mosaic(View):
    """A lattice of cells, each of which shows one pixel: of an image, a slice, or the surface that lies in front."""

    cells: np.ndarray
    """(rows, columns): a position in `pixels`, or −1 for none."""
    origin: np.ndarray
    """The centre (x, y) of the first cell."""
    steps: np.ndarray
    """The displacement (x, y) from a cell to the next row's, and to the next column's."""
    hexagonal: bool = False
    side: int | None = None
    """For a grid: the most pixels along a side of this view, or of the volume that it cuts."""
    light: np.ndarray | None = None
    """(rows, columns): the brightness, up to 1, that shows a surface's shape."""
    cut: Cut | None = None

    @property
    def pitch(self) -> float:
        """The least distance between cells."""
        return float(np.linalg.norm(self.steps, axis=1).min())

    def spread(self, values: np.ndarray, elsewhere: float) -> np.ndarray:
        """For each cell, its pixel's row of `values`."""
        return np.concatenate([values, np.full((1, *values.shape[1:]), elsewhere, values.dtype)])[self.cells]

    def place(self, cells: np.ndarray) -> np.ndarray:
        """The positions (x, y) of cells (row, column), which may be fractional."""
        return self.origin + cells @ self.steps

    @cached_property
    def hexagon_raster(self) -> tuple[np.ndarray, np.ndarray]:
        """For each dot of a raster over the box, the hexagon that it lies in, as an index into cells padded by one."""
        left, right, bottom, top = self.box
        columns, rows = (math.ceil(_HEXAGON_DOTS * side / max(self.size)) for side in self.size)
        x = left + (right - left) * (np.arange(columns) + 0.5) / columns
        y = top + (bottom - top) * (np.arange(rows) + 0.5) / rows
        cells = (np.stack(np.meshgrid(x, y), -1) - self.origin) @ np.linalg.inv(self.steps)
        # With a third coordinate that makes the sum zero, round all three, and let the worst rounded give way.
        exact = np.dstack([cells, -cells.sum(-1)])
        nearest = np.rint(exact)
        worst = np.abs(nearest - exact).argmax(-1)[..., None] == np.arange(3)
        row, column, _ = np.moveaxis((nearest - worst * nearest.sum(-1, keepdims=True)).astype(int), -1, 0)
        return (row + 1).clip(0, self.cells.shape[0] + 1), (column + 1).clip(0, self.cells.shape[1] + 1)


def deepest(holes: np.ndarray) -> tuple[tuple[int, ...], float]:
    """The cell that lies deepest inside a hole, of several the most central; and the hole's width there, in cells."""
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(np.pad(holes, 1))[(slice(1, -1),) * holes.ndim]
    cells = np.argwhere(depth == depth.max())
    return tuple(cells[np.abs(cells - np.divide(holes.shape, 2)).sum(1).argmin()]), 2 * float(depth.max())


def are_sparse(touched: np.ndarray, sampled: np.ndarray) -> bool:
    """Whether every cell that a hole touches may show it. Scattered gaps would instead run together into one hole."""
    return bool(touched.mean() < sampled.mean() + 0.1)
