"""MAT-files of level 5, as MATLAB saves by default.

SciPy's reader would hold a stack whole, and its writer cannot give back objects, function handles or the class of
every variable. So one numeric array is streamed here, and every other variable is copied as bytes.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import names
from ..lazy import BLOCK_BYTES, Array, Mapped, Permuted, Raw, as_bytes, as_complex, blocks, cast
from ..size import check_complete
from ..source import Source

_MATRIX, _COMPRESSED = 14, 15
_COMPLEX, _LOGICAL = 0x800, 0x200
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_OPAQUE = 17
_SUBSYSTEM_OFFSET = 116


class _Inflated:
    """A zlib stream within a file, as a file. Seeking backwards starts again."""

    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self._file, self._start, self._end = file, start, end
        self._rewind()

    def _rewind(self) -> None:
        self._zlib, self._next, self._position = zlib.decompressobj(), self._start, 0

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        if position < self._position:
            self._rewind()
        while self._position < position and self.read(min(position - self._position, BLOCK_BYTES)):
            pass

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail
            if not packed:
                self._file.seek(self._next)
                packed = self._file.read(min(1 << 16, self._end - self._next))
                self._next += len(packed)
            part = self._zlib.decompress(packed, size - len(data))
            if not packed and not part:
                break
            data += part
        self._position += len(data)
        return bytes(data)


@dataclass(frozen=True)
class _Variable:
    name: str
    flags: int
    shape: tuple[int, ...]
    compressed: bool
    start: int  # of its bytes in the file
    end: int
    data: int  # where the tag of its numbers lies in its stream


class Reader(Source):
    slowest_axis = -1

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self.file = resources.enter_context(path.open("rb"))
        self.header = self.file.read(128)
        self.order = "<" if self.header.endswith(b"IM") else ">"
        self.variables = list(self._scan(path.stat().st_size))
        numeric = {v.name: v for v in self.variables if v.name and v.flags & 0xFF in _CLASSES}
        self.arrays = {name: v.shape for name, v in numeric.items()}
        self.dataset = names.choose(path, self.arrays, dataset)
        self.variable = variable = numeric[self.dataset]
        # MATLAB stores whole numbers in the narrowest type that holds them, whatever their class.
        dtype = np.dtype(bool if variable.flags & _LOGICAL else _CLASSES[variable.flags & 0xFF])
        real, after = self._numbers(variable, variable.data)
        self.stored = cast(real, dtype)
        if variable.flags & _COMPLEX:
            imaginary = self._numbers(variable, after)[0]
            self.stored = Mapped(as_complex, np.result_type(dtype, np.complex64), real, imaginary)

    def _scan(self, size: int) -> Iterator[_Variable]:
        start = 128
        while start < size:
            self.file.seek(start)
            kind, length = struct.unpack(self.order + "II", self.file.read(8).ljust(8, b"\xff"))
            end = start + 8 + length
            if end > size:
                raise EOFError("it is truncated: its last variable ends beyond the end of the file")
            if kind not in (_MATRIX, _COMPRESSED):
                raise ValueError(f"no variable starts at byte {start}")
            stream = self._stream(kind == _COMPRESSED, start, end)
            stream.read(8)
            (flags,) = struct.unpack_from(self.order + "I", self._field(stream))
            shape = () if flags & 0xFF == _OPAQUE else np.frombuffer(self._field(stream), self.order + "i4").tolist()
            name = self._field(stream).decode("latin-1")
            yield _Variable(name, flags, tuple(shape), kind == _COMPRESSED, start, end, stream.tell())
            start = end

    def _stream(self, compressed: bool, start: int, end: int) -> Any:
        self.file.seek(start)
        return _Inflated(self.file, start + 8, end) if compressed else self.file

    def _tag(self, stream: IO[bytes]) -> tuple[int, int, int]:
        """An element's type, length and padded length. Up to four bytes share their eight with the tag."""
        (kind,) = struct.unpack(self.order + "I", stream.read(4))
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, 4
        (length,) = struct.unpack(self.order + "I", stream.read(4))
        return kind, length, length + -length % 8

    def _field(self, stream: IO[bytes]) -> bytes:
        _, length, padded = self._tag(stream)
        return stream.read(min(padded, 4096))[:length]

    def _numbers(self, variable: _Variable, position: int) -> tuple[Array, int]:
        stream = self._stream(variable.compressed, variable.start, variable.end)
        stream.seek(position)
        kind, length, padded = self._tag(stream)
        if kind not in _TYPES:
            raise ValueError(f"{variable.name} has the unknown data type {kind}")
        dtype = np.dtype(self.order + _TYPES[kind])
        check_complete(self.path, variable.shape, dtype, length)
        if length != math.prod(variable.shape) * dtype.itemsize:
            raise ValueError(f"{variable.name} holds more numbers than its shape {variable.shape} has")
        return Permuted(Raw(stream, stream.tell(), variable.shape[::-1], dtype)), stream.tell() + padded


def header(text: str, version: int) -> bytes:
    return text.encode().ljust(_SUBSYSTEM_OFFSET) + bytes(8) + bytes([0, version]) + b"IM"


def create(file: Path, name: str, values: Array) -> None:
    with file.open("wb") as stream:
        stream.write(header("MATLAB 5.0 MAT-file, written by mfinpaint", version=1))
        _write(stream, _matrix(name, values, "<", 0), "<", compressed=False)


def rewrite(file: Path, source: Reader, name: str, values: Array) -> None:
    """Copy the source with `values` as the variable `name`, which follows the one that was read if it is new."""
    (subsystem,) = struct.unpack_from(source.order + "Q", source.header, _SUBSYSTEM_OFFSET)
    with file.open("wb") as stream:
        stream.write(source.header)
        for variable in source.variables:
            if variable.start == subsystem:  # the header points at the data of objects and function handles
                position = stream.tell()
                stream.seek(_SUBSYSTEM_OFFSET)
                stream.write(struct.pack(source.order + "Q", position))
                stream.seek(position)
            if variable.name != name:
                source.file.seek(variable.start)
                for start in range(variable.start, variable.end, BLOCK_BYTES):
                    stream.write(source.file.read(min(BLOCK_BYTES, variable.end - start)))
            if variable is source.variable:
                _write(stream, _matrix(name, values, source.order, variable.flags), source.order, variable.compressed)


def _matrix(name: str, values: Array, order: str, flags: int) -> Iterator[Any]:
    """The bytes of one variable. `flags` are those of the variable that it replaces, or 0."""
    if not flags:
        part = np.empty(0, np.uint8 if values.dtype == bool else values.dtype).real.dtype
        flags = next(code for code, kind in _CLASSES.items() if part == kind)
        flags |= _COMPLEX * (values.dtype.kind == "c") | _LOGICAL * (values.dtype == bool)
    kind = next(code for code, dtype in _TYPES.items() if dtype == _CLASSES[flags & 0xFF])
    dtype = np.dtype(order + _TYPES[kind])
    fields = (
        (6, struct.pack(order + "II", flags, 0)),
        (5, np.array(values.shape, order + "i4").tobytes()),
        (1, name.encode()),
    )
    head = b"".join(struct.pack(order + "II", code, len(data)) + data + bytes(-len(data) % 8) for code, data in fields)
    parts = (np.real, np.imag) if flags & _COMPLEX else (np.real,)
    length = math.prod(values.shape) * dtype.itemsize
    yield struct.pack(order + "II", _MATRIX, len(head) + len(parts) * (8 + length + -length % 8)) + head
    columns = Permuted(values)
    for take in parts:
        yield struct.pack(order + "II", kind, length)
        for key in blocks(columns.shape, values.dtype.itemsize):
            block = take(columns[key])
            yield as_bytes((np.rint(block) if dtype.kind in "iu" and block.dtype.kind == "f" else block).astype(dtype))
        yield bytes(-length % 8)


def _write(stream: IO[bytes], pieces: Iterator[Any], order: str, compressed: bool) -> None:
    if not compressed:
        stream.writelines(pieces)
        return
    start, packer = stream.tell(), zlib.compressobj(3)
    stream.write(bytes(8))
    stream.writelines(map(packer.compress, pieces))
    stream.write(packer.flush())
    end = stream.tell()
    stream.seek(start)
    stream.write(struct.pack(order + "II", _COMPRESSED, end - start - 8))
    stream.seek(end)
