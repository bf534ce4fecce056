"""An opened file: its array, and what it says about that array. Every array here is read only when it is indexed."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import DTypeLike

from .. import limits
from ..errors import InputError
from ..options import TimeOptions
from . import access
from .access import Blamed, Storage, reading
from .axes import Axis, Role, uneven
from .coding import Coding, Status, as_stored
from .description import CrystalMap, Description
from .lazy import (
    Array,
    Expanded,
    Flipped,
    Mapped,
    Permuted,
    Sliced,
    StackAxes,
    Stacked,
    along,
    as_ranges,
    image_at,
    stack_axes,
    without,
)
from .names import listing, suggestion
from .placement import Placement
from .sites import Sites
from .timeline import Timeline

_READS_BEFORE_SORTING = 4

View = Literal["array", "status", "numbers", "nonzero", "valid_nonzero"]
"""The arrays of a source that `Source.read` can take a part of."""


class Source:
    """One array of a file. A format's subclass opens the file, and sets `stored`, `description` and `storage`.

    `array` is what a job sees of `stored`: the chosen bands, perhaps unpacked, and turned to match another file.
    """

    raster: ClassVar[bool] = False  # read through GDAL
    mri: ClassVar[bool] = False  # a format of medical imaging, whose tensors are those of diffusion
    picture: ClassVar[bool] = False  # rows from the top, columns from the left, and perhaps channels

    stored: Array  # with every band, as the file holds the numbers
    description = Description()  # of `stored`
    storage = Storage()
    parts: Sequence["Source"] = ()  # if several of a file's arrays make up this one, along its last axis
    is_drawn = False  # it comes from a paint program or a camera, so on a map it has north at the top
    own_extensions: Collection[str] = ()  # those of other formats under which its own module writes its result

    def __init__(self, path: Path, resources: ExitStack) -> None:
        """What is entered into `resources` stays open until the source is closed."""
        self.path = path
        self.resources = resources
        self.files = [path]  # and every file that it refers to
        self.warnings: list[str] = []
        self.dataset: str | None = None  # the array's name, in a file that names them
        self.arrays: Mapping[str, tuple[int, ...]] = {}  # there, the shape of each numeric array
        self.band: int | None = None
        self.is_unpacked = False  # whether `array` has the scale and offset applied
        self.scratch_beside: Path | None = None  # a file on the disk where copies of its numbers should wait
        self._order: Sequence[int] | None = None
        self._flipped: Sequence[int] = ()
        self._convert: Callable[[Array], Array] | None = None
        self._forget_reads()

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    def describe(self, **changes: Any) -> None:
        """Replace some fields of the description."""
        self.description = replace(self.description, **changes)

    def describe_components(self, **changes: Any) -> None:
        self.describe(components=replace(self.description.components, **changes))

    # What the user asks for. All of it comes before the first read.

    def select_band(self, band: int) -> None:
        """Narrow the array to one band, counted from 1. An image with no band axis is its own band 1."""
        has_bands = len(self.stored.shape) > max(2, self.band_axis)
        count = self.stored.shape[self.band_axis] if has_bands else 1
        if not 1 <= band <= count:
            raise InputError(f"{self.path} has no band {band}. Set `band` to a number from 1 to {count}.")
        if not has_bands:
            return
        alpha = self.description.components.alpha
        if alpha and alpha.band == band - 1:
            self.read_alpha_as_data()
        self.band = band
        self.describe_components(place="last")

    def read_alpha_as_data(self) -> None:
        """Take the alpha band for one more of a pixel's numbers."""
        if self.description.components.alpha:
            self.describe(status=None)
            self.describe_components(alpha=None, place="first")

    def read_as_tensors(self, order: str | None, place: str | None) -> None:
        """Take six numbers a pixel for a tensor. The user may give their `order`, and the `place` of their axis."""
        axes = list(self._stored_axes)
        stated = self.description.axes_of(Role.COMPONENT)
        axis = stated[0] if stated else 0 if (place or self.description.components.place) == "first" else -1
        if not stated and (self.stored.shape[axis] != 6 or axes[axis].role is not Role.UNSTATED):
            return
        axes[axis] = replace(axes[axis], role=Role.COMPONENT)
        self.describe(axes=tuple(axes))
        if self.tensor_axis is not None:
            self.describe_components(tensor_size=3)
            if order:
                self.describe_components(order=order, is_order_certain=True)

    def unpack(self) -> None:
        """Apply the scale and the offset."""
        self.is_unpacked = self.is_packed

    def use_nodata(self, nodata: float) -> None:
        """Take this stored number for the mark of gaps."""
        codings = self.description.codings if self.band is None else self.selected_codings
        self.describe(codings=tuple(coding.with_nodata(nodata, self.stored.dtype) for coding in codings))

    def fill_absent(self) -> None:
        """Count the points that an EBSD file leaves out of its map as missing, and no longer as outside."""
        raise InputError(f"`input.absent` is for EBSD maps, and {self.path} is not one. Remove it.")

    @property
    def evident_time(self) -> str | None:
        """The name of its times, if the file says that the array holds records."""
        return None

    def select_time(self, given: TimeOptions, series_width: int | None = None) -> None:
        """Say when the readings were taken. This is called for every input, before `select_columns`.

        A table's columns are those of several series, if each has `series_width` of them.
        """
        if given.time is None:
            if key := next(iter(given.model_dump(include=set(TimeOptions.model_fields), exclude_none=True)), None):
                raise InputError(f"`input.{key}` needs `input.time`, the axis of the times of {self.path}. Set that.")
            return
        if len(given.time) > 1 or given.time_format or given.every or self.crystal:
            key = "time_format" if given.time_format else "every" if given.every else "time"
            raise InputError(f"This `input.{key}` needs a file that lists its times, and {self.path} does not.")
        axis = self.axis_named(given.time[0], "input.time")
        if given.series is not None:
            self.axis_named(given.series, "input.series")
        listed = self.axes[axis].coordinates
        times = np.arange(float(self.shape[axis])) if listed is None else listed.astype(float)
        self.describe(timeline=Timeline(axis, times, self.axes[axis].name or "time"))

    def axis_named(self, name: int | str, key: str) -> int:
        """The axis of `array`, from 0, that a number or a name under the config's `key` stands for."""
        count = len(self.shape)
        if isinstance(name, int):
            if not -count <= name < count:
                raise InputError(
                    f"`{key}` is {name}, but {self.path} has the shape {self.shape}. "
                    f"Give an axis from 0 to {count - 1}."
                )
            return name % count
        names = [axis.name for axis in self.axes]
        alike = [number for number, own in enumerate(names) if own.casefold() == name.casefold()]
        if name in names or len(alike) == 1:
            return names.index(name) if name in names else alike[0]
        choices = f", or one of: {listing(list(filter(None, names)))}" if any(names) else ""
        raise InputError(
            f"{self.path} has no axis '{name}'.{suggestion(name, names)} "
            f"Set `{key}` to a number from 0 to {count - 1}{choices}."
        )

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        """Say which columns of a table hold what. This is called for every input, and for no other file."""
        if coordinates or columns:
            key = "coordinates" if coordinates else "columns"
            raise InputError(f"`input.{key}` is for tables, and {self.path} is not one. Remove it.")

    # Beside another file

    def match_points(self, image: "Source") -> str | None:
        """How this file's sites differ from the image's, in words that follow the file's name."""
        return image.sites.difference(self.sites.coordinates) if self.sites and image.sites else None

    def select_like(self, image: "Source") -> None:
        """For a truth or a result with no `dataset`: take the columns that have the names of the image's."""

    def turn(self, order: Sequence[int], flipped: Sequence[int]) -> None:
        """See the array with its axes in this order, and then reversed along these. `placement` stays as it is."""
        self._order = order
        self._flipped = flipped
        self._forget_reads()

    def convert_components(self, convert: Callable[[Array], Array]) -> None:
        """See the array through a function that keeps its shape, such as one that reorders a tensor's components."""
        self._convert = convert
        self._forget_reads()

    @property
    def is_turned(self) -> bool:
        return self._order is not None

    def align(self, values: np.ndarray) -> np.ndarray:
        """Arrange a mask, domain or truth from another file as this file's array is: a hexagonal map is sheared."""
        return values

    def export(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `align`."""
        return values

    def in_terms_of(self, image: "Source") -> tuple[np.ndarray, np.ndarray | None]:
        """All of a truth or a result, arranged as the image's array is, and the labels of its phases if it has any."""
        return image.align(self.read()), None

    # The views

    @property
    def array(self) -> Array:
        values = self.stored
        if self.is_unpacked:
            values = self.by_band(Coding.unpacked, np.result_type(values.dtype, np.float64), values)
        return self._convert(self.seen(values)) if self._convert else self.seen(values)

    @property
    def status(self) -> Array | None:
        """A `Status` for each number of `array`; None if NaN and `nodata` say all that there is to say."""
        parts = [] if self.description.status is None else [self.on_every_band(self.description.status)]
        has_other_marks = any(
            coding.has_more_than_nodata or (coding.nodata is not None and self.nodata is None)
            for coding in self.selected_codings
        )
        if has_other_marks and not self.is_unpacked:
            marked = self.by_band(partial(Coding.gaps, with_nodata=self.nodata is None), bool, self.stored)
            parts.append(Mapped(lambda gaps: gaps * np.uint8(Status.GAP), np.uint8, marked))
        if not parts:
            return None
        return self.seen(parts[0] if len(parts) == 1 else Mapped(np.maximum, np.uint8, *parts))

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

    # What is stated of `array`

    @property
    def shape(self) -> tuple[int, ...]:
        return self.seen(self.stored).shape

    @property
    def mask_shape(self) -> tuple[int, ...]:
        return self.shape

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    @property
    def placement(self) -> Placement | None:
        return self.description.placement

    @property
    def sites(self) -> Sites | None:
        return self.description.sites

    @property
    def timeline(self) -> Timeline | None:
        return self.description.timeline

    @property
    def crystal(self) -> CrystalMap | None:
        return self.description.crystal

    @property
    def volume(self) -> bool:
        """Whether it has three spatial axes for certain, as a scanner's image has."""
        return self.description.spatial_axes == 3

    @property
    def band_axis(self) -> int:
        return self.description.components.band_axis

    @property
    def tensor_axis(self) -> int | None:
        """The axis of `array` that holds a pixel's numbers, if they are six."""
        return next((axis for axis in self.axes_of(Role.COMPONENT) if self.shape[axis] == 6), None)

    @property
    def selected_bands(self) -> int | slice | None:
        """The index along the band axis that leads from `stored` to `array`; None for all of it."""
        alpha = self.description.components.alpha
        if self.band is not None:
            return self.band - 1
        if alpha is None:
            return None
        first = int(alpha.band == 0)
        count = self.stored.shape[self.band_axis] - 1
        return first if count == 1 else slice(first, first + count)

    @property
    def selected_codings(self) -> tuple[Coding, ...]:
        """Those of the bands in `array`; only one if they are alike."""
        bands = self.selected_bands
        codings = self.description.codings
        if len(codings) > 1 and bands is not None:
            codings = codings[bands] if isinstance(bands, slice) else (codings[bands],)
        return codings[:1] if _are_alike(codings) else codings

    @property
    def is_packed(self) -> bool:
        return self.stored.dtype.kind != "b" and any(coding.is_packed for coding in self.selected_codings)

    @property
    def nodata(self) -> float | None:
        """The value that marks gaps all over `array`."""
        values = [coding.nodata for coding in self.selected_codings]
        return values[0] if _are_alike(values) and not self.is_unpacked else None

    def nodata_for(self, value: float) -> float:
        """What `use_nodata` takes to make gaps of this value of `array`."""
        if not self.is_unpacked:
            return value
        stored = float(self.selected_codings[0].packed(np.array(value)))
        return round(stored) if self.stored.dtype.kind in "iu" else stored

    @property
    def axes(self) -> list[Axis]:
        """One for each axis of `array`."""
        axes = list(self._stored_axes)
        if isinstance(self.selected_bands, int):
            del axes[self.band_axis]
        axes = [axes[axis] for axis in self._order or range(len(axes))]
        for axis in self._flipped:
            axes[axis] = replace(axes[axis], toward=None, coordinates=None)
        return axes

    def axes_of(self, role: Role) -> list[int]:
        return [number for number, axis in enumerate(self.axes) if axis.role is role]

    def spacing(self, axes: Sequence[int]) -> tuple[float, ...] | None:
        """The pixel's size along these axes, if the file gives them all and they differ."""
        steps = [self.axes[axis].step for axis in axes]
        least = min(filter(None, steps), default=0.0)  # will do for an axis that is one pixel long
        return uneven([step or least * (self.shape[axis] == 1) for axis, step in zip(axes, steps, strict=True)])

    def array_description(self) -> Description:
        """The description of `array`, in which gaps are NaN or one value a band."""
        codings = self.selected_codings
        if self.is_unpacked:
            codings = (Coding(self.nodata, valid=codings[0].valid_values) if len(codings) == 1 else Coding(),)
        components = replace(self.description.components, alpha=None)
        return replace(self.description, axes=tuple(self.axes), codings=codings, components=components, status=None)

    def other_data(self) -> list[str]:
        """The names of what else the file holds, which a result in another format leaves out."""
        others = [name for name in self.arrays if name != self.dataset]
        return others if self.band is None else [*others, "the other bands"]

    # Reading

    def read(self, stack_axis: StackAxes = None, index: int | slice | None = None, view: View = "array") -> np.ndarray:
        """All of a view, or the images at `index` along `stack_axis`. Do not modify what it returns."""
        array = getattr(self, view)
        axes = stack_axes(stack_axis, len(array.shape)) if index is not None else ()
        key = along(axes[0], index) if axes and isinstance(index, slice) else ()
        is_one_image = bool(axes) and not key
        shape = without(array.shape, axes) if is_one_image else as_ranges(key, array.shape)[1]
        limits.check_memory(self.path, math.prod(shape) * self.dtype.itemsize)
        with reading(self.path):
            if axes and index is not None and not isinstance(index, slice):
                array = image_at(self._by_image(view, axes[0]), axes, index)
            return np.asarray(array[key])

    def by_parts(self, stack_axis: StackAxes = None, index: int | None = None, view: View = "array") -> Array:
        """What `read` gives, as an array of which many small boxes can be read in any order."""
        axes = stack_axes(stack_axis, len(self.shape))
        if view not in self._by_parts:
            with reading(self.path):
                array = getattr(self, view)
                if not isinstance(self.stored, np.ndarray):
                    storage = self.storage_of(array)
                    first = axes[0] if axes else None
                    array = access.seekable(array, storage, first, self.scratch_beside, self.resources)
            self._by_parts[view] = Blamed(self.path, array)
        array = self._by_parts[view]
        return array if not axes or index is None else image_at(array, axes, index)

    def read_mask(self, stack_axis: int | None = None, index: int | None = None, nan: bool = True) -> np.ndarray:
        """True where nonzero, and `nan` at the gaps. A picture's channels become one."""
        return self.read(stack_axis, index, "nonzero" if nan else "valid_nonzero")

    def column(self, name: str) -> np.ndarray:
        """Another column of a table, a mesh or an EBSD map, as floats on the array's pixels."""
        raise InputError(f"`column` needs a table, a mesh or an EBSD map, and {self.path} is none of those.")

    # From arrays of the stored shape to those of the array's

    def seen(self, array: Array) -> Array:
        """An array of the stored shape, with the bands and the turn of `array`."""
        if (bands := self.selected_bands) is not None:
            array = Sliced(array, self.band_axis, bands)
        return array if self._order is None else Flipped(Permuted(array, self._order), self._flipped)

    def by_band(self, function: Callable[..., np.ndarray], dtype: DTypeLike, *arrays: Array) -> Array:
        """`function` of a band's coding and that band's part of each array. It gives numbers of the type `dtype`."""
        if len(self.selected_codings) == 1:  # what it gives for the other bands is never seen
            return Mapped(partial(function, self.selected_codings[0]), dtype, *arrays)
        bands = [
            Mapped(partial(function, coding), dtype, *(Sliced(array, self.band_axis, band) for array in arrays))
            for band, coding in enumerate(self.description.codings)
        ]
        return Stacked(bands, self.band_axis)

    def on_every_band(self, pixels: Array) -> Array:
        """An array that may lack the band axis, in the stored shape."""
        shape = self.stored.shape
        if len(pixels.shape) == len(shape):
            return pixels
        return Expanded(pixels, shape, [axis for axis in range(len(shape)) if axis != self.band_axis])

    @property
    def _stored_axes(self) -> tuple[Axis, ...]:
        return self.description.axes or (Axis(),) * len(self.stored.shape)

    def _with_gaps(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray], dtype: DTypeLike) -> Array:
        """`function` of the array's values and of where they are gaps."""
        mark = None if self.nodata is None else as_stored(self.nodata, self.dtype)

        def apply(values: np.ndarray, status: np.ndarray) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                marked = False if mark is None else (values == mark) & (status != Status.MEASURED)
                return function(values, marked | (values != values) | (status >= Status.BLANK))

        status = self.status
        return Mapped(apply, dtype, self.array, np.broadcast_to(np.uint8(0), self.shape) if status is None else status)

    def storage_of(self, view: Array) -> Storage:
        """`storage` in terms of a view's axes."""
        slowest = self.storage.slowest_axis % len(view.shape)
        if self._order and not self.picture:
            slowest = list(self._order).index(slowest)
        chunks = self.storage.chunks
        if chunks:
            chunks = [max(1, length) for length in self.seen(np.broadcast_to(False, chunks)).shape]
        return replace(self.storage, slowest_axis=slowest, chunks=chunks)

    def _by_image(self, view: View, axis: int) -> Array:
        """Reading one of many interleaved images takes a pass over the file, so sort them once into a scratch file."""
        array = getattr(self, view)
        self._reads[view, axis] += 1
        if self._reads[view, axis] == _READS_BEFORE_SORTING and not self.picture:
            storage = self.storage_of(array)
            if axis != storage.slowest_axis:
                self._sorted[view, axis] = access.sorted_copy(array, storage, axis, self.scratch_beside, self.resources)
        return self._sorted.get((view, axis), array)

    def _forget_reads(self) -> None:
        self._reads: Counter[tuple[View, int]] = Counter()
        self._sorted: dict[tuple[View, int], Array] = {}
        self._by_parts: dict[View, Array] = {}


def _are_alike(items: Sequence[object]) -> bool:
    return len(items) == 1 or len(set(map(repr, items))) == 1  # unlike ==, this takes NaN for NaN
