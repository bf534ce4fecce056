"""Oxford's Channel 5 pair: a .cpr of settings, and a .crc with a little-endian record for each point."""

import math
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError
from .. import atomic, siblings
from ..output import Content, Output
from ..size import MAX_EBSD_BYTES, check_text
from . import maps, oxford
from .phases import DeclaredPhase, Vendor, oxford_code, oxford_phase, symbol_symmetry
from .text import Lines, numbers_in

Sections = dict[str, dict[str, str]]

# A record is the phase's byte and then the fields that the .cpr lists by number. Any other field has four bytes.
_FIELDS = {1: "x", 2: "y", 3: "euler1", 4: "euler2", 5: "euler3", 6: "mad", 7: "bc", 8: "bs", 10: "bands", 11: "error"}
_FIELDS |= {12: "reliability"}
_BYTE_FIELDS = range(7, 12)
_EULER = ["euler1", "euler2", "euler3"]
_MOST_LISTED = 255


class Reader(maps.Reader):
    vendor = Vendor.OXFORD

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        other = siblings.require(path, *_endings(path))
        self.files.append(other)
        self.settings_file, records_file = (path, other) if _endings(path)[0] == ".cpr" else (other, path)
        sections = _sections(self.settings_file)
        record = self._record(sections)
        surface = (numbers_in(sections.get("acquisitionsurface", {}).get(key, ""))[:1] or [0.0] for key in _EULER)
        self.surface = [math.radians(angle) for (angle,) in surface]
        self.refers_to_surface = None
        job = {key: _number(sections, "job", key) for key in ("xcells", "ycells", "griddistx", "griddisty")}
        header_grid = maps.declared_grid(job["xcells"], job["ycells"], job["griddistx"], job["griddisty"])
        if not header_grid.points or not header_grid.width:
            raise InputError(
                f"{self.settings_file} gives no xCells and yCells, so it holds single points on no grid, or is "
                "damaged. Export a map instead."
            )
        self.records = _read_records(records_file, record, header_grid.points)
        self.columns = {name: self.records[name] for name in record.names or ()}
        with np.errstate(invalid="ignore"):  # widening a signalling NaN warns
            angles = np.column_stack([self.records[name] for name in _EULER]).astype(float)
        rows, columns = np.divmod(np.arange(header_grid.points), header_grid.width)
        down, across = (step or max(header_grid.steps) or 1 for step in header_grid.steps)
        self.length_unit = "µm" if any(header_grid.steps) else None
        self.columns = {"x": columns * across, "y": rows * down} | self.columns
        labels = oxford.label(self, _phases(sections), angles)
        self.build((columns * across, rows * down), angles, labels, header_grid)

    def _record(self, sections: Sections) -> np.dtype:
        count = int(min(_number(sections, "fields", "count") or 0, _MOST_LISTED))
        numbers = [int(min(_number(sections, "fields", f"field{place + 1}") or 0, 1e6)) for place in range(count)]
        fields = {
            _FIELDS.get(number, f"field{number}"): "u1" if number in _BYTE_FIELDS else "<f4" for number in numbers
        }
        if not set(_EULER) <= set(fields) or len(fields) < count or min(numbers) < 1:
            raise InputError(
                f"{self.settings_file} does not list the fields of a point, with three Euler angles among them. "
                "It is damaged or mislabelled."
            )
        return np.dtype([("phase", "u1"), *fields.items()])


open_source = Reader
keeps = maps.keeps


def check(output: Output) -> None:
    maps.check_rewritable(output, Reader)


def sidecars(output: Output) -> list[Path]:
    return [siblings.beside(output.path, *_endings(output.path))]


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    assert isinstance(source, Reader)
    changes = source.changes(content)
    records = source.records.copy()
    for name, angles in zip(_EULER, changes.angles.T, strict=True):
        records[name][changes.entries] = angles
    marks = {"phase": changes.phases[changes.filled], "bands": 0, "error": 0}
    marks |= {"mad": source.worst("mad", changes)} if "mad" in source.columns else {}
    for name in set(marks) & set(source.columns):
        records[name][changes.entries[changes.filled]] = marks[name]
    with atomic.replacing(sidecars(output)[0]) as other:
        settings_file, records_file = (file, other) if _endings(output.path)[0] == ".cpr" else (other, file)
        shutil.copyfile(source.settings_file, settings_file)
        records_file.write_bytes(records.tobytes())


def _endings(path: Path) -> tuple[str, str]:
    """This file's, and the other's."""
    return (".cpr", ".crc") if path.suffix.lower() == ".cpr" else (".crc", ".cpr")


def _sections(path: Path) -> Sections:
    text = Lines(path)
    sections = Sections()
    current = dict[str, str]()
    for line in text.header(len(text.lines)):
        if title := re.fullmatch(r"\[(.*)\]", line):
            current = sections.setdefault(maps.column_key(title[1]), {})
        elif "=" in line:
            key, _, value = line.partition("=")
            current[maps.column_key(key)] = value.strip()
    return sections


def _number(sections: Sections, section: str, key: str) -> float | None:
    return next((number for number in numbers_in(sections.get(section, {}).get(key, ""))[:1] if number > 0), None)


def _phases(sections: Sections) -> dict[int, DeclaredPhase]:
    phases = {}
    for number in range(1, int(min(_number(sections, "phases", "count") or 1, _MOST_LISTED)) + 1):
        section = f"phase{number}"
        lattice = [_number(sections, section, key) for key in ("a", "b", "c", "alpha", "beta", "gamma")]
        space_group = int(min(_number(sections, section, "spacegroup") or 0, 1000))
        name, laue = (sections.get(section, {}).get(key, "") for key in ("structurename", "lauegroup"))
        code = int(laue) if re.fullmatch("[0-9]{1,2}", laue) else oxford_code(symbol_symmetry(laue)[0])
        phases[number] = oxford_phase(
            number, name, code, space_group, [] if None in lattice else list(filter(None, lattice))
        )
    return phases


def _read_records(path: Path, record: np.dtype, count: int) -> np.ndarray:
    size = path.stat().st_size
    needed = count * record.itemsize
    if size != needed:
        raise InputError(
            f"{path} is {'truncated' if size < needed else 'too long'}: it has {size:,} bytes, and its .cpr promises "
            f"{count:,} points of {record.itemsize} bytes. Copy or export the pair again."
        )
    check_text(path, MAX_EBSD_BYTES)
    limits.check_image(path, (count,), 4)
    return np.fromfile(path, record)
