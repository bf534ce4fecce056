"""As much of an array as guessing needs."""

import math
from collections.abc import Collection

import numpy as np

from ..formats import Source

_WHOLE_BYTES = 64 << 20


def sample(source: Source, whole_axes: Collection[int] = ()) -> np.ndarray:
    """The array, or of a large one a few neighbouring slices from the middle; never cut along `whole_axes`."""
    shape, size = source.shape, math.prod(source.shape) * source.dtype.itemsize
    axes = [axis for axis in range(len(shape)) if axis not in whole_axes]
    if size <= _WHOLE_BYTES or not axes:
        return source.read()
    slowest = source.slowest_axis % len(shape)
    axis = slowest if slowest in axes else max(axes, key=lambda axis: shape[axis])
    count = min(shape[axis], max(2, _WHOLE_BYTES * shape[axis] // size))
    start = (shape[axis] - count) // 2
    return source.read(axis, slice(start, start + count))


def measured(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """Real numbers as floats, with NaN for nodata and infinity."""
    with np.errstate(all="ignore"):
        floats = values.astype(np.result_type(values.dtype, np.float32))
        floats[np.isinf(floats) | (False if nodata is None else floats == floats.dtype.type(nodata))] = np.nan
    return floats


def share(flags: np.ndarray) -> float:
    return np.count_nonzero(flags) / max(flags.size, 1)


def lines_the_border(flags: np.ndarray) -> bool:
    """Whether the flagged pixels surround the others, as a background does."""
    flags = np.squeeze(flags)
    faces = [flags.take(end, axis).ravel() for axis in range(flags.ndim) for end in (0, -1)]
    return bool(faces) and share(np.concatenate(faces)) > 0.6


def is_binary(values: np.ndarray) -> bool:
    marked = values[values != 0]
    return bool((marked == marked[:1]).all())
