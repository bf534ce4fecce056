"""Legacy VTK, as text or binary: polygonal data, and unstructured or structured grids with their points listed."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

import numpy as np

from ...errors import InputError
from ..access import DAMAGED
from ..output import Output
from ..text import Text, encoded, readable, shown
from . import mesh, saving, vtk_arrays
from .mesh import Cells, Field, Mesh
from .source import Changes
from .stream import ByteStream, Stream, WordStream
from .vtk_arrays import POINTS, ArraySource
from .words import MAX_BYTES, Words

_NAMES = {"char": "i1", "short": "i2", "int": "i4", "long": "i8"}
_NAMES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _NAMES.items()} | {"float": "f4", "double": "f8"}
_TYPES = _NAMES | {f"vtktype{np.dtype(code).name}": code for code in _NAMES.values()}
_TYPES |= {"signed_char": "i1", "vtkidtype": "i4"}
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6}  # of the attributes that have a fixed number
_COMPONENTS |= {"global_ids": 1, "pedigree_ids": 1, "edge_flags": 1}
# In the order in which their cells' data follow one another.
_POLYGONAL = {"vertices": mesh.POLY_VERTEX, "lines": mesh.POLY_LINE, "polygons": mesh.POLYGON}
_POLYGONAL |= {"triangle_strips": mesh.STRIP}
_WORD = re.compile(rb"\s*(\S{1,2000})")
_REST_OF_LINE = re.compile(rb"[^\n]*\n?")
_AFTER_SCALARS = re.compile(rb"(?:\s+(\d+))?\s+LOOKUP_TABLE\s+\S+|[ \t]+(\d+)(?=[ \t]*\r?\n)|", re.IGNORECASE)
# It ends with a blank line, but a component without a name is one too.
_METADATA = rb"\s*METADATA\r?\n(?:COMPONENT_NAMES\r?\n((?:.*\n){%d}))?(?:[ \t]*\S.*\n)*"


class Reader(ArraySource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self._text = Text(path, MAX_BYTES)
        header = re.match(rb"[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)", self._text.data, re.IGNORECASE)
        if header is None:
            raise InputError(f"{path} has neither ASCII nor BINARY on its third line. {DAMAGED}")
        self._is_binary = header[1].upper() == b"BINARY"
        self._position = header.end()
        self._arrays: dict[str, dict[str, Field]] = {"point_data": {}, "cell_data": {}, "field_data": {}}
        self._starts: dict[str, int] = {}  # of the numbers of each array on the points
        self._section = "field_data"  # to which the arrays that follow belong
        self._rows = 0  # of those arrays
        self._cells: dict[str, Cells] = {}  # by keyword
        self._dimensions: list[int] = []  # of a structured grid
        while keyword := self._word():
            self._read_guarded(keyword)

        arrays = self._arrays["point_data"]
        if POINTS not in arrays or any(len(each.values) != len(arrays[POINTS].values) for each in arrays.values()):
            raise InputError(f"{path} has no POINTS, or not as many as its POINT_DATA. {DAMAGED}")
        if math.prod(self._dimensions or [0]) == len(arrays[POINTS].values):
            self._cells["cell_types"] = _grid_cells(self._dimensions)
        self.cells = Cells.joined([self._cells[key] for key in (*_POLYGONAL, "cell_types") if key in self._cells])
        for name, array in self._arrays["cell_data"].items():
            if len(array.values) == len(self.cells):
                self.cell_data[name] = vtk_arrays.with_tensor_order(array)
            else:
                self.left_out.append(name)
        self.left_out += self._arrays["field_data"]
        self.hold({POINTS: arrays[POINTS]} | arrays, dataset)

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        edits = []
        for column, (points, values) in changes.items():
            name, component = self.homes[column]
            array = self.point_arrays[name].values
            stream = self._stream(self._starts[name], array.size)
            edits += stream.edits((points * array.shape[1] + component) * stream.size(array.dtype), values)
        self._text.save(file, self._text.edited(edits))
        return []

    def _read_guarded(self, keyword: str) -> None:
        start = self._position - len(keyword)
        try:
            self._read(keyword.lower())
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, OverflowError):
            line = shown(self._text.data[start : start + 80].partition(b"\n")[0])
            finding = f"{line} is not valid in VTK, or does not fit its data. {DAMAGED}"
            raise self._text.error(start, finding) from None

    def _read(self, keyword: str) -> None:
        """What follows a keyword. Any white space parts its words."""
        match keyword:
            case "dataset":
                if self._word().lower() not in ("polydata", "unstructured_grid", "structured_grid"):
                    raise InputError(
                        f"{self.path} is a VTK image, and only VTK's meshes are read. Convert it to NIfTI (.nii) or "
                        "NRRD, as with 3D Slicer."
                    )
            case "dimensions":
                self._dimensions = [abs(int(self._word())) for _ in range(3)]
            case "points":
                self._array("point_data", POINTS, int(self._word()), 3, self._word())
            case "point_data" | "cell_data":
                self._section = keyword
                self._rows = int(self._word())
            case "cells":
                self._cells[keyword] = Cells.of_type(mesh.POLYGON, *self._cell_lists())
            case "cell_types":
                types = self._numbers(int(self._word()), "int").clip(0, 255).astype(np.uint8)
                self._cells[keyword] = Cells(types, self._cells["cells"].counts, self._cells["cells"].corners)
            case _ if keyword in _POLYGONAL:
                self._cells[keyword] = Cells.of_type(_POLYGONAL[keyword], *self._cell_lists())
            case "field":
                self._word()
                for _ in range(int(self._word())):
                    if (name := self._word()) != "NULL_ARRAY":
                        components = int(self._word())
                        self._array(self._section, name, int(self._word()), components, self._word())
            case _:
                self._attribute(keyword, self._word())

    def _attribute(self, keyword: str, name: str) -> None:
        colour = "unsigned_char" if self._is_binary else "float"
        role = ""
        match keyword:
            case "lookup_table":
                self._numbers(4 * int(self._word()), colour)
                return
            case "scalars":
                kind = self._word()
                found = self._match(_AFTER_SCALARS)
                components = int(found[1] or found[2] or 1) if found else 1
            case "color_scalars":
                components = int(self._word())
                kind = colour
            case "texture_coordinates":
                components = int(self._word())
                kind = self._word()
                role = "tcoords"
            case _:
                components = _COMPONENTS[keyword]
                kind = self._word()
                role = keyword.removesuffix("6") if components > 1 else ""
        self._array(self._section, name, self._rows, components, kind, role)

    def _array(self, section: str, name: str, rows: int, components: int, kind: str, role: str = "") -> None:
        """Read one array and its metadata. `kind` is its type, as the file names it."""
        name = _unescaped(name)
        start = self._data_start()
        if kind.lower() in ("string", "utf8_string", "bit"):
            self._skip(rows * components, kind.lower())
            self._metadata(components)
            self.left_out.append(name)
            return
        values = self._numbers(rows * components, kind)
        component_names = self._metadata(components)
        arrays = self._arrays[section]
        if components and name not in arrays:
            is_first = not any(each.role == role for each in arrays.values())
            role = role if is_first or role == "tensors" else ""
            arrays[name] = Field(values.reshape(rows, components), role, component_names=component_names)
            if section == "point_data":
                self._starts[name] = start

    def _metadata(self, components: int) -> list[str]:
        """Pass the block that may follow an array, and return its names of the components."""
        if not self._text.data[self._position : self._position + 100].lstrip().startswith(b"METADATA"):
            return []
        found = self._match(re.compile(_METADATA % min(components, len(self._text.data))))
        return [_unescaped(readable(name.strip())) for name in found[1].splitlines()] if found and found[1] else []

    def _skip(self, count: int, kind: str) -> None:
        """Pass bits or strings."""
        data = self._text.data
        if not 0 <= count <= 8 * len(data):
            raise ValueError
        if kind == "bit":
            self._numbers(-(-count // 8) if self._is_binary else count, "unsigned_char")
            return
        self._match(_REST_OF_LINE)
        for _ in range(count):
            if self._is_binary:  # the first two bits tell how many bytes the length has
                size = 8 >> (data[self._position] >> 6)
                length = int.from_bytes(data[self._position : self._position + size], "big") % (1 << 8 * size - 2)
                self._position = min(self._position + size + length, len(data))
            else:
                self._position = data.index(b"\n", self._position) + 1

    def _cell_lists(self) -> tuple[np.ndarray, np.ndarray]:
        """How many corners each cell has, and all their indices."""
        count = int(self._word())
        size = int(self._word())
        if self._match(re.compile(rb"\s+OFFSETS", re.IGNORECASE)):  # from version 5.1 on
            counts = np.diff(self._numbers(count, self._word()).astype(np.int64))
            self._metadata(1)
            self._word()
            corners = self._numbers(size, self._word())
            self._metadata(1)
            return counts, corners
        numbers = self._numbers(size, "int").astype(np.int64)
        starts = _list_starts(numbers, count)
        return numbers[starts], np.delete(numbers, starts)

    def _match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Pass what the pattern matches here."""
        found = pattern.match(self._text.data, self._position)
        self._position = found.end() if found else self._position
        return found

    def _word(self) -> str:
        """The next one; nothing at the end of the file."""
        found = self._match(_WORD)
        return readable(found[1]) if found else ""

    def _data_start(self) -> int:
        """Binary numbers start on the next line."""
        found = _REST_OF_LINE.match(self._text.data, self._position)
        return found.end() if found and self._is_binary else self._position

    def _stream(self, start: int, count: int) -> Stream:
        return ByteStream(self._text, start, ">") if self._is_binary else WordStream(Words(self._text, start, count))

    def _numbers(self, count: int, kind: str) -> np.ndarray:
        dtype = np.dtype(_TYPES[kind.lower()])
        start = self._data_start()
        if not 0 <= count <= (len(self._text.data) - start) // (dtype.itemsize if self._is_binary else 1):
            raise InputError(f"{self.path} ends before the last of {count:,} numbers. {DAMAGED}")
        if self._is_binary:
            self._position = start + count * dtype.itemsize
            return np.frombuffer(self._text.data, dtype.newbyteorder(">"), count, start).astype(dtype)
        words = Words(self._text, start, count)
        self._position = words.end
        if dtype == np.int8:  # VTK prints -50 as 206
            words.values[(words.values > 127) & (words.values < 256)] -= 256
        return words.typed(slice(None), dtype)


def _unescaped(name: str) -> str:
    return readable(unquote_to_bytes(name))


def _list_starts(numbers: np.ndarray, count: int) -> np.ndarray:
    """Of `count` lists that each begin with their length."""
    if not 0 <= count <= len(numbers):
        raise ValueError
    starts = np.arange(count) * (len(numbers) // max(count, 1))
    if (numbers[starts] + 1 != len(numbers) // max(count, 1)).any():
        for cell in range(1, count):
            starts[cell] = starts[cell - 1] + 1 + max(numbers[starts[cell - 1]], 0)
    return starts


def _grid_cells(dimensions: list[int]) -> Cells:
    """The lines, quads or hexahedra of a structured grid, whose first index runs fastest."""
    index = np.arange(math.prod(dimensions)).reshape([length for length in dimensions[::-1] if length > 1])
    corners = itertools.product((slice(-1), slice(1, None)), repeat=index.ndim)
    table = np.column_stack([index[corner].ravel() for corner in corners])
    round_the_faces = [0, 1, 3, 2, 4, 5, 7, 6][: table.shape[1]]
    return Cells.of_table((mesh.VERTEX, mesh.LINE, mesh.QUAD, mesh.HEXAHEDRON)[index.ndim], table[:, round_the_faces])


def _write(file: Path, new: Mesh, output: Output) -> list[str]:
    """An unstructured grid in binary, which holds every kind of cell."""
    new, lost = vtk_arrays.for_new_file(new)
    points = new.points
    cells = new.cells
    with file.open("wb") as stream:
        stream.write(f"# vtk DataFile Version 4.2\n{output.history}\nBINARY\nDATASET UNSTRUCTURED_GRID\n".encode())
        stream.write(_block(f"POINTS {len(points)} {_type_name(points)}", points))
        lists = np.insert(cells.corners, cells.starts, cells.counts).astype(np.int32)
        stream.write(_block(f"CELLS {len(cells)} {len(lists)}", lists))
        stream.write(_block(f"CELL_TYPES {len(cells)}", cells.types.astype(np.int32)))
        stream.writelines(_data_blocks(f"POINT_DATA {len(points)}", new.point_data))
        stream.writelines(_data_blocks(f"CELL_DATA {len(cells)}", new.cell_data))
    return lost


def _data_blocks(title: str, arrays: Mapping[str, Field]) -> Iterator[bytes]:
    """A tensor of six components goes in the FIELD, with their names: only VTK's own reader knows TENSORS6."""
    marked = {name: each for name, each in arrays.items() if _COMPONENTS.get(each.role) == each.values.shape[1]}
    others = {name: each for name, each in arrays.items() if name not in marked}
    if arrays:
        yield f"{title}\n".encode()
    for name, array in marked.items():
        yield _block(f"{array.role.upper()} {_escaped(name)} {_type_name(array.values)}", array.values)
        yield _component_names(array)
    if others:
        yield f"FIELD FieldData {len(others)}\n".encode()
    for name, array in others.items():
        rows, components = array.values.shape
        yield _block(f"{_escaped(name)} {components} {rows} {_type_name(array.values)}", array.values)
        yield _component_names(array)


def _block(line: str, values: np.ndarray) -> bytes:
    return encoded(line) + b"\n" + values.astype(values.dtype.newbyteorder(">")).tobytes() + b"\n"


def _component_names(array: Field) -> bytes:
    if len(array.component_names) != array.values.shape[1] or not all(array.component_names):
        return b""
    return encoded("\n".join(["METADATA", "COMPONENT_NAMES", *map(_escaped, array.component_names), "\n"]))


def _escaped(name: str) -> str:
    """Letters of any script stay as they are, in UTF-8."""
    return re.sub(r'[\s%"\x00-\x1f]', lambda found: quote(found[0]), name)


def _type_name(values: np.ndarray) -> str:
    return next(name for name, code in _NAMES.items() if np.dtype(code).name == values.dtype.name)


open_source = Reader
check = partial(saving.check, kind=Reader)
keeps = saving.keeps
save = partial(saving.save, kind=Reader, write=_write)
