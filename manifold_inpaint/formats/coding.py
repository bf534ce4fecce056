"""What a file's stored numbers mean: which of them mark gaps, and how the others are packed."""

import enum
import math
from dataclasses import dataclass, replace

import numpy as np

SENTINEL = 999  # a mark this large, such as -9999, is no measurement


class Status(enum.IntEnum):
    """What a file says of a number, beyond NaN and its nodata value. A pixel has the highest of its numbers'."""

    UNSTATED = 0
    MEASURED = 1  # even if it equals nodata, as MintPy's reference pixel does
    BLANK = 2  # transparent: background if joined to the border, and otherwise a gap
    GAP = 3


@dataclass(frozen=True)
class Coding:
    """Of one band. `nodata`, `other_marks` and `valid` are stored numbers, and a value is stored × scale + offset."""

    nodata: float | None = None  # the mark that new gaps get
    other_marks: tuple[float, ...] = ()
    valid: tuple[float, float] = (-math.inf, math.inf)
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def has_more_than_nodata(self) -> bool:
        return bool(self.other_marks) or self.valid != (-math.inf, math.inf)

    @property
    def valid_values(self) -> tuple[float, float]:
        """The valid range, unpacked."""
        low, high = sorted(end * self.scale + self.offset for end in self.valid)
        return low, high

    @property
    def marks(self) -> tuple[float, ...]:
        return self.other_marks if self.nodata is None else (self.nodata, *self.other_marks)

    def with_nodata(self, nodata: float, dtype: np.dtype) -> "Coding":
        """The user's value in place of the file's marks, except for sentinels. NaN puts those aside too."""
        if math.isfinite(nodata) and as_stored(nodata, dtype) in self._marks_as(dtype):
            return replace(self, nodata=nodata, other_marks=tuple(mark for mark in self.marks if mark != nodata))
        keeps = dtype.kind != "u" and not math.isnan(nodata)
        sentinels = tuple(mark for mark in self.marks if keeps and abs(mark) >= SENTINEL)
        return Coding(nodata, sentinels, scale=self.scale, offset=self.offset)

    def gaps(self, stored: np.ndarray, with_nodata: bool = True) -> np.ndarray:
        """Where the `stored` numbers are out of the valid range or marked, by nodata too if `with_nodata`."""
        found = np.zeros(stored.shape, bool)
        with np.errstate(invalid="ignore"):
            for mark in (self if with_nodata else replace(self, nodata=None))._marks_as(stored.dtype):
                found |= stored == mark
            if stored.dtype.kind in "iuf" and self.valid != (-math.inf, math.inf):
                low, high = self._limits(stored.dtype)
                found |= (stored < low) | (stored > high)
        return found

    def unpacked(self, stored: np.ndarray) -> np.ndarray:
        """Values in double precision, NaN at the gaps."""
        with np.errstate(all="ignore"):
            values = stored.astype(np.result_type(stored.dtype, np.float64)) * self.scale + self.offset
        return np.where(self.gaps(stored), np.nan, values)

    def packed(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `unpacked`, before any rounding."""
        return (values - self.offset) / self.scale

    def storable(self, exact: np.ndarray, dtype: np.dtype) -> tuple[np.ndarray, int]:
        """The numbers of a type nearest to the `exact` ones that do not read as gaps, and how many were clipped."""
        if dtype.kind not in "iuf":
            return exact.astype(dtype), 0
        low, high = self._limits(dtype)
        nearest = np.rint(exact) if exact.dtype.kind == "f" and dtype.kind != "f" else exact
        stored = nearest.clip(low, high).astype(dtype)
        clipped = int(np.count_nonzero((nearest < low) | (nearest > high)))
        upward = ((exact >= stored) & (stored < high)) | (stored == low)
        for _ in self.marks:  # a step off one mark may land on the next
            marked = self.gaps(stored)
            stored[marked] = _stepped(stored[marked], upward[marked])
        return stored, clipped

    def marker(self, dtype: np.dtype) -> np.generic | float | None:
        """What a new gap is set to; None if the type has nothing for that."""
        if dtype.kind in "fc":
            return np.nan if self.nodata is None or (mark := as_stored(self.nodata, dtype)) is None else mark
        return next(iter(self._marks_as(dtype)), None)

    def _marks_as(self, dtype: np.dtype) -> list[np.generic]:
        return [stored for mark in self.marks if (stored := as_stored(mark, dtype)) is not None]

    def _limits(self, dtype: np.dtype) -> tuple[np.generic, np.generic]:
        """The valid range, within that of the type."""
        if dtype.kind == "f":
            largest = float(np.finfo(dtype if dtype.itemsize < 8 else np.float64).max)
            low, high = np.clip(self.valid, -largest, largest)
            return dtype.type(low), dtype.type(high)
        whole = np.iinfo(dtype)
        highest = float(whole.max) if dtype.itemsize < 8 else np.nextafter(float(whole.max), 0)
        low, high = np.clip(self.valid, whole.min, highest)
        return dtype.type(math.ceil(low)), dtype.type(math.floor(high))


def as_stored(mark: float, dtype: np.dtype) -> np.generic | None:
    """A mark in the stored type; None for NaN, or if the type cannot hold it."""
    if np.isnan(mark):
        return None
    if dtype.kind in "fc":
        with np.errstate(over="ignore"):
            value = dtype.type(mark)
        return value if np.isfinite(value) or np.isinf(mark) else None
    if dtype.kind == "b" or not float(mark).is_integer():
        return None
    limits = np.iinfo(dtype)
    return dtype.type(min(int(mark), limits.max)) if limits.min <= mark <= float(limits.max) else None


def small_step(value: np.ndarray | float, dtype: np.dtype) -> np.ndarray | float:
    """The least move that takes a number off a mark. GDAL takes floats within a few float32 roundings for nodata."""
    if dtype.kind not in "fc":
        return 1
    precision = np.finfo(np.float16 if dtype.itemsize == 2 else np.float32)
    return np.maximum(np.abs(value) * max(float(precision.eps), 1e-6), float(precision.tiny))


def _stepped(stored: np.ndarray, upward: np.ndarray) -> np.ndarray:
    step = small_step(stored, stored.dtype)
    with np.errstate(over="ignore"):
        return np.where(upward, stored + step, stored - step)
