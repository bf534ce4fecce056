"""An image's result and maps, as arrays that are put together where they are read."""

import numpy as np

from ...formats.lazy import Key, as_ranges
from ..blocks.bitmask import BitMask
from ..blocks.boxes import shape_of
from ..classify import PixelClasses
from .store import TileStore


class Values:
    """The input's stored array, with the estimates in place and the unfilled pixels marked."""

    def __init__(self, classes: PixelClasses, store: TileStore) -> None:
        reader = classes.reader
        self._store = store
        self._values = reader.values
        self._marker = reader.decoder.gaps.marker
        self._to_mark = classes.unfilled - classes.partial
        self._spatial_axes = len(reader.partition.shape)
        self.shape = self._values.shape
        self.dtype = self._values.dtype
        self._axes = reader.metadata.layout.axes_in(self.shape) or {}
        self._others = [axis for axis in range(len(self.shape)) if axis not in self._axes.values()]

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        box = tuple(
            ranges[self._axes[axis]] if axis in self._axes else slice(0, 1) for axis in range(self._spatial_axes)
        )
        values = np.array(self._values[tuple(ranges)], order="K")
        pixels = values.transpose(*sorted(self._axes.values()), *self._others)
        pixels = pixels.reshape(shape_of(box) + pixels.shape[len(self._axes) :])  # only adds axes of length 1

        def asked(rows: np.ndarray) -> np.ndarray:
            points = rows.reshape(-1, *(self.shape[axis] for axis in self._others))
            return points[(slice(None), *(ranges[axis] for axis in self._others))]

        for places, records in self._store.within(box):
            rows = asked(records["row"])
            if "untouched" in (records.dtype.names or ()):
                rows = np.where(asked(records["untouched"]), pixels[places], rows)
            pixels[places] = rows
        if self._to_mark and self._marker is not None:
            pixels[self._to_mark[box]] = self._marker
        return values.reshape(shape)


class Mask:
    dtype = np.dtype(bool)

    def __init__(self, mask: BitMask) -> None:
        self._mask = mask
        self.shape = mask.partition.shape

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        return self._mask[tuple(ranges)].reshape(shape)


class Layer:
    """A further layer of the estimate: zero where nothing was to be estimated, and NaN where unfilled."""

    dtype = np.dtype(np.float32)

    def __init__(self, classes: PixelClasses, store: TileStore, name: str) -> None:
        self._unfilled = classes.unfilled
        self._store = store
        self._name = name
        self.shape = classes.reader.partition.shape

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        box = tuple(ranges)
        values = np.zeros(shape_of(box), self.dtype)
        for places, records in self._store.within(box):
            values[places] = records[self._name]
        values[self._unfilled[box]] = np.nan
        return values.reshape(shape)
