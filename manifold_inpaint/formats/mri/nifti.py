"""NIfTI-1 and NIfTI-2, as one file or as .hdr and .img. A result has its input's header, byte for byte.

nibabel reads and makes the headers. It would hold a whole stack to write one, so the numbers are streamed here.
"""

import gzip
import io
import logging
from collections.abc import Iterator, Set
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import nibabel
import numpy as np

from ...errors import InputError
from .. import atomic
from ..access import Storage
from ..axes import Axis, Role
from ..coding import Coding
from ..components import Components
from ..description import Classes, Description, Measurand
from ..lazy import Array, Permuted, Raw, cast, common_type, dump
from ..output import EVERYTHING, Content, Output, Trait
from ..placement import Placement, World
from ..size import BEST_DEFLATE_RATIO, check_complete
from ..source import Source
from . import pairs

_LABELS = (1002, 1003)  # codes of the header's intent
_SYMMETRIC_MATRIX = 1005
_CIFTI = range(3000, 3100)
_LONGEST_HEADER = 1 << 28  # bytes of a .hdr, with its extensions
_UNITS = {1: "m", 2: "mm", 3: "µm"}  # by the lowest three bits of xyzt_units
_SILENT = logging.Logger("header repairs", logging.CRITICAL + 1)


class Reader(Source):
    """Its users see no stored number, so it is always unpacked, and even `input.nodata` is in scaled units."""

    mri = True

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        header_path, data_path = pairs.existing(path) if pairs.is_half(path) else (path, path)
        self.files = list(dict.fromkeys([path, header_path, data_path]))
        self.is_pair = header_path != data_path
        self._nodata: float | None = None
        with _open(header_path) as file:
            self.header = header = _read_header(header_path, file, self.is_pair)
            offset = header.get_data_offset()
            if not self.is_pair:
                offset = max(offset, header.single_vox_offset)
            if offset < 0:
                raise ValueError(f"its data would start at byte {offset}")
            full = header.get_data_shape()
            shape = (*full[:3], *(length for length in full[3:] if length != 1))
            size = data_path.stat().st_size * (BEST_DEFLATE_RATIO if _gzipped(data_path) else 1)
            check_complete(data_path, shape, header.get_data_dtype(), size - offset)
            length = min(file.seek(0, io.SEEK_END), _LONGEST_HEADER) if self.is_pair else offset
            file.seek(0)
            self.head = file.read(length)  # the header and its extensions
        file = resources.enter_context(_open(data_path))
        self.padding = file.read(offset) if self.is_pair else b""
        self.colours = len(header.get_data_dtype().names or ())  # RGB or RGBA: so many bytes make a voxel
        dtype = np.dtype(np.uint8) if self.colours else header.get_data_dtype()
        raw = Raw(file, offset, (*shape[::-1], self.colours) if self.colours else shape[::-1], dtype)
        self.stored = self.in_file_order(raw)
        self.storage = Storage(slowest_axis=len(shape) - 1 if self.colours else -1)
        self.description = _description(header, shape, self.colours)
        self.unpack()

    @property
    def nodata(self) -> float | None:
        return self._nodata

    def use_nodata(self, nodata: float) -> None:
        self._nodata = nodata

    def nodata_for(self, value: float) -> float:
        return value

    def in_file_order(self, array: Array) -> Array:
        """The file has the first axis fastest, after a voxel's colours. This is its own inverse."""
        count = len(array.shape) - bool(self.colours)
        return Permuted(array, [*reversed(range(count)), *range(count, len(array.shape))])


open_source = Reader


def check(output: Output) -> None:
    if pairs.is_half(output.path) and output.source.raster:
        raise InputError(f"{output.path}: a raster is written as .img only if it was read as one. Write to .tif.")
    if len(output.shape) > 7:
        raise InputError(f"{output.path}: NIfTI holds at most 7 axes, not {len(output.shape)}. Write to .h5 or .npy.")


def keeps(output: Output) -> Set[Trait]:
    if output.rewrites(Reader):
        return EVERYTHING
    traits = {Trait.SPACING} | ({Trait.PACKING} if len(output.description.codings) == 1 else set())
    return traits | ({Trait.POSITION} if _affine(output.description) is not None else set())


def sidecars(output: Output) -> list[Path]:
    return [pairs.other_half(output.path)] if pairs.is_half(output.path) else []


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    as_pair = pairs.is_half(output.path)
    padding = b""
    if isinstance(source, Reader) and not output.companion:
        values = source.in_file_order(content.stored)
        if as_pair == source.is_pair:
            head = source.head
            padding = source.padding
        else:
            head = _head(type(source.header).from_fileobj(io.BytesIO(source.head), check=False), as_pair)
    else:
        header, arranged = _new_header(output, content.values)
        head = _head(header, as_pair)
        values = Permuted(arranged)
    with ExitStack() as files:
        data_file = file
        if as_pair:
            other = files.enter_context(atomic.replacing(pairs.other_half(output.path)))
            header_file, data_file = (file, other) if pairs.is_header(output.path) else (other, file)
            with _create(header_file, _gzipped(output.path)) as stream:
                stream.write(head)
        with _create(data_file, _gzipped(output.path)) as stream:
            stream.write(padding if as_pair else head)
            dump(values, stream)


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


def _header_type(version: int, is_pair: bool) -> Any:
    if version == 2:
        return nibabel.nifti2.Nifti2PairHeader if is_pair else nibabel.Nifti2Header
    return nibabel.nifti1.Nifti1PairHeader if is_pair else nibabel.Nifti1Header


def _read_header(path: Path, file: IO[bytes], is_pair: bool) -> Any:
    block = file.read(nibabel.Nifti2Header.sizeof_hdr)
    mark = b"ni" if is_pair else b"n+"
    if block[344:348] != mark + b"1\0" and block[4:8] != mark + b"2\0":
        cause = "is compressed with gzip, but holds" if _gzipped(path) else "holds"
        raise InputError(f"{path} {cause} no NIfTI image. It is damaged or mislabelled.")
    kind = _header_type(2 if block[4:8] == mark + b"2\0" else 1, is_pair)
    header = kind(block[: kind.sizeof_hdr], check=False)
    header.check_fix(logger=_SILENT)
    if header["intent_code"] in _CIFTI:
        raise InputError(
            f"{path} is CIFTI: a list of vertices and voxels, with no grid. Take its volume out with "
            "`wb_command -cifti-separate`, or save its values on their surface as .ply or .vtu."
        )
    return header


def _description(header: Any, shape: tuple[int, ...], colours: int) -> Description:
    """Of an image of this `shape`, each voxel of which may be so many `colours`."""
    space = shape[:3]
    unit = _UNITS.get(int(header["xyzt_units"]) & 7)
    placement = None
    if header["sform_code"] or header["qform_code"]:
        affine = header.get_best_affine()[:3, [*range(len(space)), 3]]
        placement = Placement(World.ANATOMICAL, space, affine, unit=unit)
    directions = [axis.toward for axis in placement.axes()] if placement else [None] * len(space)
    sizes = zip(header.get_zooms(), directions, strict=False)
    axes = [Axis(Role.SPACE, "", float(step) or None, unit, toward) for step, toward in sizes]
    axes += [Axis() for _ in shape[3:]]
    if colours:
        axes.append(Axis(Role.COMPONENT))
    is_tensor = header["intent_code"] == _SYMMETRIC_MATRIX
    if is_tensor and shape[3:] == (6,):
        axes[3] = Axis(Role.COMPONENT)
    slope, intercept = (None, None) if colours else header.get_slope_inter()
    return Description(
        Measurand(classes=Classes({}, {}) if header["intent_code"] in _LABELS else None),
        Components(band_axis=len(shape) if colours else 3, order="ants" if is_tensor else None),
        (Coding() if slope is None else Coding(scale=slope, offset=intercept or 0.0),),
        axes=tuple(axes),
        spatial_axes=3 if len(shape) >= 3 else None,
        placement=placement,
    )


def _head(header: Any, as_pair: bool) -> bytes:
    """The header with its extensions, as the start of one file or as the .hdr of a pair."""
    kind = _header_type(2 if isinstance(header, nibabel.Nifti2Header) else 1, as_pair)
    new = kind(header.binaryblock, header.endianness, check=False, extensions=header.extensions)
    new["magic"] = new.pair_magic if as_pair else new.single_magic
    new["vox_offset"] = 0  # nibabel then sets it
    stream = io.BytesIO()
    new.write_to(stream)
    return stream.getvalue()


def _affine(description: Description) -> np.ndarray | None:
    """4 × 4, if it lies in a scanner's space."""
    placement = description.placement
    if placement is None or placement.world is not World.ANATOMICAL or placement.affine is None:
        return None
    affine = placement.affine
    if affine.shape == (3, 3):  # a slice
        normal = np.cross(affine[:, 0], affine[:, 1])
        affine = np.insert(affine, 2, normal / (np.linalg.norm(normal) or 1), axis=1)
    return np.vstack([affine, [0, 0, 0, 1]]) if affine.shape == (3, 4) else None


def _new_header(output: Output, values: Array) -> tuple[Any, Array]:
    """A header for `values` at the source's place, and the values with their spatial axes first in a NIfTI type."""
    source = output.source
    description = output.description
    space = description.axes_of(Role.SPACE)
    affine = _affine(description)
    axes = description.axes[:3]
    if len(space) == 3 or affine is not None:
        axes = tuple(description.axes[axis] for axis in space)
        values = Permuted(values, [*space, *(axis for axis in range(len(values.shape)) if axis not in space)])
    header: Any
    if isinstance(source, Reader):
        header = source.header.copy()
        header.set_intent("none")
        header["cal_min"] = header["cal_max"] = 0
    else:
        header = nibabel.Nifti1Header() if max(values.shape) < 2**15 else nibabel.Nifti2Header()
        header["pixdim"][1 : 1 + len(axes)] = [axis.step or 1 for axis in axes]
        header["xyzt_units"] = next((code for code, name in _UNITS.items() for axis in axes if axis.unit == name), 0)
        if affine is not None:
            header.set_sform(affine, "scanner")
    if description.measurand.classes:
        header.set_intent("label")
    header["descrip"] = output.history.encode()
    voxel = header["pixdim"][1:4].copy()  # nibabel would reset the thickness of a single slice
    header.set_data_dtype(np.dtype(common_type(values.dtype)))
    header.set_data_shape(values.shape)
    header["pixdim"][1:4] = voxel
    header.set_slope_inter(description.coding.scale, description.coding.offset)
    return header, cast(values, header.get_data_dtype())
