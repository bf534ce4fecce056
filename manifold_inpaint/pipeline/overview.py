"""A subsampled copy of an image that is too large to hold, for the top row of its figure."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..figures import Subject
from ..figures.views.base import MOST_CELLS
from ..figures.views.grids import representatives
from ..topology import Grid
from ..topology.grid import Box

_BLOCK_SIDE = 1024
_MAPS = ("known", "filled", "domain", "uncertainty")
_ROWS = ("points", "measured", "truth", "draw")


def subsampled(part: Subject, shape: tuple[int, ...], read: Callable[[Box], Subject]) -> Subject:
    """The image of this `shape` that `part` is of, from the subjects that `read` gives for one block after another."""
    assert isinstance(part.support, Grid)
    strides = tuple(math.ceil(length / MOST_CELLS) for length in shape)
    small = tuple(math.ceil(length / stride) for length, stride in zip(shape, strides, strict=True))
    sides = [stride * math.ceil(_BLOCK_SIDE / stride) for stride in strides]
    arrays: dict[str | int, np.ndarray] = {}
    for corner in itertools.product(*(range(0, length, side) for length, side in zip(shape, sides, strict=True))):
        block = read(tuple(map(slice, corner, np.minimum(np.add(corner, sides), shape).tolist())))
        assert block.domain is not None
        window = [slice(0, length, stride) for length, stride in zip(block.known.shape, strides, strict=True)]
        pixels = representatives(window, block.domain & ~block.known)
        start = np.floor_divide(corner, strides)
        place = tuple(map(slice, start, start + pixels.shape))
        for name, rows in _sampled(block, pixels.ravel()).items():
            if name not in arrays:
                arrays[name] = np.empty(small + rows.shape[1:], rows.dtype)
            arrays[name][place] = rows.reshape(pixels.shape + rows.shape[1:])

    def rows_of(name: str | int) -> np.ndarray:
        return arrays[name].reshape(math.prod(small), -1)

    fields: dict = {name: arrays[name] for name in _MAPS if name in arrays}
    fields |= {name: rows_of(name) for name in _ROWS if name in arrays}
    return replace(
        part,
        support=Grid(small, tuple(np.multiply(part.support.spacing or 1.0, strides).tolist())),
        guides=[(name, rows_of(number)) for number, (name, _) in enumerate(part.guides)],
        coordinates=replace(part.coordinates, start=0, stride=strides),
        **fields,
    )


def _sampled(block: Subject, pixels: np.ndarray) -> dict[str | int, np.ndarray]:
    """What a `block` has at some `pixels`, by the name of the field or the number of the guide."""
    sampled: dict[str | int, np.ndarray] = {number: rows[pixels] for number, (_, rows) in enumerate(block.guides)}
    sampled |= {name: array.flat[pixels] for name in _MAPS if (array := getattr(block, name)) is not None}
    return sampled | {name: rows[pixels] for name in _ROWS if (rows := getattr(block, name)) is not None}
