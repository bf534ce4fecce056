"""NRRD, with its header attached (.nrrd) or detached (.nhdr). Axes are in the header's order, the fastest first."""

import re
from collections.abc import Iterable, Set
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from .. import atomic, components
from ..access import Storage
from ..axes import Axis, Role, length_unit
from ..coding import Status
from ..components import Alpha, Components
from ..description import Classes, Description, Measurand
from ..lazy import Array, Mapped, Permuted, Sliced, cast, common_type, extremes
from ..output import EVERYTHING, Content, Output, Trait
from ..placement import Placement, World
from ..source import Source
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
_MEASURED_ALONG_AXES = re.compile("(covariant-|3-)?(vector|normal|gradient)|3d-.*matrix")  # unlike colours
_LEAST_CONFIDENCE = 0.5  # of a masked tensor that counts, as in Teem


class Reader(Source):
    mri = True
    storage = Storage(slowest_axis=-1)

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        file = resources.enter_context(path.open("rb"))
        self.header = header = Header(path, file)
        if header.data_file is not None:
            self.files.append(_data_file(path, header.data_file))
            file = resources.enter_context(self.files[-1].open("rb"))
        axes, placement = _locate(header)
        shape = header.shape
        dtype = header.dtype
        if (axes[0].name, shape[0], dtype.kind) == ("complex", 2, "f"):
            axes = axes[1:]
            shape = shape[1:]
            dtype = np.dtype(f"{dtype.str[0]}c{2 * dtype.itemsize}")
        self.stored = Permuted(nrrd_data.load(self.files[-1], file, header, shape[::-1], dtype))
        is_segmentation = any(line.startswith(b"Segment0_") for line in header.lines)  # as 3D Slicer saves one
        measurand = Measurand(
            header.text_of("content"),
            unit=header.text_of("sample units").strip('"') or None,
            classes=Classes({}, {}) if is_segmentation else None,
        )
        self.description = Description(
            measurand,
            _components(header, axes, shape, placement),
            axes=tuple(axes),
            spatial_axes=[axis.role for axis in axes].count(Role.SPACE) or None,
            placement=placement,
        )
        if self.description.components.alpha:
            confidence = Sliced(self.stored, self.band_axis, 0)
            blank = np.uint8(Status.BLANK)
            self.describe(status=Mapped(lambda part: (part < _LEAST_CONFIDENCE) * blank, np.uint8, confidence))


open_source = Reader


def _signs(header: Header) -> tuple[int, int, int] | None:
    """From its space's coordinates to right, anterior and superior; None if that is no anatomical one."""
    return _TO_RAS.get(header.space)


def _locate(header: Header) -> tuple[list[Axis], Placement | None]:
    kinds = header.kinds
    steps = [abs(step) if abs(step) > 0 else None for step in header.spacings]
    axes = [
        Axis(_ROLES.get(kind, Role.COMPONENT), kind, step, length_unit(unit))
        for kind, step, unit in zip(kinds, steps, header.units, strict=True)
    ]
    placed = [n for n, vector in enumerate(header.directions) if vector is not None and kinds[n] != "time"]
    stated = [n for n, axis in enumerate(axes) if axis.role is Role.SPACE]
    spaced = [n for n, axis in enumerate(axes) if axis.step and axis.role is Role.UNSTATED]
    space = (placed or stated or (spaced if len(spaced) <= 3 else []))[:3]
    for number, axis in enumerate(axes):
        if (axis.role is Role.SPACE) != (number in space):
            axes[number] = replace(axis, role=Role.SPACE if number in space else Role.UNSTATED)
    if not placed:
        return axes, None
    columns = [vector for axis in space if (vector := header.directions[axis]) is not None]
    origin = next(iter(header.vectors("space origin")), None)
    affine = np.column_stack([*columns, np.zeros(len(columns[0])) if origin is None else origin])[:3]
    signs = _signs(header)
    placement = Placement(
        World.ANATOMICAL if signs else World.LOCAL,
        tuple(header.shape[axis] for axis in space),
        np.array(signs or [1])[:, None] * affine,
        unit=length_unit(next(iter(header.quoted("space units")), "")),
    )
    for number, axis in zip(space, placement.axes([kinds[axis] for axis in space]), strict=True):
        axes[number] = axis
    return axes, placement


def _components(header: Header, axes: list[Axis], shape: tuple[int, ...], placement: Placement | None) -> Components:
    roles = [axis.role for axis in axes]
    others = [number for number, role in enumerate(roles) if role is not Role.SPACE]
    if not others:
        return Components(band_axis=len(axes))
    axis = roles.index(Role.COMPONENT) if Role.COMPONENT in roles else others[0]
    kind = axes[axis].name
    tensor_size = int(kind[0]) if re.fullmatch("[23]d-.*matrix", kind) else None
    frame = None
    if (
        placement
        and placement.affine is not None
        and len(placement.affine) == 3
        and _MEASURED_ALONG_AXES.fullmatch(kind)
    ):
        columns = [vector for vector in header.vectors("measurement frame") if vector is not None]
        frame = np.array(_signs(header) or [1])[:, None] * (np.column_stack(columns)[:3, :3] if columns else np.eye(3))
    return Components(
        axis,
        "first" if axis == 0 and Role.SPACE in roles else "last",
        Alpha(0, 1) if "masked" in kind and shape[axis] > 2 else None,
        tensor_size,
        "fsl" if tensor_size == 3 and "symmetric" in kind else None,
        frame=frame,
    )


def check(output: Output) -> None:
    if len(output.shape) > 15:
        raise InputError(f"{output.path}: NRRD cannot hold {len(output.shape)} axes. Write to .h5 or .npy.")


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if output.rewrites(Reader) else {Trait.POSITION, Trait.SPACING, Trait.UNIT, Trait.FRAME}


def sidecars(output: Output) -> list[Path]:
    is_detached = output.path.suffix.lower() == ".nhdr"
    return [output.path.with_suffix(nrrd_data.SUFFIXES[_encoding(output)])] if is_detached else []


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    detached = next(iter(sidecars(output)), None)
    # A plain name could be taken for the word LIST, or for a pattern with numbers after it.
    data_file = None if detached is None else "./" * (not re.fullmatch(r"[\w.+-]+", detached.name)) + detached.name
    if isinstance(source, Reader) and not output.companion:
        values = content.stored
        changes = {"data file": data_file, "line skip": None, "byte skip": None}
        header = source.header.edited(changes | _widened_extremes(source.header, values), output.history)
    else:
        fields, values = _new_fields(output, content.values)
        fields |= {"data file": data_file} if data_file else {}
        lines = [field_line(name, value) for name, value in fields.items()]
        header = b"".join([f"NRRD0005\n# {output.history}\n".encode(), *lines])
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
    """The fields `min` and `max`, where the header has them and the values pass them."""
    if not (header.text_of("min") or header.text_of("max")) or values.dtype.kind == "c":
        return {}
    low, high = extremes(values)
    widened: dict[str, str | None] = {}
    if low < float(header.text_of("min") or low):
        widened["min"] = _number(low)
    if high > float(header.text_of("max") or high):
        widened["max"] = _number(high)
    return widened


def _new_fields(output: Output, values: Array) -> tuple[dict[str, str], Array]:
    """A header's fields, and the values as it describes them."""
    description = output.description
    dtype = np.dtype(common_type(values.dtype)).newbyteorder("<")
    axes = list(description.axes)
    has_space = bool(description.axes_of(Role.SPACE))
    kinds = ["domain" if axis.role is Role.SPACE else "list" if has_space else "???" for axis in axes]
    for axis in description.axes_of(Role.COMPONENT):
        if description.components.tensor_size == 3 and values.shape[axis] == 6:
            order = components.order_of(values, axis, description.components) or "fsl"
            values = components.reordered(values, axis, order, "fsl")
            kinds[axis] = "3D-symmetric-matrix"
    sizes = list(values.shape)
    if dtype.kind == "c":
        axes.insert(0, Axis(Role.COMPONENT))
        kinds.insert(0, "complex")
        sizes.insert(0, 2)
    fields = {
        "type": TYPES[np.empty(0, dtype).real.dtype.str[1:]][0],
        "dimension": str(len(sizes)),
        "sizes": " ".join(map(str, sizes)),
        "endian": "little",
        "encoding": "gzip",
        "kinds": " ".join(kinds),
    }
    measurand = description.measurand
    notes = {"content": measurand.title, "sample units": measurand.unit or ""}
    fields |= {name: " ".join(text.split()) for name, text in notes.items() if text.strip()}
    return fields | _space_fields(output, axes), cast(values, dtype)


def _space_fields(output: Output, axes: list[Axis]) -> dict[str, str]:
    source = output.source
    placement = output.description.placement
    in_space = [axis.role is Role.SPACE for axis in axes]
    if not placement or placement.is_map or placement.affine is None or sum(in_space) != len(placement.shape):
        fields = {"spacings": " ".join(_number(axis.step or np.nan) for axis in axes)}
        if any(axis.unit for axis in axes):
            fields["units"] = _quoted_units(axis.unit or "" for axis in axes)
        return fields if any(axis.step for axis in axes) else {}
    space = source.header.space if isinstance(source, Reader) else _RAS
    signs = np.array(_TO_RAS.get(space, [1]))[:, None]
    affine = signs * placement.affine
    columns = iter(affine.T)
    fields = {"space": space} if space and not space.endswith("st") else {"space dimension": str(len(affine))}
    fields["space directions"] = " ".join(_vector(next(columns)) if placed else "none" for placed in in_space)
    fields["space origin"] = _vector(affine[:, -1])
    if placement.unit:
        fields["space units"] = _quoted_units([placement.unit] * len(affine))
    if (frame := output.description.components.frame) is not None:
        fields["measurement frame"] = " ".join(map(_vector, (signs * frame).T))
    return fields


def _quoted_units(units: Iterable[str]) -> str:
    return " ".join(f'"{unit.replace("µ", "u")}"' for unit in units)


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _vector(values: np.ndarray) -> str:
    return f"({','.join(map(_number, values))})"
