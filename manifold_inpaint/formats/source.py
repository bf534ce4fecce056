"""An opened file: its array, and what it says about that array."""

import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from .. import limits
from ..errors import InputError
from ..options import ManifoldOptions
from .georeference import Georeference
from .lazy import Array, Key, Patched, Sliced, along, as_ranges, deinterleaved

_READS_BEFORE_SORTING = 4


@dataclass(frozen=True)
class CrystalMap:
    """What an EBSD file holds beside its orientations. All arrays have the map's spatial shape."""

    hexagonal: bool  # if so the arrays are sheared, as `Grid` describes
    domain: np.ndarray  # true where the file has a point
    labels: np.ndarray  # the phase of each point, a key of `phases`; 0 where unindexed or absent
    phases: Mapping[int, ManifoldOptions]  # those that occur; `symmetry` is None if the file does not tell
    names: Mapping[int, str]


class Source:
    """One array of a file. A format's subclass opens the file, and sets `stored` and whichever hints it has."""

    stored: Array  # with every band
    dataset: str | None = None
    band_axis = 0
    slowest_axis = 0  # of `stored`: an index along it is one stretch of the file

    nodata: float | None = None
    spacing: tuple[float, ...] | None = None  # of the spatial axes
    georeference: Georeference | None = None
    volume = False  # the first three axes are spatial for certain
    raster = False  # read through GDAL
    picture = False  # two spatial axes, then perhaps channels
    point_axes: Literal["first", "last"] = "last"  # the default for this file: a raster's bands come first
    tensor_order: Literal["fsl", "mrtrix", "ants"] | None = None  # as declared; headers can be wrong
    crystal: CrystalMap | None = None  # if set, the array holds quaternions, NaN where unindexed or absent

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        self.path = path
        self.files = [path]  # and every file that it refers to
        self.warnings: list[str] = []
        self.band: int | None = None
        self.arrays: Mapping[str, tuple[int, ...]] = {}  # the shape of each numeric array, in a file that names them
        self.resources = resources
        self._reads = 0
        self._sorted: dict[int, Array] = {}

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    @property
    def array(self) -> Array:
        return self.stored if self.band is None else Sliced(self.stored, self.band_axis, self.band - 1)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    @property
    def mask_shape(self) -> tuple[int, ...]:
        """The shape of what `read_mask` gives for the whole file."""
        return self.shape

    def restore(self, values: Array) -> Array:
        """All of `stored`, with `values` in place of `array`."""
        return (
            values
            if self.band is None
            else Patched(Blamed(self.path, self.stored), self.band_axis, self.band - 1, values)
        )

    def select_band(self, band: int) -> None:
        """Narrow the array to one band, counted from 1. An image with no band axis is its own band 1."""
        has_bands = len(self.stored.shape) > max(2, self.band_axis)
        count = self.stored.shape[self.band_axis] if has_bands else 1
        if not 1 <= band <= count:
            raise InputError(f"{self.path} has no band {band}. Set `band` to a number from 1 to {count}.")
        if has_bands:
            self.band, self.point_axes = band, "last"

    def read(self, stack_axis: int | None = None, index: int | slice | None = None) -> np.ndarray:
        """The whole array, or one image of a stack, in the stored type and byte order. Do not modify it."""
        key = () if stack_axis is None or index is None else along(stack_axis % len(self.shape), index)
        limits.check_memory(self.path, math.prod(as_ranges(key, self.shape)[1]) * self.dtype.itemsize)
        with reading(self.path):
            return np.asarray(
                (self._by_image(len(key) - 1) if key and not isinstance(index, slice) else self.array)[key]
            )

    def _by_image(self, axis: int) -> Array:
        """Reading one of many interleaved images takes a pass over the file, so sort them once into a scratch file."""
        self._reads += 1
        slowest = self.slowest_axis % len(self.shape)
        if self._reads == _READS_BEFORE_SORTING and axis != slowest and not self.picture:
            with suppress(OSError), ExitStack() as scratch:  # with no room for it, go on reading the slow way
                file = scratch.enter_context(tempfile.TemporaryFile())
                self._sorted[axis] = deinterleaved(self.array, axis, slowest, file)
                self.resources.push(scratch.pop_all())
        return self._sorted.get(axis, self.array)

    def read_mask(self, stack_axis: int | None = None, index: int | None = None, nan: bool = True) -> np.ndarray:
        """True where nonzero, and `nan` at NaN. A picture's channels become one."""
        values = self.read(stack_axis, index)
        return values != 0 if nan or values.dtype.kind not in "fc" else (values != 0) & ~np.isnan(values)

    def column(self, name: str) -> np.ndarray:
        """A column of an EBSD file as a map, NaN where the file has no point."""
        raise InputError(f"`mask.column` needs an EBSD input (.ctf or .ang), and {self.path} is not one.")

    def align(self, values: np.ndarray) -> np.ndarray:
        """Arrange a mask, domain or truth from another file as this file's array is: a hexagonal map is sheared."""
        return values

    def export(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `align`."""
        return values


class Blamed:
    """A file's array, for reading while an output is written: damage in it is still the input's fault."""

    def __init__(self, path: Path, array: Array) -> None:
        self.path, self.array, self.shape, self.dtype = path, array, array.shape, array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        with reading(self.path):
            return self.array[key]


@contextmanager
def reading(path: Path, kind: str | None = None, passing: type[Exception] = MemoryError) -> Iterator[None]:
    """Blame the file for whatever a parser raises: on damaged bytes, libraries raise errors of every type."""
    try:
        yield
    except (InputError, MemoryError, passing):
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: permission denied.") from error
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")[:300] or type(error).__name__
        raise InputError(
            f"{path} cannot be read{f' as {kind}' if kind else ''}: {cause}. "
            "The file is damaged or incomplete: copy or export it again."
        ) from error


def uneven(spacing: Sequence[float]) -> tuple[float, ...] | None:
    """A header's pixel sizes if they are usable and differ by more than their rounding; else None."""
    usable = all(0 < step < math.inf for step in spacing)
    return tuple(map(float, spacing)) if usable and 1.001 < max(spacing) / min(spacing) < 1000 else None
