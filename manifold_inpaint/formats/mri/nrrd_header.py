"""A NRRD header: its lines as they were written, and their fields."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np

from ...errors import InputError
from ..text import decoded, encoded

_LONGEST = 64 << 20  # bytes
_REQUIRED = ("dimension", "sizes", "type", "encoding")
_FIELD = re.compile(rb"([^#:][^:]*):(?!=)(.*)", re.DOTALL)  # and not a comment, nor a pair `key:=value`
_VECTOR = re.compile(r"\(([^()]*)\)|none", re.IGNORECASE)

TYPES = {  # the first name is the one that is written
    "i1": ("int8", "signed char", "int8_t"),
    "u1": ("uint8", "uchar", "unsigned char", "uint8_t"),
    "i2": ("int16", "short", "short int", "signed short", "signed short int", "int16_t"),
    "u2": ("uint16", "ushort", "unsigned short", "unsigned short int", "uint16_t"),
    "i4": ("int32", "int", "signed int", "int32_t"),
    "u4": ("uint32", "uint", "unsigned int", "uint32_t"),
    "i8": ("int64", "longlong", "long long", "long long int", "signed long long", "signed long long int", "int64_t"),
    "u8": ("uint64", "ulonglong", "unsigned long long", "unsigned long long int", "uint64_t"),
    "f4": ("float",),
    "f8": ("double",),
}
_ENCODINGS = {"raw": "raw", "hex": "hex", "gz": "gzip", "gzip": "gzip", "bz2": "bzip2", "bzip2": "bzip2"}
_ENCODINGS |= dict.fromkeys(["ascii", "text", "txt"], "ascii")


class Header:
    """Reading one leaves the file where attached data starts."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.lines: list[bytes] = []
        while (line := file.readline(_LONGEST)).strip(b"\r\n"):
            self.lines.append(line)
            if file.tell() > _LONGEST:
                raise ValueError("its header does not end")
        self._fields = dict(map(_field, self.lines[1:]))
        if lacking := [name for name in _REQUIRED if not self.text_of(name)]:
            raise ValueError(f"its header has no `{lacking[0]}`")
        self.data_file = self.text_of("data file") or None
        self.space = self.text_of("space").lower().removesuffix("-time")

        count = int(self.text_of("dimension"))
        self.shape = tuple(map(int, self.text_of("sizes").split()))
        each = len(self.shape)
        self.kinds = self.text_of("kinds").lower().split() or ["???"] * each
        self.spacings = list(map(float, self.text_of("spacings").split())) or [np.nan] * each
        self.units = self.quoted("units") or [""] * each
        self.directions = self.vectors("space directions") or [None] * each
        per_axis = {"sizes": self.shape, "kinds": self.kinds, "spacings": self.spacings, "units": self.units}
        for name, entries in (*per_axis.items(), ("space directions", self.directions)):
            if len(entries) != count:
                raise ValueError(f"its header's `{name}` does not have one entry for each axis")

        code = next((code for code, names in TYPES.items() if self.text_of("type").lower() in names), None)
        self.encoding = _ENCODINGS.get(self.text_of("encoding").lower(), "")
        for name, found in (("type", code), ("encoding", self.encoding)):
            if not found:
                raise InputError(
                    f"{path} has the {name} '{self.text_of(name)[:40]}', which is not read. Save it with `unu save`."
                )
        self.dtype = np.dtype(code)
        if self.dtype.itemsize > 1 and self.encoding != "ascii":
            endian = self.text_of("endian").lower()
            if endian not in ("little", "big"):
                raise ValueError("its header does not give the `endian` of its numbers")
            self.dtype = self.dtype.newbyteorder(">" if endian == "big" else "<")

    def text_of(self, name: str) -> str:
        """A field; nothing if the header lacks it."""
        return self._fields.get(_key(name), "")

    def vectors(self, name: str) -> list[np.ndarray | None]:
        """Those of a field, such as `(1, 0, 0) none`. One with NaN counts as none."""
        lists = _VECTOR.findall(self.text_of(name))
        found = [np.array((numbers or "nan").split(","), float) for numbers in lists]
        return [vector if np.isfinite(vector).all() else None for vector in found]

    def quoted(self, name: str) -> list[str]:
        """The texts of a field, such as `"mm" "" "mm"`."""
        return re.findall(r'"([^"]*)"', self.text_of(name)) or self.text_of(name).split()

    def edited(self, changes: Mapping[str, str | None], comment: str) -> bytes:
        """The header with one more comment, and with other values in some fields. None removes one."""
        ending = b"\r\n" if self.lines[0].endswith(b"\r\n") else b"\n"
        lines = [self.lines[0], encoded(f"# {comment}") + ending]
        names = {_key(name): name for name in changes}
        pending = dict(changes)
        for line in self.lines[1:]:
            name = names.get(_field(line)[0])
            if name is None:
                lines.append(line if line.endswith(b"\n") else line + ending)
            elif (value := pending.pop(name, None)) is not None:
                lines.append(field_line(name, value, ending))
        return b"".join([*lines, *(field_line(name, value, ending) for name, value in pending.items() if value)])


def field_line(name: str, value: str, ending: bytes = b"\n") -> bytes:
    return encoded(f"{name}: {value}") + ending


def _key(name: str) -> str:
    """Teem takes a field's name in any case, and with or without its spaces."""
    return "".join(name.lower().split())


def _field(line: bytes) -> tuple[str, str]:
    """Its key and its text; both empty for a line that is no field."""
    match = _FIELD.match(line)
    return (_key(decoded(match[1])), decoded(match[2].strip())) if match else ("", "")
