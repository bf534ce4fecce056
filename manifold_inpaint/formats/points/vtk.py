"""Legacy VTK, as text or binary: polygonal data, and unstructured or structured grids with their points listed."""

import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ...errors import InputError
from .. import registry
from ..output import Output
from . import arrays, saving
from .arrays import POINTS, ArraySource
from .source import Changes
from .stream import ByteStream, Stream, WordStream
from .text import DAMAGED, Text, Words, readable, shown

_TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _TYPES.items()} | {"float": "f4", "double": "f8"}
_TYPES |= {f"vtktype{np.dtype(code).name}": code for code in _TYPES.values()}
_COMPONENTS = {
    "vectors": 3,
    "normals": 3,
    "tensors": 9,
    "tensors6": 6,
    "global_ids": 1,
    "pedigree_ids": 1,
    "edge_flags": 1,
}
_POLYGONAL = {"vertices": 2, "lines": 4, "polygons": arrays.POLYGON, "triangle_strips": arrays.STRIP, "cells": 0}
_LINE = re.compile(rb"\s*([^\n]*)\n?")
# It ends with a blank line, but a component without a name is one too.
_METADATA = rb"\s*METADATA\r?\n(COMPONENT_NAMES\r?\n(.*\n){%d})?([ \t]*\S.*\n)*"


class Reader(ArraySource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self._text = Text(path)
        header = re.match(rb"[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)", self._text.data, re.IGNORECASE)
        if header is None:
            raise InputError(f"{path} has neither ASCII nor BINARY on its third line. {DAMAGED}")
        self._is_binary, self._position = header[1].upper() == b"BINARY", header.end()
        self._arrays: dict[str, np.ndarray] = {}
        self._starts: dict[str, int] = {}
        self._roles: dict[str, str] = {}
        self._rows, self._of_points, self.cells = 0, False, []  # of the data that is being read
        self._components = 1  # of the last array
        self._untyped = np.zeros(0, int), np.zeros(0, int)
        while words := self._line():
            start = self._position - 1
            try:
                self._section(words[0].lower(), words[1:])
            except InputError:
                raise
            except (ValueError, KeyError, IndexError):
                line = shown(" ".join(words).encode())
                raise self._text.error(
                    start, f"{line} is not valid in VTK, or does not fit its data. {DAMAGED}"
                ) from None
        if POINTS not in self._arrays or any(len(each) != len(self._arrays[POINTS]) for each in self._arrays.values()):
            raise InputError(f"{path} has no POINTS, or not as many as its POINT_DATA. {DAMAGED}")
        self.hold(self._arrays, self._roles, dataset)

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        edits = []
        for column, (points, values) in changes.items():
            name, component = self.homes[column]
            array = self._arrays[name]
            stream = self._stream(self._starts[name], array.size)
            edits += stream.edits((points * array.shape[1] + component) * stream.size(array.dtype), values)
        self._text.save(file, self._text.edited(edits))
        return []

    def _section(self, key: str, words: list[str]) -> None:
        match key:
            case "dataset" if words[0].lower() not in ("polydata", "unstructured_grid", "structured_grid"):
                raise InputError(
                    f"{self.path} is a VTK image, and only VTK's meshes are read. Convert it to NIfTI (.nii) or NRRD, "
                    "as with 3D Slicer."
                )
            case "dataset" | "dimensions":
                pass
            case "points":
                self._rows, self._of_points = int(words[0]), True
                self._array(POINTS, 3, words[1])
                self._of_points = False
            case "point_data" | "cell_data":
                self._rows, self._of_points = int(words[0]), key == "point_data"
            case "cell_types":
                self.cells += arrays.typed_cells(self._numbers(int(words[0]), "int"), *self._untyped)
            case _ if key in _POLYGONAL:
                self._untyped = counts, indices = self._cell_lists(int(words[0]), int(words[1]))
                if _POLYGONAL[key]:
                    self.cells += arrays.typed_cells(np.full(len(counts), _POLYGONAL[key]), counts, indices)
            case "field":
                for _ in range(int(words[1])):
                    if (line := self._line()) != ["NULL_ARRAY"]:
                        self._array(line[0], int(line[1]), line[3], int(line[2]))
            case _:
                self._attribute(key, words)

    def _attribute(self, key: str, words: list[str]) -> None:
        colour = "unsigned_char" if self._is_binary else "float"
        match key:
            case "scalars":
                self._line(only=b"LOOKUP_TABLE")
                self._array(words[0], int(words[2]) if len(words) > 2 else 1, words[1])
            case "color_scalars":
                self._array(words[0], int(words[1]), colour)
            case "lookup_table":
                self._numbers(4 * int(words[1]), colour)
            case "texture_coordinates":
                self._array(words[0], int(words[1]), words[2])
            case _:
                self._array(words[0], _COMPONENTS[key], words[1])
                if self._of_points:
                    self._roles.setdefault(key.removesuffix("6"), unquote(words[0]))

    def _array(self, name: str, components: int, kind: str, rows: int | None = None) -> None:
        name, rows, start = unquote(name), self._rows if rows is None else rows, self._position
        if kind.lower() in ("string", "utf8_string", "bit"):
            self._skip(rows * components, kind.lower())
            return
        values = self._numbers(rows * components, kind).reshape(rows, components)
        self._components = min(components, values.size)
        if self._of_points and components and name not in self._arrays:
            self._arrays[name], self._starts[name] = values, start

    def _skip(self, count: int, kind: str) -> None:
        data = self._text.data
        if not 0 <= count <= 8 * len(data):
            raise ValueError
        if kind == "bit":
            self._numbers(-(-count // 8) if self._is_binary else count, "unsigned_char")
            return
        for _ in range(count):
            if self._is_binary:  # the first two bits tell how many bytes the length has
                size = 8 >> (data[self._position] >> 6)
                length = int.from_bytes(data[self._position : self._position + size], "big") % (1 << 8 * size - 2)
                self._position = min(self._position + size + length, len(data))
            else:
                self._position = data.index(b"\n", self._position) + 1

    def _cell_lists(self, count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        """How many corners each cell has, and all their indices."""
        if line := self._line(only=b"OFFSETS"):  # from version 5.1 on
            counts = np.diff(self._numbers(count, line[1]).astype(np.int64))
            indices = self._numbers(size, self._line()[1]).astype(np.int64)
        else:
            numbers = self._numbers(size, "int").astype(np.int64)
            starts = _list_starts(numbers, count)
            counts, indices = numbers[starts], np.delete(numbers, starts)
        return counts, indices

    def _line(self, only: bytes = b"") -> list[str]:
        """The words of the next line that is not blank; none, and no step onwards, unless it starts with `only`."""
        data = self._text.data
        metadata = re.compile(_METADATA % self._components).match(data, self._position)
        line = _LINE.match(data, metadata.end() if metadata else self._position)
        if line is None or not line[1][:20].upper().startswith(only):
            return []
        self._position = line.end()
        return readable(line[1][:2000]).split()

    def _stream(self, start: int, count: int) -> Stream:
        return ByteStream(self._text, start, ">") if self._is_binary else WordStream(Words(self._text, start, count))

    def _numbers(self, count: int, kind: str) -> np.ndarray:
        dtype, data = np.dtype(_TYPES[kind.lower()]), self._text.data
        if not 0 <= count <= (len(data) - self._position) // (dtype.itemsize if self._is_binary else 1):
            raise InputError(f"{self.path} ends before the last of {count:,} numbers. {DAMAGED}")
        if self._is_binary:
            start, self._position = self._position, self._position + count * dtype.itemsize
            return np.frombuffer(data, dtype.newbyteorder(">"), count, start).astype(dtype)
        words = Words(self._text, self._position, count)
        self._position = words.end
        return words.typed(slice(None), dtype)


def _list_starts(numbers: np.ndarray, count: int) -> np.ndarray:
    """Of `count` lists that each begin with their length."""
    if not 0 <= count <= len(numbers):
        raise ValueError
    starts = np.arange(count) * (len(numbers) // max(count, 1))
    if (numbers[starts] + 1 != len(numbers) // max(count, 1)).any():
        for cell in range(1, count):
            starts[cell] = starts[cell - 1] + 1 + max(numbers[starts[cell - 1]], 0)
    return starts


def check(output: Output) -> None:
    saving.check(output, Reader)
    if not output.rewrites(Reader):
        registry.require(registry.MESH, output.path, "a new VTK file")


open_source = Reader
save = partial(saving.save, kind=Reader, write=partial(arrays.write, form="vtk42"))
