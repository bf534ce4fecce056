"""Oxford's Channel Text File, with Bunge angles in degrees."""

import math
import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import Content, Output
from . import conversion, maps, oxford, text_maps
from .phases import OXFORD_CODES, DeclaredPhase, Vendor, laue_code, oxford_phase
from .text import Lines, Table, numbers_in

_NEEDED = ("phase", "x", "y", "euler1", "euler2", "euler3")
_STANDARD = (*_NEEDED, "bands", "error", "mad", "bc", "bs")
_HEADER_LINES = 10_000


class Reader(text_maps.Reader):
    vendor = Vendor.OXFORD
    radians_per_unit = math.pi / 180

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        text = Lines(path)
        start, names = _column_names(text)
        header = text.header(start)
        if _setting(header, "JobMode").lower().startswith("interactive"):
            raise InputError(f"{path} has JobMode Interactive: single points on no grid. Export a map instead.")
        surface = (numbers_in(_setting(header, f"AcqE{number}"))[:1] or [0.0] for number in (1, 2, 3))
        self.surface = [math.radians(angle) for (angle,) in surface]
        self.refers_to_surface = any(re.match(r"euler angles refer to.*CS1", line, re.IGNORECASE) for line in header)
        added = [place for place, name in enumerate(names) if name not in _STANDARD]
        self.table = Table(text, start + 1, len(names), added, least=max(map(names.index, _NEEDED)) + 1)
        self.name_columns({name: place for place, name in enumerate(names[: self.table.values.shape[1]])})
        self.angle_places = [self.places[name] for name in _NEEDED[3:]]
        angles = self.table.values[:, self.angle_places]
        if _are_radians(angles[self.values_of("phase") > 0]):
            self.radians_per_unit = 1.0
            self.warnings.append(f"{path}: no Euler angle is above 2π, so they are read and written as radians.")
        angles = angles * self.radians_per_unit
        labels = oxford.label(self, _phases(header, self.table.comma_separated), angles)
        width, height, down, across = (
            next(iter(numbers_in(_setting(header, key))), None) for key in ("XCells", "YCells", "YStep", "XStep")
        )
        places = self.values_of("x"), self.values_of("y")
        self.build(places, angles, labels, maps.declared_grid(width, height, across, down))

    def confidence(self, changes: maps.Changes) -> dict[str, str]:
        worst = {"mad": f"{self.worst('mad', changes):.4f}"} if "mad" in self.columns else {}
        return {"bands": "0", "error": "0"} | worst


open_source = Reader
keeps = maps.keeps
check = text_maps.check


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    assert isinstance(source, maps.Reader)
    if not isinstance(source, Reader):
        return conversion.save_ctf(file, output, source, content)
    source.rewrite(file, content)
    return []


def _are_radians(angles: np.ndarray) -> bool:
    """Whether the (points, 3) angles have just the ranges of radians, as in the files of some programs."""
    first, tilt, second = np.nan_to_num(np.abs(angles)).max(axis=0, initial=0)
    return len(angles) > 20 and 3 < max(first, second) <= math.tau + 1e-3 and tilt <= math.pi + 1e-3


def _column_names(text: Lines) -> tuple[int, list[str]]:
    for number, line in enumerate(text.lines[:_HEADER_LINES]):
        if b"euler" in line.lower():
            content = re.sub(r"(?i)(euler)[ _]", r"\1", line.decode("latin-1"))
            fields = re.split(r"[\t;,|]" if len(re.findall(r"[\t;,|]", content)) >= 5 else r"\s", content)
            names = [key for field in fields if (key := maps.column_key(field))]
            if set(_NEEDED) <= set(names):
                return number, names
    advice = "It looks like TSL text: rename it to end in .ang" if text.lines[0].startswith(b"#") else ""
    raise InputError(
        f"{text.path} has no line that names the columns Phase, X, Y and Euler1 to Euler3, as a .ctf file must. "
        f"{advice or 'It is truncated or mislabelled.'}"
    )


def _setting(header: list[str], key: str) -> str:
    found = (re.match(rf'{key}[\s;,|"]+(.*)', line, re.IGNORECASE) for line in header)
    return next((match[1] for match in found if match), "")


def _phases(header: list[str], comma_separated: bool) -> dict[int, DeclaredPhase]:
    start = next((n for n, line in enumerate(header) if re.match(r'phases[\s;,|"]+\d', line, re.IGNORECASE)), None)
    if start is None:
        return {1: DeclaredPhase(1)}
    count = int(min(numbers_in(header[start])[0], len(header)))
    lines = header[start + 1 : start + 1 + count]
    return {number: _phase(number, line, comma_separated) for number, line in enumerate(lines, start=1)}


def _phase(number: int, line: str, comma_separated: bool) -> DeclaredPhase:
    """From `a;b;c  α;β;γ  name  Laue group  space group ...`."""
    digits = r"\d+(?:\.\d*)?" if comma_separated and not re.match(r'[\d,;]+;[\d,]+"', line) else r"\d+(?:[.,]\d*)?"
    cell = re.match(r'[\s;,|"]+'.join([rf"({digits}(?:[eE][-+]?\d+)?)"] * 6), line)
    if cell is None:
        return DeclaredPhase(number)
    name, code, space_group = _name_and_groups(line[cell.end() :])
    return oxford_phase(number, name, code, space_group, [float(each.replace(",", ".")) for each in cell.groups()])


def _name_and_groups(text: str) -> tuple[str, int, int]:
    """Unless tabs part the fields, a name's own words and numbers look like fields: then the Laue group is the first
    number that fits the space group after it."""
    tabs = text.lstrip(' "').startswith("\t")
    fields = [field.strip(' "') for field in text.split("\t")[1:]] if tabs else re.findall(r'[^\s;,|"]+', text)
    numbers = [int(field) if re.fullmatch("[0-9]{1,3}", field) else 0 for field in (*fields, "", "", "")]
    places = [1] if tabs else [n for n in range(len(fields)) if numbers[n] in OXFORD_CODES] or [len(fields)]
    fitting = (n for n in places if numbers[n + 1] and laue_code(numbers[n + 1]) == numbers[n])
    place = next(fitting, next((n for n in places if n and not numbers[n + 1]), places[0]))
    return " ".join(fields[:place]), numbers[place], numbers[place + 1]
