"""Several arrays of one file that make up a point, such as the u and v of a wind. Each gets its part of a result."""

import os
import tempfile
from collections.abc import Sequence, Set
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..options import TimeOptions
from . import registry
from .axes import Axis, Role
from .coding import Coding
from .components import Components
from .description import Measurand
from .lazy import Array, Mapped, Sliced, Stacked
from .output import EVERYTHING, Content, Output, Trait
from .points.source import PointSource
from .restoring import Restored
from .source import Source


def open_image(path: Path, dataset: str | None = None, band: int | None = None) -> Source:
    """Open an array of a file, reading no more than its format requires. Use the result in a `with` block.

    `dataset` names the array, or several with commas between them. `band` narrows it to one band, counted from 1.
    """
    names = [name.strip() for name in (dataset or "").split(",")]
    try:
        return registry.open_array(path, dataset, band)
    except InputError:
        if len(names) < 2 or not all(names):
            raise
    if len(set(names)) < len(names):
        raise InputError(f"`dataset` names an array of {path} twice. Name each once.")
    with ExitStack() as resources:
        first = resources.enter_context(registry.open_array(path, names[0], band))
        if isinstance(first, PointSource):
            first.take_named(names)
            resources.pop_all()
            return first
        others = [resources.enter_context(registry.open_array(path, name, band)) for name in names[1:]]
        source = Bundle([first, *others], resources)
        source.resources = resources.pop_all()
    return source


class Bundle(Source):
    """Its array has the `parts` along a last axis, unpacked and with NaN at every kind of gap."""

    def __init__(self, parts: Sequence[Source], resources: ExitStack) -> None:
        first = parts[0]
        super().__init__(first.path, resources)
        self.parts = parts
        self.dataset = ", ".join(part.dataset or "" for part in parts)
        self.arrays = first.arrays
        self.files = list(dict.fromkeys(file for part in parts for file in part.files))
        self.own_extensions = registry.own_extensions(first)
        for part in parts:
            self._check(part)
        self._join()

    def unpack(self) -> None:
        for part in self.parts:
            part.unpack()
        self._join()

    def use_nodata(self, nodata: float) -> None:
        for part in self.parts:
            part.use_nodata(nodata)
        self._join()

    @property
    def evident_time(self) -> str | None:
        return self.parts[0].evident_time

    def select_time(self, given: TimeOptions, series_width: int | None = None) -> None:
        for part in self.parts:
            part.select_time(given)
        self._join()

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        for part in self.parts:
            part.select_columns(coordinates, columns)

    def other_data(self) -> list[str]:
        return [name for name in self.arrays if all(name != part.dataset for part in self.parts)]

    def _check(self, part: Source) -> None:
        first = self.parts[0]
        if part.crystal or part.dtype.kind == "c":
            raise InputError(f"{part.dataset} of {self.path} is a whole point by itself. Name it alone in `dataset`.")
        forms = [(each.shape, [axis.name for axis in each.axes if axis.name]) for each in (first, part)]
        if forms[0] != forms[1]:
            found = [f"{', '.join(names)} {shape}".strip() for shape, names in forms]
            raise InputError(
                f"{self.path}: {first.dataset} has the axes {found[0]}, but {part.dataset} has {found[1]}, so they "
                "make up no point. Put them on one grid, or fill each in a job of its own."
            )

    def _join(self) -> None:
        first = self.parts[0]
        dtype = np.result_type(*(part.numbers.dtype for part in self.parts))
        self.stored = Stacked([Mapped(np.asarray, dtype, part.numbers) for part in self.parts], len(first.shape))
        chunks = first.storage.chunks
        self.storage = replace(first.storage, chunks=chunks and [*chunks, len(self.parts)])
        units = tuple(part.description.measurand.unit for part in self.parts)
        self.description = replace(
            first.description,
            measurand=Measurand(unit=units[0] if len(set(units)) == 1 else None, part_units=units),
            components=Components(),
            codings=(Coding(),),
            status=None,
            axes=(*first.axes, Axis(Role.COMPONENT, "component")),
        )


def check(output: Output) -> None:
    if output.dataset:
        raise InputError(f"{output.path} keeps the names of {output.source.dataset}. Remove `output.dataset`.")
    for part in output.source.parts:
        own = _for_part(output, part)
        if hasattr(module := registry.for_output(own), "check"):
            module.check(own)


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING


def save(file: Path, output: Output, content: Content) -> list[str]:
    """The format's own writer rewrites one array at a time, each in the file that the last has left."""
    warnings: list[str] = []
    last_axis = len(output.shape) - 1
    with ExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(dir=file.parent, prefix=".parts")))
        written = None
        for number, part in enumerate(output.source.parts):
            values = _in_own_type(part, Sliced(content.values, last_axis, number))
            filled = Sliced(content.filled, last_axis, number)
            restored = Restored(part, values, filled)
            with ExitStack() as earlier:
                source = earlier.enter_context(registry.open_array(written, part.dataset)) if written else part
                own = _for_part(output, source)
                path = folder / f"{number}{output.path.suffix}"
                own = replace(own, history="") if written else own
                warnings += registry.for_output(own).save(path, own, Content(values, restored, filled)) or []
            if written:
                written.unlink()
            written = path
            warnings += restored.warnings(output.path)
        assert written is not None
        os.replace(written, file)  # noqa: PTH105
    return list(dict.fromkeys(warnings))


def _for_part(output: Output, part: Source) -> Output:
    return replace(output, source=part, description=part.array_description(), shape=part.shape, dtype=part.dtype)


def _in_own_type(part: Source, values: Array) -> Array:
    """The values as the part's own array has them. Those that did not change keep their bits, and gaps their mark."""
    coding = Coding(part.nodata)
    marker = coding.marker(part.dtype)

    def convert(new: np.ndarray, numbers: np.ndarray, old: np.ndarray) -> np.ndarray:
        own = np.array(old)
        changed = (new == new) & (new != numbers)
        own[changed] = coding.storable(new[changed], part.dtype)[0]
        if marker is not None:
            own[(new != new) & (numbers == numbers)] = marker
        return own

    return Mapped(convert, part.dtype, values, part.numbers, part.array)
