"""How VTK's XML formats store an array: its size, or the sizes of its compressed blocks, and then its numbers."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError

_COMPRESSORS: dict[str, tuple[Callable[[bytes], bytes], Callable[[], Any]]] = {
    "vtkZLibDataCompressor": (zlib.compress, zlib.decompressobj),
    "vtkLZMADataCompressor": (lzma.compress, lzma.LZMADecompressor),
}
_BLOCK = 1 << 15  # bytes that are compressed at once


class Coder:
    def __init__(self, path: Path, root: Mapping[str, str]) -> None:
        """`root` has the attributes of the file's first tag."""
        self._path = path
        self._compressor = root.get("compressor")
        if self._compressor and self._compressor not in _COMPRESSORS:
            raise InputError(f"{path} is packed by {self._compressor}. Save it with ZLib, or with no compressor.")
        self._order = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._size = np.dtype(self._order + ("u8" if root.get("header_type") == "UInt64" else "u4"))

    def decoded(self, data: bytes, dtype: np.dtype, is_raw: bool) -> np.ndarray:
        """An array's numbers of this type, from its raw bytes or else from base64."""
        if not is_raw:  # the sizes may be encoded on their own
            data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(data.split()))))
        first = int(np.frombuffer(data, self._size, 1)[0])
        step = self._size.itemsize
        body = self._unpacked(data, first) if self._compressor else data[step : step + first]
        return np.frombuffer(body, self._order + dtype.str[1:]).astype(dtype)

    def encoded(self, values: np.ndarray, is_raw: bool) -> bytes:
        """The inverse of `decoded`."""
        data = values.astype(self._order + values.dtype.str[1:]).tobytes()
        if self._compressor:
            compress = _COMPRESSORS[self._compressor][0]
            blocks = [compress(data[start : start + _BLOCK]) for start in range(0, len(data), _BLOCK)]
            sizes = [len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)]
            parts = [np.array(sizes, self._size).tobytes(), b"".join(blocks)]
        else:
            parts = [np.array(len(data), self._size).tobytes() + data]
        return b"".join(parts if is_raw else map(base64.b64encode, parts))

    def _unpacked(self, data: bytes, count: int) -> bytes:
        _, longest, _, *sizes = np.frombuffer(data, self._size, 3 + count).tolist()
        limits.check_memory(self._path, 3 * count * longest)
        position = (3 + count) * self._size.itemsize
        blocks = []
        for size in sizes:
            unpacker = _COMPRESSORS[str(self._compressor)][1]()
            blocks.append(unpacker.decompress(data[position : position + size], longest + 1))
            if not unpacker.eof:
                raise ValueError("a compressed block has another size than it should")
            position += size
        return b"".join(blocks)
