"""EDAX's .ang: Bunge angles in radians, a confidence below 0 or angles of 4π unindexed, and crystal X along a."""

import dataclasses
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

_SYMMETRIES: dict[str, tuple[LaueGroup, maps.Axis | None]] = {
    **{name: (name, None) for name in get_args(LaueGroup)},
    **{"1": ("-1", None), "22": ("mmm", None), "4": ("4/m", None), "42": ("4/mmm", None), "3": ("-3", None)},
    **{"6": ("6/m", None), "62": ("6/mmm", None), "23": ("m-3", None), "43": ("m-3m", None)},
    **{"2": ("2/m", "z"), "20": ("2/m", "y"), "21": ("2/m", "x"), "32": ("-3m", "x"), "-3m": ("-3m", "x")},
    # Point groups, as orix writes them.
    **{"112": ("2/m", "z"), "121": ("2/m", "y"), "211": ("2/m", "x"), "321": ("-3m", "x"), "312": ("-3m", "y")},
    **{"222": ("mmm", None), "422": ("4/mmm", None), "622": ("6/mmm", None), "432": ("m-3m", None)},
}
_FIXED_COLUMNS = ("phi1", "phi", "phi2", "x", "y", "iq", "ci")
_PHASE_NAMES = ("phase", "phaseindex", "phaseid")
_POINT = re.compile(rb'[\s"]*([-+]?[.,]?\d|nan\b)', re.IGNORECASE)
_SETTING = re.compile(r'#[\s;,|"]*(column[ _]\w+|[a-z_]+)[\s:=;,|"]*(.*)', re.IGNORECASE)


class Reader(maps.Reader):
    radians_per_unit = 1.0

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        text = Text(path)
        start = next((number for number, line in enumerate(text.lines) if _POINT.match(line)), len(text.lines))
        header = text.header(start)
        if any(line.lower().startswith("channel text") for line in header):
            raise InputError(f"{path} holds Channel text, not TSL text. Rename it to end in .ctf")
        settings = [(maps.column_key(m[1]), m[2]) for m in map(_SETTING.match, header) if m]
        if not settings and start == len(text.lines):
            raise InputError(f"{path} has neither the header nor the points of an .ang file. Is it mislabelled?")
        self.table = Table(text, start)
        values = self.table.values
        if values.shape[1] < len(_FIXED_COLUMNS):
            raise self.table.fault(
                0, f"it has {values.shape[1]} columns; .ang starts with {', '.join(_FIXED_COLUMNS)}."
            )
        declared = self._declared_phases(settings)
        self.angle_columns = [0, 1, 2]
        self.columns = self._name_columns(dict(settings), declared)

        angles = np.abs(values[:, :3])
        indexed = ~((values[:, 6] < 0) | (np.abs(angles - 4 * math.pi) < 0.01).any(axis=1))
        if (wild := ((angles > 4 * math.pi) & np.isfinite(angles)).any(axis=1) & indexed).any():
            raise self.table.fault(int(np.argmax(wild)), "an Euler angle is past 4π. An .ang file must hold radians.")
        self.build(self._label(declared, indexed), _promised(dict(settings)))

    def confidence(self, kept: np.ndarray) -> dict[int, str]:
        return {self.columns["ci"]: "0.000"}

    def _declared_phases(self, settings: list[tuple[str, str]]) -> dict[int, maps.Phase]:
        blocks: list[dict[str, str]] = []
        for key, text in settings:
            if key in ("materialname", "symmetry", "latticeconstants") or (key == "phase" and text[:1].isdigit()):
                if not blocks or key == "phase" or key in blocks[-1]:
                    blocks.append({})
                blocks[-1][key] = text
        phases = {}
        for place, block in enumerate(blocks, start=1):
            number = int(min(numbers_in(block["phase"])[0], 1e6)) if "phase" in block else place
            if number in phases:
                raise InputError(f"{self.path} describes phase {number} twice. Correct its header.")
            symmetry, two_fold = _SYMMETRIES.get(block.get("symmetry", "").lower(), (None, None))
            if symmetry == "2/m":
                oblique = maps.unique_axis(numbers_in(block.get("latticeconstants", ""))[3:])
                two_fold = two_fold or oblique
                if oblique not in (None, two_fold):
                    self.warnings.append(
                        f"{self.path}: the symmetry code of phase {number} puts its two-fold axis along {two_fold}, "
                        f"which is used, but its lattice angles suggest {oblique}. `manifold.two_fold` settles it."
                    )
            phases[number] = maps.Phase(number, block.get("materialname", ""), symmetry, two_fold)
        return phases

    def _name_columns(self, settings: dict[str, str], declared: dict[int, maps.Phase]) -> dict[str, int]:
        width, fixed = self.table.values.shape[1], len(_FIXED_COLUMNS)
        listed = re.split(r"[,;\t|]+", settings.get("columnheaders") or settings.get("columnnames", ""))
        names = ["phase" if key in _PHASE_NAMES else key for key in map(maps.column_key, listed)][fixed:width]
        if "phase" not in names:
            phase = self._find_phase_column(declared)
            names = ["phase", "sem", "fit"] if phase == fixed else ["fit"]
            if phase is not None and phase > fixed:
                names += [""] * (phase - fixed - 1) + ["phase"]
        pairs = zip((*_FIXED_COLUMNS, *names), range(width), strict=False)
        return {name: index for name, index in pairs if name and (index < fixed or name not in _FIXED_COLUMNS)}

    def _find_phase_column(self, declared: dict[int, maps.Phase]) -> int | None:
        """Most programs put it eighth, some after the fit."""
        values, several = self.table.values, len(declared) > 1
        allowed = [-1, 0, 1, *(declared or range(2, 33))]

        def merit(column: int) -> tuple[bool, ...]:
            fits = bool(np.isin(values[:, column], allowed).mean() > 0.9)
            return fits, not several or bool(values[:, column].any()), self.table.decimals(column) == 0

        best = max(range(len(_FIXED_COLUMNS), values.shape[1]), key=merit, default=None)
        if best is None and several:
            raise InputError(f"{self.path} describes {len(declared)} phases but has no phase column. Export it again.")
        return best if best is None or several or merit(best)[0] or merit(best)[2] else None

    def _label(self, declared: dict[int, maps.Phase], indexed: np.ndarray) -> np.ndarray:
        column = self.columns.get("phase")
        numbers = np.zeros(len(indexed)) if column is None else np.where(indexed, self.table.values[:, column], -1)
        if not declared and np.isin(numbers, range(2, 33)).any():
            declared = {number: maps.Phase(number) for number in range(1, 33)}
        if len(declared) > 1:
            offset = int(0 in declared)
            self.phases = {number + offset: phase for number, phase in declared.items()}
            return self.labels_from(numbers, {-1: 0, 0: 0} | {number: number + offset for number in declared})
        # The only phase is numbered 0 by EDAX and 1 by others. Filled points get what the measured ones have.
        phase = next(iter(declared.values()), maps.Phase(1))
        labels = self.labels_from(numbers, {-1: 0, 0: 1, 1: 1, phase.number: 1}) * indexed
        self.phases = {1: dataclasses.replace(phase, number=int(numbers.max(initial=0)))}
        return labels


open_source = Reader
save = maps.save


def check(output: Output) -> None:
    maps.check_same_format(output, Reader)


def _promised(settings: dict[str, str]) -> int | None:
    sizes = [numbers_in(settings.get(key, "")) for key in ("ncolsodd", "ncolseven", "nrows")]
    if not sizes[0] or not sizes[2]:
        return None
    hexagonal = settings.get("grid", "").lower().startswith("hex") and sizes[1]
    odd, even, rows = (int(min(abs(size[0]), 1e9)) for size in (sizes[0], hexagonal or sizes[0], sizes[2]))
    return odd * ((rows + 1) // 2) + even * (rows // 2)
