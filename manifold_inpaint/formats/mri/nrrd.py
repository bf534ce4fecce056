"""NRRD, with its header attached (.nrrd) or detached (.nhdr). Axes are in the header's order, the fastest first."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from ...errors import InputError
from .. import atomic
from ..axes import Axis, Role, length_unit
from ..lazy import Array, Mapped, Permuted, Sliced, cast, common_type, extremes
from ..output import Content, Output
from ..placement import Placement, World
from ..source import Source, Transparency
from . import nrrd_data
from .nrrd_header import TYPES, Header, field_line

_RAS = "right-anterior-superior"
_TO_RAS = {  # the sign of each coordinate
    **dict.fromkeys([_RAS, "ras", "rast"], (1, 1, 1)),
    **dict.fromkeys(["left-anterior-superior", "las", "last"], (-1, 1, 1)),
    **dict.fromkeys(["left-posterior-superior", "lps", "lpst"], (-1, -1, 1)),
}
_ROLES = {"domain": Role.SPACE, "space": Role.SPACE, "time": Role.SERIES}
_ROLES |= dict.fromkeys(["list", "stub", "scalar", "none", "???"], Role.UNSTATED)  # every other kind is a component
_LEAST_CONFIDENCE = 0.5  # of a masked tensor that counts, as in Teem


class Reader(Source):
    slowest_axis = -1

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        file = resources.enter_context(path.open("rb"))
        self.header = header = Header(path, file)
        if header.data_file is not None:
            self.files.append(_data_file(path, header.data_file))
            file = resources.enter_context(self.files[-1].open("rb"))
        shape, dtype, kinds = header.shape, header.dtype, header.fields.get("kinds", ["???"] * len(header.shape))
        is_complex = (kinds[0], shape[0], dtype.kind) == ("complex", 2, "f")
        if is_complex:
            shape, dtype = shape[1:], np.dtype(f"{dtype.str[0]}c{2 * dtype.itemsize}")
        self.stored = Permuted(nrrd_data.load(self.files[-1], file, header, shape[::-1], dtype))
        self.unit, self.quantity = (
            header.fields.get("sample units", "").strip('"') or None,
            header.fields.get("content", ""),
        )
        self.signs = _TO_RAS.get(header.fields.get("space", "").removesuffix("-time"))
        self.stored_axes = self._locate(kinds)[is_complex:]

        roles = [axis.role for axis in self.stored_axes]
        others = [number for number, role in enumerate(roles) if role is not Role.SPACE]
        self.spatial_axes = roles.count(Role.SPACE) or None
        self.band_axis = roles.index(Role.COMPONENT) if Role.COMPONENT in roles else [*others, len(shape)][0]
        self.point_axes = "first" if self.spatial_axes and others[:1] == [0] and self.band_axis == 0 else "last"
        kind = self.stored_axes[self.band_axis].name if others else ""
        self.tensor_size = int(kind[0]) if re.fullmatch("[23]d-.*matrix", kind) else None
        if self.tensor_size == 3 and "symmetric" in kind:
            self.tensor_order = "fsl"
        if "masked" in kind and shape[self.band_axis] > 2:
            confidence = Sliced(self.stored, self.band_axis, 0)
            self.transparency = Transparency(Mapped(lambda part: part < _LEAST_CONFIDENCE, bool, confidence), 0, 1)

    def _locate(self, kinds: list[str]) -> list[Axis]:
        """Set the placement and the measurement frame, and return the axes."""
        fields, count = self.header.fields, len(kinds)
        steps, units = fields.get("spacings", [np.nan] * count), fields.get("units", [""] * count)
        axes = [
            Axis(_ROLES.get(kind, Role.COMPONENT), kind, abs(step) if abs(step) > 0 else None, length_unit(unit))
            for kind, step, unit in zip(kinds, steps, units, strict=True)
        ]
        directions = fields.get("space directions", [None] * count)
        placed = [
            n for n, row in enumerate(directions) if row is not None and np.isfinite(row).all() and kinds[n] != "time"
        ]
        space = (placed or [n for n, axis in enumerate(axes) if axis.role is Role.SPACE])[:3]
        for number, axis in enumerate(axes):
            if (axis.role is Role.SPACE) != (number in space):
                axes[number] = replace(axis, role=Role.SPACE if number in space else Role.UNSTATED)
        if not placed:
            return axes
        origin = fields.get("space origin", np.zeros(len(directions[space[0]])))
        signs = np.array(self.signs or [1] * min(len(origin), 3))[:, None]
        affine = signs * np.column_stack([*(directions[axis] for axis in space), origin])[:3]
        shape, unit = (
            tuple(self.header.shape[axis] for axis in space),
            length_unit([*fields.get("space units", ()), ""][0]),
        )
        self.placement = Placement(World.ANATOMICAL if self.signs else World.LOCAL, shape, affine, unit=unit)
        for number, axis in zip(space, self.placement.axes([kinds[axis] for axis in space]), strict=True):
            axes[number] = axis
        if any(axis.role is Role.COMPONENT for axis in axes):
            self.measurement_frame = signs * fields.get("measurement frame", np.eye(len(signs))).T[:3, :3]
        return axes


open_source = Reader


def check(output: Output) -> None:
    if len(output.shape) > 15:
        raise InputError(f"{output.path}: NRRD cannot hold {len(output.shape)} axes. Write to .h5 or .npy.")


def sidecars(output: Output) -> list[Path]:
    is_detached = output.path.suffix.lower() == ".nhdr"
    return [output.path.with_suffix(nrrd_data.SUFFIXES[_encoding(output)])] if is_detached else []


def save(file: Path, output: Output, content: Content) -> None:
    source, detached = output.source, next(iter(sidecars(output)), None)
    # A plain name could be taken for the word LIST, or for a pattern with numbers after it.
    data_file = None if detached is None else "./" * (not re.fullmatch(r"[\w.+-]+", detached.name)) + detached.name
    if isinstance(source, Reader) and not output.companion:
        values = content.stored
        changes = {"data file": data_file, "line skip": None, "byte skip": None}
        header = source.header.text(changes | _widened_extremes(source.header, values))
    else:
        dtype = np.dtype(common_type(content.values.dtype)).newbyteorder("<")
        values = cast(content.values, dtype)
        fields = _new_fields(output, dtype) | ({"data file": data_file} if data_file else {})
        header = b"".join([b"NRRD0005\n", *(field_line(name, value) for name, value in fields.items())])
    with ExitStack() as files:
        stream = files.enter_context(file.open("wb"))
        stream.write(header if detached else header + (b"\r\n" if header.endswith(b"\r\n") else b"\n"))
        if detached:
            stream.close()
            stream = files.enter_context(files.enter_context(atomic.replacing(detached)).open("wb"))
        nrrd_data.store(stream, Permuted(values), _encoding(output))


def _data_file(header: Path, name: str) -> Path:
    file = header.parent / name
    if file.is_file():
        return file
    if re.fullmatch(r"LIST( +\d+)?|\S*%\d*d\S*( +-?\d+){3,4}", name):
        raise InputError(f"{header} keeps its data in several files. Join them with `unu save -f nrrd`.")
    raise InputError(f"{header} keeps its data in {file}, which is not a file here. Put it back.")


def _encoding(output: Output) -> str:
    return output.source.header.encoding if isinstance(output.source, Reader) and not output.companion else "gzip"


def _widened_extremes(header: Header, values: Array) -> dict[str, str | None]:
    if not {"min", "max"} & set(header.fields) or values.dtype.kind == "c":
        return {}
    low, high = extremes(values)
    beyond = {"min": low < header.fields.get("min", low), "max": high > header.fields.get("max", high)}
    return {name: nrrd.format_number(value) for name, value in (("min", low), ("max", high)) if beyond[name]}


def _new_fields(output: Output, dtype: np.dtype) -> dict[str, Any]:
    source, placement, axes, sizes = output.source, output.source.placement, output.axes, list(output.shape)
    if dtype.kind == "c":
        axes, sizes = [Axis(Role.COMPONENT, "complex"), *axes], [2, *sizes]
    part = np.empty(0, dtype).real.dtype
    fields = {"type": TYPES[part.str[1:]][0], "dimension": len(sizes), "sizes": nrrd.format_number_list(sizes)}
    fields |= {"endian": "little", "encoding": "gzip"}
    in_space = [axis.role is Role.SPACE for axis in axes]
    kinds = ["domain" if placed else "list" if any(in_space) else "???" for placed in in_space]
    fields["kinds"] = " ".join(["complex", *kinds[1:]] if dtype.kind == "c" else kinds)
    if placement and not placement.is_map and placement.affine is not None and sum(in_space) == len(placement.shape):
        space = source.header.fields.get("space", "").removesuffix("-time") if isinstance(source, Reader) else _RAS
        affine = placement.affine * np.array(_TO_RAS.get(space, [1]))[:, None] + 0.0
        columns = iter(affine.T)
        fields |= {"space": space} if space and not space.endswith("st") else {"space dimension": len(affine)}
        directions = (nrrd.format_vector(next(columns)) if placed else "none" for placed in in_space)
        fields |= {"space directions": " ".join(directions), "space origin": nrrd.format_vector(affine[:, -1])}
        if placement.unit:
            fields["space units"] = " ".join([f'"{placement.unit.replace("µ", "u")}"'] * len(affine))
    elif any(axis.step for axis in axes):
        fields["spacings"] = nrrd.format_number_list([axis.step or np.nan for axis in axes])
    return fields
