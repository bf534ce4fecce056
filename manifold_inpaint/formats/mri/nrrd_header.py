"""A NRRD header: its lines as they were written, and their fields as pynrrd reads them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import nrrd
import numpy as np

from ...errors import InputError

_LONGEST = 64 << 20  # bytes
_REQUIRED = ("dimension", "sizes", "type", "encoding")
_FIELD = re.compile(rb"([^#:][^:]*):(?!=)(.*)", re.DOTALL)  # and not a comment, nor a pair `key:=value`
_SPELLINGS = {"datafile": "data file", "lineskip": "line skip", "byteskip": "byte skip"}
_WORDS = ("type", "encoding", "endian", "space", "kinds", "space directions")  # whose letter case does not count
_PER_AXIS = ("sizes", "kinds", "spacings", "units", "space directions")
_READ = {*_REQUIRED, *_WORDS, *_PER_AXIS, *_SPELLINGS.values()}
_READ |= {"space origin", "space units", "measurement frame", "sample units", "content", "min", "max"}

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
        # pynrrd takes the user's own pairs for fields, and Slicer writes `space:=` beside `space:`.
        fields = [(name, text) for name, text in map(_field, self.lines[1:]) if name in _READ]
        self.data_file = next((text for name, text in fields if name == "data file"), None)
        plain = (f"{name}: {text.lower() if name in _WORDS else text}" for name, text in fields)
        self.fields: Mapping[str, Any] = nrrd.read_header([self.lines[0].decode("latin-1").strip(), *plain])

        if lacking := [name for name in _REQUIRED if name not in self.fields]:
            raise ValueError(f"its header has no `{lacking[0]}`")
        self.shape = tuple(map(int, self.fields["sizes"]))
        if uneven := [name for name in _PER_AXIS if len(self.fields.get(name, self.shape)) != self.fields["dimension"]]:
            raise ValueError(f"its header's `{uneven[0]}` does not have one entry for each axis")
        code = next((code for code, names in TYPES.items() if self.fields["type"] in names), None)
        for name, found in (("type", code), ("encoding", _ENCODINGS.get(self.fields["encoding"]))):
            if found is None:
                raise InputError(
                    f"{path} has the {name} '{self.fields[name][:40]}', which is not read. Save it with `unu save`."
                )
        self.encoding, self.dtype = _ENCODINGS[self.fields["encoding"]], np.dtype(code)
        if self.dtype.itemsize > 1 and self.encoding != "ascii":
            if self.fields.get("endian") not in ("little", "big"):
                raise ValueError("its header does not give the `endian` of its numbers")
            self.dtype = self.dtype.newbyteorder(self.fields["endian"])

    def text(self, changes: Mapping[str, str | None]) -> bytes:
        """The header with other values in some fields. None removes one."""
        lines, pending = [self.lines[0]], dict(changes)
        ending = b"\r\n" if self.lines[0].endswith(b"\r\n") else b"\n"
        for line in self.lines[1:]:
            if (name := _field(line)[0]) not in changes:
                lines.append(line if line.endswith(b"\n") else line + ending)
            elif (value := pending.pop(name, None)) is not None:
                lines.append(field_line(name, value, ending))
        return b"".join([*lines, *(field_line(name, value, ending) for name, value in pending.items() if value)])


def field_line(name: str, value: object, ending: bytes = b"\n") -> bytes:
    return f"{name}: {value}".encode("utf-8", "surrogateescape") + ending


def _field(line: bytes) -> tuple[str, str]:
    if not (match := _FIELD.match(line)):
        return "", ""
    name = match[1].decode("latin-1").strip().lower()
    return _SPELLINGS.get(name, name), match[2].strip().decode("utf-8", "surrogateescape")
