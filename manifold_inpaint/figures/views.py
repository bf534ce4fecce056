"""Which pixels a figure shows: the whole image, a close look at its largest hole, or slices through a volume."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..topology.grid import Grid

MOST_PIXELS = 720
"""Along a panel's side; it has no room for more."""
MOST_SAMPLES = 4000
"""Along a signal."""
MOST_GLYPHS = 64
"""Along a panel's side, if each is to be legible."""
_HEXAGON_DOTS = 900
_DETAIL_FROM = 200
_SMALLEST_DETAIL = 32
_MOST_SLENDER = 24


@dataclass(frozen=True)
class View:
    """A two-dimensional lattice of cells, each of which is one pixel of the image or stands for a block of them."""

    grid: Grid
    window: tuple[slice, ...]
    """The pixels covered. A slice's step is the size of a block."""
    axes: tuple[int, ...]
    """The image's axes along the view's rows and columns; for a signal, its one axis."""
    box: tuple[float, float, float, float]
    """Left, right, bottom and top of the panel, in the units of the grid's basis."""
    name: str = ""
    is_detail: bool = False

    @property
    def is_signal(self) -> bool:
        return len(self.axes) == 1

    @property
    def plane(self) -> tuple[int, int]:
        """The components along the panel's x and y. In a volume they follow the axes; in an image x is across."""
        return (self.axes[1], self.axes[0]) if self.grid.ndim == 3 else (0, 1)

    @property
    def size(self) -> tuple[float, float]:
        """Width and height to scale, unless the panel would then be a mere line."""
        left, right, bottom, top = self.box
        width, height = right - left, abs(top - bottom)
        return max(width, height / _MOST_SLENDER), max(height, width / _MOST_SLENDER)

    @property
    def is_stretched(self) -> bool:
        left, right, bottom, top = self.box
        return not self.is_signal and self.size != (right - left, abs(top - bottom))

    @cached_property
    def pixels(self) -> tuple[np.ndarray, ...]:
        """An index into an image that picks each cell's pixel, as (rows, columns)."""
        index = np.meshgrid(*(np.arange(part.start, part.stop, part.step) for part in self.window), indexing="ij")
        return tuple(self._arranged(along) for along in index)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels[0].shape

    def holes(self, mask: np.ndarray) -> np.ndarray:
        """The cells whose block holds a missing pixel, so that thinning loses no hole.

        Scattered pixels would then run together into one hole; for those, each cell's own pixel decides.
        """
        cells = mask[tuple(slice(part.start, part.stop) for part in self.window)]
        for axis, part in enumerate(self.window):
            if part.step > 1:
                cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], part.step), axis)
        cells, sampled = self._arranged(cells), mask[self.pixels]
        return cells if cells.mean() < sampled.mean() + 0.1 else sampled

    @cached_property
    def steps(self) -> np.ndarray:
        """The displacement (x, y) from a cell to the next row's, and to the next column's."""
        return _steps(self.grid, self.axes) * [[self.window[axis].step] for axis in self.axes]

    @cached_property
    def origin(self) -> np.ndarray:
        """The centre (x, y) of the first cell."""
        middle = [self.window[axis].start + (self.window[axis].step - 1) / 2 for axis in self.axes]
        return middle @ _steps(self.grid, self.axes)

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
        return (row + 1).clip(0, self.shape[0] + 1), (column + 1).clip(0, self.shape[1] + 1)

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        kept = np.moveaxis(values, self.axes, range(-len(self.axes), 0))
        return kept.reshape(-1, kept.shape[-1])


def choose(grid: Grid, domain: np.ndarray, holes: np.ndarray, has_glyphs: bool) -> list[View]:
    """The views that show the holes best."""
    long_axes = [axis for axis, length in enumerate(grid.shape) if length > 1]
    window = _around(domain)
    if len(long_axes) <= 1:
        return _signal_views(grid, window, long_axes[0] if long_axes else 0, holes)
    if len(long_axes) == 3:
        return [_slice_view(grid, window, axis, domain, holes) for axis in (2, 1, 0)]
    # Three axes are drawn as in medical imaging, the first across and the second upwards; two as a picture.
    axes = tuple(long_axes[::-1] if grid.ndim == 3 else long_axes)
    whole = _plane_view(grid, window, axes, domain)
    longest = max(part.stop - part.start for part in window)
    if longest <= (MOST_GLYPHS if has_glyphs else _DETAIL_FROM) or not holes.any():
        return [whole]
    detail = _detail_view(whole, holes)
    return [whole, detail] if max(whole.size) >= 2 * max(detail.size) else [whole]


def _steps(grid: Grid, axes: tuple[int, ...]) -> np.ndarray:
    if len(axes) == 1:
        return np.array([[1.0, 0.0]])
    return grid.basis[np.ix_(axes, axes[::-1])]


def _per_index(mask: np.ndarray, axis: int) -> np.ndarray:
    return mask.sum(tuple(other for other in range(mask.ndim) if other != axis))


def _around(domain: np.ndarray) -> list[slice]:
    """The domain's bounding box, with a small margin."""
    window = []
    for axis, length in enumerate(domain.shape):
        used = np.flatnonzero(_per_index(domain, axis))
        first, last = (int(used[0]), int(used[-1])) if used.size else (0, length - 1)
        margin = 1 + (last - first) // 50
        window.append(slice(max(first - margin, 0), min(last + 1 + margin, length), 1))
    return window


def _thinned(grid: Grid, window: list[slice], most: int) -> tuple[slice, ...]:
    strides = [math.ceil((part.stop - part.start) / most) for part in window]
    if grid.hexagonal:  # unequal strides would not leave a hexagonal lattice
        strides = [max(strides)] * len(strides)
    return tuple(slice(part.start, part.stop, stride) for part, stride in zip(window, strides, strict=True))


def _plane_view(grid: Grid, window: list[slice], axes: tuple[int, ...], domain: np.ndarray, name: str = "") -> View:
    rows, columns = (window[axis] for axis in axes)
    (shear, height), (width, _) = _steps(grid, axes)
    left, right = columns.start * width, (columns.stop - 1) * width
    if grid.hexagonal and domain.any():  # the sheared array is wider than the scan
        used = np.flatnonzero(domain.any(1))
        left = (domain.argmax(1)[used] * width + used * shear).min()
        right = ((grid.shape[1] - 1 - domain[:, ::-1].argmax(1)[used]) * width + used * shear).max()
    first, last = (rows.start - 0.5) * height, (rows.stop - 0.5) * height
    bottom, top = (first, last) if grid.ndim == 3 else (last, first)
    return View(
        grid, _thinned(grid, window, MOST_PIXELS), axes, (left - width / 2, right + width / 2, bottom, top), name
    )


def _slice_view(grid: Grid, window: list[slice], axis: int, domain: np.ndarray, holes: np.ndarray) -> View:
    """The slice across `axis` that shows most of the holes and of the domain; of several, the middle one."""
    # Failed fits crowd the surface of a brain, so holes alone would pick a slice that only grazes it.
    counts = _per_index(domain, axis) * (_per_index(holes, axis) if holes.any() else 1)
    best = np.flatnonzero(counts == counts.max())
    index = int(best[len(best) // 2])
    window = [slice(index, index + 1, 1) if other == axis else part for other, part in enumerate(window)]
    axes = tuple(other for other in (2, 1, 0) if other != axis)
    return _plane_view(grid, window, axes, domain, f"{'xyz'[axis]} = {index}")


def _largest_hole(whole: View, holes: np.ndarray) -> tuple[np.ndarray, float]:
    """The pixel deepest inside a hole, as an index along the view's axes, and that hole's extent in pixels."""
    cells = whole.holes(holes)
    line_or_plane = cells[0] if whole.is_signal else cells
    inner = (slice(1, -1),) * line_or_plane.ndim
    depth = ndimage.distance_transform_edt(np.pad(line_or_plane, 1))[inner].reshape(cells.shape)
    deepest = np.argwhere(depth == depth.max())
    cell = tuple(deepest[np.abs(deepest - np.divide(cells.shape, 2)).sum(1).argmin()])
    centre = np.array([whole.pixels[axis][cell] + whole.window[axis].step / 2 for axis in whole.axes])
    return centre, 2 * float(depth.max()) * max(part.step for part in whole.window)


def _centred(whole: slice, centre: float, length: float) -> slice:
    count = min(max(round(length), 1), whole.stop - whole.start)
    start = min(max(round(centre - count / 2), whole.start), whole.stop - count)
    return slice(start, start + count, 1)


def _detail_view(whole: View, holes: np.ndarray) -> View:
    grid, axes = whole.grid, whole.axes
    centre, extent = _largest_hole(whole, holes)
    (shear, height), (width, _) = _steps(grid, axes)
    side = max(2.5 * extent, _SMALLEST_DETAIL)
    window = [slice(part.start, part.stop, 1) for part in whole.window]
    rows = window[axes[0]] = _centred(window[axes[0]], centre[0], side / height)
    first, last = (rows.start - 0.5) * height, (rows.stop - 0.5) * height
    bottom, top = (first, last) if grid.ndim == 3 else (last, first)
    across = min(side, whole.box[1] - whole.box[0])
    left = np.clip(centre[1] * width + centre[0] * shear - across / 2, whole.box[0], whole.box[1] - across)
    start = max(math.floor((left - (rows.stop - 1) * shear) / width + 0.5), 0)
    stop = min(math.ceil((left + across - rows.start * shear) / width + 0.5), grid.shape[axes[1]])
    window[axes[1]] = slice(start, stop, 1)
    left, right = (left, left + across) if grid.hexagonal else ((start - 0.5) * width, (stop - 0.5) * width)
    return View(grid, _thinned(grid, window, MOST_PIXELS), axes, (left, right, bottom, top), "detail", is_detail=True)


def _signal_views(grid: Grid, window: list[slice], axis: int, holes: np.ndarray) -> list[View]:
    def view(part: slice, is_detail: bool) -> View:
        parts = [part if other == axis else kept for other, kept in enumerate(window)]
        box = (part.start - 0.5, part.stop - 0.5, 0.0, 1.0)
        return View(grid, _thinned(grid, parts, MOST_SAMPLES), (axis,), box, "detail" if is_detail else "", is_detail)

    whole = view(window[axis], False)
    if whole.shape[1] <= MOST_PIXELS or not holes.any():
        return [whole]
    centre, extent = _largest_hole(whole, holes)
    detail = view(_centred(window[axis], centre[0], max(5 * extent, 4 * _SMALLEST_DETAIL)), True)
    return [whole, detail] if whole.size[0] >= 2 * detail.size[0] else [whole]
