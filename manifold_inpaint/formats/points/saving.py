"""Save a result as a copy of its input, or gather what a new file of points holds."""

from collections.abc import Callable, Set
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from .. import components, conversion
from ..axes import Role
from ..names import listing
from ..output import EVERYTHING, Content, Output, Trait
from .mesh import Field, Mesh
from .source import PointSource

Write = Callable[[Path, Mesh, Output], list[str]]
"""Makes a new file, and returns the names of what it had no place for."""


def check(output: Output, kind: type[PointSource]) -> None:
    """`kind` is the reader of the output's format."""
    source = output.source
    if output.description.sites is None:
        raise InputError(
            f"{output.path} cannot be written: that format is for meshes and sites, and {source.path} is an array. "
            "Use another extension, such as .npy."
        )
    if source.timeline and isinstance(source, PointSource) and not kind.is_table:
        raise InputError(f"{output.path} cannot hold records in time. Write to .csv, .nc or .npy.")
    if len(output.shape) > 2 and (output.companion or not isinstance(source, kind)):
        raise InputError(f"{output.path} cannot hold the shape {output.shape}. Write to .nc or .npy.")
    if isinstance(source, kind) and not output.companion and output.dataset:
        named = source.find(output.dataset, "output.dataset")
        if list(named) != list(source.chosen):
            raise InputError(f"{output.path} keeps the names of {source.path}. Remove `output.dataset`.")


def keeps(output: Output) -> Set[Trait]:
    """Of another file of points, the writers themselves name what they leave out."""
    if isinstance(output.source, PointSource):
        return EVERYTHING
    return {Trait.SITES}


def save(file: Path, output: Output, content: Content, kind: type[PointSource], write: Write) -> list[str]:
    """A copy of the source if its reader is of that `kind`, or else what `write` makes. Returns warnings."""
    source = output.source
    if isinstance(source, kind) and not output.companion:
        filled = np.count_nonzero(np.reshape(content.filled[()], (source.count, -1)), axis=1) > 0
        return source.rewrite(file, source.changes(np.asarray(content.stored[()])), filled)
    return save_new(file, output, content, write)


def save_new(file: Path, output: Output, content: Content, write: Write) -> list[str]:
    """Have `write` make a new file, and return the warning of what it leaves out."""
    mesh, lost = _new_mesh(output, content)
    lost += write(file, mesh, output)
    return [conversion.loss(output, lost)] if lost and not output.companion else []


def names_of(kind: str, fields: list[str]) -> list[str]:
    """An entry for the list of what a file leaves out, if there are any `fields`."""
    return [f"{kind} {listing(fields)}"] if fields else []


def _new_mesh(output: Output, content: Content) -> tuple[Mesh, list[str]]:
    """The source with the output's values, and the names of what a `Mesh` cannot hold of it."""
    source = output.source
    description = output.description
    assert description.sites is not None
    values = np.moveaxis(np.asarray(content.values[()]), description.axes_of(Role.SPACE)[0], 0)
    values = values.reshape(len(values), -1)
    result = Field(values.astype(np.uint8) if values.dtype.kind == "b" else values)
    if description.components.tensor_size == 3 and values.shape[1] == 6 and not output.companion:
        result = replace(result, order=components.order_of(values, 1, description.components))
    if isinstance(source, PointSource):
        mesh = source.geometry()
    else:
        mesh = Mesh(dict(zip(description.sites.names, description.sites.coordinates.T, strict=True)), {})
    if output.companion:
        title = output.dataset or description.measurand.name or output.name
        if isinstance(source, PointSource) and source.axes_of(Role.SERIES):
            result = replace(result, columns=[f"{name} {title}" for name in source.chosen[:: source.series_width]])
        return replace(mesh, point_data={title: result}), []
    if not isinstance(source, PointSource):
        return replace(mesh, point_data={output.name.strip("/"): result}), []
    point_data, lost = source.point_data(result, output.dataset)
    return replace(mesh, point_data=point_data, cell_data=source.cell_data), lost + source.left_out
