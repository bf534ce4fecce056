"""From a filled array back to what a file stores. Like the source's own arrays, these are computed by parts."""

from functools import partial
from pathlib import Path

import numpy as np

from .coding import Coding, Status, as_stored
from .lazy import Array, Key, Mapped, Patched, Sliced, as_ranges
from .source import Blamed, Source


class Restored:
    """The source's stored array with every band, and the filled `values` in their place.

    Numbers that were not filled keep their bits. The others are packed, and kept from reading as gaps.
    """

    def __init__(self, source: Source, values: Array, filled: Array) -> None:
        self._source, self._old = source, Blamed(source.path, source.stored)
        self.shape, self.dtype = self._old.shape, self._old.dtype
        self._tallies: dict[str, np.ndarray] = {}  # by part, since a part may be asked for twice
        self._tally = np.zeros(3, int)
        if source.status is None and not source.is_unpacked:
            self._array = self._among_bands(self._old, values)
            return
        nowhere = np.broadcast_to(False, self.shape)
        transparency = source.transparency
        hidden = source.on_every_band(Blamed(source.path, transparency.hidden)) if transparency else nowhere
        zeros = np.broadcast_to(np.zeros((), values.dtype), self.shape)
        parts = self._among_bands(zeros, values), self._among_bands(nowhere, filled), self._old, hidden
        self._array = self._among_bands(self._old, source.seen(source.by_band(self._stored, self.dtype, *parts)))
        if transparency and transparency.band is not None:
            alpha = Sliced(self._old, source.band_axis, transparency.band)
            opaque = Mapped(partial(_set, transparency.opaque), self.dtype, alpha, filled_pixels(source, filled))
            self._array = Patched(self._array, source.band_axis, transparency.band, opaque)

    def __getitem__(self, key: Key) -> np.ndarray:
        self._tally = self._tallies[str(as_ranges(key, self.shape)[0])] = np.zeros(3, int)
        return self._array[key]

    def warnings(self, path: Path) -> list[str]:
        """Complete once every part has been read."""
        changed, clipped, unmarked = sum(self._tallies.values(), np.zeros(3, int)).tolist()
        source, warnings = self._source, []
        if source.is_unpacked and self.dtype.kind in "iu" and changed:
            step = max(abs(coding.scale) for coding in source.selected_codings)
            warnings.append(
                f"{path} keeps its input's type, {self.dtype.name}: filled values were rounded to steps of {step:.3g}"
                f"{f', and {clipped:,} were clipped to its range' if clipped else ''}. "
                "For full precision, write to .h5 or .npy."
            )
        elif clipped:
            warnings.append(f"{path}: {clipped:,} filled values were clipped to the range that its input calls valid.")
        if unmarked:
            warnings.append(
                f"{path}: {unmarked:,} unfilled values stay as they were, because integers have no NaN. "
                "Set `input.nodata` to mark them."
            )
        return warnings

    def _among_bands(self, others: Array, selected: Array) -> Array:
        bands = self._source.selected_bands
        return selected if bands is None else Patched(others, self._source.band_axis, bands, selected)

    def _stored(
        self, coding: Coding, values: np.ndarray, filled: np.ndarray, old: np.ndarray, hidden: np.ndarray
    ) -> np.ndarray:
        unpacked, stored = self._source.is_unpacked, np.array(old)
        with np.errstate(invalid="ignore"):
            is_gap = values != values
            if (
                not unpacked
                and coding.nodata is not None
                and (mark := as_stored(coding.nodata, self.dtype)) is not None
            ):
                is_gap |= values == mark
            was_gap = hidden | (old != old) | coding.gaps(old)
            new = ~is_gap & (filled | (values != (coding.unpacked(old) if unpacked else old)))
        stored[new], clipped = coding.storable(coding.packed(values[new]) if unpacked else values[new], self.dtype)
        lost, marker = is_gap & (filled | ~was_gap), coding.marker(self.dtype)
        if marker is not None:
            stored[lost] = marker
        self._tally += np.count_nonzero(new), clipped, np.count_nonzero(lost) if marker is None else 0
        return stored


def portable(source: Source, values: Array, filled: Array) -> Array:
    """`values` for another format, in which the gaps that remain can only be NaN or the source's `nodata`."""
    marker, status = Coding(source.nodata).marker(values.dtype), source.status
    if status is None or marker is None:
        return values

    def mark(part: np.ndarray, made_up: np.ndarray, stated: np.ndarray) -> np.ndarray:
        return _set(marker, part, (stated >= Status.BLANK) & ~made_up)

    return Mapped(mark, values.dtype, values, filled, Blamed(source.path, status))


def filled_pixels(source: Source, filled: Array) -> Array:
    """Where every band of the array was filled: the shape of `Transparency.hidden`."""
    assert source.transparency is not None
    if len(filled.shape) == len(source.transparency.hidden.shape):
        return filled
    bands = [Sliced(filled, source.band_axis, band) for band in range(filled.shape[source.band_axis])]
    return Mapped(lambda *parts: np.logical_and.reduce(parts), bool, *bands)


def _set(value: np.generic | float, array: np.ndarray, where: np.ndarray) -> np.ndarray:
    array = np.array(array)
    array[where] = value
    return array
