"""The numbers of a NRRD file in each encoding. A stack is streamed, unless it is text."""

import bz2
import gzip
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import limits
from ..lazy import Array, Raw, as_bytes, blocks
from ..size import BEST_DEFLATE_RATIO, check_complete, check_stored
from .nrrd_header import Header

SUFFIXES = {"raw": ".raw", "gzip": ".raw.gz", "bzip2": ".raw.bz2", "ascii": ".txt", "hex": ".hex"}
_HEX_BYTES_A_LINE = 35


class _Rest(io.RawIOBase):
    """A file from its present position on. A decompressor that is asked to go back starts again from byte 0."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._start = file.tell()

    def read(self, size: int = -1) -> bytes:
        return self._file.read(size)

    def seekable(self) -> bool:
        return True

    def seek(self, position: int, whence: int = 0) -> int:
        return self._file.seek(self._start + position) - self._start


def load(path: Path, file: IO[bytes], header: Header, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """The array in C order, from the present position of `file`. A complex `dtype` takes the header's in pairs."""
    lines = int(header.text_of("line skip") or 0)
    skip = int(header.text_of("byte skip") or 0)
    if lines < 0 or skip < -1:
        raise ValueError("its header's `line skip` or `byte skip` is negative")
    if not all(file.readline() for _ in range(lines)):
        raise EOFError("it is truncated: it has fewer lines than its header says to skip")
    size = path.stat().st_size - file.tell()
    needed = math.prod(shape) * dtype.itemsize
    if header.encoding == "raw":
        check_complete(path, shape, dtype, size - max(skip, 0))
        return Raw(file, file.tell() + (size - needed if skip < 0 else skip), shape, dtype)
    if header.encoding in ("gzip", "bzip2"):
        check_complete(path, shape, dtype, size * BEST_DEFLATE_RATIO if header.encoding == "gzip" else needed)
        rest: Any = _Rest(file)
        stream: Any = gzip.GzipFile(fileobj=rest) if header.encoding == "gzip" else bz2.BZ2File(rest)
        return Raw(stream, max(stream.seek(0, io.SEEK_END) - needed, 0) if skip < 0 else skip, shape, dtype)
    check_stored(path, shape, dtype.itemsize)
    limits.check_memory(path, 20 * size)
    words = file.read()[max(skip, 0) :].replace(b",", b" ").split()
    if header.encoding == "hex":
        data = bytes.fromhex(b"".join(words).decode("latin-1"))
    else:
        data = np.array(words[: needed // header.dtype.itemsize]).astype(header.dtype).tobytes()
    check_complete(path, shape, dtype, len(data))
    return Raw(io.BytesIO(data), 0, shape, dtype)


def store(file: IO[bytes], values: Array, encoding: str) -> None:
    """Write the `values` in C order, in one of NRRD's encodings."""
    with _packing(file, encoding) as stream:
        for key in blocks(values.shape, values.dtype.itemsize):
            part = np.ascontiguousarray(values[key], values.dtype)
            if encoding == "ascii":
                stream.write("".join(f"{number!s}\n" for number in part.ravel().view(part.real.dtype)).encode())
            elif encoding == "hex":
                stream.write(as_bytes(part).hex("\n", -_HEX_BYTES_A_LINE).encode() + b"\n")
            else:
                stream.write(as_bytes(part))


@contextmanager
def _packing(file: IO[bytes], encoding: str) -> Iterator[Any]:
    if encoding not in ("gzip", "bzip2"):
        yield file
        return
    with gzip.GzipFile("", "wb", 3, file, mtime=0) if encoding == "gzip" else bz2.BZ2File(file, "wb") as stream:
        yield stream
