"""Collect a result an image at a time, then save it atomically."""

import math
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ..errors import InputError
from . import atomic, registry
from .lazy import Array, Expanded, Permuted, Raw, cast, dump, without
from .output import Content, Output
from .restoring import Restored, portable
from .source import Source

# GDAL reads these beside a file of any format: overviews, a mask, and statistics. They describe the older pixels.
_DERIVED_FILES = (".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux.xml")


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
        """Hand over the image, or image `index` of a stack, with a map of its `filled` pixels and their phase `labels`.

        They may be lazy arrays, which are read by blocks: a stack's image at once, and a single one as it is saved.
        """
        output, source = self._output, self._output.source
        if output.stack_axis is not None:
            assert index is not None and values.shape == without(output.shape, output.stack_axis)
            self._values = self._spool("values", index, cast(values, output.dtype))
            if filled is not None and (source.is_unpacked or source.status is not None):
                self._filled = self._spool("filled", index, self._on_every_number(filled, values.shape))
            return
        if isinstance(values, np.ndarray):
            values = source.export(np.asarray(values, output.dtype)).reshape(output.shape)
        self._values = cast(values, output.dtype)
        if filled is not None:
            exported = source.export(filled) if isinstance(filled, np.ndarray) else filled
            self._filled = self._on_every_number(exported, output.shape)
        self._labels = None if labels is None else source.export(labels)

    def remove_outdated_files(self) -> None:
        """Those that describe the file which the output has replaced. After `atomic.together`, call this again."""
        unchanged = [file for file, version in self._older.items() if _version(file) == version]
        for file in () if self._output.path in unchanged else filter(_version, unchanged):
            file.unlink()

    def _on_every_number(self, pixels: Array, shape: tuple[int, ...]) -> Array:
        """A map in the shape of an image, whose points' axes lie before or after the map's."""
        own, all_axes = ([axis for axis, length in enumerate(each) if length > 1] for each in (pixels.shape, shape))
        ends = [all_axes[: len(own)], all_axes[len(all_axes) - len(own) :]]
        fitting = [axes for axes in ends if [shape[axis] for axis in axes] == [pixels.shape[axis] for axis in own]]
        axes = fitting[-1 if self._output.source.point_axes == "first" else 0]
        return Expanded(pixels, shape, [axes[own.index(n)] if n in own else None for n in range(len(pixels.shape))])

    def _spool(self, name: str, index: int, image: Array) -> Array:
        """Put an image in its place, and return the whole stack."""
        path, shape, axis = self._output.path, self._output.shape, self._output.stack_axis
        assert axis is not None
        if name not in self._spools:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = self._resources.enter_context(tempfile.TemporaryFile(dir=path.parent))  # noqa: SIM115
            self._spools[name] = Raw(file, 0, (shape[axis], *image.shape), image.dtype)
        self._spools[name].file.seek(index * math.prod(image.shape) * image.dtype.itemsize)
        dump(image, self._spools[name].file)
        return Permuted(self._spools[name], [*range(1, axis + 1), 0, *range(axis + 1, len(shape))])

    def _save(self, values: Array) -> None:
        output, source, filled = self._output, self._output.source, self._filled
        restored = None if output.companion or source.crystal else Restored(source, values, filled)
        if restored is None:
            content = Content(values, values, filled, self._labels)
        else:
            content = Content(portable(source, values, filled), restored, filled)
        derived = [Path(f"{output.path}{ending}") for ending in _DERIVED_FILES]
        derived += self._module.derived_files(output) if hasattr(self._module, "derived_files") else []
        self._older = {file: _version(file) for file in (output.path, *derived) if not self._is_read(file)}
        with atomic.replacing(output.path) as temporary:
            self.warnings += self._module.save(temporary, output, content) or []
        self.remove_outdated_files()
        self.warnings += restored.warnings(output.path) if restored else []

    def _is_read(self, file: Path) -> bool:
        return _version(file) is not None and any(file.samefile(read) for read in self._output.source.files)


def result_writer(path: Path, source: Source, dataset: str | None = None, stack_axis: int | None = None) -> Writer:
    """A writer for the source's array, filled. In the source's own format it keeps all else that the file holds."""
    axis = None if stack_axis is None else stack_axis % len(source.shape)
    return Writer(Output(path, source, _exported(source, source.shape), source.dtype, dataset, axis))


def map_writer(
    path: Path,
    source: Source,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    dataset: str | None = None,
    stack_axis: int | None = None,
    distances: bool = False,
) -> Writer:
    """A writer for a map of the source's pixels, with its placement. `shape` includes the stack axis.

    A map of `distances` is in the units of the source's array, and so gets its scale.
    """
    axis = None if stack_axis is None else stack_axis % len(shape)
    return Writer(Output(path, source, _exported(source, shape), np.dtype(dtype), dataset, axis, True, distances))


def _exported(source: Source, shape: tuple[int, ...]) -> tuple[int, ...]:
    return source.export(np.broadcast_to(False, shape)).shape


def _version(file: Path) -> tuple[int, int] | None:
    with suppress(OSError):  # such as a name that its ending has made too long
        if file.is_file():
            return file.stat().st_ino, file.stat().st_mtime_ns
    return None
