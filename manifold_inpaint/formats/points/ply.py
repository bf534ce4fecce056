"""Stanford PLY, as text or binary: elements, each a table whose properties are numbers or lists of them."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from . import faces, saving
from .source import Changes, PointSource
from .stream import ByteStream, Stream, WordStream, ranges
from .text import DAMAGED, Text, Words, readable, shown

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
        super().__init__(path, resources, dataset)
        self._text = text = Text(path)
        elements, order, start = _header(text)
        self._stream: Stream = ByteStream(text, start, order) if order else WordStream(Words(text, start))
        if not order:
            _check_lines(text, start, elements)
        position, self.cells = 0, []
        for name, element in elements.items():
            starts, position = self._walk(name, element, position)
            if name == "vertex":
                self.count, self._starts = element.count, starts
                self.types = {key: dtype for key, dtype in element.types.items() if key not in element.lists}
                self._columns = {key: self._stream.take(starts[key], dtype) for key, dtype in self.types.items()}
            elif name in ("face", "tristrips") and (key := next(filter(element.lists.get, _CORNERS), None)):
                self.cells += (faces.blocks if name == "face" else faces.strips)(
                    *self._lists(element, key, starts[key])
                )
        if position < self._stream.length and (not order or text.data[start + position :].strip(b"\0\r\n ")):
            raise InputError(f"{path} holds more than its header lists. {DAMAGED}")
        del self._stream  # the words of a large file take much memory
        self._open_stream = partial(_vertex_stream, text, start, order, self._starts)
        self.choose(dataset)

    def numbers_of(self, name: str) -> np.ndarray:
        return self._columns[name]

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        stream = self._open_stream()
        edits = (stream.edits(self._starts[name][points], values) for name, (points, values) in changes.items())
        self._text.save(file, self._text.edited(edit for some in edits for edit in some))
        return []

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
                starts, end = dict(zip(element.types, steps[:-1].reshape(element.count, -1).T, strict=True)), steps[-1]
        except (IndexError, OverflowError):
            raise short from None
        if end > stream.length:
            raise short
        return starts, end

    def _steps(self, element: _Element, position: int, rows: int) -> Iterator[int]:
        """The start of each property of each row, and at last the end."""
        size, one = self._stream.size, self._stream.one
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
        stream, length_type, dtype = self._stream, element.lists[key], element.types[key]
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
    element, order = None, None
    for line in re.finditer(rb"[^\r\n]+", text.data[: end.start()]):
        match readable(line[0]).split():
            case ["format", form, *_] if form in _BYTE_ORDERS:
                order = _BYTE_ORDERS[form]
            case ["element", name, count] if count.isdecimal() and name not in elements:
                element = elements[name] = _Element(int(count))
            case ["property", "list", length, kind, name] if (
                element and {length, kind} <= set(_TYPES) and name not in element.types
            ):
                element.lists[name], element.types[name] = _TYPES[length], _TYPES[kind]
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


def _write(file: Path, new: saving.NewFile) -> list[str]:
    columns = dict(zip("xyz", new.points.T, strict=True))
    for name, values in new.columns().items():
        name = re.sub(r"[\s:]", "_", name)
        columns[name + "_" * (name in columns)] = values
    names = {np.dtype(code): name for name, code in _NAMES.items()}
    kinds = {name: names.get(values.dtype.newbyteorder("="), "double") for name, values in columns.items()}
    surfaces = [corners for kind, corners in new.cells if kind in faces.SURFACES]
    length = "uchar" if all(corners.shape[1] < 256 for corners in surfaces) else "int"
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {new.source.count}"]
    lines += [f"property {kind} {name}" for name, kind in kinds.items()]
    lines += [f"element face {sum(map(len, surfaces))}", f"property list {length} int vertex_indices"] * bool(surfaces)
    with file.open("wb") as stream:
        stream.write("\n".join([*lines, "end_header\n"]).encode())
        stream.write(
            np.rec.fromarrays(list(columns.values()), [("", f"<{_NAMES[kind]}") for kind in kinds.values()]).tobytes()
        )
        for corners in surfaces:
            rows = np.empty(len(corners), [("length", f"<{_NAMES[length]}"), ("corners", "<i4", corners.shape[1:])])
            rows["length"], rows["corners"] = corners.shape[1], corners
            stream.write(rows.tobytes())
    lost = sorted({kind for kind, _ in new.cells} - {*faces.SURFACES, "vertex"})
    return [f"PLY has no cells of the kinds {', '.join(lost)}, so they are left out. Write .vtu to keep them."] * bool(
        lost
    )


open_source = Reader
check = partial(saving.check, kind=Reader)
save = partial(saving.save, kind=Reader, write=_write)
