"""Views of a grid: the whole image and a detail round its largest hole, or slices through a volume."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...topology.grid import Grid
from ..coordinates import GridCoordinates
from .base import EDGE_SAMPLES, MOST_CELLS, Box, EdgeCoordinate, GridPlane, Raster, View, are_sparse, centred, focus

MOST_GLYPHS = 64
"""Along a panel's side, if each is to be legible."""
_DETAIL_FROM = 200
_SMALLEST_DETAIL = 32
_SMALLEST_DETAIL_OF_NOISE = 64  # in fewer pixels, structure cannot be told from chance
_WIDEST_MAP = 15  # degrees of latitude over which one scale bar holds
_BODY_SLICES = ("sagittal", "coronal", "axial")
_BODY_SIDES = ("LR", "PA", "IS")

Window = list[slice]
"""The pixels covered along each axis. A slice's step is the size of the block that one cell stands for."""


def choose(
    grid: Grid,
    coordinates: GridCoordinates,
    domain: np.ndarray,
    holes: np.ndarray,
    has_glyphs: bool = False,
    is_denoised: bool = False,
    most_cells: int = MOST_CELLS,
) -> list[View]:
    """The views that show the holes best.

    Args:
        grid: With two or three axes that are longer than a pixel.
        coordinates: What its file says of it.
        domain: A mask of the grid.
        holes: Likewise.
        has_glyphs: Whether its points have glyphs, which need a detail sooner.
        is_denoised: Whether a large image needs a detail even if it has no hole.
        most_cells: Along a view's side.
    """
    image = _Image(grid, coordinates, domain, holes, most_cells)
    axes = image.ordered([axis for axis, length in enumerate(grid.shape) if length > 1])
    window = _around(domain)
    if len(axes) == 3:
        return [image.slice_across(axis, window) for axis in axes]
    whole = image.whole(window, axes)
    if _longest(window) <= (MOST_GLYPHS if has_glyphs else _DETAIL_FROM) or not (holes.any() or is_denoised):
        return [whole]
    detail = image.detail(whole, window, axes, _SMALLEST_DETAIL_OF_NOISE if is_denoised else _SMALLEST_DETAIL)
    return [whole, detail] if max(whole.size) >= 2 * max(detail.size) else [whole]


def as_detail(part: View, coordinates: GridCoordinates, whole: View, whole_coordinates: GridCoordinates) -> View:
    """The view of a `part` of an image with two axes, as the detail to that of the subsampled `whole`."""
    assert isinstance(part, Raster) and part.grid_plane
    assert isinstance(whole, Raster) and whole.grid_plane
    corners = np.empty((2, 2))  # (bottom left and top right, the grid's axes)
    corners[:, part.grid_plane.axes] = np.reshape(part.box, (2, 2)).T @ np.linalg.inv(part.grid_plane.steps)
    corners = whole_coordinates.from_file(coordinates.to_file(corners))
    (left, bottom), (right, top) = corners[:, whole.grid_plane.axes] @ whole.grid_plane.steps
    return replace(part, name="detail", is_detail=True, in_first=(left, right, bottom, top))


def representatives(window: Window, holes: np.ndarray) -> np.ndarray:
    """A flat index for each block of the `window`: its first pixel, or one of the `holes`, so that none is lost."""
    starts = [np.arange(part.start, part.stop, part.step) for part in window]
    pixels = np.ravel_multi_index(np.ix_(*starts), holes.shape)
    sampled = holes[tuple(window)]
    touched = holes[tuple(slice(part.start, part.stop) for part in window)]
    for axis, part in enumerate(window):
        if part.step > 1:
            touched = np.logical_or.reduceat(touched, starts[axis] - part.start, axis)
    if not are_sparse(touched, sampled):
        return pixels
    blocks = np.flatnonzero(touched & ~sampled)
    corners = np.transpose(np.unravel_index(pixels.flat[blocks], holes.shape))
    last = [part.stop - 1 for part in window]
    for offset in itertools.product(*(range(part.step) for part in window)):
        if not len(blocks):
            break
        tried = np.ravel_multi_index(tuple(np.minimum(corners + offset, last).T), holes.shape)
        found = holes.flat[tried]
        pixels.flat[blocks[found]] = tried[found]
        blocks = blocks[~found]
        corners = corners[~found]
    return pixels


@dataclass(frozen=True)
class _Image:
    """In the methods, `axes` are the grid's along a view's rows and columns, and so along its y and x."""

    grid: Grid
    coordinates: GridCoordinates
    domain: np.ndarray
    holes: np.ndarray
    most_cells: int

    def ordered(self, axes: list[int]) -> list[int]:
        """From the most upright to the most level: as the file says, else as in a scan or, with two, in a picture."""
        if directions := self.coordinates.directions:
            return sorted(axes, key=lambda axis: -directions[axis][0])
        return axes[::-1] if self.grid.ndim == 3 else axes

    def whole(self, window: Window, axes: list[int]) -> Raster:
        columns = window[axes[1]]
        (shear, _), (width, _) = self._steps(axes)
        left = columns.start * width
        right = (columns.stop - 1) * width
        if self.grid.hexagonal and self.domain.any():  # the sheared array is wider than the scan
            rows = np.flatnonzero(self.domain.any(axis=1))
            firsts = self.domain.argmax(axis=1)[rows]
            lasts = self.grid.shape[1] - 1 - self.domain[:, ::-1].argmax(axis=1)[rows]
            left = (firsts * width + rows * shear).min()
            right = (lasts * width + rows * shear).max()
        return self._raster(window, axes, left - width / 2, right + width / 2)

    def slice_across(self, axis: int, window: Window) -> Raster:
        """The one that shows most of the holes and of the domain; of several, the middle one."""
        # Failed fits crowd the surface of a brain, so holes alone would pick a slice that only grazes it.
        counts = _per_index(self.domain, axis) * (_per_index(self.holes, axis) if self.holes.any() else 1)
        best = np.flatnonzero(counts == counts.max())
        index = int(best[len(best) // 2])
        parts = [slice(index, index + 1, 1) if other == axis else part for other, part in enumerate(window)]
        view = self.whole(parts, self.ordered([other for other in range(3) if other != axis]))

        in_file = int(self.coordinates.to_file(np.full(3, index))[axis])
        directions = self.coordinates.directions
        name = f"{'xyz'[axis]} = {in_file}"
        if directions and self.coordinates.is_body:
            name = f"{_BODY_SLICES[directions[axis][0]]}, {name}"
        elif directions and self.coordinates.axes[axis].name:
            name = f"{self.coordinates.axes[axis].name}[{in_file}]"
        return replace(view, name=name, side=_longest(window))

    def detail(self, whole: Raster, window: Window, axes: list[int], least_side: int) -> Raster:
        """A square of the `whole`, which shows `window`, of at least `least_side` pixels a side."""
        cell, hole_width = focus(*(mask.flat[whole.pixels][whole.cells] for mask in (self.holes, self.domain)))
        row, column = np.array(np.unravel_index(whole.pixels[whole.cells[cell]], self.grid.shape))[axes] + 0.5
        (shear, height), (width, _) = self._steps(axes)
        side = max(2.5 * hole_width * max(part.step for part in self._subsampled(window)), least_side)
        rows = centred(window[axes[0]], row, side / height)

        across = min(side, whole.extent[0])
        least_x, most_x = sorted(whole.box[:2])
        left = np.clip(column * width + row * shear - across / 2, least_x, most_x - across)
        start = max(math.floor((left - (rows.stop - 1) * shear) / width + 0.5), 0)
        stop = min(math.ceil((left + across - rows.start * shear) / width + 0.5), self.grid.shape[axes[1]])
        ends = (left, left + across) if self.grid.hexagonal else ((start - 0.5) * width, (stop - 0.5) * width)

        parts = list(window)
        parts[axes[0]] = rows
        parts[axes[1]] = slice(start, stop, 1)
        return replace(self._raster(parts, axes, *ends), name="detail", is_detail=True)

    def _steps(self, axes: list[int]) -> np.ndarray:
        """(2, 2): the displacement (x, y) to the next row, and to the next column."""
        return self.grid.basis[np.ix_(axes, axes[::-1])]

    def _subsampled(self, window: Window) -> Window:
        strides = [math.ceil((part.stop - part.start) / self.most_cells) for part in window]
        if self.grid.hexagonal:  # unequal strides would not leave a hexagonal lattice
            strides = [max(strides)] * len(strides)
        return [slice(part.start, part.stop, stride) for part, stride in zip(window, strides, strict=True)]

    def _raster(self, window: Window, axes: list[int], least_x: float, most_x: float) -> Raster:
        window = self._subsampled(window)
        steps = self._steps(axes)
        directions = self.coordinates.directions
        pixels = np.moveaxis(representatives(window, self.holes), axes, (-2, -1))

        rows = window[axes[0]]
        x = (least_x, most_x)
        y = ((rows.start - 0.5) * steps[0, 1], (rows.stop - 0.5) * steps[0, 1])
        rises = directions[axes[0]][1] > 0 if directions else self.grid.ndim == 3
        runs_right = directions[axes[1]][1] > 0 if directions else True
        left, right = x if runs_right else x[::-1]
        bottom, top = y if rises else y[::-1]
        box = (left, right, bottom, top)

        edges = self._edges(window, axes, box)
        is_wide_map = edges[1] is not None and edges[1].hemispheres and np.ptp(edges[1].values) > _WIDEST_MAP
        pixel_metres = self.coordinates.metres(axes[1])
        return Raster(
            pixels=pixels.ravel(),
            cells=np.arange(pixels.size).reshape(pixels.shape[-2:]),
            box=box,
            origin=[window[axis].start + (window[axis].step - 1) / 2 for axis in axes] @ steps,
            steps=steps * [[window[axis].step] for axis in axes],
            hexagonal=self.grid.hexagonal,
            side=_longest(window),
            grid_plane=GridPlane(window, axes, steps),
            plane=self._plane(axes),
            metres=None if pixel_metres is None or is_wide_map else pixel_metres / steps[1, 0],
            edges=edges,
            sides=_BODY_SIDES[directions[axes[1]][0]] if directions and self.coordinates.is_body else "",
        )

    def _plane(self, axes: list[int]) -> np.ndarray:
        """On a map the components point east and north, in a volume along the axes, in a picture right and down."""
        directions = self.coordinates.directions
        components = self.coordinates.components
        if directions and self.coordinates.is_map:
            return np.array([directions[axis][1] * np.eye(3)[directions[axis][0]] for axis in axes[::-1]])
        if directions or self.grid.ndim == 3:
            return (np.eye(3) if components is None else components)[axes[::-1]]
        return np.eye(2, 3)

    def _edges(self, window: Window, axes: list[int], box: Box) -> tuple[EdgeCoordinate | None, EdgeCoordinate | None]:
        """A map's coordinates along the bottom and the left edge."""
        geography = self.coordinates.geography
        directions = self.coordinates.directions
        if geography is None or directions is None:
            return None, None
        steps = self._steps(axes)
        ends = {axes[1]: np.divide(box[:2], steps[1, 0]), axes[0]: np.divide(box[2:], steps[0, 1])}  # as indices

        def along(axis: int) -> EdgeCoordinate | None:
            world_axis = directions[axis][0]
            if world_axis == 2:
                return None
            corner = [ends[other][0] if other in ends else part.start for other, part in enumerate(window)]
            indices = np.tile(np.array(corner, float), (EDGE_SAMPLES, 1))
            indices[:, axis] = np.linspace(ends[axis][0], ends[axis][1], EDGE_SAMPLES)
            values = geography.at(self.coordinates.to_file(indices))[:, world_axis]
            if geography.on_globe:
                return EdgeCoordinate(values, ("EW", "NS")[world_axis])
            return EdgeCoordinate(values, name="xy"[world_axis])

        return along(axes[1]), along(axes[0])


def _longest(window: Window) -> int:
    return max(part.stop - part.start for part in window)


def _per_index(mask: np.ndarray, axis: int) -> np.ndarray:
    return mask.sum(tuple(other for other in range(mask.ndim) if other != axis))


def _around(domain: np.ndarray) -> Window:
    """The domain's bounding box, with a small margin."""
    window = []
    for axis, length in enumerate(domain.shape):
        used = np.flatnonzero(domain.any(tuple(other for other in range(domain.ndim) if other != axis)))
        first = int(used[0]) if used.size else 0
        last = int(used[-1]) if used.size else length - 1
        margin = 1 + (last - first) // 50
        window.append(slice(max(first - margin, 0), min(last + 1 + margin, length), 1))
    return window
