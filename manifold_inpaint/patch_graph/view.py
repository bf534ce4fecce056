"""A copy of the image around one tile, in planes, so that neighbouring offsets are neighbouring cells."""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import Block, cells
from ..compiled.jit import inlined
from .window import Window

Triple = tuple[int, int, int]


class Image(NamedTuple):
    """What the search reads."""

    points: np.ndarray
    """(pixels, width). Unknown pixels hold valid points too, so no NaN can arise."""
    depth: np.ndarray
    layer: int
    """Pixels with 0 <= depth < layer count as known."""
    features: np.ndarray
    """(pixels, features): those of the guides, if there are any."""


@inlined
def flat(shape: Triple, z: int, y: int, x: int) -> int:
    return (z * shape[1] + y) * shape[2] + x


@inlined
def copy_view(window: Window, image: Image, corner: Triple, view: Triple, planes: Block) -> None:
    """Write planes of the shape `view`: one that is 1 where the pixel is known, then the coordinates and features."""
    shape, width, plane = window.shape, image.points.shape[1], view[0] * view[1] * view[2]
    target, cell = cells(planes), 0
    while cell < plane:  # by stretches of a row that do not cross the border
        row, column = divmod(cell, view[2])
        z = _wrapped(corner[0] + row // view[1], shape[0], window.periodic)
        y = _wrapped(corner[1] + row % view[1], shape[1], window.periodic)
        x = _wrapped(corner[2] + column, shape[2], window.periodic)
        inside = min(z, y, x) >= 0
        length = min(view[2] - column, shape[2] - max(x, 0)) if x >= 0 else 1
        first = (z * shape[1] + y) * shape[2] + x if inside else 0  # beyond the border any valid points will do
        for i in range(length):
            depth = image.depth[np.uint64(first + i)]
            target[cell + i] = 1.0 if inside & (depth >= 0) & (depth < image.layer) else 0.0
        for c in range(width + image.features.shape[1]):
            source, at = (image.points, c) if c < width else (image.features, c - width)
            for i in range(length):
                target[(1 + c) * plane + cell + i] = source[np.uint64(first + i), np.uint64(at)]
        cell += length


@inlined
def _wrapped(index: int, length: int, periodic: bool) -> int:
    """Negative beyond a border that does not wrap."""
    if 0 <= index < length:
        return index
    return index % length if periodic else -1
