"""A job's output files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from .. import report
from ..engine.result import Result
from ..formats import Writer, atomic, map_writer, result_writer
from .facts import error_unit
from .inputs import Inputs
from .job import Files, refuse_overlap
from .maps import stacked_shape
from .outcome import writing
from .unchanged import Watch

__all__ = ["Outputs", "writing"]

_MAP_TYPES = {"filled": bool, "uncertainty": np.float32}  # named as in the config, and in a Result


class Outputs:
    """Creating one checks that everything can be written, and touches nothing.

    A job that `may_be_skipped` need not replace its outputs, so it calls `refuse_protected` once it knows.
    """

    def __init__(self, inputs: Inputs, may_be_skipped: bool = False) -> None:
        output, source, stack = inputs.config.output, inputs.source, inputs.stack
        refuse_overlap(inputs.job.outputs, inputs.files)
        self._result = result_writer(output.path, source, output.dataset, stack.axis if stack else None)
        self._maps: dict[str, Writer] = {}
        self.files: Files = [("output.path", path) for path in self._result.files]  # of the arrays
        shape, axis = stacked_shape(inputs.layout, stack), inputs.layout.map_axis(stack.axis) if stack else None
        unit = error_unit(inputs.options.manifold)
        for key, dtype in _MAP_TYPES.items():
            if file := getattr(output, key):
                in_units = key == "uncertainty" and inputs.measures_in_own_units
                self._maps[key] = map_writer(file.path, source, shape, dtype, file.dataset, axis, in_units, unit)
                self.files += [(f"output.{key}", path) for path in self._maps[key].files]
        others = [each for each in inputs.job.outputs if each not in self.files]
        self._inputs, self._all_files = inputs, self.files + others
        refuse_overlap(self._all_files, inputs.files)
        for _, path in self._all_files:
            atomic.check_writable(path)
        if not may_be_skipped:
            self.refuse_protected()
        self.digests: dict[Path, str | None] = {}
        """Of the files as this job wrote them. By the time of its report, another job may have replaced them."""

    def refuse_protected(self) -> None:
        for _, path in self._all_files:
            atomic.refuse_protected(path)

    @property
    def warnings(self) -> list[str]:
        return [warning for writer in (self._result, *self._maps.values()) for warning in writer.warnings]

    @contextmanager
    def publishing(self, watch: Watch, path: Path) -> Iterator[None]:
        """The block's files, such as `path`, appear together, if no input has changed."""

        def approve(drafts: atomic.Drafts) -> None:
            if self._inputs.config.output.report:
                self.digests |= {path: report.sha256(draft) for path, draft in drafts.items()}
            watch.add(self._inputs.files)
            watch.check()
            refuse_overlap(self._all_files, self._inputs.files)

        with writing(path), atomic.together(approve):
            yield

    @contextmanager
    def saving(self, watch: Watch) -> Iterator[None]:
        """The arrays appear when the block ends without an error."""
        with self.publishing(watch, self._result.files[0]), ExitStack() as writers:
            for writer in (*self._maps.values(), self._result):
                writers.enter_context(writing(writer.files[0]))
                writers.enter_context(writer)
            yield
        for writer in (*self._maps.values(), self._result):
            writer.remove_outdated_files()

    def write(self, index: int | None, result: Result) -> None:
        self._result.write(result.values, index, result.filled, result.labels)
        for key, writer in self._maps.items():
            writer.write(getattr(result, key), index)
