"""NIfTI-1 and NIfTI-2. A result starts with its input's header and extensions, byte for byte."""

import gzip
import logging
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import nibabel
import numpy as np

from ...errors import InputError
from ..georeference import Georeference
from ..lazy import Array, Mapped, Permuted, Raw, cast, common_type, dump
from ..output import Content, Output
from ..size import check_complete
from ..source import Blamed, Source, uneven

_SYMMETRIC_MATRIX = 1005
_BEST_DEFLATE_RATIO = 1032
_SILENT = logging.Logger("header repairs", logging.CRITICAL + 1)


class Reader(Source):
    band_axis = 3
    slowest_axis = -1

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        opener: Any = gzip.open if _gzipped(path) else open
        file = resources.enter_context(opener(path, "rb"))
        self.header = header = _read_header(path, file)
        full = header.get_data_shape()
        shape = (*full[:3], *(length for length in full[3:] if length != 1))
        offset = max(header.get_data_offset(), header.single_vox_offset)
        size = path.stat().st_size * (_BEST_DEFLATE_RATIO if _gzipped(path) else 1)
        check_complete(path, shape, header.get_data_dtype(), size - offset)
        file.seek(0)
        self.preamble = file.read(offset)
        self.stored = self.raw = Permuted(Raw(file, offset, shape[::-1], header.get_data_dtype()))

        slope, intercept = header.get_slope_inter()
        self.scaling: tuple[float, float] = (1, 0) if slope is None else (slope, intercept)
        if self.scaling != (1, 0) and self.raw.dtype.kind in "iufc":
            self.stored = Mapped(self.scaled, np.result_type(self.raw.dtype, np.float64), self.raw)
        self.volume = len(shape) >= 3
        self.spacing = uneven(header.get_zooms()[:3])
        if header["sform_code"] or header["qform_code"]:
            self.georeference = Georeference(header.get_best_affine(), (*shape, 1, 1)[:3])
        if header["intent_code"] == _SYMMETRIC_MATRIX:
            self.tensor_order = "ants"

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        slope, intercept = self.scaling
        with np.errstate(all="ignore"):
            return raw.astype(self.dtype) * slope + intercept


open_source = Reader


class _Unscaler:
    """Turns values back into stored numbers. Those that did not change keep their bits."""

    def __init__(self, source: Reader) -> None:
        self.source = source
        self.slope, self.intercept = source.scaling
        self.rounded = self.clipped = 0

    def __call__(self, values: np.ndarray, raw: np.ndarray) -> np.ndarray:
        old = self.source.scaled(raw)
        changed = (values != old) & ~(np.isnan(values) & np.isnan(old))
        if raw.dtype.kind in "iu":
            changed &= np.isfinite(values)
        new = (values[changed] - self.intercept) / self.slope
        if raw.dtype.kind in "iu":
            limits, nearest = np.iinfo(raw.dtype), np.rint(new)
            new = nearest.clip(limits.min, limits.max)
            self.rounded += new.size
            self.clipped += int(np.count_nonzero(new != nearest))
        result = raw.copy()
        result[changed] = new
        return result

    def warnings(self, path: Path) -> list[str]:
        clipped = f", and {self.clipped:,} were clipped to its range" if self.clipped else ""
        message = (
            f"{path} keeps its input's type, {self.source.raw.dtype.name}: filled values were rounded to steps of "
            f"{abs(self.slope):.3g}{clipped}. For full precision, write to .h5 or .npy."
        )
        return [message] if self.rounded else []


def check(output: Output) -> None:
    if len(output.shape) > 7:
        raise InputError(f"{output.path}: NIfTI holds at most 7 axes, not {len(output.shape)}. Write to .h5 or .npy.")


def save(file: Path, output: Output, content: Content) -> list[str]:
    source, unscaler = output.source, None
    if isinstance(source, Reader) and not output.companion:
        preamble, values = source.preamble, source.restore(content.values)
        if source.stored is not source.raw:
            unscaler = _Unscaler(source)
            values = Mapped(unscaler, source.raw.dtype, values, Blamed(source.path, source.raw))
    else:
        preamble, values = _new_header(source, content.values)
    with ExitStack() as streams:
        stream: Any = streams.enter_context(file.open("wb"))
        if _gzipped(output.path):
            stream = streams.enter_context(gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream, mtime=0))
        stream.write(preamble)
        dump(Permuted(values), stream)
    return unscaler.warnings(output.path) if unscaler else []


def _gzipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _read_header(path: Path, file: IO[bytes]) -> Any:
    block = file.read(nibabel.Nifti2Header.sizeof_hdr)
    if block[344:348] != b"n+1\0" and block[4:8] != b"n+2\0":
        raise InputError(f"{path} is compressed with gzip, but holds no NIfTI image. It is damaged or mislabelled.")
    kind: Any = nibabel.Nifti2Header if block[4:8] == b"n+2\0" else nibabel.Nifti1Header
    header = kind(block[: kind.sizeof_hdr], check=False)
    header.check_fix(logger=_SILENT)
    return header


def _new_header(source: Source, values: Array) -> tuple[bytes, Array]:
    """A header for `values` at the place of a NIfTI source, and the values in a type that NIfTI has."""
    header: Any
    if isinstance(source, Reader):
        header = source.header.copy()
        header.set_intent("none")
        header["cal_min"] = header["cal_max"] = 0
    else:
        header = nibabel.Nifti1Header() if max(values.shape) < 2**15 else nibabel.Nifti2Header()
    header.set_data_dtype(np.dtype(common_type(values.dtype)))
    header.set_data_shape(values.shape)
    header.set_slope_inter(1, 0)
    header.set_data_offset(header.single_vox_offset)
    return header.binaryblock + bytes(4), cast(values, header.get_data_dtype())
