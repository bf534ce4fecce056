"""Wavefront OBJ. A vertex may have a colour; normals are a list of their own, to which the faces' corners point."""

import re
from array import array
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..access import DAMAGED
from ..output import Output
from ..text import Edit, Text, shown
from . import mesh, saving
from .mesh import Cells, Mesh
from .source import Changes, PointSource
from .words import MAX_BYTES, number, spelled

_LINE = re.compile(rb"(?<![^\r\n])[ \t]*(vn|v|f)[ \t]([^\r\n#]*)")
_WORD = re.compile(rb"\S+")
_OF_VERTEX = ("x", "y", "z", "red", "green", "blue")
_OF_NORMAL = ("nx", "ny", "nz")
_NONE = -1
_UNREAD = {b"vt": "the texture coordinates", b"l": "the lines", b"usemtl": "the materials"}


class Reader(PointSource):
    """A vertex has the normal of its first corner that has one."""

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self._text = Text(path, MAX_BYTES)
        self._data = re.sub(rb"\\\r?\n", lambda found: b" " * len(found[0]), self._text.data)  # continued lines
        vertices, normals = self._parse()
        self.count = len(vertices)
        self._normal_count = len(normals)
        self._check_corners()
        self.cells = Cells.of_type(mesh.POLYGON, self._counts, self._corners[:, 0])
        self.left_out = [words for key, words in _UNREAD.items() if b"\n%s " % key in self._data]
        self._columns = dict(zip(_OF_VERTEX[: 3 if np.isnan(vertices[:, 3:]).all() else 6], vertices.T, strict=False))
        self._normal_of = self._assign_normals()
        if (self._normal_of != _NONE).any():
            own = np.vstack([normals, np.full(3, np.nan)])[self._normal_of]
            self._columns |= dict(zip(_OF_NORMAL, own.T, strict=True))
        self.types = dict.fromkeys(self._columns, np.dtype(float))
        self.choose(dataset)

    def numbers_of(self, name: str) -> np.ndarray:
        return self._columns[name]

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        columns = {name: values.copy() for name, values in self._columns.items()}
        changed = {names: np.zeros(self.count, bool) for names in (_OF_VERTEX, _OF_NORMAL)}
        for name, (points, values) in changes.items():
            columns[name][points] = values
            changed[_OF_NORMAL if name in _OF_NORMAL else _OF_VERTEX][points] = True
        vertices = np.column_stack([columns[name] for name in _OF_VERTEX if name in columns])
        edits = [self._numbers(b"v", point, vertices[point]) for point in np.flatnonzero(changed[_OF_VERTEX]).tolist()]
        lost = 0
        if changed[_OF_NORMAL].any():
            normals = np.column_stack([columns[name] for name in _OF_NORMAL])
            is_own = self._owns_its_normal()
            for point in np.flatnonzero(changed[_OF_NORMAL] & is_own).tolist():
                edits.append(self._numbers(b"vn", self._normal_of[point], normals[point]))
            others = changed[_OF_NORMAL] & ~is_own
            in_face = np.bincount(self._corners[:, 0], minlength=self.count) > 0
            edits += self._adding_normals(np.flatnonzero(others & in_face), normals)
            lost = int(np.count_nonzero(others & ~in_face))
        self._text.save(file, self._text.edited(edits))
        return [
            f"{lost:,} vertices are in no face, so OBJ has no place for their normals. Write .ply to keep them."
        ] * bool(lost)

    def _parse(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices (count, 6) and normals (count, 3). Notes where their lines lie, and the faces' corners."""
        numbers = {b"v": array("d"), b"vn": array("d")}
        starts = {key: array("q") for key in (b"v", b"vn", b"f")}
        counts = array("q")
        corners = array("i")
        for line in _LINE.finditer(self._data):
            key = line[1]
            words = line[2].split()
            starts[key].append(line.start())
            if key != b"f":
                numbers[key].extend(self._values(line, words))
                continue
            counts.append(len(words))
            vertices = len(starts[b"v"])
            normals = len(starts[b"vn"])
            for word in words:
                vertex, _, rest = word.partition(b"/")
                try:
                    corners.append(_index(vertex, vertices))
                    corners.append(_index(normal, normals) if (normal := rest.partition(b"/")[2]) else _NONE)
                except (ValueError, OverflowError):
                    raise self._text.error(line.start(), f"{shown(word)} is no corner of a face. {DAMAGED}") from None
        self._starts = starts
        self._counts = np.array(counts)
        self._corners = np.array(corners).reshape(-1, 2)  # each one's vertex and normal
        return np.array(numbers[b"v"]).reshape(-1, 6), np.array(numbers[b"vn"]).reshape(-1, 3)

    def _values(self, line: re.Match[bytes], words: list[bytes]) -> list[float]:
        try:
            values = list(map(float, words))
        except ValueError:
            values = [number(self._text, word, line.start()) for word in words]
        if len(values) < 3:
            raise self._text.error(line.start(), f"it has {len(values)} numbers, and needs 3. {DAMAGED}")
        if line[1] == b"vn":
            return values[:3]
        return values[:6] if len(values) >= 6 else values[:3] + [np.nan] * 3

    def _check_corners(self) -> None:
        wrong = np.argwhere(self._corners >= [self.count, self._normal_count])
        if len(wrong):
            corner, side = wrong[0]
            counts = (self.count, self._normal_count)
            start = self._starts[b"f"][np.searchsorted(np.cumsum(self._counts), corner, "right")]
            finding = f"the face has the {('vertex', 'normal')[side]} {self._corners[corner, side] + 1}"
            raise self._text.error(start, f"{finding}, but the file has only {counts[side]:,}. {DAMAGED}")

    def _assign_normals(self) -> np.ndarray:
        vertex, normal = self._corners[self._corners[:, 1] != _NONE].T
        if self._normal_count == self.count and np.array_equal(vertex, normal):
            return np.arange(self.count)
        normal_of = np.full(self.count, _NONE)
        named, first = np.unique(vertex, return_index=True)
        normal_of[named] = normal[first]
        return normal_of

    def _owns_its_normal(self) -> np.ndarray:
        """Whether a vertex has one normal, which no other has."""
        vertex, normal = self._corners[self._corners[:, 1] != _NONE].T
        has_one = self._normal_of != _NONE
        odd = normal != self._normal_of[vertex]
        users = np.bincount(np.append(self._normal_of[has_one], normal[odd]), minlength=self._normal_count)
        has_one[vertex[odd]] = False
        return has_one & (users[self._normal_of] == 1)

    def _numbers(self, key: bytes, index: int, values: np.ndarray) -> Edit:
        """Other numbers for a line, of which those that are the same keep their text."""
        line = self._line(key, index)
        old = line[2].split()
        words = [
            old[n] if n < len(old) and number(self._text, old[n], line.start()) == values[n] else word
            for n, word in enumerate(spelled(values))
        ]
        return Edit(line.start(2), line.start(2) + len(line[2].rstrip()), b" ".join(words + old[len(words) :]))

    def _adding_normals(self, points: np.ndarray, normals: np.ndarray) -> Iterator[Edit]:
        """New lines before the first face, so that no face points ahead. Later normals are numbered anew."""
        if not len(points):
            return
        place = self._starts[b"f"][0]
        newline = self._text.newline
        yield Edit(place, place, b"".join(b"vn " + b" ".join(spelled(row)) + newline for row in normals[points]))
        before = np.searchsorted(self._starts[b"vn"], place)
        vertex, old = self._corners.T
        normal_of, new = (each + len(points) * (each >= before) for each in (self._normal_of, old))
        normal_of[points] = before + np.arange(len(points))
        is_filled = np.isin(vertex, points)
        firsts = np.cumsum(self._counts) - self._counts
        face_of = np.repeat(np.arange(len(firsts)), self._counts)
        takes_own = is_filled | (np.isin(face_of, face_of[is_filled]) & (old == _NONE))  # all corners have one, or none
        new[takes_own] = normal_of[vertex[takes_own]]
        for face, first in enumerate(firsts.tolist()):
            line = self._line(b"f", face)
            for corner, word in enumerate(_WORD.finditer(self._data, *line.span(2)), first):
                if new[corner] != _NONE and (new[corner] != old[corner] or b"-" in word[0]):
                    parts = [*word[0].split(b"/"), b""][:2]
                    yield Edit(*word.span(), b"/".join([*parts, b"%d" % (new[corner] + 1)]))

    def _line(self, key: bytes, index: int) -> re.Match[bytes]:
        line = _LINE.match(self._data, self._starts[key][index])
        assert line is not None
        return line


def _index(word: bytes, so_far: int) -> int:
    """From 0. The file counts from 1, or back from the last so far."""
    given = int(word)
    if given == 0 or given < -so_far:
        raise ValueError
    return given - 1 if given > 0 else so_far + given


def _write(file: Path, new: Mesh, output: Output) -> list[str]:
    normals = output.name
    faces = new.cells.polygons()[0]
    with file.open("wb") as stream:
        stream.write(f"# {output.history}\n".encode())
        for key, rows in ((b"v ", new.points), (b"vn ", new.point_data[normals].values)):
            stream.writelines(key + b" ".join(row) + b"\n" for row in rows.astype("S").tolist())
        corners = [b"%d//%d" % (corner, corner) for corner in (faces.corners + 1).tolist()]
        for start, count in zip(faces.starts.tolist(), faces.counts.tolist(), strict=True):
            stream.write(b"f " + b" ".join(corners[start : start + count]) + b"\n")
    lost = [name for name in (*new.point_data, *new.cell_data) if name != normals]
    return lost + ["the cells that are no faces"] * new.cells.has_more_than_faces


def check(output: Output) -> None:
    saving.check(output, Reader)
    source = output.source
    holds_normals = isinstance(source, PointSource) and source.holds_normals(output.dataset)
    if not output.rewrites(Reader) and (output.companion or not holds_normals):
        raise InputError(f"{output.path} cannot be written: a new OBJ file holds only normals. Use .ply, .vtu or .csv.")


open_source = Reader
keeps = saving.keeps
save = partial(saving.save, kind=Reader, write=_write)
