"""VTK's XML formats for unstructured grids and polygonal data. A filled array is encoded anew, in its place."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from html import unescape
from pathlib import Path

import numpy as np

from ...errors import InputError
from .. import registry
from ..output import Output
from . import arrays, faces, saving
from .arrays import POINTS, ArraySource
from .source import Changes
from .text import DAMAGED, Edit, Text, Words, readable, spelled
from .vtk_coding import Coder

_TAG = re.compile(rb"""<!--[^<]*?-->|<(/?\w+)((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(/?)>""")
_SECTIONS = {"Cells": None, "Polys": arrays.POLYGON, "Strips": arrays.STRIP}  # with the type of their cells
_ENDINGS = {"UnstructuredGrid": ".vtu", "PolyData": ".vtp"}
_NUMERIC = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")


@dataclass
class _Array:
    tag: re.Match[bytes]
    attributes: dict[str, str]
    start: int  # of its data
    end: int


@dataclass
class _Piece:
    count: int
    arrays: dict[tuple[str, str], _Array] = field(default_factory=dict)  # by section and name

    def of_points(self) -> dict[str, _Array]:
        return {
            POINTS if section == "Points" else name: array
            for (section, name), array in self.arrays.items()
            if section == "Points" or (section == "PointData" and name)
        }


class Reader(ArraySource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self._text = Text(path)
        self._tags: dict[str, dict[str, str]] = {}  # the attributes of the first of each name
        self._pieces: list[_Piece] = []
        self._appended: list[_Array] = []
        self._scan()
        kind = self._tags.get("VTKFile", {}).get("type", "")
        if kind not in _ENDINGS:
            raise InputError(
                f"{path} holds no unstructured grid or polygonal data. Save it as .vtu or .vtp in ParaView."
            )
        self.ending, self._coder = _ENDINGS[kind], Coder(path, self._tags["VTKFile"])
        pieces = self._pieces = [piece for piece in self._pieces if piece.count]
        if not pieces or any(POINTS not in piece.of_points() for piece in pieces):
            raise InputError(f"{path} holds no points. Export it again, with its data.")
        names = [name for name in pieces[0].of_points() if all(name in piece.of_points() for piece in pieces)]
        named = {name: np.concatenate([self._rows(piece, name) for piece in pieces]) for name in names}
        firsts = np.cumsum([0, *(piece.count for piece in pieces)]).tolist()
        self.cells = [
            block for piece, first in zip(pieces, firsts, strict=False) for block in self._cells(piece, first)
        ]
        self.hold(named, {role.lower(): name for role, name in self._tags.get("PointData", {}).items()}, dataset)

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        new = {self.homes[column][0]: self.point_arrays[self.homes[column][0]].copy() for column in changes}
        for column, (points, values) in changes.items():
            new[self.homes[column][0]][points, self.homes[column][1]] = values
        edits, first = [], 0
        for piece in self._pieces:
            edits += [self._edit(piece.of_points()[name], new[name][first : first + piece.count]) for name in new]
            first += piece.count
        self._text.save(file, self._text.edited([*edits, *self._new_offsets(edits)]))
        return []

    def _scan(self) -> None:
        section, data = "", self._text.data
        for tag in _TAG.finditer(data):
            name, attributes = readable(tag[1] or b""), _attributes(tag)
            self._tags.setdefault(name, attributes)
            if name == "Piece":
                self._pieces.append(_Piece(int(attributes.get("NumberOfPoints", 0))))
            elif name in ("DataArray", "Array"):
                array = _Array(tag, attributes, tag.end(), tag.end() if tag[3] else data.find(b"<", tag.end()))
                self._appended += [array] * (attributes.get("format") == "appended")
                if self._pieces and _NUMERIC.fullmatch(attributes.get("type", "")):
                    self._pieces[-1].arrays.setdefault((section, attributes.get("Name", "")), array)
            elif name == "AppendedData":  # what follows need not be XML
                self._locate_appended(tag.end())
                return
            elif name and name.lstrip("/") not in ("DataArray", "Array", "InformationKey", "Value"):
                section = name
        if "/VTKFile" not in self._tags or self._appended:
            raise InputError(f"{self.path} ends too early. {DAMAGED}")

    def _locate_appended(self, start: int) -> None:
        """The arrays follow one another after an underscore."""
        start, end = self._text.data.find(b"_", start) + 1, self._text.data.rfind(b"</AppendedData>")
        if not 0 < start <= end:
            raise InputError(f"{self.path} ends too early. {DAMAGED}")
        for array in sorted(self._appended, key=lambda array: int(array.attributes.get("offset", "")))[::-1]:
            array.start, array.end = start + int(array.attributes["offset"]), end
            end = array.start

    def _is_raw(self, array: _Array) -> bool:
        return array.attributes.get("format") == "appended" and self._tags["AppendedData"].get("encoding") == "raw"

    def _values(self, array: _Array) -> np.ndarray:
        dtype, body = np.dtype(array.attributes["type"].lower()), self._text.data[array.start : array.end]
        if array.attributes.get("format", "ascii") == "ascii":
            return Words(self._text, array.start, end=array.end).typed(slice(None), dtype)
        return self._coder.decoded(body, dtype, self._is_raw(array))

    def _rows(self, piece: _Piece, name: str) -> np.ndarray:
        array = piece.of_points()[name]
        values, components = self._values(array), int(array.attributes.get("NumberOfComponents") or 1)
        if not 0 < len(values) == piece.count * components:
            finding = f"the array has {len(values):,} numbers, and not {components} for each of {piece.count:,} points"
            raise self._text.error(array.tag.start(), f"{finding}. {DAMAGED}")
        return values.reshape(piece.count, components)

    def _cells(self, piece: _Piece, first: int) -> Iterator[faces.Block]:
        for section, code in _SECTIONS.items():
            if (section, "offsets") in piece.arrays:
                if any(
                    (section, name) not in piece.arrays for name in ("connectivity", "offsets" if code else "types")
                ):
                    raise InputError(f"{self.path} lacks the connectivity or the types of its {section}. {DAMAGED}")
                ends, indices = (
                    self._values(piece.arrays[section, name]).astype(np.int64) for name in ("offsets", "connectivity")
                )
                types = np.full(len(ends), code) if code else self._values(piece.arrays[section, "types"])
                yield from arrays.typed_cells(types, np.diff(ends, prepend=0), first + indices)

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


def check(output: Output) -> None:
    saving.check(output, Reader)
    own = output.source.ending if isinstance(output.source, Reader) and not output.companion else ".vtu"
    if output.path.suffix.lower() != own:
        raise InputError(
            f"{output.path} cannot be written from {output.source.path}. Let it end in {own}, .vtk or .ply."
        )
    if not output.rewrites(Reader):
        registry.require(registry.MESH, output.path, "a new VTU file")


open_source = Reader
save = partial(saving.save, kind=Reader, write=partial(arrays.write, form="vtu"))
