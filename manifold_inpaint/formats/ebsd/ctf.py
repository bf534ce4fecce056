"""Oxford's Channel Text File: Bunge angles in degrees, phase 0 unindexed, and crystal X along a*."""

import bisect
import math
import re
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import numpy as np

from ...errors import InputError
from ...options import LaueGroup
from ..output import Output
from . import maps
from .text import Table, Text, numbers_in

_LAUE_GROUPS: dict[int, LaueGroup] = dict(enumerate(get_args(LaueGroup), start=1))
_LAST_SPACE_GROUPS = (2, 15, 74, 88, 142, 148, 167, 176, 194, 206, 230)  # of each Laue group
_TWO_FOLD_ACROSS_A = {149, 151, 153, 157, 159, 162, 163}  # the space groups of -31m, as against -3m1
_NEEDED = ("phase", "x", "y", "euler1", "euler2", "euler3")
_STANDARD = (*_NEEDED, "bands", "error", "mad", "bc", "bs")
_HEADER_LINES = 10_000


class Reader(maps.Reader):
    radians_per_unit = math.pi / 180

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        text = Text(path)
        start, names = _column_names(text)
        header = text.header(start)
        if _setting(header, "JobMode").lower().startswith("interactive"):
            raise InputError(f"{path} has JobMode Interactive: single points on no grid. Export a map instead.")
        self.columns = {name: index for index, name in enumerate(names)}
        self.angle_columns = [self.columns[name] for name in _NEEDED[3:]]
        added = [index for index, name in enumerate(names) if name not in _STANDARD]
        self.table = Table(text, start + 1, len(names), added)
        self.phases = _phases(header, self.table.comma_separated)
        numbers = self.table.values[:, self.columns["phase"]]
        labels = self.labels_from(numbers, {number: number for number in (0, *self.phases)})
        angles = np.abs(self.table.values[:, self.angle_columns])
        if (wild := ((angles > 720) & np.isfinite(angles)).any(axis=1) & (labels > 0)).any():
            raise self.table.fault(int(np.argmax(wild)), "an Euler angle is past 720°. Correct or remove the line.")
        if np.count_nonzero(labels) > 20 and 3 < np.nan_to_num(angles[labels > 0]).max() <= 2 * math.pi + 1e-3:
            self.warnings.append(f"{path}: no Euler angle is above 2π. They are read as degrees, as .ctf prescribes.")
        cells = [numbers_in(_setting(header, key)) for key in ("XCells", "YCells")]
        self.build(labels, int(min(cells[0][0] * cells[1][0], 1e18)) if all(cells) else None)

    def confidence(self, kept: np.ndarray) -> dict[int, str]:
        marks = {self.columns[name]: "0" for name in ("bands", "error") if name in self.columns}
        if "mad" in self.columns:
            deviations = self.table.values[kept, self.columns["mad"]]
            marks[self.columns["mad"]] = f"{deviations[np.isfinite(deviations)].max(initial=0):.4f}"
        return marks


open_source = Reader
save = maps.save


def check(output: Output) -> None:
    maps.check_same_format(output, Reader)


def _column_names(text: Text) -> tuple[int, list[str]]:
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


def _phases(header: list[str], comma_separated: bool) -> dict[int, maps.Phase]:
    start = next((n for n, line in enumerate(header) if re.match(r'phases[\s;,|"]+\d', line, re.IGNORECASE)), None)
    if start is None:
        return {1: maps.Phase(1)}
    count = int(min(numbers_in(header[start])[0], len(header)))
    lines = header[start + 1 : start + 1 + count]
    return {number: _phase(number, line, comma_separated) for number, line in enumerate(lines, start=1)}


def _phase(number: int, line: str, comma_separated: bool) -> maps.Phase:
    """From `a;b;c  α;β;γ  name  Laue group  space group ...`."""
    digits = r"\d+(?:\.\d*)?" if comma_separated and not re.match(r'[\d,;]+;[\d,]+"', line) else r"\d+(?:[.,]\d*)?"
    cell = re.match(r'[\s;,|"]+'.join([rf"({digits}(?:[eE][-+]?\d+)?)"] * 6), line)
    if cell is None:
        return maps.Phase(number)
    name, code, space_group = _name_and_groups(line[cell.end() :])
    symmetry, two_fold = _LAUE_GROUPS.get(code), None
    if symmetry == "2/m":
        two_fold = maps.unique_axis([float(angle.replace(",", ".")) for angle in cell.groups()[3:]]) or "y"
    elif symmetry == "-3m":
        two_fold = "x" if space_group in _TWO_FOLD_ACROSS_A else "y"
    return maps.Phase(number, name, symmetry, two_fold)


def _name_and_groups(text: str) -> tuple[str, int, int]:
    """Unless tabs part the fields, a name's own words and numbers look like fields: then the Laue group is the first
    number that fits the space group after it."""
    tabs = text.lstrip(' "').startswith("\t")
    fields = [field.strip(' "') for field in text.split("\t")[1:]] if tabs else re.findall(r'[^\s;,|"]+', text)
    numbers = [int(field) if re.fullmatch("[0-9]{1,3}", field) else 0 for field in (*fields, "", "", "")]
    places = [1] if tabs else [n for n in range(len(fields)) if numbers[n] in _LAUE_GROUPS] or [len(fields)]
    fitting = (n for n in places if numbers[n + 1] and _laue_code(numbers[n + 1]) == numbers[n])
    place = next(fitting, next((n for n in places if n and not numbers[n + 1]), places[0]))
    return " ".join(fields[:place]), numbers[place], numbers[place + 1]


def _laue_code(space_group: int) -> int:
    return bisect.bisect_left(_LAST_SPACE_GROUPS, space_group) + 1
