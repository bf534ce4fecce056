"""The image as the patch search reads it.

There is a plane for each coordinate, so that neighbouring offsets are neighbours in memory. A margin saves the search
from checking the border.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..compiled import threads
from ..compiled.blocks import RUN
from .window import Window

_NUMBERS_PER_CHUNK = 1 << 17
"""Few enough to stay in the cache while their coordinates are picked apart."""


class Planes(NamedTuple):
    """A *cell* is a flat index into a plane."""

    shape: tuple[int, int, int]
    known: np.ndarray
    """(cells,) of uint16: 1 where the pixel is known, else 0."""
    values: np.ndarray
    """(width + features, cells): the points' coordinates, which are read only where known; then the features."""

    @property
    def strides(self) -> np.ndarray:
        """(3,): the cells that one step along each axis skips."""
        return np.array([self.shape[1] * self.shape[2], self.shape[2], 1])


def padding(window: Window) -> np.ndarray:
    """(3, 2): the cells before and after the image along each axis. A run of offsets may overshoot the window."""
    return np.column_stack([window.margin, window.margin + (0, 0, RUN)])


def padded_shape(window: Window) -> tuple[int, int, int]:
    depth, height, width = map(int, window.shape + padding(window).sum(axis=1))
    return depth, height, width


def cells_of(window: Window, pixels: np.ndarray) -> np.ndarray:
    """The cells of the pixels with these flat indices."""
    places = np.unravel_index(pixels, window.shape)
    return np.ravel_multi_index(
        [axis + margin for axis, margin in zip(places, window.margin, strict=True)], padded_shape(window)
    )


def planes_of(window: Window, points: np.ndarray, known: np.ndarray, features: np.ndarray) -> Planes:
    """From `points` (pixels, width), the mask `known` (pixels,) and the guides' `features` (pixels, features)."""
    shape = padded_shape(window)
    width = points.shape[1]
    cells = math.prod(shape)
    planes = Planes(shape, np.zeros(cells, np.uint16), np.zeros((width + features.shape[1], cells)))
    inner = tuple(slice(margin, margin + length) for margin, length in zip(window.margin, window.shape, strict=True))
    planes.known.reshape(shape)[inner] = known.reshape(window.shape)
    targets = planes.values.reshape(-1, *shape)[(slice(None), *inner)]
    sources = [np.moveaxis(rows.reshape(*window.shape, -1), -1, 0) for rows in (points, features) if rows.size]

    def copy(lines: tuple[int, slice]) -> None:
        z, y = lines
        np.concatenate([source[:, z, y] for source in sources], out=targets[:, z, y])

    lines_per_chunk = 1 + _NUMBERS_PER_CHUNK // (len(planes.values) * shape[2])
    threads.each(copy, list(itertools.product(range(window.shape[0]), threads.spans(window.shape[1], lines_per_chunk))))
    _wrap_round(window, planes)
    return planes


def set_known(window: Window, planes: Planes, pixels: np.ndarray, points: np.ndarray) -> None:
    """Make the `pixels` (n,) known, with these `points` (n, width)."""
    cells = cells_of(window, pixels)
    planes.known[cells] = 1
    planes.values[: points.shape[1], cells] = points.T
    _wrap_round(window, planes)


def _wrap_round(window: Window, planes: Planes) -> None:
    """If the window is periodic, fill the margins from the far side."""
    for axis in range(3 if window.periodic else 0):
        margin = window.margin[axis]
        indices = np.arange(planes.shape[axis])
        sources = (indices - margin) % window.shape[axis] + margin
        in_margin = sources != indices
        for array in (planes.known, planes.values):
            along = np.moveaxis(array.reshape(-1, *planes.shape), axis + 1, 0)
            along[in_margin] = along[sources[in_margin]]
