"""A job's output files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from .. import manifolds, report
from ..config.schema import OutputArray
from ..engine.merge.filled import FilledImage
from ..formats import Writer, atomic, map_writer, result_writer
from ..manifolds import Quantity
from .draws import DrawFiles
from .facts import error_unit
from .inputs import Inputs
from .job import Files, refuse_overlap
from .maps import stacked_shape
from .outcome import writing
from .unchanged import Watch


class Outputs:
    """Creating one checks that everything can be written, and touches nothing.

    A job that `may_be_skipped` need not replace its outputs, so it calls `refuse_protected` once it knows.
    """

    def __init__(self, inputs: Inputs, may_be_skipped: bool = False) -> None:
        output = inputs.config.output
        refuse_overlap(inputs.job.outputs, inputs.files)
        self._inputs = inputs
        action = "removed noise and filled gaps" if inputs.options.denoise else "filled gaps"
        self._result = result_writer(output.path, inputs.source, output.dataset, inputs.frame.stack_axes, action)
        self._maps = {
            key: self._map_writer(key, file) for key in ("filled", "uncertainty") if (file := getattr(output, key))
        }
        self._draws = DrawFiles(inputs, output.draws) if output.draws else None
        self._writers = [("path", self._result), *self._maps.items()]
        self._writers += [("draws", writer) for writer in (self._draws.writers if self._draws else ())]
        self.files: Files = [(f"output.{key}", path) for key, writer in self._writers for path in writer.files]
        """Those of the arrays."""
        self._all_files = self.files + [each for each in inputs.job.outputs if each not in self.files]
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
        return [warning for _, writer in self._writers for warning in writer.warnings]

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
            if self._draws:
                writers.enter_context(self._draws.saving())
            yield
        for _, writer in reversed(self._writers):
            writer.remove_outdated_files()

    def write(self, image: FilledImage) -> None:
        self._result.write(image.values, image.index, image.filled, image.labels)
        maps = {"filled": image.filled, **image.layers}
        for key, writer in self._maps.items():
            writer.write(maps[key], image.index)
        if self._draws:
            self._draws.write(image)

    def _map_writer(self, key: str, file: OutputArray) -> Writer:
        inputs = self._inputs
        axis = inputs.layout.map_axes(inputs.frame.stack_axes)
        shape = stacked_shape(inputs.layout, inputs.stack)
        if key == "filled":
            return map_writer(file.path, inputs.source, shape, bool, file.dataset, axis)
        unit = error_unit(inputs.options.manifold)
        in_own_units = manifolds.kind(inputs.options.manifold).quantity is Quantity.NUMBERS
        return map_writer(file.path, inputs.source, shape, np.float32, file.dataset, axis, in_own_units, unit)
