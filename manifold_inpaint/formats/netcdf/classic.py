"""How long a classic netCDF file must be. The library reads whatever is missing from a truncated one as zeros.

The header is a record count and three lists: of dimensions, attributes and variables. All numbers are big-endian.
"""

import math
from pathlib import Path
from typing import IO

from ...errors import InputError

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_DIMENSIONS = 10
_VARIABLES = 11
_ATTRIBUTES = 12
_LONGEST_NAME = 256
_MOST_AXES = 1024


class _Header:
    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file = file
        self._size = size
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, width: int | None = None, most: float = math.inf) -> int:
        """The next number, of `width` bytes or else those of a count. It may be at `most` so large."""
        width = width or self.count_bytes
        if len(data := self._file.read(width)) < width:
            raise EOFError("it is truncated within its header")
        if (number := int.from_bytes(data, "big")) > most:
            raise ValueError(f"its header has the impossible number {number} at byte {self._file.tell() - width}")
        return number

    def items(self, tag: int) -> range:
        """The indices of the list that must start here with this `tag`, unless it is empty."""
        found = self.number(4)
        count = self.number(most=self._size)
        if found != tag and (found or count):
            raise ValueError(f"its header lacks a list before byte {self._file.tell()}")
        return range(count)

    def skip_name(self) -> None:
        self._skip(self.number(most=_LONGEST_NAME))

    def type_bytes(self) -> int:
        if (code := self.number(4)) not in _TYPE_BYTES:
            raise ValueError(f"its header has the unknown type {code}")
        return _TYPE_BYTES[code]

    def skip_attributes(self) -> None:
        for _ in self.items(_ATTRIBUTES):
            self.skip_name()
            self._skip(self.type_bytes() * self.number(most=self._size))

    def _skip(self, length: int) -> None:
        if self._file.seek(_padded(length), 1) > self._size:
            raise EOFError("it is truncated within its header")


def check_complete(path: Path) -> None:
    """Refuse a file that is shorter than its header says."""
    size = path.stat().st_size
    with path.open("rb") as file:
        needed = _length(_Header(file, size))
    if size < needed:
        raise InputError(
            f"{path} is truncated: it has {size:,} bytes, and its header promises {needed:,}. Copy or export it again."
        )


def _length(header: _Header) -> int:
    records = header.number()
    lengths = []
    for _ in header.items(_DIMENSIONS):
        header.skip_name()
        lengths.append(header.number())
    header.skip_attributes()
    fixed: list[tuple[int, int]] = []  # where each variable starts, and its bytes
    growing: list[tuple[int, int]] = []  # likewise, in the first record
    for _ in header.items(_VARIABLES):
        header.skip_name()
        shape = [lengths[header.number(most=len(lengths) - 1)] for _ in range(header.number(most=_MOST_AXES))]
        header.skip_attributes()
        size = header.type_bytes() * math.prod(filter(None, shape))  # the unlimited dimension has the length 0
        header.number()  # that size again, but cut off at 4 GiB
        (growing if 0 in shape else fixed).append((header.number(header.offset_bytes), size))
    record = growing[0][1] if len(growing) == 1 else sum(_padded(size) for _, size in growing)
    ends = [start + size for start, size in fixed]
    return max(ends + [start + (records - 1) * record + size for start, size in growing if records], default=0)


def _padded(length: int) -> int:
    return length + -length % 4
