"""Views of a grid: the whole image and a close look at its largest hole, or slices through a volume."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...topology.grid import Grid
from ..bearings import Bearings
from .base import MOST_CELLS, RULER_SAMPLES, Box, Cut, Mosaic, Ruler, Signal, View, are_sparse, deepest

MOST_SAMPLES = 4000
"""Along a signal."""
MOST_GLYPHS = 64
"""Along a panel's side, if each is to be legible."""
_DETAIL_FROM = 200
_SMALLEST_DETAIL = 32
_WIDEST_MAP = 15  # degrees of latitude over which one scale bar holds
_BODY_SLICES, _BODY_SIDES = ("sagittal", "coronal", "axial"), ("LR", "PA", "IS")

Window = list[slice]
"""The pixels covered along each axis. A slice's step is the size of the block that one cell stands for."""


def choose(
    grid: Grid, bearings: Bearings, domain: np.ndarray, holes: np.ndarray, has_glyphs: bool, most: int = MOST_CELLS
) -> list[View]:
    """The views that show the holes best, each of at most so many cells a side."""
    long_axes = [axis for axis, length in enumerate(grid.shape) if length > 1]
    window = _around(domain)
    if len(long_axes) <= 1:
        return _signals(window, long_axes[0] if long_axes else 0, holes)
    image = _Image(grid, bearings, domain, holes, most)
    if len(long_axes) == 3:
        return [image.slice_across(axis, window) for axis in image.ordered(long_axes)]
    axes = image.ordered(long_axes)
    whole = image.whole(window, axes)
    longest = max(part.stop - part.start for part in window)
    if longest <= (MOST_GLYPHS if has_glyphs else _DETAIL_FROM) or not holes.any():
        return [whole]
    detail = image.detail(whole, window, axes)
    return [whole, detail] if max(whole.size) >= 2 * max(detail.size) else [whole]


def as_detail(part: View, bearings: Bearings, whole: View, whole_bearings: Bearings) -> View:
    """A view of a part of an image with two axes, as the detail to that of its thinned copy."""
    assert isinstance(part, Mosaic) and isinstance(whole, Mosaic) and part.cut and whole.cut
    corners = np.empty((2, 2))
    corners[:, part.cut.axes] = np.reshape(part.box, (2, 2)).T @ np.linalg.inv(part.cut.steps)
    corners = whole_bearings.from_file(bearings.to_file(corners))
    (left, bottom), (right, top) = corners[:, whole.cut.axes] @ whole.cut.steps
    return replace(part, name="detail", is_detail=True, in_first=(left, right, bottom, top))


@dataclass(frozen=True)
class _Image:
    """In the methods, `axes` are the grid's along a view's rows and columns, and so along its y and x."""

    grid: Grid
    bearings: Bearings
    domain: np.ndarray
    holes: np.ndarray
    most: int

    def ordered(self, axes: list[int]) -> list[int]:
        """From the most upright to the most level: as the file says, else as in a scan or, with two, in a picture."""
        if headings := self.bearings.headings:
            return sorted(axes, key=lambda axis: -headings[axis][0])
        return axes[::-1] if self.grid.ndim == 3 else axes

    def whole(self, window: Window, axes: list[int]) -> Mosaic:
        rows, columns = (window[axis] for axis in axes)
        (shear, height), (width, _) = self._steps(axes)
        left, right = columns.start * width, (columns.stop - 1) * width
        if self.grid.hexagonal and self.domain.any():  # the sheared array is wider than the scan
            used = np.flatnonzero(self.domain.any(1))
            left = (self.domain.argmax(1)[used] * width + used * shear).min()
            right = ((self.grid.shape[1] - 1 - self.domain[:, ::-1].argmax(1)[used]) * width + used * shear).max()
        return self._mosaic(window, axes, left - width / 2, right + width / 2)

    def slice_across(self, axis: int, window: Window) -> Mosaic:
        """The one that shows most of the holes and of the domain; of several, the middle one."""
        # Failed fits crowd the surface of a brain, so holes alone would pick a slice that only grazes it.
        counts = _per_index(self.domain, axis) * (_per_index(self.holes, axis) if self.holes.any() else 1)
        best = np.flatnonzero(counts == counts.max())
        index = int(best[len(best) // 2])
        parts = [slice(index, index + 1, 1) if other == axis else part for other, part in enumerate(window)]
        view = self.whole(parts, self.ordered([other for other in range(3) if other != axis]))
        index = int(self.bearings.to_file(np.full(3, index))[axis])
        name, headings = f"{'xyz'[axis]} = {index}", self.bearings.headings
        if headings and self.bearings.is_body:
            name = f"{_BODY_SLICES[headings[axis][0]]}, {name}"
        elif headings and self.bearings.axes[axis].name:
            name = f"{self.bearings.axes[axis].name}[{index}]"
        return replace(view, name=name, side=max(part.stop - part.start for part in window))

    def detail(self, whole: Mosaic, window: Window, axes: list[int]) -> Mosaic:
        cell, span = deepest(self.holes.flat[whole.pixels][whole.cells])
        centre = np.array(np.unravel_index(whole.pixels[whole.cells[cell]], self.grid.shape))[axes] + 0.5
        (shear, height), (width, _) = self._steps(axes)
        side = max(2.5 * span * max(part.step for part in self._thinned(window)), _SMALLEST_DETAIL)
        window = list(window)
        rows = window[axes[0]] = _centred(window[axes[0]], centre[0], side / height)
        across, (first, last) = min(side, whole.extent[0]), sorted(whole.box[:2])
        left = np.clip(centre[1] * width + centre[0] * shear - across / 2, first, last - across)
        start = max(math.floor((left - (rows.stop - 1) * shear) / width + 0.5), 0)
        stop = min(math.ceil((left + across - rows.start * shear) / width + 0.5), self.grid.shape[axes[1]])
        window[axes[1]] = slice(start, stop, 1)
        ends = (left, left + across) if self.grid.hexagonal else ((start - 0.5) * width, (stop - 0.5) * width)
        return replace(self._mosaic(window, axes, *ends), name="detail", is_detail=True)

    def _steps(self, axes: list[int]) -> np.ndarray:
        return self.grid.basis[np.ix_(axes, axes[::-1])]

    def _thinned(self, window: Window) -> Window:
        strides = [math.ceil((part.stop - part.start) / self.most) for part in window]
        if self.grid.hexagonal:  # unequal strides would not leave a hexagonal lattice
            strides = [max(strides)] * len(strides)
        return [slice(part.start, part.stop, stride) for part, stride in zip(window, strides, strict=True)]

    def _mosaic(self, window: Window, axes: list[int], least_x: float, most_x: float) -> Mosaic:
        window, steps, headings = self._thinned(window), self._steps(axes), self.bearings.headings
        pixels = np.moveaxis(representatives(window, self.holes), axes, (-2, -1))
        rows = window[axes[0]]
        x, y = (least_x, most_x), ((rows.start - 0.5) * steps[0, 1], (rows.stop - 0.5) * steps[0, 1])
        up, right = (headings[axis][1] for axis in axes) if headings else (1 if self.grid.ndim == 3 else -1, 1)
        box = (x[right < 0], x[right > 0], y[up < 0], y[up > 0])
        rulers, pixel = self._rulers(window, axes, box), self.bearings.metres(axes[1])
        is_wide_map = rulers[1] is not None and np.ptp(rulers[1].values) > _WIDEST_MAP
        return Mosaic(
            pixels=pixels.ravel(),
            cells=np.arange(pixels.size).reshape(pixels.shape[-2:]),
            box=box,
            origin=[window[axis].start + (window[axis].step - 1) / 2 for axis in axes] @ steps,
            steps=steps * [[window[axis].step] for axis in axes],
            hexagonal=self.grid.hexagonal,
            side=max(part.stop - part.start for part in window),
            cut=Cut(window, axes, steps),
            plane=self._plane(axes),
            metres=None if pixel is None or is_wide_map else pixel / steps[1, 0],
            rulers=rulers,
            sides=_BODY_SIDES[headings[axes[1]][0]] if headings and self.bearings.is_body else "",
        )

    def _plane(self, axes: list[int]) -> np.ndarray:
        """On a map the components point east and north, in a volume along the axes, in a picture right and down."""
        headings, components = self.bearings.headings, self.bearings.components
        if headings and self.bearings.is_map:
            return np.array([headings[axis][1] * np.eye(3)[headings[axis][0]] for axis in axes[::-1]])
        if headings or self.grid.ndim == 3:
            return (np.eye(3) if components is None else components)[axes[::-1]]
        return np.eye(2, 3)

    def _rulers(self, window: Window, axes: list[int], box: Box) -> tuple[Ruler | None, Ruler | None]:
        geography, headings, steps = self.bearings.geography, self.bearings.headings, self._steps(axes)
        if geography is None or headings is None:
            return None, None
        ends = {axes[1]: np.divide(box[:2], steps[1, 0]), axes[0]: np.divide(box[2:], steps[0, 1])}

        def along(axis: int) -> Ruler | None:
            corner = [ends[other][0] if other in ends else part.start for other, part in enumerate(window)]
            indices = np.tile(np.array(corner, float), (RULER_SAMPLES, 1))
            indices[:, axis] = np.linspace(ends[axis][0], ends[axis][1], RULER_SAMPLES)
            coordinate, degrees = headings[axis][0], geography.at(self.bearings.to_file(indices))
            return Ruler(degrees[:, coordinate], ("EW", "NS")[coordinate]) if coordinate < 2 else None

        return along(axes[1]), along(axes[0])


def representatives(window: Window, holes: np.ndarray) -> np.ndarray:
    """A flat index for each block of the window: its first pixel, or a missing one, so that no hole is lost."""
    starts = [np.arange(part.start, part.stop, part.step) for part in window]
    pixels = np.ravel_multi_index(np.ix_(*starts), holes.shape)
    touched, sampled = holes[tuple(slice(part.start, part.stop) for part in window)], holes[tuple(window)]
    for axis, part in enumerate(window):
        if part.step > 1:
            touched = np.logical_or.reduceat(touched, starts[axis] - part.start, axis)
    if not are_sparse(touched, sampled):
        return pixels
    blocks = np.flatnonzero(touched & ~sampled)
    corners, last = np.transpose(np.unravel_index(pixels.flat[blocks], holes.shape)), [p.stop - 1 for p in window]
    for offset in itertools.product(*(range(part.step) for part in window)):
        if not len(blocks):
            break
        tried = np.ravel_multi_index(tuple(np.minimum(corners + offset, last).T), holes.shape)
        found = holes.flat[tried]
        pixels.flat[blocks[found]] = tried[found]
        blocks, corners = blocks[~found], corners[~found]
    return pixels


def _per_index(mask: np.ndarray, axis: int) -> np.ndarray:
    return mask.sum(tuple(other for other in range(mask.ndim) if other != axis))


def _around(domain: np.ndarray) -> Window:
    """The domain's bounding box, with a small margin."""
    window = []
    for axis, length in enumerate(domain.shape):
        used = np.flatnonzero(domain.any(tuple(other for other in range(domain.ndim) if other != axis)))
        first, last = (int(used[0]), int(used[-1])) if used.size else (0, length - 1)
        margin = 1 + (last - first) // 50
        window.append(slice(max(first - margin, 0), min(last + 1 + margin, length), 1))
    return window


def _centred(whole: slice, centre: float, length: float) -> slice:
    count = min(max(round(length), 1), whole.stop - whole.start)
    start = min(max(round(centre - count / 2), whole.start), whole.stop - count)
    return slice(start, start + count, 1)


def _signals(window: Window, axis: int, holes: np.ndarray) -> list[View]:
    def view(part: slice) -> Signal:
        step = math.ceil((part.stop - part.start) / MOST_SAMPLES)
        pixels = representatives([slice(part.start, part.stop, step)], holes.ravel())
        return Signal(pixels=pixels, places=pixels, box=(part.start - 0.5, part.stop - 0.5, 0.0, 1.0))

    whole = view(window[axis])
    if len(whole.pixels) <= MOST_CELLS or not holes.any():
        return [whole]
    cell, span = deepest(holes.flat[whole.pixels])
    length = max(5 * span * whole.extent[0] / len(whole.pixels), 4 * _SMALLEST_DETAIL)
    detail = replace(view(_centred(window[axis], whole.pixels[cell], length)), is_detail=True)
    return [whole, detail] if whole.extent[0] >= 2 * detail.extent[0] else [whole]
