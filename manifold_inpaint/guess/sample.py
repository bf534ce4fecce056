"""As much of an array as guessing needs."""

import math
from collections.abc import Collection

import numpy as np

from ..formats import Source, Status
from ..formats.coding import Coding

_WHOLE_BYTES = 64 << 20


def sample(source: Source, whole_axes: Collection[int] = ()) -> np.ndarray:
    """The array, or of a large one a few neighbouring slices from the middle; never cut along `whole_axes`.

    Gaps that the file states in other ways than by nodata are NaN, or else nodata or 0.
    """
    part = _part(source, whole_axes)
    values = source.read(*part)
    if source.status is None:
        return values
    mark = np.nan if values.dtype.kind in "fc" else Coding(source.nodata).marker(values.dtype) or 0
    return np.where(source.read(*part, "status") >= Status.BLANK, np.array(mark, values.dtype), values)


def sample_numbers(source: Source, whole_axes: Collection[int] = ()) -> np.ndarray:
    """Likewise as real floats that may be modified, with NaN at those gaps and for infinity. Nodata stays."""
    part = _part(source, whole_axes)
    values = measured(source.read(*part).real, None)
    if source.status is not None:
        values[source.read(*part, "status") >= Status.BLANK] = np.nan
    return values


def _part(source: Source, whole_axes: Collection[int]) -> tuple[int | None, slice | None]:
    shape = source.shape
    size = math.prod(source.shape) * source.dtype.itemsize
    axes = [axis for axis in range(len(shape)) if axis not in whole_axes]
    if size <= _WHOLE_BYTES or not axes:
        return None, None
    slowest = source.storage.slowest_axis % len(shape)
    axis = slowest if slowest in axes and shape[slowest] > 2 else max(axes, key=lambda axis: shape[axis])
    count = min(shape[axis], max(2, _WHOLE_BYTES * shape[axis] // size))
    start = (shape[axis] - count) // 2
    return axis, slice(start, start + count)


def measured(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """Real numbers as floats, with NaN for nodata and infinity."""
    with np.errstate(all="ignore"):
        floats = values.astype(np.result_type(values.dtype, np.float32))
        floats[np.isinf(floats) | (False if nodata is None else floats == floats.dtype.type(nodata))] = np.nan
    return floats


def share(flags: np.ndarray) -> float:
    """That of the flags which are true; 0 if there are none."""
    return np.count_nonzero(flags) / max(flags.size, 1)


def rim(flags: np.ndarray) -> np.ndarray:
    """The values on the border."""
    flags = np.atleast_1d(np.squeeze(flags))
    return np.concatenate([flags.take(end, axis).ravel() for axis in range(flags.ndim) for end in (0, -1)])


def lines_the_border(flags: np.ndarray) -> bool:
    """Whether the flagged pixels surround the others, as a background does."""
    return share(rim(flags)) > 0.6


def is_binary(values: np.ndarray) -> bool:
    """Whether they have at most one value beside 0."""
    marked = values[values != 0]
    return bool((marked == marked[:1]).all())
