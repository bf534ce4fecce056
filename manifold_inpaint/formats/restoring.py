"""From a result back to what a file stores. Like the source's own arrays, these are computed by parts."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .access import Blamed
from .coding import Coding, Status
from .lazy import Array, Key, Mapped, Patched, Sliced, as_ranges
from .source import Source


class _Counts(NamedTuple):
    changed: int = 0
    clipped: int = 0
    unmarked: int = 0  # gaps for which the type has no mark


class Restored:
    """The source's stored array with every band, and the result's `values` in their place.

    Numbers that did not change keep their bits. The others are packed, and kept from reading as gaps. Where a pixel
    was `filled`, its alpha band becomes opaque.
    """

    def __init__(self, source: Source, values: Array, filled: Array) -> None:
        self._source = source
        old = Blamed(source.path, source.stored)
        self.shape = old.shape
        self.dtype = old.dtype
        self._counts: dict[str, list[_Counts]] = {}  # by part, since a part may be asked for twice
        self._counts_of_part: list[_Counts] = []
        if source.status is None and not source.is_unpacked:
            self._array = self._among_bands(old, values)
            return
        stated = source.description.status
        status = self._zeros(np.uint8) if stated is None else source.on_every_band(Blamed(source.path, stated))
        all_values = self._among_bands(self._zeros(values.dtype), values)
        all_filled = self._among_bands(self._zeros(bool), filled)
        stored = source.by_band(self._stored, self.dtype, all_values, all_filled, old, status)
        self._array = self._among_bands(old, source.seen(stored))
        if alpha := source.description.components.alpha:
            band = Sliced(old, source.band_axis, alpha.band)
            opaque = Mapped(partial(_set, alpha.opaque), self.dtype, band, filled_pixels(source, filled))
            self._array = Patched(self._array, source.band_axis, alpha.band, opaque)

    def __getitem__(self, key: Key) -> np.ndarray:
        self._counts_of_part = self._counts[str(as_ranges(key, self.shape)[0])] = []
        return self._array[key]

    def warnings(self, path: Path) -> list[str]:
        """For the output at `path`. They are complete once every part has been read."""
        parts = [counts for part in self._counts.values() for counts in part]
        total = _Counts(*map(sum, zip(*parts, strict=True)))
        warnings = []
        if self._source.is_unpacked and self.dtype.kind in "iu" and total.changed:
            step = max(abs(coding.scale) for coding in self._source.selected_codings)
            clipping = f", and {total.clipped:,} were clipped to its range" if total.clipped else ""
            warnings.append(
                f"{path} keeps its input's type, {self.dtype.name}: filled values were rounded to steps of {step:.3g}"
                f"{clipping}. For full precision, write to .h5 or .npy."
            )
        elif total.clipped:
            warnings.append(
                f"{path}: {total.clipped:,} filled values were clipped to the range that its input calls valid."
            )
        if total.unmarked:
            warnings.append(
                f"{path}: {total.unmarked:,} unfilled values stay as they were, because integers have no NaN. "
                "Set `input.nodata` to mark them."
            )
        return warnings

    def _zeros(self, dtype: np.dtype | type) -> Array:
        return np.broadcast_to(np.zeros((), dtype), self.shape)

    def _among_bands(self, others: Array, selected: Array) -> Array:
        bands = self._source.selected_bands
        return selected if bands is None else Patched(others, self._source.band_axis, bands, selected)

    def _stored(
        self, coding: Coding, values: np.ndarray, filled: np.ndarray, old: np.ndarray, status: np.ndarray
    ) -> np.ndarray:
        """One part of one band. All four arrays have the same shape."""
        is_unpacked = self._source.is_unpacked
        with np.errstate(invalid="ignore"):
            is_gap = values != values
            if not is_unpacked:
                is_gap |= Coding(coding.nodata).gaps(values)
            was_gap = (status == Status.BLANK) | (old != old) | coding.gaps(old)
            differs = values != (coding.unpacked(old) if is_unpacked else old)
        new = ~is_gap & (differs | (filled & was_gap))
        stored = np.array(old)
        stored[new], clipped = coding.storable(coding.packed(values[new]) if is_unpacked else values[new], self.dtype)
        new_gaps = is_gap & (filled | ~was_gap)
        marker = coding.marker(self.dtype)
        if marker is not None:
            stored[new_gaps] = marker
        unmarked = np.count_nonzero(new_gaps & ~was_gap) if marker is None else 0
        self._counts_of_part.append(_Counts(int(np.count_nonzero(new)), clipped, int(unmarked)))
        return stored


def portable(source: Source, values: Array, filled: Array) -> Array:
    """`values` for another format, in which the gaps that remain can only be NaN or the source's `nodata`."""
    marker = Coding(source.nodata).marker(values.dtype)
    status = source.status
    if status is None or marker is None:
        return values

    def mark(part: np.ndarray, made_up: np.ndarray, stated: np.ndarray) -> np.ndarray:
        return _set(marker, part, (stated >= Status.BLANK) & ~made_up)

    return Mapped(mark, values.dtype, values, filled, Blamed(source.path, status))


def filled_pixels(source: Source, filled: Array) -> Array:
    """Where every band of the array was filled, in the shape of one band."""
    assert source.description.status is not None
    if len(filled.shape) == len(source.description.status.shape):
        return filled
    bands = [Sliced(filled, source.band_axis, band) for band in range(filled.shape[source.band_axis])]
    return Mapped(lambda *parts: np.logical_and.reduce(parts), bool, *bands)


def _set(value: np.generic | float, array: np.ndarray, where: np.ndarray) -> np.ndarray:
    array = np.array(array)
    array[where] = value
    return array
