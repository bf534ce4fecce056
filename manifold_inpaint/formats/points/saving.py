"""Save a result as a copy of its input, or gather what a new file of points holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import Content, Output
from . import naming
from .faces import Block
from .source import PointSource


@dataclass(frozen=True)
class NewFile:
    source: PointSource
    arrays: dict[str, np.ndarray]  # each (points, components)

    @property
    def cells(self) -> list[Block]:
        return self.source.cells

    @property
    def points(self) -> np.ndarray:
        """(points, 3)"""
        assert self.source.sites is not None
        places = self.source.table_of(self.source.sites.names)
        return np.pad(places.astype(np.result_type(places.dtype, np.float32)), [(0, 0), (0, 3 - places.shape[1])])

    def columns(self) -> dict[str, np.ndarray]:
        return {
            part: values
            for name, array in self.arrays.items()
            for part, values in zip(self._parts(name, array.shape[1]), array.T, strict=True)
        }

    def _parts(self, name: str, count: int) -> Sequence[str]:
        if name.lower() == "normals" and count == 3:
            return "nx", "ny", "nz"
        own = self.source.vectors.get(name, ())
        return own if len(own) == count else naming.components(name, count)


def check(output: Output, kind: type[PointSource]) -> None:
    source = output.source
    if not isinstance(source, PointSource):
        raise InputError(
            f"{output.path} cannot be written: that format is for meshes and sites, and {source.path} is an array. "
            "Use another extension, such as .npy."
        )
    if (
        output.rewrites(kind)
        and output.dataset
        and list(source.find(output.dataset, "output.dataset")) != list(source.chosen)
    ):
        raise InputError(f"{output.path} keeps the names of {source.path}. Remove `output.dataset`.")


def save(
    file: Path, output: Output, content: Content, kind: type[PointSource], write: Callable[[Path, NewFile], list[str]]
) -> list[str]:
    """`write` makes a new file of that `kind`, and returns warnings."""
    source = output.source
    assert isinstance(source, PointSource)
    if output.rewrites(kind):
        return source.rewrite(file, source.changes(np.asarray(content.stored[()])))
    values = np.asarray(content.values[()]).reshape(source.count, -1)
    if output.companion:
        name = output.dataset or ("filled" if values.dtype.kind == "b" else "uncertainty")
        return write(file, NewFile(source, {name: values.astype(np.uint8) if values.dtype.kind == "b" else values}))
    filled, arrays = dict(zip(source.chosen, values.T, strict=True)), {}
    for name, parts in ({name: [name] for name in source.chosen if not source.dataset} | source.data()).items():
        try:
            arrays[name] = np.column_stack([filled[p] if p in filled else source.numbers_of(p) for p in parts])
        except InputError:  # a table's column with words in it
            continue
    if source.dataset:
        arrays.pop(source.dataset, None)
    if source.dataset or output.dataset:
        arrays[output.name] = values
    return write(file, NewFile(source, arrays))
