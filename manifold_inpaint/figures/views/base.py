"""The kinds of view."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

MOST_CELLS = 720
"""Along the side of one of four panels, which have no room for more."""
EDGE_SAMPLES = 129
_HEXAGON_DOTS = 900
_MOST_SLENDER = 24

Box = tuple[float, float, float, float]
"""The x of a panel's left and right edge, and the y of its bottom and top. Either may fall."""


@dataclass(frozen=True)
class EdgeCoordinate:
    """A coordinate at evenly spaced places along a panel's bottom edge from the left, or its left edge upwards."""

    values: np.ndarray
    hemispheres: str = ""
    """For degrees on the globe: "EW" or "NS"."""
    name: str = ""


@dataclass(frozen=True)
class GridPlane:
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
    edges: tuple[EdgeCoordinate | None, EdgeCoordinate | None] = (None, None)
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
    """Pixels along one axis."""

    places: np.ndarray
    """The x of each pixel, in ascending order."""
    axis_name: str = ""
    """Empty if x is the index."""
    has_dates: bool = False
    """x is in Matplotlib's days."""


@dataclass(frozen=True, kw_only=True)
class Scatter(View):
    """Sites, few enough for a marker each."""

    places: np.ndarray
    """(pixels, 2)"""


@dataclass(frozen=True, kw_only=True)
class Raster(View):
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
    grid_plane: GridPlane | None = None

    @property
    def pitch(self) -> float:
        """The least distance between cells."""
        return float(np.linalg.norm(self.steps, axis=1).min())

    def on_cells(self, values: np.ndarray, elsewhere: float) -> np.ndarray:
        """(rows, columns, ...): for each cell its pixel's row of `values`, or `elsewhere` if it has no pixel."""
        return np.concatenate([values, np.full((1, *values.shape[1:]), elsewhere, values.dtype)])[self.cells]

    def place(self, cells: np.ndarray) -> np.ndarray:
        """The positions (x, y) of `cells` (..., row and column), which may be fractional."""
        return self.origin + cells @ self.steps

    @cached_property
    def hexagon_of_dot(self) -> tuple[np.ndarray, np.ndarray]:
        """For each dot of a picture of the box, the hexagon that it lies in, as an index into cells padded by one."""
        left, right, bottom, top = self.box
        columns, rows = (math.ceil(_HEXAGON_DOTS * side / max(self.size)) for side in self.size)
        x = left + (right - left) * (np.arange(columns) + 0.5) / columns
        y = top + (bottom - top) * (np.arange(rows) + 0.5) / rows
        cells = (np.stack(np.meshgrid(x, y), -1) - self.origin) @ np.linalg.inv(self.steps)
        # Cube coordinates: add a third that makes the sum zero, round all three, and let the worst rounded give way.
        exact = np.dstack([cells, -cells.sum(-1)])
        nearest = np.rint(exact)
        worst = np.abs(nearest - exact).argmax(-1)[..., None] == np.arange(3)
        row, column, _ = np.moveaxis((nearest - worst * nearest.sum(-1, keepdims=True)).astype(int), -1, 0)
        return (row + 1).clip(0, self.cells.shape[0] + 1), (column + 1).clip(0, self.cells.shape[1] + 1)


def deepest(holes: np.ndarray) -> tuple[tuple[int, ...], float]:
    """The cell that lies deepest inside `holes`, of several the most central; and the hole's width there, in cells."""
    from scipy import ndimage

    depth = ndimage.distance_transform_edt(np.pad(holes, 1))[(slice(1, -1),) * holes.ndim]
    cells = np.argwhere(depth == depth.max())
    return tuple(cells[np.abs(cells - np.divide(holes.shape, 2)).sum(1).argmin()]), 2 * float(depth.max())


def focus(holes: np.ndarray, domain: np.ndarray) -> tuple[tuple[int, ...], float]:
    """Where a detail belongs: as `deepest` has it, or without `holes`, in the middle of the `domain`."""
    return deepest(holes) if holes.any() else (deepest(domain)[0], 0.0)


def centred(whole: slice, centre: float, length: float) -> slice:
    """A part of `whole` of about this `length`, as nearly round `centre` as it can lie."""
    count = min(max(round(length), 1), whole.stop - whole.start)
    start = min(max(round(centre - count / 2), whole.start), whole.stop - count)
    return slice(start, start + count, 1)


def are_sparse(touched: np.ndarray, sampled: np.ndarray) -> bool:
    """Whether every cell that is `touched` by a hole may show it, and not just those whose `sampled` pixel is missing.

    Scattered gaps would instead run together into one hole.
    """
    return bool(touched.mean() < sampled.mean() + 0.1)
