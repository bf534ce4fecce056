"""Arrays that stay on disk and are read a part at a time.

Nothing here maps a file into memory: mapped pages stay resident, so a stack would end up in memory after all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

Key = tuple[int | slice, ...]
StackAxes = int | Sequence[int] | None
"""The axis along which a stack's images lie, or several in ascending order."""
ALL = slice(None)
BLOCK_BYTES = 4 << 20
_WORTH_A_SEEK = 8 << 10


class Array(Protocol):
    """What NumPy arrays, HDF5 datasets and the classes below share. Keys hold integers and slices of step 1."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, key: Any, /) -> Any: ...


def along(axis: int, index: int | slice) -> Key:
    """The key that takes `index` along one axis, and all of the others."""
    return (ALL,) * axis + (index,)


def padded(key: Key, ndim: int) -> Key:
    """The key with an entry for each of `ndim` axes."""
    return key + (ALL,) * (ndim - len(key))


def without(shape: Sequence[int], axes: int | Sequence[int]) -> tuple[int, ...]:
    gone = [axes] if isinstance(axes, int) else axes
    return tuple(length for axis, length in enumerate(shape) if axis not in gone)


def stack_axes(axes: StackAxes, ndim: int) -> tuple[int, ...]:
    """As a tuple, counted from 0."""
    return tuple(axis % ndim for axis in ([axes] if isinstance(axes, int) else axes or ()))


def image_at(array: Array, axes: Sequence[int], index: int) -> Array:
    """One image of a stack along these ascending axes, counted in C order."""
    place = np.unravel_index(index, [array.shape[axis] for axis in axes])
    for axis, along_it in reversed(list(zip(axes, place, strict=True))):
        array = Sliced(array, axis, int(along_it))
    return array


def in_stack_order(images: Array, axes: Sequence[int]) -> Array:
    """An array whose first axes count a stack's images, with those axes in the places `axes`."""
    others = [axis for axis in range(len(images.shape)) if axis not in axes]
    return Permuted(images, np.argsort([*axes, *others]).tolist())


def as_ranges(key: Key, shape: Sequence[int]) -> tuple[list[slice], tuple[int, ...]]:
    """Explicit bounds along every axis, and the shape that `key` selects."""
    key = padded(key, len(shape))
    ranges = [
        slice(*part.indices(length)[:2]) if isinstance(part, slice) else slice(part, part + 1)
        for part, length in zip(key, shape, strict=True)
    ]
    return ranges, tuple(r.stop - r.start for r, part in zip(ranges, key, strict=True) if isinstance(part, slice))


def blocks(shape: Sequence[int], itemsize: int, chunks: Sequence[int] | None = None) -> Iterator[Key]:
    """Keys that cover an array of this `shape` and bytes a number, each selecting a few megabytes.

    They are in C order, or made of whole `chunks`.
    """
    unit = min(chunks[0], shape[0]) if chunks else 1
    unit_bytes = unit * math.prod(shape[1:]) * itemsize
    step = unit * max(1, BLOCK_BYTES // max(unit_bytes, 1))
    for start in range(0, shape[0], step):
        rows = slice(start, min(start + step, shape[0]))
        if unit_bytes > BLOCK_BYTES and len(shape) > 1:
            yield from ((rows, *rest) for rest in blocks(shape[1:], unit * itemsize, chunks and chunks[1:]))
        else:
            yield (rows,)


def as_bytes(values: np.ndarray) -> memoryview:
    """The memory of an array in C order, copied only if it is not in that order."""
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data


def dump(array: Array, file: IO[bytes]) -> None:
    """Write the numbers in C order."""
    for key in blocks(array.shape, array.dtype.itemsize):
        file.write(as_bytes(np.asarray(array[key], array.dtype)))


class Raw:
    """C-ordered numbers in an open file. One read only ever seeks forward, which suits compressed streams."""

    def __init__(self, file: IO[bytes], offset: int, shape: Sequence[int], dtype: np.dtype) -> None:
        self.file = file
        self.offset = offset
        self.shape = tuple(shape)
        self.dtype = dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        values = np.empty([r.stop - r.start for r in ranges], self.dtype)
        self._gather(values, self.offset, self.shape, ranges)
        if self.file.tell() == self.offset + math.prod(self.shape) * self.dtype.itemsize:
            self.file.read(1 << 16)  # a compressed stream tests its checksum only on reaching its end
        return values.reshape(shape)

    def _gather(self, out: np.ndarray, offset: int, shape: tuple[int, ...], ranges: list[slice]) -> None:
        row_bytes = math.prod(shape[1:]) * self.dtype.itemsize
        offset += ranges[0].start * row_bytes
        if out.shape[1:] == shape[1:]:
            self._read_into(out, offset)
        elif row_bytes >= _WORTH_A_SEEK and out.shape[2:] == shape[2:]:
            self._read_rows(out, offset + ranges[1].start * (row_bytes // shape[1]), row_bytes)
        elif row_bytes >= _WORTH_A_SEEK:
            for row, part in enumerate(out):
                self._gather(part, offset + row * row_bytes, shape[1:], ranges[1:])
        else:
            step = BLOCK_BYTES // row_bytes
            for start in range(0, len(out), step):
                rows = np.empty((min(step, len(out) - start), *shape[1:]), self.dtype)
                self._read_into(rows, offset + start * row_bytes)
                out[start : start + step] = rows[(ALL, *ranges[1:])]

    def _read_into(self, out: np.ndarray, offset: int) -> None:
        self._read_rows(out[None], offset, 0)

    def _read_rows(self, out: np.ndarray, offset: int, stride: int) -> None:
        """Each row of `out` is one stretch of the file."""
        memory = as_bytes(out)
        length = len(memory) // max(len(out), 1)
        for row in range(len(out)):
            self.file.seek(offset + row * stride)
            rest = memory[row * length : (row + 1) * length]
            while rest:
                if not (count := self.file.readinto(rest[:BLOCK_BYTES])):  # type: ignore[attr-defined]
                    raise EOFError("it is truncated: the data ends before the size that the header gives")
                rest = rest[count:]


class Permuted:
    """`array` with its axes in another order, by default reversed."""

    def __init__(self, array: Array, axes: Sequence[int] | None = None) -> None:
        self.array = array
        self.axes = list(axes or reversed(range(len(array.shape))))
        self.shape = tuple(array.shape[axis] for axis in self.axes)
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        values = self.array[tuple(ranges[self.axes.index(axis)] for axis in range(len(ranges)))]
        return values.transpose(self.axes).reshape(shape)


class Flipped:
    """`array` backwards along some axes."""

    def __init__(self, array: Array, axes: Sequence[int]) -> None:
        self.array = array
        self.axes = tuple(axes)
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        for axis in self.axes:
            ranges[axis] = slice(self.shape[axis] - ranges[axis].stop, self.shape[axis] - ranges[axis].start)
        return np.flip(self.array[tuple(ranges)], self.axes).reshape(shape)


class Sliced:
    """`array` at one index of one axis, or within a range of it."""

    def __init__(self, array: Array, axis: int, index: int | slice) -> None:
        self.array = array
        self.axis = axis
        self.index = index
        self.shape = as_ranges(along(axis, index), array.shape)[1]
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        if not isinstance(self.index, slice):
            key = padded(key, len(self.shape))
            return self.array[(*key[: self.axis], self.index, *key[self.axis :])]
        ranges, shape = as_ranges(key, self.shape)
        ranges[self.axis] = _shifted(ranges[self.axis], self.index.start)
        return self.array[tuple(ranges)].reshape(shape)


class Stacked:
    """Arrays of one shape, side by side along a new axis."""

    def __init__(self, arrays: Sequence[Array], axis: int) -> None:
        self.arrays = arrays
        self.axis = axis
        self.dtype = arrays[0].dtype
        self.shape = (*arrays[0].shape[:axis], len(arrays), *arrays[0].shape[axis:])

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        chosen = self.arrays[ranges.pop(self.axis)]
        return np.stack([array[tuple(ranges)] for array in chosen], self.axis).reshape(shape)


class Expanded:
    """`array` repeated to fill `shape`. `axes` tells where each of its own lies, or is None for one of length 1."""

    def __init__(self, array: Array, shape: Sequence[int], axes: Sequence[int | None]) -> None:
        self.array = array
        self.shape = tuple(shape)
        self.axes = axes
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        lengths = [r.stop - r.start for r in ranges]
        part = self.array[tuple(ALL if axis is None else ranges[axis] for axis in self.axes)]
        part = part.reshape([length if axis in self.axes else 1 for axis, length in enumerate(lengths)])
        return np.broadcast_to(part, lengths).reshape(shape)


class Patched:
    """`array` with `patch` in place of one index of one axis, or of a range of it."""

    def __init__(self, array: Array, axis: int, index: int | slice, patch: Array) -> None:
        self.array = array
        self.axis = axis
        self.shape = array.shape
        self.dtype = array.dtype
        self.place = index if isinstance(index, slice) else slice(index, index + 1)
        self.patch = patch if isinstance(index, slice) else Stacked([patch], axis)

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        values = np.array(self.array[tuple(ranges)])
        asked = ranges[self.axis]
        shared = slice(max(asked.start, self.place.start), min(asked.stop, self.place.stop))
        if shared.start < shared.stop:
            ranges[self.axis] = _shifted(shared, -self.place.start)
            values[along(self.axis, _shifted(shared, -asked.start))] = self.patch[tuple(ranges)]
        return values.reshape(shape)


def _shifted(part: slice, by: int) -> slice:
    return slice(part.start + by, part.stop + by)


class Mapped:
    """`function` applied to the same part of each of `arrays`."""

    def __init__(self, function: Callable[..., np.ndarray], dtype: DTypeLike, *arrays: Array) -> None:
        self.function = function
        self.arrays = arrays
        self.shape = arrays[0].shape
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: Key) -> np.ndarray:
        return np.asarray(self.function(*(array[key] for array in self.arrays)), self.dtype)


class AlongAxis:
    """`function` applied to whole lines of `array` along `axis`. It takes them last, and keeps their length."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], dtype: DTypeLike, array: Array, axis: int) -> None:
        self.function = function
        self.array = array
        self.axis = axis
        self.shape = array.shape
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        wanted = ranges[self.axis]
        ranges[self.axis] = slice(0, self.shape[self.axis])
        lines = self.function(np.moveaxis(self.array[tuple(ranges)], self.axis, -1))
        return np.asarray(np.moveaxis(lines[..., wanted], -1, self.axis), self.dtype).reshape(shape)


def cast(array: Array, dtype: DTypeLike) -> Array:
    """The array in another type."""
    return array if array.dtype == dtype else Mapped(np.asarray, dtype, array)


def common_type(dtype: np.dtype) -> str:
    """The name of the type, or of a wider one for the two that NIfTI and GDAL lack."""
    return {"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype.name)


def deinterleaved(array: Array, axis: int, slowest: int, scratch: IO[bytes]) -> Array:
    """The same array, copied in one pass along `slowest` so that each index of `axis` is one stretch of `scratch`."""
    order = [axis, slowest, *(other for other in range(len(array.shape)) if other not in (axis, slowest))]
    by_image = Permuted(array, order)
    count, rows = by_image.shape[:2]
    row_bytes = math.prod(by_image.shape[2:]) * array.dtype.itemsize
    step = max(1, BLOCK_BYTES // (count * row_bytes))
    for start in range(0, rows, step):
        for index, part in enumerate(by_image[ALL, slice(start, start + step)]):
            scratch.seek((index * rows + start) * row_bytes)
            scratch.write(as_bytes(part))
    scratch.flush()
    return Permuted(Raw(scratch, 0, by_image.shape, array.dtype), np.argsort(order).tolist())


def extremes(array: Array) -> tuple[float, float]:
    """The least and greatest finite number; infinity and its negative if there is none."""
    low = math.inf
    high = -math.inf
    for key in blocks(array.shape, array.dtype.itemsize):
        part = array[key]
        if (finite := part[np.isfinite(part)]).size:
            low = min(low, float(finite.min()))
            high = max(high, float(finite.max()))
    return low, high
