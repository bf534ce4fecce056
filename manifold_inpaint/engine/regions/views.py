"""A large image's result and maps as arrays that are computed where they are read."""

import numpy as np

from ...formats.lazy import Key, as_ranges
from .census import Census
from .ledger import Ledger
from .tiling import shape_of


class Values:
    """The input's stored array, with the filled pixels in place and the unfilled ones marked."""

    def __init__(self, census: Census, ledger: Ledger) -> None:
        self._census, self._ledger, values = census, ledger, census.large.values
        self.shape, self.dtype = values.shape, values.dtype
        self._axes = census.large.layout.axes_in(self.shape) or {}
        self._others = [axis for axis in range(len(self.shape)) if axis not in self._axes.values()]

    def __getitem__(self, key: Key) -> np.ndarray:
        (ranges, shape), census = as_ranges(key, self.shape), self._census
        spatial = range(len(census.large.layout.shape))
        box = tuple(ranges[self._axes[axis]] if axis in self._axes else slice(0, 1) for axis in spatial)
        values = np.array(census.large.values[tuple(ranges)])
        pixels = values.transpose(*sorted(self._axes.values()), *self._others)
        pixels = pixels.reshape(shape_of(box) + pixels.shape[len(self._axes) :])  # only adds axes of length 1
        for places, records in self._ledger.within(box):
            rows = records["row"].reshape(-1, *(self.shape[axis] for axis in self._others))
            pixels[places] = rows[(slice(None), *(ranges[axis] for axis in self._others))]
        if census.unfilled and census.gaps.marker is not None:
            pixels[census.unfilled[box]] = census.gaps.marker
        return values.reshape(shape)


class Filled:
    dtype = np.dtype(bool)

    def __init__(self, census: Census) -> None:
        self._flags, self.shape = census.filled, census.large.layout.shape

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        return self._flags[tuple(ranges)].reshape(shape)


class Uncertainty:
    dtype = np.dtype(np.float32)

    def __init__(self, census: Census, ledger: Ledger) -> None:
        self._unfilled, self._ledger, self.shape = census.unfilled, ledger, census.large.layout.shape

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        values = np.where(self._unfilled[tuple(ranges)], np.float32(np.nan), np.float32(0))
        for places, records in self._ledger.within(tuple(ranges)):
            values[places] = records["uncertainty"]
        return values.reshape(shape)
