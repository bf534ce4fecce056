"""VTK's XML format for unstructured grids. meshio reads it; a result is its input with the filled arrays replaced."""

import base64
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from html import unescape
from pathlib import Path

import meshio
import numpy as np

from ...errors import InputError
from . import arrays, faces, saving
from .arrays import POINTS, ArraySource
from .source import Changes
from .text import DAMAGED, Edit, Text, readable, spelled

_ATTRIBUTES = rb"""((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*"""
_TAG = re.compile(rb"<!--.*?-->|<(/?\w+)" + _ATTRIBUTES + rb"(/?)>", re.DOTALL)
_COMPRESSORS = {"vtkZLibDataCompressor": zlib.compress, "vtkLZMADataCompressor": lzma.compress}
_BLOCK = 1 << 15  # bytes that are compressed at once


class Reader(ArraySource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self._text = Text(path)
        self._root = self._first(b"VTKFile")
        if self._root.get("compressor", next(iter(_COMPRESSORS))) not in _COMPRESSORS:
            raise InputError(
                f"{path} is packed by {self._root['compressor']}. Save it with ZLib, or with no compressor."
            )
        with arrays.hushed() as remarks:
            mesh = meshio.vtu.read(str(path))
        if "corrupt" in remarks.getvalue():  # it would leave the array out
            raise InputError(f"{path} has an array whose size does not fit its components. {DAMAGED}")
        self.cells = [
            faces.Block(block.type, block.data)
            if isinstance(block.data, np.ndarray)
            else faces.Block(faces.UNNAMED, np.zeros((0, 1), int))
            for block in mesh.cells
        ]
        named = {POINTS: mesh.points} | {name: values for name, values in mesh.point_data.items() if name}
        native = {
            name: each.astype(each.dtype.newbyteorder("=")).reshape(len(each), -1) for name, each in named.items()
        }
        self.hold(native, {role.lower(): name for role, name in self._first(b"PointData").items()}, dataset)

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        new = {self.homes[column][0]: self.point_arrays[self.homes[column][0]].copy() for column in changes}
        for column, (points, values) in changes.items():
            new[self.homes[column][0]][points, self.homes[column][1]] = values
        self._text.save(file, self._text.edited(self._edits(new)))
        return []

    def _edits(self, new: dict[str, np.ndarray]) -> Iterator[Edit]:
        section, points, appended, data = b"", slice(0), [], self._text.data
        for tag in self._tags():
            found = _attributes(tag)
            if tag[1] == b"Piece":
                points = slice(points.stop, points.stop + int(found["NumberOfPoints"]))
            elif tag[1].lstrip(b"/") in (b"Points", b"PointData"):
                section = b"" if tag[3] else tag[1]
            elif tag[1] == b"DataArray":
                name = {b"Points": POINTS, b"PointData": found.get("Name") or None}.get(section)
                values = new[name][points] if name is not None and name in new else None
                if found.get("format") == "appended":
                    appended.append((int(found["offset"]), tag, values))
                elif values is not None and not tag[3]:
                    old = data[tag.end() : data.index(b"<", tag.end())]
                    body = (
                        self._encoded(values) if found.get("format") == "binary" else b" ".join(spelled(values.ravel()))
                    )
                    yield Edit(tag.end() + len(old) - len(old.lstrip()), tag.end() + len(old.rstrip()), body)
            elif tag[1] == b"AppendedData":
                yield from self._appended(sorted(appended, key=lambda each: each[0]), tag)

    def _appended(
        self, found: list[tuple[int, re.Match[bytes], np.ndarray | None]], tag: re.Match[bytes]
    ) -> Iterator[Edit]:
        """The arrays follow one another after an underscore, so one of another length moves all that follow."""
        data, is_raw, shift = self._text.data, _attributes(tag).get("encoding") == "raw", 0
        start, last = data.index(b"_", tag.end()) + 1, data.rindex(b"</AppendedData>")
        ends = [*(start + offset for offset, _, _ in found[1:]), last]
        for (offset, array, values), end in zip(found, ends, strict=False):
            if shift:
                yield Edit(*array.span(), re.sub(rb"""(?<=\soffset=["'])\s*\d+""", b"%d" % (offset + shift), array[0]))
            if values is not None:
                body = self._encoded(values, is_raw) + b"\n" * (end == last)
                yield Edit(start + offset, end, body)
                shift += len(body) - (end - start - offset)

    def _encoded(self, values: np.ndarray, is_raw: bool = False) -> bytes:
        """Its size, or those of its compressed blocks, and then the numbers."""
        order = ">" if self._root.get("byte_order") == "BigEndian" else "<"
        data = values.astype(order + values.dtype.str[1:]).tobytes()
        size_type = order + ("u8" if self._root.get("header_type") == "UInt64" else "u4")
        if "compressor" in self._root:
            compress = _COMPRESSORS[self._root["compressor"]]
            blocks = [compress(data[start : start + _BLOCK]) for start in range(0, len(data), _BLOCK)]  # type: ignore[operator]
            sizes = [len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)]
            parts = [np.array(sizes, size_type).tobytes(), b"".join(blocks)]
        else:
            parts = [np.array(len(data), size_type).tobytes() + data]
        return b"".join(parts if is_raw else map(base64.b64encode, parts))

    def _tags(self) -> Iterator[re.Match[bytes]]:
        """Up to the appended data, which need not be XML."""
        for tag in _TAG.finditer(self._text.data):
            if tag[1]:
                yield tag
            if tag[1] == b"AppendedData":
                return

    def _first(self, name: bytes) -> dict[str, str]:
        return next((_attributes(tag) for tag in self._tags() if tag[1] == name), {})


def _attributes(tag: re.Match[bytes]) -> dict[str, str]:
    pairs = re.findall(r"""([\w:]+)\s*=\s*(["'])(.*?)\2""", readable(tag[2]), re.DOTALL)
    return {key: unescape(value) for key, _, value in pairs}


open_source = Reader
check = partial(saving.check, kind=Reader)
save = partial(saving.save, kind=Reader, write=partial(arrays.write, form="vtu"))
