"""Collect a result an image at a time, then save it atomically."""

import itertools
import math
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .. import __version__
from ..errors import InputError
from . import atomic, conversion, registry
from .axes import Axis, Role
from .coding import Coding
from .components import Components
from .description import Description, Measurand
from .lazy import Array, Expanded, Raw, StackAxes, cast, dump, in_stack_order, stack_axes, without
from .output import Content, Output
from .restoring import Restored, portable
from .source import Source

# GDAL reads these beside a file of any format: overviews, a mask, and statistics. They describe the older pixels.
_DERIVED_FILES = (".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux.xml")
_SPATIAL_WEIGHTS = {Role.SPACE: 2, Role.SERIES: 1, Role.LEVEL: 1}  # how surely an axis is not one of a point


class Writer:
    """Creating one checks that the output can be written, and touches nothing.

    The file appears when the `with` block ends without an error, for which the source must still be open.
    Until then the images of a stack wait in a nameless file beside the output, so they may come in any order.
    """

    def __init__(self, output: Output) -> None:
        self._output = output
        self._module = registry.for_output(output)
        atomic.check_writable(output.path)
        if hasattr(self._module, "check"):
            self._module.check(output)
        self.files = [output.path, *(self._module.sidecars(output) if hasattr(self._module, "sidecars") else ())]
        for file in self.files:
            if self._is_read(file):
                raise InputError(f"The output would overwrite {file}, which is an input. Choose another output path.")
        self.warnings: list[str] = []  # complete once the block has ended
        self._resources = ExitStack()
        self._spools: dict[str, Raw] = {}
        self._values: Array | None = None
        self._filled: Array = np.broadcast_to(False, output.shape)
        self._labels: np.ndarray | None = None
        self._older: dict[Path, tuple[int, int] | None] = {}

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, error_type: type | None, *details: object) -> None:
        with self._resources:
            if error_type is None and self._values is not None:
                self._save(self._values)
            self._values = None

    def write(
        self,
        values: Array,
        index: int | None = None,
        filled: Array | None = None,
        labels: np.ndarray | None = None,
    ) -> None:
        """Hand over the image, or image `index` of a stack. Every value that differs from the input's is saved.

        `filled` marks the gaps that got a value, as a map of pixels or in the shape of `values`. `labels` are the
        phases of an EBSD map. The arrays may be lazy: a stack's image is read at once, and a single one as it is saved.
        """
        output = self._output
        source = output.source
        if source.crystal:  # a hexagonal map is sheared while it is filled
            values = source.export(np.asarray(values[()]))
            filled = None if filled is None else source.export(np.asarray(filled[()]))
            self._labels = None if labels is None else source.export(labels)
        if output.stack_axes:
            assert index is not None and values.shape == without(output.shape, output.stack_axes)
            self._values = self._spool("values", index, cast(values, output.dtype))
            if filled is not None and (source.is_unpacked or source.status is not None or source.parts):
                self._filled = self._spool("filled", index, self._on_every_number(filled, values.shape))
            return
        if isinstance(values, np.ndarray):
            values = values.reshape(output.shape)
        self._values = cast(values, output.dtype)
        if filled is not None:
            self._filled = self._on_every_number(filled, output.shape)

    def remove_outdated_files(self) -> None:
        """Those that describe the file which the output has replaced. After `atomic.together`, call this again."""
        unchanged = [file for file, version in self._older.items() if _version(file) == version]
        if self._output.path not in unchanged:
            for file in filter(_version, unchanged):
                file.unlink()

    def _on_every_number(self, pixels: Array, shape: tuple[int, ...]) -> Array:
        """A map in the `shape` of an image, whose points' axes lie before or after the map's."""
        own = [axis for axis, length in enumerate(pixels.shape) if length > 1]
        all_axes = [axis for axis, length in enumerate(shape) if length > 1]
        ends = [all_axes[: len(own)], all_axes[len(all_axes) - len(own) :]]
        fitting = [axes for axes in ends if [shape[axis] for axis in axes] == [pixels.shape[axis] for axis in own]]
        axes = fitting[-1 if self._output.source.description.components.place == "first" else 0]
        return Expanded(pixels, shape, [axes[own.index(n)] if n in own else None for n in range(len(pixels.shape))])

    def _spool(self, name: str, index: int, image: Array) -> Array:
        """Put an image in its place, and return the whole stack."""
        folder = self._output.path.parent
        shape = self._output.shape
        axes = self._output.stack_axes
        if name not in self._spools:
            folder.mkdir(parents=True, exist_ok=True)
            file = self._resources.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
            self._spools[name] = Raw(file, 0, (*(shape[axis] for axis in axes), *image.shape), image.dtype)
        self._spools[name].file.seek(index * math.prod(image.shape) * image.dtype.itemsize)
        dump(image, self._spools[name].file)
        return in_stack_order(self._spools[name], axes)

    def _save(self, values: Array) -> None:
        output = self._output
        source = output.source
        restored = None if output.companion or source.crystal else Restored(source, values, self._filled)
        alone = values if restored is None else portable(source, values, self._filled)
        kept = self._module.keeps(output) if hasattr(self._module, "keeps") else set()
        output, alone, losses = conversion.converted(output, alone, kept)
        content = Content(alone, values if restored is None else restored, self._filled, self._labels)

        derived = [Path(f"{output.path}{ending}") for ending in _DERIVED_FILES]
        derived += self._module.derived_files(output) if hasattr(self._module, "derived_files") else []
        self._older = {file: _version(file) for file in (output.path, *derived) if not self._is_read(file)}
        with atomic.replacing(output.path) as temporary:
            self.warnings += self._module.save(temporary, output, content) or []
        self.remove_outdated_files()
        self.warnings += losses + (restored.warnings(output.path) if restored else [])

    def _is_read(self, file: Path) -> bool:
        return _version(file) is not None and any(file.samefile(read) for read in self._output.source.files)


def result_writer(
    path: Path, source: Source, dataset: str | None = None, stack_axis: StackAxes = None, action: str = "filled gaps"
) -> Writer:
    """A writer for the source's array, filled. In the source's own format it keeps all else that the file holds.

    `dataset` names the array in the file, and `action` says in the file's history what was done.
    """
    axes = stack_axes(stack_axis, len(source.shape))
    shape = _exported(source, source.shape)
    return Writer(
        Output(path, source, source.array_description(), shape, source.dtype, _history(action), dataset, axes)
    )


def series_writer(path: Path, source: Source, count: int, dataset: str | None = None) -> Writer:
    """A writer for `count` random draws of the source's array, along a new first axis. `write` takes each by index."""
    own = source.array_description()
    components = replace(own.components, band_axis=own.components.band_axis + 1)
    description = replace(own, axes=(Axis(Role.SERIES, "draw"), *own.axes), components=components)
    shape = (count, *_exported(source, source.shape))
    history = _history("filled gaps with random draws")
    return Writer(Output(path, source, description, shape, source.dtype, history, dataset, (0,), companion=True))


def map_writer(
    path: Path,
    source: Source,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    dataset: str | None = None,
    stack_axis: StackAxes = None,
    distances: bool = False,
    unit: str | None = None,
) -> Writer:
    """A writer for a map of the source's pixels: of those that were filled if `dtype` is bool, or else of their errors.

    `shape` includes the stack axis. A map of `distances` is in the unit of the source's array, and so gets its scale.
    Any other is in `unit`.
    """
    own = source.array_description()
    shape = _exported(source, shape)
    if np.dtype(dtype) == bool:
        measurand = Measurand("filled", unit="1")
    else:
        measurand = Measurand("uncertainty", unit=own.measurand.unit if distances else unit)
    scales = tuple(Coding(scale=abs(coding.scale)) for coding in own.codings) if distances else (Coding(),)
    if len(set(scales)) == 1:
        scales = scales[:1]
    description = Description(
        measurand,
        Components(band_axis=own.components.band_axis),
        scales if len(scales) == 1 or shape == source.shape else (Coding(),),
        axes=_axes_of_map(source, shape),
        spatial_axes=own.spatial_axes,
        placement=own.placement,
        sites=own.sites,
        timeline=own.timeline,
    )
    axes = stack_axes(stack_axis, len(shape))
    history = _history("mapped the filled pixels" if np.dtype(dtype) == bool else "mapped the expected error")
    return Writer(Output(path, source, description, shape, np.dtype(dtype), history, dataset, axes, companion=True))


def _axes_of_map(source: Source, shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """What the source says of each axis of a map, which lacks those of a point."""
    whole = _exported(source, source.shape)
    stated = source.axes
    choices = [
        tuple(stated[axis] for axis in kept)
        for kept in itertools.combinations(range(len(whole)), len(shape))
        if tuple(whole[axis] for axis in kept) == shape
    ]
    if source.description.components.place == "first":
        choices.reverse()
    return max(
        choices,
        key=lambda axes: sum(_SPATIAL_WEIGHTS.get(axis.role, 0) for axis in axes),
        default=(Axis(),) * len(shape),
    )


def _history(action: str) -> str:
    """Without a date or a file's name, so that the same input gives the same bytes."""
    return f"mfinpaint {__version__}: {action}"


def _exported(source: Source, shape: tuple[int, ...]) -> tuple[int, ...]:
    return source.export(np.broadcast_to(False, shape)).shape


def _version(file: Path) -> tuple[int, int] | None:
    with suppress(OSError):  # such as a name that its ending has made too long
        if file.is_file():
            return file.stat().st_ino, file.stat().st_mtime_ns
    return None
