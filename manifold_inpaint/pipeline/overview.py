"""A thinned copy of an image that is too large to hold, for the top row of its figure."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import figures
from ..figures.views.base import MOST_CELLS
from ..figures.views.grids import representatives
from ..topology import Grid
from ..topology.grid import Box

_BLOCK_SIDE = 1024


def thinned(window: figures.Subject, shape: tuple[int, ...], read: Callable[[Box], figures.Subject]) -> figures.Subject:
    """The whole of which `window` is a part, from the subjects that `read` gives for one block after another."""
    assert isinstance(window.support, Grid)
    strides = tuple(math.ceil(length / MOST_CELLS) for length in shape)
    small = tuple(math.ceil(length / stride) for length, stride in zip(shape, strides, strict=True))
    sides = [stride * math.ceil(_BLOCK_SIDE / stride) for stride in strides]
    arrays: dict[object, np.ndarray] = {}
    for corner in itertools.product(*(range(0, length, side) for length, side in zip(shape, sides, strict=True))):
        block = read(tuple(slice(a, min(a + side, n)) for a, side, n in zip(corner, sides, shape, strict=True)))
        assert block.domain is not None
        steps = [slice(0, length, stride) for length, stride in zip(block.known.shape, strides, strict=True)]
        pixels = representatives(steps, block.domain & ~block.known)
        place = tuple(slice(a // s, a // s + n) for a, s, n in zip(corner, strides, pixels.shape, strict=True))
        for name, rows in _picked(block, pixels.ravel()).items():
            if name not in arrays:
                arrays[name] = np.empty(small + rows.shape[1:], rows.dtype)
            arrays[name][place] = rows.reshape(pixels.shape + rows.shape[1:])

    def rows_of(name: object) -> np.ndarray:
        return arrays[name].reshape(math.prod(small), -1)

    return replace(
        window,
        support=Grid(small, tuple(np.multiply(window.support.spacing or 1.0, strides).tolist())),
        points=rows_of("points"),
        known=arrays["known"],
        filled=arrays["filled"],
        domain=arrays["domain"],
        truth=None if window.truth is None else rows_of("truth"),
        uncertainty=arrays.get("uncertainty"),
        guides=[(name, rows_of(number)) for number, (name, _) in enumerate(window.guides)],
        bearings=replace(window.bearings, start=0, stride=strides),
    )


def _picked(block: figures.Subject, pixels: np.ndarray) -> dict[object, np.ndarray]:
    """By the name of the field, or the number of the guide."""
    maps = {"known": block.known, "filled": block.filled, "domain": block.domain, "uncertainty": block.uncertainty}
    rows = {"points": block.points, "truth": block.truth}
    picked: dict[object, np.ndarray] = {name: each.flat[pixels] for name, each in maps.items() if each is not None}
    picked |= {name: each[pixels] for name, each in rows.items() if each is not None}
    return picked | {number: each[pixels] for number, (_, each) in enumerate(block.guides)}
