"""A job's output files."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from .. import figures
from ..engine.result import Result
from ..formats import Writer, atomic, map_writer, result_writer
from .inputs import Inputs
from .job import Files, refuse_overlap
from .maps import stacked_shape
from .outcome import JobError

_MAP_TYPES = {"filled": bool, "uncertainty": np.float32}  # named as in the config, and in a Result


class Outputs:
    """Creating one checks that everything can be written, and touches nothing."""

    def __init__(self, inputs: Inputs) -> None:
        output, source, stack = inputs.config.output, inputs.source, inputs.stack
        refuse_overlap(inputs.job.outputs, inputs.files)
        self._result = result_writer(output.path, source, output.dataset, stack.axis if stack else None)
        self._maps: dict[str, Writer] = {}
        self.files: Files = [("output.path", path) for path in self._result.files]  # of the arrays
        shape, axis = stacked_shape(inputs.layout, stack), stack.map_axis(inputs.layout) if stack else None
        for key, dtype in _MAP_TYPES.items():
            if file := getattr(output, key):
                self._maps[key] = map_writer(file.path, source, shape, dtype, file.dataset, axis)
                self.files += [(f"output.{key}", path) for path in self._maps[key].files]
        others = [each for each in inputs.job.outputs if each not in self.files]
        refuse_overlap(self.files + others, inputs.files)
        for _, path in others:
            atomic.check_writable(path)
        if output.figure:
            figures.check_path(output.figure.path)

    @property
    def warnings(self) -> list[str]:
        return [warning for writer in (self._result, *self._maps.values()) for warning in writer.warnings]

    @contextmanager
    def saving(self) -> Iterator[None]:
        """The arrays appear when the block ends without an error, the result first."""
        with ExitStack() as writers:
            for writer in (*self._maps.values(), self._result):
                writers.enter_context(writing(writer.files[0]))
                writers.enter_context(writer)
            yield

    def write(self, index: int | None, result: Result) -> None:
        self._result.write(result.values, index, result.filled, result.labels)
        for key, writer in self._maps.items():
            writer.write(getattr(result, key), index)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the output in a failure such as a full disk. Readers raise InputError, so none of theirs is caught."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        first = error if isinstance(error, OSError) else error.__context__  # h5py fails again as it closes the file
        if not isinstance(first, OSError):
            raise
        text = (first.strerror or str(first)) if first.errno in (None, errno.EIO) else os.strerror(first.errno or 0)
        cause = " ".join(text.split()).rstrip(".")
        raise JobError(f"{path} could not be written: {cause}. Any older file of that name is unchanged.") from error
