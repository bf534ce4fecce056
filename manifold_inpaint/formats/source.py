"""An opened file: its array, and what it says about that array."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ..errors import InputError
from ..options import ManifoldOptions
from .georeference import Georeference
from .lazy import Array, Sliced, along, as_ranges
from .size import check_image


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

    nodata: float | None = None
    spacing: tuple[float, ...] | None = None  # of the spatial axes
    georeference: Georeference | None = None
    volume = False  # the first three axes are spatial for certain
    picture = False  # two spatial axes, then perhaps channels
    point_axes: Literal["first", "last"] = "last"  # the default for this file: a raster's bands come first
    tensor_order: Literal["fsl", "mrtrix", "ants"] | None = None  # as declared; headers can be wrong
    crystal: CrystalMap | None = None  # if set, the array holds quaternions, NaN where unindexed or absent

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        self.path = path
        self.files = [path]  # and every file that it refers to
        self.warnings: list[str] = []
        self.band: int | None = None
        self.resources = resources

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

    def select_band(self, band: int) -> None:
        """Narrow the array to one band, counted from 1. An image with no band axis is its own band 1."""
        has_bands = len(self.stored.shape) > max(2, self.band_axis)
        count = self.stored.shape[self.band_axis] if has_bands else 1
        if not 1 <= band <= count:
            raise InputError(f"{self.path} has no band {band}. Set `band` to a number from 1 to {count}.")
        if has_bands:
            self.band, self.point_axes = band, "last"

    def read(self, stack_axis: int | None = None, index: int | None = None) -> np.ndarray:
        """The whole array, or one image of a stack, in the stored type and byte order. Do not modify it."""
        key = () if stack_axis is None or index is None else along(stack_axis % len(self.shape), index)
        check_image(self.path, as_ranges(key, self.shape)[1], self.dtype)
        with reading(self.path):
            return np.asarray(self.array[key])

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
