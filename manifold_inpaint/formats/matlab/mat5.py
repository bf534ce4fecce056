"""MAT-files of level 5, as MATLAB saves by default.

SciPy reads and writes the one variable. It cannot give back objects or function handles, so the others stay bytes.
"""

import io
import math
import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import scipy.io
from scipy.io.matlab import varmats_from_mat

from ... import limits
from .. import names
from ..access import Storage
from ..lazy import Array
from ..size import BEST_DEFLATE_RATIO, check_complete
from ..source import Source

_HEADER = 128  # bytes
_SUBSYSTEM_OFFSET = slice(116, 124)  # there the header points at the data of objects and function handles
_COMPRESSED = 15  # the type of an element that zlib has packed
_CLASSES = {"double": "f8", "single": "f4", "logical": "?"}
_CLASSES |= {name: name for bits in (8, 16, 32, 64) for name in (f"int{bits}", f"uint{bits}")}


class Reader(Source):
    storage = Storage(slowest_axis=-1)

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        limits.check_memory(path, 2 * path.stat().st_size)
        with path.open("rb") as file:
            self.header = file.read(_HEADER)
            self.variables = [(name, part.getvalue()) for name, part in varmats_from_mat(file)]  # each a whole file
        numeric = {name: found for name, data in self.variables if (found := _numeric(name, data))}
        self.arrays = {name: shape for name, (shape, _) in numeric.items()}
        self.dataset = names.choose(path, self.arrays, dataset)
        shape, dtype = numeric[self.dataset]
        data = dict(self.variables)[self.dataset]
        check_complete(path, shape, np.dtype(np.uint8), len(data) * BEST_DEFLATE_RATIO)
        limits.check_memory(path, 2 * math.prod(shape) * dtype.itemsize)
        values = scipy.io.loadmat(io.BytesIO(data))[self.dataset]
        # MATLAB stores whole numbers in the narrowest type that holds them, whatever their class.
        self.stored = values.astype(np.result_type(dtype, np.complex64) if values.dtype.kind == "c" else dtype)
        self.is_compressed = data[_HEADER] == _COMPRESSED


def header(text: str, version: int) -> bytes:
    """The first 128 bytes of a little-endian file. `version` is 1 for level 5, and 2 for HDF5."""
    return text.encode().ljust(_SUBSYSTEM_OFFSET.start) + bytes(8) + bytes([0, version]) + b"IM"


def can_rewrite(source: Reader) -> bool:
    """SciPy writes only the machine's own byte order."""
    return source.header.endswith(b"IM")


def create(file: Path, name: str, values: Array, history: str) -> None:
    """A new file with `values` as its one variable, and the `history` line in its header."""
    file.write_bytes(header(f"MATLAB 5.0 MAT-file, {history}", version=1) + _element(name, values, False))


def rewrite(file: Path, source: Reader, name: str, values: Array) -> None:
    """Copy the source with `values` as the variable `name`, which follows the one that was read if it is new."""
    head = bytearray(source.header)
    (subsystem,) = struct.unpack("<Q", head[_SUBSYSTEM_OFFSET])
    elements: list[bytes] = []
    position = _HEADER  # in the source
    for own_name, data in source.variables:
        if position == subsystem:
            head[_SUBSYSTEM_OFFSET] = struct.pack("<Q", _HEADER + sum(map(len, elements)))
        position += len(data) - _HEADER
        if own_name != name:
            elements.append(data[_HEADER:])
        if own_name == source.dataset:
            elements.append(_element(name, values, source.is_compressed))
    with file.open("wb") as stream:
        stream.writelines([head, *elements])


def _numeric(name: str, data: bytes) -> tuple[tuple[int, ...], np.dtype] | None:
    """The shape and the type of a file's only variable, if that is a full array of numbers."""
    if name in ("", "None"):  # the data of objects, or an object
        return None
    ((_, shape, kind),) = scipy.io.whosmat(io.BytesIO(data))
    return (tuple(shape), np.dtype(_CLASSES[kind])) if kind in _CLASSES else None


def _element(name: str, values: Array, compressed: bool) -> bytes:
    stream = io.BytesIO()
    scipy.io.savemat(stream, {name: np.asarray(values[()])}, do_compression=compressed)
    return stream.getvalue()[_HEADER:]
