"""VTK's XML formats for unstructured grids and polygonal data. A filled array is encoded anew, in its place."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ...errors import InputError
from ..access import DAMAGED
from ..output import Content, Output
from ..text import Edit, Text, readable
from . import mesh, saving, vtk_arrays
from .mesh import Cells, Field, Mesh
from .source import Changes, PointSource
from .vtk_arrays import POINTS, ArraySource
from .vtk_coding import Coder
from .words import MAX_BYTES, Words, spelled

_TAG = re.compile(rb"""<!--[^<]*?-->|<(/?\w+)((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(/?)>""")
# With the type of their cells, in the order in which those cells' data follow one another.
_POLYGONAL = {"Verts": mesh.POLY_VERTEX, "Lines": mesh.POLY_LINE, "Polys": mesh.POLYGON, "Strips": mesh.STRIP}
_ENDINGS = {"UnstructuredGrid": ".vtu", "PolyData": ".vtp"}
_ROLES = ("Scalars", "Vectors", "Normals", "Tensors", "TCoords")
_NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_NEW_FILE = {"version": "1.0", "byte_order": "LittleEndian", "header_type": "UInt64"}
_NEW_FILE |= {"compressor": "vtkZLibDataCompressor"}


@dataclass
class _Array:
    tag: re.Match[bytes]
    attributes: dict[str, str]
    start: int  # of its data
    end: int


@dataclass
class _Piece:
    count: int  # of its points
    arrays: dict[tuple[str, str], _Array] = field(default_factory=dict)  # by section and name

    def within(self, wanted: str) -> dict[str, _Array]:
        return {name: array for (section, name), array in self.arrays.items() if section == wanted and name}

    def of_points(self) -> dict[str, _Array]:
        places = [array for (section, _), array in self.arrays.items() if section == "Points"]
        return ({POINTS: places[0]} if places else {}) | self.within("PointData")


class Reader(ArraySource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self._text = Text(path, MAX_BYTES)
        self._tags: dict[str, dict[str, str]] = {}  # the attributes of the first of each name
        self._pieces: list[_Piece] = []
        self._appended: list[_Array] = []
        self._scan()
        kind = self._tags.get("VTKFile", {}).get("type", "")
        if kind not in _ENDINGS:
            raise InputError(
                f"{path} holds no unstructured grid or polygonal data. Save it as .vtu or .vtp in ParaView."
            )
        self.ending = _ENDINGS[kind]
        self._coder = Coder(path, self._tags["VTKFile"])
        pieces = self._pieces = [piece for piece in self._pieces if piece.count]
        if not pieces or any(POINTS not in piece.of_points() for piece in pieces):
            raise InputError(f"{path} holds no points. Export it again, with its data.")
        counts = [piece.count for piece in pieces]
        arrays = self._fields("PointData", [piece.of_points() for piece in pieces], counts)
        firsts = np.cumsum([0, *counts[:-1]]).tolist()
        cells = [Cells.joined(list(self._cells(piece, first))) for piece, first in zip(pieces, firsts, strict=True)]
        self.cells = Cells.joined(cells)
        on_cells = self._fields("CellData", [piece.within("CellData") for piece in pieces], list(map(len, cells)))
        self.cell_data = {name: vtk_arrays.with_tensor_order(array) for name, array in on_cells.items()}
        self.hold(arrays, dataset)

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        new = {name: self.point_arrays[name].values.copy() for name, _ in map(self.homes.__getitem__, changes)}
        for column, (points, values) in changes.items():
            name, component = self.homes[column]
            new[name][points, component] = values
        edits = []
        first = 0
        for piece in self._pieces:
            edits += [self._edit(piece.of_points()[name], new[name][first : first + piece.count]) for name in new]
            first += piece.count
        self._text.save(file, self._text.edited([*edits, *self._new_offsets(edits)]))
        return []

    def _scan(self) -> None:
        """Note where each array lies. No XML parser takes the raw bytes that may follow."""
        data = self._text.data
        section = ""
        for tag in _TAG.finditer(data):
            name = readable(tag[1] or b"")
            attributes = _attributes(tag)
            self._tags.setdefault(name, attributes)
            if name == "Piece":
                self._pieces.append(_Piece(int(attributes.get("NumberOfPoints", 0))))
            elif name in ("DataArray", "Array"):
                array = _Array(tag, attributes, tag.end(), tag.end() if tag[3] else data.find(b"<", tag.end()))
                if attributes.get("format") == "appended":
                    self._appended.append(array)
                title = attributes.get("Name", "")
                if self._pieces and section != "FieldData" and _NUMERIC.fullmatch(attributes.get("type", "")):
                    self._pieces[-1].arrays.setdefault((section, title), array)
                elif title not in self.left_out:
                    self.left_out.append(title)
            elif name == "AppendedData":
                self._locate_appended(tag.end())
                return
            elif name and name.lstrip("/") not in ("DataArray", "Array", "InformationKey", "Value"):
                section = name
        if "/VTKFile" not in self._tags or self._appended:
            raise InputError(f"{self.path} ends too early. {DAMAGED}")

    def _locate_appended(self, position: int) -> None:
        """The arrays follow one another after an underscore."""
        start = self._text.data.find(b"_", position) + 1
        end = self._text.data.rfind(b"</AppendedData>")
        if not 0 < start <= end:
            raise InputError(f"{self.path} ends too early. {DAMAGED}")
        for array in sorted(self._appended, key=lambda array: int(array.attributes.get("offset", "")))[::-1]:
            array.start = start + int(array.attributes["offset"])
            array.end = end
            end = array.start

    def _is_raw(self, array: _Array) -> bool:
        return array.attributes.get("format") == "appended" and self._tags["AppendedData"].get("encoding") == "raw"

    def _values(self, array: _Array) -> np.ndarray:
        dtype = np.dtype(array.attributes["type"].lower())
        if array.attributes.get("format", "ascii") == "ascii":
            return Words(self._text, array.start, end=array.end).typed(slice(None), dtype)
        return self._coder.decoded(self._text.data[array.start : array.end], dtype, self._is_raw(array))

    def _fields(self, section: str, pieces: list[dict[str, _Array]], counts: list[int]) -> dict[str, Field]:
        """The arrays that all pieces have, each of which has so many points or cells."""
        marks = self._tags.get(section, {})
        roles = {marks[role]: role.lower() for role in _ROLES if role in marks}
        fields = {}
        for name, first in pieces[0].items():
            if all(name in piece for piece in pieces):
                parts = [self._rows(piece[name], count) for piece, count in zip(pieces, counts, strict=True)]
                labels = [first.attributes.get(f"ComponentName{n}", "") for n in range(parts[0].shape[1])]
                fields[name] = Field(np.concatenate(parts), roles.get(name, ""), component_names=labels)
        return fields

    def _rows(self, array: _Array, count: int) -> np.ndarray:
        values = self._values(array)
        components = int(array.attributes.get("NumberOfComponents") or 1)
        if len(values) != count * components or not 0 < components <= max(len(values), 9):
            finding = (
                f"the array has {len(values):,} numbers, and not {components} for each of {count:,} points or cells"
            )
            raise self._text.error(array.tag.start(), f"{finding}. {DAMAGED}")
        return values.reshape(count, components)

    def _cells(self, piece: _Piece, first: int) -> Iterator[Cells]:
        """`first` is the index of the piece's first point."""
        for section in ("Cells", *_POLYGONAL):
            arrays = piece.within(section)
            if "offsets" not in arrays:
                continue
            if "connectivity" not in arrays or (section == "Cells" and "types" not in arrays):
                raise InputError(f"{self.path} lacks the connectivity or the types of its {section}. {DAMAGED}")
            counts = np.diff(self._values(arrays["offsets"]).astype(np.int64), prepend=0)
            corners = first + self._values(arrays["connectivity"]).astype(np.int64)
            if section == "Cells":
                yield Cells(self._values(arrays["types"]).astype(np.uint8), counts, corners)
            else:
                yield Cells.of_type(_POLYGONAL[section], counts, corners)

    def _edit(self, array: _Array, values: np.ndarray) -> Edit:
        old = self._text.data[array.start : array.end]
        if self._is_raw(array):
            is_last = self._text.data.startswith(b"</AppendedData>", array.end)
            return Edit(array.start, array.end, self._coder.encoded(values, True) + b"\n" * is_last)
        is_ascii = array.attributes.get("format", "ascii") == "ascii"
        new = b" ".join(spelled(values.ravel())) if is_ascii else self._coder.encoded(values, False)
        return Edit(array.end - len(old.lstrip()), array.start + len(old.rstrip()), new)

    def _new_offsets(self, edits: list[Edit]) -> Iterator[Edit]:
        """An appended array of another length moves all that follow."""
        origin = min((array.start for array in self._appended), default=0)
        for array in self._appended:
            if shift := sum(len(new) - (end - start) for start, end, new in edits if origin <= start < array.start):
                offset = b"%d" % (int(array.attributes["offset"]) + shift)
                yield Edit(*array.tag.span(), re.sub(rb"""(?<=\soffset=["'])\s*\d+""", offset, array.tag[0]))


def _attributes(tag: re.Match[bytes]) -> dict[str, str]:
    pairs = re.findall(r"""([\w:]+)\s*=\s*(["'])(.*?)\2""", readable(tag[2] or b""), re.DOTALL)
    return {key: unescape(value) for key, _, value in pairs}


def _write(file: Path, new: Mesh, output: Output) -> list[str]:
    new, lost = vtk_arrays.for_new_file(new)
    is_polygonal = output.path.suffix.lower() == ".vtp"
    kind = "PolyData" if is_polygonal else "UnstructuredGrid"
    sections = {"Cells": new.cells}
    if is_polygonal:
        new, sections = _by_section(new)
    root = Element("VTKFile", {"type": kind} | _NEW_FILE)
    root.append(ElementTree.Comment(output.history))
    sizes = {f"NumberOf{section}": str(len(cells)) for section, cells in sections.items()}
    piece = SubElement(SubElement(root, kind), "Piece", {"NumberOfPoints": str(len(new.points))} | sizes)
    coder = Coder(file, _NEW_FILE)
    _add_data(SubElement(piece, "PointData"), new.point_data, coder)
    _add_data(SubElement(piece, "CellData"), new.cell_data, coder)
    _add_data(SubElement(piece, "Points"), {"Points": Field(new.points)}, coder)
    for section, cells in sections.items():
        lists = {"connectivity": cells.corners, "offsets": np.cumsum(cells.counts)}
        lists |= {} if is_polygonal else {"types": cells.types}
        _add_data(SubElement(piece, section), {name: Field(each[:, None]) for name, each in lists.items()}, coder)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(file, "utf-8", xml_declaration=True)
    return lost


def _by_section(new: Mesh) -> tuple[Mesh, dict[str, Cells]]:
    """The cells of each section of polygonal data, and the mesh with its cell data in their order."""
    types = new.cells.types
    faces = np.flatnonzero(np.isin(types, (mesh.TRIANGLE, mesh.POLYGON, mesh.PIXEL, mesh.QUAD)))
    polygons, within = new.cells.subset(faces).polygons()
    origins = {
        "Verts": np.flatnonzero(np.isin(types, (mesh.VERTEX, mesh.POLY_VERTEX))),
        "Lines": np.flatnonzero(np.isin(types, (mesh.LINE, mesh.POLY_LINE))),
        "Polys": faces[within],
        "Strips": np.flatnonzero(types == mesh.STRIP),
    }
    sections = {section: new.cells.subset(cells) for section, cells in origins.items()} | {"Polys": polygons}
    return new.with_cells(Cells.joined(list(sections.values())), np.concatenate(list(origins.values()))), sections


def _add_data(section: Element, arrays: Mapping[str, Field], coder: Coder) -> None:
    for name, array in arrays.items():
        title = _xml_text(name)
        if array.is_normals(name):
            array = replace(array, role="normals")
        for role in _ROLES:
            if array.role == role.lower() and role not in section.attrib:
                section.set(role, title)
        kind = array.values.dtype.name.capitalize().replace("Ui", "UI")
        element = SubElement(section, "DataArray", type=kind, Name=title, format="binary")
        if array.values.shape[1] > 1:
            element.set("NumberOfComponents", str(array.values.shape[1]))
        for number, label in enumerate(array.component_names):
            if label:
                element.set(f"ComponentName{number}", _xml_text(label))
        element.text = coder.encoded(array.values, is_raw=False).decode()


def _xml_text(name: str) -> str:
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "_", name)


def check(output: Output) -> None:
    saving.check(output, Reader)
    source = output.source
    is_solid = isinstance(source, PointSource) and (source.cells.types > mesh.QUAD).any()
    if output.path.suffix.lower() == ".vtp" and is_solid:
        raise InputError(f"{output.path} cannot hold the solid or curved cells of {source.path}. Write to .vtu.")


def save(file: Path, output: Output, content: Content) -> list[str]:
    if isinstance(output.source, Reader) and output.path.suffix.lower() != output.source.ending:
        return saving.save_new(file, output, content, _write)
    return saving.save(file, output, content, Reader, _write)


open_source = Reader
keeps = saving.keeps
