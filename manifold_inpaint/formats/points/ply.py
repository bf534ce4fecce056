"""Stanford PLY, as text or binary: elements, each a table whose properties are numbers or lists of them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError
from ..access import DAMAGED
from ..output import Output
from ..text import Text, encoded, readable, shown
from . import mesh, naming, saving
from .mesh import Cells, Field, Mesh
from .source import Changes, PointSource
from .stream import ByteStream, Stream, WordStream, ranges
from .words import MAX_BYTES, Words

_NAMES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
_TYPES = {name: np.dtype(code) for name, code in _NAMES.items()}
_TYPES |= {dtype.name: dtype for dtype in map(np.dtype, [*_NAMES.values(), "i8", "u8"])}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = ("vertex_indices", "vertex_index")


@dataclass
class _Element:
    count: int
    types: dict[str, np.dtype] = field(default_factory=dict)  # of each property's numbers
    lists: dict[str, np.dtype] = field(default_factory=dict)  # of the length, for those that are lists


class Reader(PointSource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self._text = text = Text(path, MAX_BYTES)
        elements, order, start = _header(text)
        self._stream: Stream = ByteStream(text, start, order) if order else WordStream(Words(text, start))
        if not order:
            _check_lines(text, start, elements)
        self._columns: dict[str, np.ndarray] = {}
        self._starts: dict[str, np.ndarray] = {}  # for each column, the position of each vertex's number
        position = 0
        for name, element in elements.items():
            starts, position = self._walk(name, element, position)
            if name == "vertex":
                self._read_vertices(element, starts)
            elif name in ("face", "tristrips") and (key := next(filter(element.lists.get, _CORNERS), None)):
                self._read_faces(name == "tristrips", element, starts, key)
            elif element.count:
                self.left_out.append(f"the element {name}")
        if position < self._stream.length and (not order or text.data[start + position :].strip(b"\0\r\n ")):
            raise InputError(f"{path} holds more than its header lists. {DAMAGED}")
        if any(len(each.values) != len(self.cells) for each in self.cell_data.values()):  # it has strips too
            self.left_out += self.cell_data
            self.cell_data = {}
        del self._stream  # the words of a large file take much memory
        self._open_stream = partial(_vertex_stream, text, start, order, self._starts)
        self.types = {name: values.dtype for name, values in self._columns.items()}
        self.choose(dataset)

    def numbers_of(self, name: str) -> np.ndarray:
        return self._columns[name]

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        stream = self._open_stream()
        edits = (stream.edits(self._starts[name][points], values) for name, (points, values) in changes.items())
        self._text.save(file, self._text.edited(edit for some in edits for edit in some))
        return []

    def _read_vertices(self, element: _Element, starts: dict[str, np.ndarray]) -> None:
        self.count = element.count
        for key, dtype in element.types.items():
            places = self._number_places(element, key, starts[key])
            names = [naming.unused(name, self._columns) for name in naming.components(key, len(places))]
            for name, positions in zip(names, places, strict=True):
                self._starts[name] = positions
                self._columns[name] = self._stream.take(positions, dtype)
            if len(names) > 1:
                self.vectors[key] = names

    def _read_faces(self, are_strips: bool, element: _Element, starts: dict[str, np.ndarray], corners: str) -> None:
        """`corners` is the property that lists each one's vertices."""
        lists = self._lists(element, corners, starts[corners])
        faces = mesh.strip_triangles(*lists) if are_strips else Cells.of_type(mesh.POLYGON, *lists)
        self.cells = Cells.joined([self.cells, faces])
        for key, dtype in element.types.items():
            if key != corners and (places := self._number_places(element, key, starts[key])):
                self.cell_data[key] = Field(np.column_stack([self._stream.take(each, dtype) for each in places]))

    def _number_places(self, element: _Element, key: str, starts: np.ndarray) -> list[np.ndarray]:
        """The positions of a property's numbers, an array for each. Lists count only if they all have one length."""
        if key not in element.lists:
            return [starts]
        lengths = self._stream.take(starts, element.lists[key])
        if not len(lengths) or np.ptp(lengths) or not 0 < lengths[0] <= limits.MAX_POINT_WIDTH:
            self.left_out.append(key)
            return []
        first = starts + self._stream.size(element.lists[key])
        return [first + number * self._stream.size(element.types[key]) for number in range(int(lengths[0]))]

    def _walk(self, name: str, element: _Element, position: int) -> tuple[dict[str, np.ndarray], int]:
        """Where each property starts in each row, and where the element ends."""
        stream = self._stream
        short = InputError(f"{self.path} ends before the last of its {element.count:,} of '{name}'. {DAMAGED}")
        if not element.count or not element.types:
            return {key: np.zeros(0, int) for key in element.types}, position
        if element.count > stream.length - position:
            raise short
        try:
            *first, end = self._steps(element, position, 1)
            rows = (end - position) * np.arange(element.count)
            starts = {key: start + rows for key, start in zip(element.types, first, strict=True)}
            end += int(rows[-1])
            if element.lists and not (end <= stream.length and self._are_alike(element, starts)):
                steps = np.fromiter(self._steps(element, position, element.count), np.int64)
                starts = dict(zip(element.types, steps[:-1].reshape(element.count, -1).T, strict=True))
                end = steps[-1]
        except (IndexError, OverflowError):
            raise short from None
        if end > stream.length:
            raise short
        return starts, end

    def _steps(self, element: _Element, position: int, rows: int) -> Iterator[int]:
        """The start of each property of each row, and at last the end."""
        size = self._stream.size
        one = self._stream.one
        parts = [(size(dtype), element.lists.get(key)) for key, dtype in element.types.items()]
        for _ in range(rows):
            for step, length_type in parts:
                yield position
                if length_type is None:
                    position += step
                elif 0 <= (length := one(position, length_type)) <= self._stream.length:
                    position += size(length_type) + step * int(length)
                else:
                    raise InputError(f"{self.path} has a list of {length:g} numbers. {DAMAGED}")
        yield position

    def _are_alike(self, element: _Element, starts: dict[str, np.ndarray]) -> bool:
        """Whether every row's lists are as long as the first's."""
        try:
            return not any(np.ptp(self._stream.take(starts[key], dtype)) for key, dtype in element.lists.items())
        except InputError:  # some of those are no lengths
            return False

    def _lists(self, element: _Element, key: str, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stream = self._stream
        length_type = element.lists[key]
        dtype = element.types[key]
        counts = stream.take(starts, length_type).astype(np.int64)
        indices = stream.take(ranges(starts + stream.size(length_type), counts, stream.size(dtype)), dtype)
        return counts, indices if dtype.kind != "f" else np.nan_to_num(indices, nan=-1).clip(-1, 2**31).astype(np.int64)


def _vertex_stream(text: Text, start: int, order: str, starts: dict[str, np.ndarray]) -> Stream:
    count = 1 + max(int(positions[-1]) for positions in starts.values())
    return ByteStream(text, start, order) if order else WordStream(Words(text, start, count))


def _header(text: Text) -> tuple[dict[str, _Element], str, int]:
    """The elements, the byte order of a binary file, and where the data starts."""
    end = re.search(rb"[\r\n]\s?end_header[ \t]*(" + re.escape(text.newline) + rb"|\r?\n|\Z)", text.data)
    if end is None:
        raise InputError(f"{text.path} has no line 'end_header'. {DAMAGED}")
    elements: dict[str, _Element] = {}
    element = None
    order = None
    for line in re.finditer(rb"[^\r\n]+", text.data[: end.start()]):
        match readable(line[0]).split():
            case ["format", form, *_] if form in _BYTE_ORDERS:
                order = _BYTE_ORDERS[form]
            case ["element", name, count] if count.isdecimal() and name not in elements:
                element = elements[name] = _Element(int(count))
            case ["property", "list", length, kind, name] if (
                element and {length, kind} <= set(_TYPES) and name not in element.types
            ):
                element.lists[name] = _TYPES[length]
                element.types[name] = _TYPES[kind]
            case ["property", kind, name] if element and kind in _TYPES and name not in element.types:
                element.types[name] = _TYPES[kind]
            case ["format" | "element" | "property", *_]:
                raise text.error(line.start(), f"{shown(line[0])} is repeated, or is not valid in PLY. {DAMAGED}")
    if order is None or "vertex" not in elements:
        raise InputError(f"{text.path} lacks the line 'format' or 'element vertex'. {DAMAGED}")
    return elements, order, end.end()


def _check_lines(text: Text, start: int, elements: dict[str, _Element]) -> None:
    """A vertex with a number too few would shift all that follow. A file may also break its lines anywhere."""
    vertex = elements["vertex"]
    if vertex.lists or next(iter(elements)) != "vertex":
        return
    lines = re.compile(rb"\S[^\r\n]*").finditer(text.data, start)
    widths = np.array(
        [(len(line[0].split()), line.start()) for _, line in zip(range(vertex.count), lines, strict=False)]
    )
    wrong = widths[widths[:, 0] != len(vertex.types)] if len(widths) else widths
    if 0 < len(wrong) <= len(widths) / 2:
        finding = f"the vertex has {wrong[0, 0]} numbers, but the header lists {len(vertex.types)}"
        raise text.error(wrong[0, 1], f"{finding}. Write nan for a missing number, or export the file again.")


def _write(file: Path, new: Mesh, output: Output) -> list[str]:
    lost = ["the cells that are no faces"] * new.cells.has_more_than_faces
    faces, origins = new.cells.polygons()
    new = new.with_cells(faces, origins)
    vertices = _properties(dict(zip("xyz", new.points.T, strict=True)) | mesh.columns_of(new.point_data, "xyz"))
    lines = ["ply", "format binary_little_endian 1.0", f"comment {output.history}", f"element vertex {len(vertices)}"]
    lines += _declarations(vertices)
    body = vertices.tobytes()
    if len(faces):
        length = "uchar" if faces.counts.max() < 256 else "int"
        columns = mesh.columns_of(new.cell_data, _CORNERS)
        data = _properties(columns) if columns else np.zeros(len(faces), [])
        lines += [f"element face {len(faces)}", f"property list {length} int vertex_indices", *_declarations(data)]
        body += _face_rows(faces, _TYPES[length], data)
    file.write_bytes(encoded("\n".join([*lines, "end_header\n"])) + body)
    return lost + ["that x and y are longitude and latitude"] * bool(
        naming.longitude_and_latitude(list(new.coordinates))
    )


def _properties(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """Little-endian records, with names and types that PLY allows."""
    types: dict[str, np.dtype] = {}
    for name, values in columns.items():
        dtype = values.dtype if values.dtype.str[1:] in _NAMES.values() else np.dtype(float)
        types[naming.unused(re.sub(r"[\s:]", "_", name), types)] = dtype.newbyteorder("<")
    return np.rec.fromarrays(list(columns.values()), list(types.items()))


def _declarations(records: np.ndarray) -> list[str]:
    names = {code: name for name, code in _NAMES.items()}
    return [f"property {names[records.dtype[key].str[1:]]} {key}" for key in records.dtype.names or ()]


def _face_rows(faces: Cells, length_type: np.dtype, data: np.ndarray) -> bytes:
    """For each face its number of corners, those, and its record of `data`."""
    sizes = [np.full(len(faces), length_type.itemsize), 4 * faces.counts, np.full(len(faces), data.dtype.itemsize)]
    parts = [faces.counts.astype(length_type.newbyteorder("<")), faces.corners.astype("<i4"), data]
    belongs_to = np.repeat(np.tile(np.arange(3, dtype=np.uint8), len(faces)), np.column_stack(sizes).ravel())
    rows = np.empty(len(belongs_to), np.uint8)
    for number, part in enumerate(parts):
        rows[belongs_to == number] = np.frombuffer(part.tobytes(), np.uint8)
    return rows.tobytes()


open_source = Reader
check = partial(saving.check, kind=Reader)
keeps = saving.keeps
save = partial(saving.save, kind=Reader, write=_write)
