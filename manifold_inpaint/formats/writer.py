"""Collect a result an image at a time, then save it atomically."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ..errors import InputError
from . import atomic, registry
from .lazy import Array, Permuted, Raw, as_bytes, without
from .output import Content, Output
from .source import Source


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
            if file.exists() and any(file.samefile(read) for read in output.source.files):
                raise InputError(f"The output would overwrite {file}, which is an input. Choose another output path.")
        self.warnings: list[str] = []  # complete once the block has ended
        self._resources = ExitStack()
        self._content: Content | None = None
        self._spool: Raw | None = None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, error_type: type | None, *details: object) -> None:
        with self._resources:
            if error_type is None and self._content is not None:
                with atomic.replacing(self._output.path) as temporary:
                    self.warnings += self._module.save(temporary, self._output, self._content) or []
            self._content = None

    def write(
        self,
        values: np.ndarray,
        index: int | None = None,
        filled: np.ndarray | None = None,
        labels: np.ndarray | None = None,
    ) -> None:
        """Hand over the image, or image `index` of a stack. EBSD outputs need `filled`, and the phase `labels`."""
        axis = self._output.stack_axis
        values = np.asarray(values, self._output.dtype)
        if axis is None:
            export = self._output.source.export
            self._content = Content(
                export(values).reshape(self._output.shape),
                None if filled is None else export(filled),
                None if labels is None else export(labels),
            )
            return
        assert index is not None and values.shape == without(self._output.shape, axis)
        if self._spool is None:
            self._content = Content(self._start_spool(axis))
        assert self._spool is not None
        self._spool.file.seek(index * values.nbytes)
        self._spool.file.write(as_bytes(values))

    def _start_spool(self, axis: int) -> Array:
        path, shape = self._output.path, self._output.shape
        path.parent.mkdir(parents=True, exist_ok=True)
        file = self._resources.enter_context(tempfile.TemporaryFile(dir=path.parent))  # noqa: SIM115
        self._spool = Raw(file, 0, (shape[axis], *without(shape, axis)), self._output.dtype)
        return Permuted(self._spool, [*range(1, axis + 1), 0, *range(axis + 1, len(shape))])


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
) -> Writer:
    """A writer for a map of the source's pixels, with its georeference. `shape` includes the stack axis."""
    axis = None if stack_axis is None else stack_axis % len(shape)
    return Writer(Output(path, source, _exported(source, shape), np.dtype(dtype), dataset, axis, companion=True))


def _exported(source: Source, shape: tuple[int, ...]) -> tuple[int, ...]:
    return source.export(np.broadcast_to(False, shape)).shape
