"""NIfTI-1 and NIfTI-2, as one file or as .hdr and .img. A result has its input's header, byte for byte."""

import gzip
import io
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import nibabel
import numpy as np

from ...errors import InputError
from .. import atomic
from ..axes import Axis, Role
from ..coding import Coding
from ..lazy import Array, Permuted, Raw, cast, common_type, dump
from ..output import Content, Output
from ..placement import Placement, World
from ..size import BEST_DEFLATE_RATIO, check_complete
from ..source import Source
from . import pairs

_SYMMETRIC_MATRIX = 1005
_LONGEST_HEADER = 1 << 28  # bytes of a .hdr, with its extensions
_UNITS = {1: "m", 2: "mm", 3: "µm"}  # by the lowest three bits of xyzt_units
_SILENT = logging.Logger("header repairs", logging.CRITICAL + 1)


class Reader(Source):
    band_axis = 3
    slowest_axis = -1
    is_always_unpacked = True
    _scaled_nodata: float | None = None

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        header_path, data_path = pairs.existing(path) if pairs.is_half(path) else (path, path)
        self.files, self.is_pair = list(dict.fromkeys([path, header_path, data_path])), header_path != data_path
        with _open(header_path) as file:
            self.header = header = _read_header(header_path, file, self.is_pair)
            offset = (
                header.get_data_offset() if self.is_pair else max(header.get_data_offset(), header.single_vox_offset)
            )
            full, dtype = header.get_data_shape(), header.get_data_dtype()
            shape = (*full[:3], *(length for length in full[3:] if length != 1))
            size = data_path.stat().st_size * (BEST_DEFLATE_RATIO if _gzipped(data_path) else 1)
            if offset < 0:
                raise ValueError(f"its data would start at byte {offset}")
            check_complete(data_path, shape, dtype, size - offset)
            length = min(file.seek(0, io.SEEK_END), _LONGEST_HEADER) if self.is_pair else offset
            file.seek(0)
            self.head = file.read(length)  # the header and its extensions
        file = resources.enter_context(_open(data_path))
        self.padding = file.read(offset) if self.is_pair else b""
        self.stored = Permuted(Raw(file, offset, shape[::-1], dtype))

        slope, intercept = header.get_slope_inter()
        if slope is not None and dtype.kind in "iufc":
            self.codings = [Coding(scale=slope, offset=intercept)]
        self.spatial_axes = 3 if len(shape) >= 3 else None
        self._locate(shape)
        self.unpack()
        if header["intent_code"] == _SYMMETRIC_MATRIX:
            self.tensor_order = "ants"

    @property
    def nodata(self) -> float | None:
        return self._scaled_nodata

    def use_nodata(self, nodata: float) -> None:
        self._scaled_nodata = nodata

    def _locate(self, shape: tuple[int, ...]) -> None:
        header, space = self.header, shape[:3]
        unit = _UNITS.get(int(header["xyzt_units"]) & 7)
        directions: list[str | None] = [None] * len(space)
        if header["sform_code"] or header["qform_code"]:
            affine = header.get_best_affine()[:3, [*range(len(space)), 3]]
            self.placement = Placement(World.ANATOMICAL, space, affine, unit=unit)
            directions = [axis.toward for axis in self.placement.axes()]
        sizes = zip(header.get_zooms(), directions, strict=False)
        self.stored_axes = [Axis(Role.SPACE, "", float(step) or None, unit, toward) for step, toward in sizes]
        self.stored_axes += [Axis()] * len(shape[3:])


open_source = Reader


def check(output: Output) -> None:
    if pairs.is_half(output.path) and output.source.raster:
        raise InputError(f"{output.path}: a raster is written as .img only if it was read as one. Write to .tif.")
    if len(output.shape) > 7:
        raise InputError(f"{output.path}: NIfTI holds at most 7 axes, not {len(output.shape)}. Write to .h5 or .npy.")


def sidecars(output: Output) -> list[Path]:
    return [pairs.other_half(output.path)] if pairs.is_half(output.path) else []


def save(file: Path, output: Output, content: Content) -> list[str]:
    source, as_pair, padding = output.source, pairs.is_half(output.path), b""
    if isinstance(source, Reader) and not output.companion:
        head, values = source.head, content.stored
        if as_pair == source.is_pair:
            padding = source.padding
        else:
            head = _head(source.header, _extensions(source), as_pair)
    else:
        header, values = _new_header(output, content.values)
        head = _head(header, b"", as_pair)
    with ExitStack() as files:
        header_file = data_file = file
        if as_pair:
            other = files.enter_context(atomic.replacing(pairs.other_half(output.path)))
            header_file, data_file = (file, other) if pairs.is_header(output.path) else (other, file)
            with _create(header_file, _gzipped(output.path)) as stream:
                stream.write(head)
        with _create(data_file, _gzipped(output.path)) as stream:
            stream.write(padding if as_pair else head)
            dump(Permuted(values), stream)
    frame = source.measurement_frame
    if frame is not None and not output.companion and not np.allclose(frame, np.eye(len(frame))):
        return [
            f"{output.path} has the components as they are in the measurement frame of {source.path}, which NIfTI "
            "cannot state. Write to .nrrd to keep it."
        ]
    return []


def _gzipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _open(path: Path) -> Any:
    return gzip.open(path, "rb") if _gzipped(path) else path.open("rb")


@contextmanager
def _create(file: Path, gzipped: bool) -> Iterator[Any]:
    with file.open("wb") as stream:
        if not gzipped:
            yield stream
            return
        with gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream, mtime=0) as packed:
            yield packed


def _read_header(path: Path, file: IO[bytes], is_pair: bool) -> Any:
    block, mark = file.read(nibabel.Nifti2Header.sizeof_hdr), b"ni" if is_pair else b"n+"
    if block[344:348] != mark + b"1\0" and block[4:8] != mark + b"2\0":
        cause = "is compressed with gzip, but holds" if _gzipped(path) else "holds"
        raise InputError(f"{path} {cause} no NIfTI image. It is damaged or mislabelled.")
    kind: Any = nibabel.Nifti2Header if block[4:8] == mark + b"2\0" else nibabel.Nifti1Header
    header = kind(block[: kind.sizeof_hdr], check=False)
    header.check_fix(logger=_SILENT)
    return header


def _extensions(source: Reader) -> bytes:
    """What follows the header's four flag bytes: records that each start with their length, a multiple of 16."""
    start = end = source.header.sizeof_hdr + 4
    order: Any = "big" if source.header.endianness == ">" else "little"
    while any(source.head[start - 4 : start - 3]) and (length := int.from_bytes(source.head[end : end + 4], order)):
        if length % 16 or end + length > len(source.head):
            break
        end += length
    return source.head[start:end]


def _head(header: Any, extensions: bytes, as_pair: bool) -> bytes:
    header = header.copy()
    header["magic"] = header.pair_magic if as_pair else header.single_magic
    header["vox_offset"] = 0 if as_pair else header.single_vox_offset + len(extensions)
    return header.binaryblock + bytes([bool(extensions), 0, 0, 0]) + extensions


def _new_header(output: Output, values: Array) -> tuple[Any, Array]:
    """A header for `values` at the source's place, and the values with their spatial axes first in a NIfTI type."""
    source, placement = output.source, output.source.placement
    header: Any
    if isinstance(source, Reader):
        header = source.header.copy()
        header.set_intent("none")
        header["cal_min"] = header["cal_max"] = 0
    else:
        header = nibabel.Nifti1Header() if max(values.shape) < 2**15 else nibabel.Nifti2Header()
        space = [number for number, axis in enumerate(output.axes) if axis.role is Role.SPACE]
        if len(space) == 3:
            values = Permuted(values, [*space, *(axis for axis in range(len(values.shape)) if axis not in space)])
            header["pixdim"][1:4] = [output.axes[axis].step or 1 for axis in space]
        if placement and placement.world is World.ANATOMICAL and placement.affine is not None and len(space) == 3:
            header.set_sform(np.vstack([placement.affine, [0, 0, 0, 1]]), "scanner")
            header["xyzt_units"] = {name: code for code, name in _UNITS.items()}.get(placement.unit or "", 0)
    voxel = header["pixdim"][1:4].copy()  # nibabel would reset the thickness of a single slice
    header.set_data_dtype(np.dtype(common_type(values.dtype)))
    header.set_data_shape(values.shape)
    header["pixdim"][1:4] = voxel
    coding = output.codings[0] if len(output.codings) == 1 else Coding()
    header.set_slope_inter(coding.scale, coding.offset)
    return header, cast(values, header.get_data_dtype())
