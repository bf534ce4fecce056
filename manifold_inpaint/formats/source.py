"""An opened file: its array, and what it says about that array. Every array here is read only when it is indexed."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from .. import limits
from ..errors import InputError
from ..options import ManifoldOptions, TensorOrder
from . import atomic
from .axes import Axis, Role, uneven
from .cached import Cached
from .coding import Coding, Status, as_stored
from .lazy import Array, Expanded, Flipped, Key, Mapped, Permuted, Sliced, Stacked, along, as_ranges, deinterleaved
from .placement import Placement
from .sites import Sites

_READS_BEFORE_SORTING = 4

View = Literal["array", "status", "numbers", "nonzero", "valid_nonzero"]
"""The arrays of a source that `Source.read` can take a part of."""


@dataclass(frozen=True)
class CrystalMap:
    """What an EBSD file holds beside its orientations. All arrays have the map's spatial shape."""

    hexagonal: bool  # if so the arrays are sheared, as `Grid` describes
    domain: np.ndarray  # true where the file has a point, or is to get one
    labels: np.ndarray  # the phase of each point, a key of `phases`; 0 where unindexed or absent
    phases: Mapping[int, ManifoldOptions]  # those that occur; `symmetry` is None if the file does not tell
    names: Mapping[int, str]
    columns: Collection[str] = ()  # what `Source.column` can give
    absent: int = 0  # how many points within the map the file leaves out
    padding: int = 0  # how many cells of the sheared arrays lie beyond the map


@dataclass(frozen=True)
class Transparency:
    """A raster's alpha or mask band, or the confidence of a masked tensor."""

    hidden: Array  # true where the pixel has no value; of the stored shape without the band axis
    band: int | None = None  # the index of the stored band that holds it: the first or the last
    opaque: float = 255  # what that band holds at a filled pixel


class Source:
    """One array of a file. A format's subclass opens the file, and sets `stored` and whatever else the file states."""

    stored: Array  # with every band
    dataset: str | None = None
    band_axis = 0
    slowest_axis = 0  # of `stored`: an index along it is one stretch of the file
    reads_any_box = False  # at no more cost than its size
    chunks: Sequence[int] | None = None  # otherwise, the parts of `stored` that are read whole, if they are known
    scratch_beside: Path | None = None  # a file on the disk where copies of its numbers should wait
    own_extensions: Collection[str] = ()  # those of other formats under which its own module writes its result

    # Gaps and units
    codings: Sequence[Coding] = (Coding(),)  # one for all bands, or one for each
    transparency: Transparency | None = None
    measured: Array | None = None  # true where a stored number is data even if it equals nodata
    is_unpacked = False  # whether `array` has the scale and offset applied
    is_always_unpacked = False  # as NIfTI is, whose users see no stored number, not even as nodata
    unit: str | None = None  # of the unpacked values, as the file spells it
    quantity: str = ""  # what the file calls the values, such as wind_from_direction

    # Axes and placement
    stored_axes: Sequence[Axis] = ()  # one for each axis of `stored`, or none
    placement: Placement | None = None  # of the axes whose role is SPACE
    spatial_axes: int | None = None  # how many there are, where the format leaves no doubt
    point_axes: Literal["first", "last"] = "last"  # the default for this file: a raster's bands come first
    tensor_order: TensorOrder | None = None  # as declared; headers can be wrong
    tensor_size: int | None = None  # n, where the header says that a pixel is an n × n matrix
    measurement_frame: np.ndarray | None = None  # its columns are the components' axes in the placement's world

    raster = False  # read through GDAL
    picture = False  # two spatial axes, then perhaps channels
    has_alpha = False  # as a picture's last channel, which is part of the array
    crystal: CrystalMap | None = None  # if set, the array holds quaternions, NaN where unindexed or absent
    sites: Sites | None = None  # if set, the array's first axis counts these

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        self.path = path
        self.files = [path]  # and every file that it refers to
        self.warnings: list[str] = []
        self.band: int | None = None
        self.arrays: Mapping[str, tuple[int, ...]] = {}  # the shape of each numeric array, in a file that names them
        self.resources = resources
        self._order: Sequence[int] | None = None
        self._flipped: Sequence[int] = ()
        self._reads: dict[tuple[View, int], int] = {}
        self._sorted: dict[tuple[View, int], Array] = {}
        self._by_parts: dict[View, Array] = {}

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    # What the user asks for. All of it comes before the first read.

    def select_band(self, band: int) -> None:
        """Narrow the array to one band, counted from 1. An image with no band axis is its own band 1."""
        has_bands = len(self.stored.shape) > max(2, self.band_axis)
        count = self.stored.shape[self.band_axis] if has_bands else 1
        if not 1 <= band <= count:
            raise InputError(f"{self.path} has no band {band}. Set `band` to a number from 1 to {count}.")
        if has_bands:
            self.band, self.point_axes = band, "last"
            if self.transparency and self.transparency.band == band - 1:
                self.transparency = None

    def unpack(self) -> None:
        self.is_unpacked = self.is_packed

    def use_nodata(self, nodata: float) -> None:
        """Take this stored number for the mark of gaps."""
        codings = self.codings if self.band is None else self.selected_codings
        self.codings = [coding.with_nodata(nodata, self.stored.dtype) for coding in codings]

    def fill_absent(self) -> None:
        """Count the points that an EBSD file leaves out of its map as missing, and no longer as outside."""
        raise InputError(f"`input.absent` is for EBSD maps, and {self.path} is not one. Remove it.")

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        """Say which columns of a table hold what. This is called for every input."""
        if coordinates or columns:
            key = "coordinates" if coordinates else "columns"
            raise InputError(f"`input.{key}` is for tables, and {self.path} is not one. Remove it.")

    def match_points(self, image: "Source") -> str | None:
        """How the points of a mesh or table differ from the image's, in words that follow the file's name."""
        return None

    def turn(self, order: Sequence[int], flipped: Sequence[int]) -> None:
        """See the array with its axes in this order, and then reversed along these. `placement` stays as it is."""
        self._order, self._flipped = order, flipped
        self._reads, self._sorted, self._by_parts = {}, {}, {}

    @property
    def is_turned(self) -> bool:
        return self._order is not None

    # The array, and what is stated of it

    @property
    def array(self) -> Array:
        if not self.is_unpacked:
            return self.seen(self.stored)
        return self.seen(self.by_band(Coding.unpacked, np.result_type(self.stored.dtype, np.float64), self.stored))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.seen(self.stored).shape

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    @property
    def selected_bands(self) -> int | slice | None:
        """The index along the band axis that leads from `stored` to `array`; None for all of it."""
        if self.band is not None:
            return self.band - 1
        if self.transparency is None or self.transparency.band is None:
            return None
        first, count = int(self.transparency.band == 0), self.stored.shape[self.band_axis] - 1
        return first if count == 1 else slice(first, first + count)

    @property
    def selected_codings(self) -> Sequence[Coding]:
        """Those of the bands in `array`; only one if they are alike."""
        bands, codings = self.selected_bands, self.codings
        if len(codings) > 1 and bands is not None:
            codings = codings[bands] if isinstance(bands, slice) else [codings[bands]]
        return codings[:1] if _are_alike(codings) else codings

    @property
    def is_packed(self) -> bool:
        return self.stored.dtype.kind != "b" and any(coding.is_packed for coding in self.selected_codings)

    @property
    def nodata(self) -> float | None:
        """The value that marks gaps all over `array`."""
        values = [coding.nodata for coding in self.selected_codings]
        return values[0] if _are_alike(values) and not self.is_unpacked else None

    @property
    def status(self) -> Array | None:
        """A `Status` for each number of `array`; None if NaN and `nodata` say all that there is to say."""
        stated: list[tuple[Status, Array]] = []
        if self.measured is not None:
            stated.append((Status.MEASURED, self.measured))
        if self.transparency:
            stated.append((Status.BLANK, self.on_every_band(self.transparency.hidden)))
        if not self.is_unpacked and any(
            coding.has_more_than_nodata or (coding.nodata is not None and self.nodata is None)
            for coding in self.selected_codings
        ):
            marked = partial(Coding.gaps, with_nodata=self.nodata is None)
            stated.append((Status.GAP, self.by_band(marked, bool, self.stored)))
        if not stated:
            return None
        statuses, flags = zip(*stated, strict=True)
        return self.seen(Mapped(lambda *parts: np.select(parts[::-1], statuses[::-1]), np.uint8, *flags))

    @property
    def numbers(self) -> Array:
        """`array` in floating point, with NaN at every kind of gap."""
        dtype = self.dtype if self.dtype.kind in "fc" else np.result_type(self.dtype, np.float32)
        return self._with_gaps(lambda values, gaps: np.where(gaps, np.nan, values.astype(dtype)), dtype)

    @property
    def nonzero(self) -> Array:
        """The file as a mask, of `mask_shape`. NaN and marks such as 255 are nonzero."""
        return Mapped(lambda values: values != 0, bool, self.array)

    @property
    def valid_nonzero(self) -> Array:
        """Like `nonzero`, but false at every kind of gap."""
        return self._with_gaps(lambda values, gaps: (values != 0) & ~gaps, bool)

    @property
    def mask_shape(self) -> tuple[int, ...]:
        return self.shape

    @property
    def axes(self) -> list[Axis]:
        """One for each axis of `array`."""
        axes = list(self.stored_axes) or [Axis()] * len(self.stored.shape)
        if isinstance(self.selected_bands, int):
            del axes[self.band_axis]
        axes = [axes[axis] for axis in self._order or range(len(axes))]
        return [
            replace(axis, toward=None, coordinates=None) if n in self._flipped else axis for n, axis in enumerate(axes)
        ]

    def axes_of(self, role: Role) -> list[int]:
        return [number for number, axis in enumerate(self.axes) if axis.role is role]

    @property
    def volume(self) -> bool:
        """Whether it has three spatial axes for certain, as a scanner's image has."""
        return self.spatial_axes == 3

    def spacing(self, axes: Sequence[int]) -> tuple[float, ...] | None:
        """The pixel's size along these axes, if the file gives them all and they differ."""
        steps = [self.axes[axis].step for axis in axes]
        flat = min(filter(None, steps), default=0.0)  # will do for an axis that is one pixel long
        return uneven([step or flat * (self.shape[axis] == 1) for axis, step in zip(axes, steps, strict=True)])

    # Reading

    def read(self, stack_axis: int | None = None, index: int | slice | None = None, view: View = "array") -> np.ndarray:
        """All of a view, or one image of a stack. The array has the stored type and byte order. Do not modify it."""
        array = getattr(self, view)
        key = () if stack_axis is None or index is None else along(stack_axis % len(array.shape), index)
        limits.check_memory(self.path, math.prod(as_ranges(key, array.shape)[1]) * self.dtype.itemsize)
        with reading(self.path):
            return np.asarray(
                (self._by_image(view, len(key) - 1) if key and not isinstance(index, slice) else array)[key]
            )

    def by_parts(self, stack_axis: int | None = None, index: int | None = None, view: View = "array") -> Array:
        """What `read` gives, as an array of which many small boxes can be read in any order."""
        if view not in self._by_parts:
            with reading(self.path):
                self._by_parts[view] = Blamed(self.path, self._seekable(getattr(self, view), stack_axis))
        array = self._by_parts[view]
        return array if stack_axis is None or index is None else Sliced(array, stack_axis, index)

    def read_mask(self, stack_axis: int | None = None, index: int | None = None, nan: bool = True) -> np.ndarray:
        """True where nonzero, and `nan` at the gaps. A picture's channels become one."""
        return self.read(stack_axis, index, "nonzero" if nan else "valid_nonzero")

    def column(self, name: str) -> np.ndarray:
        """A column of an EBSD file as a map, NaN where the file has no point."""
        raise InputError(f"`column` needs a table, a mesh or an EBSD map, and {self.path} is none of those.")

    def align(self, values: np.ndarray) -> np.ndarray:
        """Arrange a mask, domain or truth from another file as this file's array is: a hexagonal map is sheared."""
        return values

    def export(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `align`."""
        return values

    def in_terms_of(self, image: "Source") -> tuple[np.ndarray, np.ndarray | None]:
        """All of a truth or a result, arranged as the image's array is, and the labels of its phases if it has any."""
        return image.align(self.read()), None

    # From arrays of the stored shape to those of the array's

    def seen(self, array: Array) -> Array:
        if (bands := self.selected_bands) is not None:
            array = Sliced(array, self.band_axis, bands)
        return array if self._order is None else Flipped(Permuted(array, self._order), self._flipped)

    def by_band(self, function: Callable[..., np.ndarray], dtype: DTypeLike, *arrays: Array) -> Array:
        """`function` of a band's coding and that band's part of each array."""
        if len(self.selected_codings) == 1:  # what it gives for the other bands is never seen
            return Mapped(partial(function, self.selected_codings[0]), dtype, *arrays)
        bands = [
            Mapped(partial(function, coding), dtype, *(Sliced(array, self.band_axis, band) for array in arrays))
            for band, coding in enumerate(self.codings)
        ]
        return Stacked(bands, self.band_axis)

    def on_every_band(self, pixels: Array) -> Array:
        shape = self.stored.shape
        if len(pixels.shape) == len(shape):
            return pixels
        return Expanded(pixels, shape, [axis for axis in range(len(shape)) if axis != self.band_axis])

    def _with_gaps(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray], dtype: DTypeLike) -> Array:
        """`function` of the array's values and of where they are gaps."""
        mark = None if self.nodata is None else as_stored(self.nodata, self.dtype)

        def apply(values: np.ndarray, status: np.ndarray) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                marked = False if mark is None else (values == mark) & (status != Status.MEASURED)
                return function(values, marked | (values != values) | (status >= Status.BLANK))

        status = self.status
        return Mapped(apply, dtype, self.array, np.broadcast_to(np.uint8(0), self.shape) if status is None else status)

    def _slowest(self, array: Array) -> int:
        slowest = self.slowest_axis % len(array.shape)
        return list(self._order).index(slowest) if self._order and not self.picture else slowest

    def _seekable(self, array: Array, stack_axis: int | None) -> Array:
        if isinstance(self.stored, np.ndarray):
            return array
        is_interleaved = stack_axis not in (None, self._slowest(array)) and not self.chunks
        if stack_axis is not None and is_interleaved and (by_image := self._sorted_copy(array, stack_axis)):
            return by_image
        if self.reads_any_box:
            return array
        if self.chunks:
            chunks = [max(1, length) for length in self.seen(np.broadcast_to(False, self.chunks)).shape]
        else:
            chunks = [1 if axis == self._slowest(array) else length for axis, length in enumerate(array.shape)]
        scratch = self.resources.enter_context(atomic.scratch_file(self.scratch_beside, buffered=False))
        return Cached(array, chunks, stack_axis, scratch)

    def _by_image(self, view: View, axis: int) -> Array:
        """Reading one of many interleaved images takes a pass over the file, so sort them once into a scratch file."""
        array, key = getattr(self, view), (view, axis)
        self._reads[key] = self._reads.get(key, 0) + 1
        if self._reads[key] == _READS_BEFORE_SORTING and axis != self._slowest(array) and not self.picture:
            self._sorted[key] = self._sorted_copy(array, axis) or array
        return self._sorted.get(key, array)

    def _sorted_copy(self, array: Array, axis: int) -> Array | None:
        with suppress(OSError), ExitStack() as scratch:  # with no room for it, go on reading the slow way
            file = scratch.enter_context(atomic.scratch_file(self.scratch_beside))
            by_image = deinterleaved(array, axis, self._slowest(array), file)
            self.resources.push(scratch.pop_all())
            return by_image
        return None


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


def _are_alike(items: Sequence[object]) -> bool:
    return len(items) == 1 or len(set(map(repr, items))) == 1  # unlike ==, this takes NaN for NaN
