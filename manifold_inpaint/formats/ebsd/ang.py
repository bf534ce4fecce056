"""EDAX's .ang text."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import Content, Output
from . import conversion, grid, maps, text_maps, tsl
from .phases import DeclaredPhase, Vendor
from .text import Lines, Table, numbers_in

_FIXED_COLUMNS = ("phi1", "phi", "phi2", "x", "y", "iq", "ci")
_PHASE_NAMES = ("phase", "phaseindex", "phaseid")
_PHASE_SETTINGS = ("materialname", "symmetry", "pointgroupid", "latticeconstants")
_POINT = re.compile(rb'[\s"]*([-+]?[.,]?\d|nan\b)', re.IGNORECASE)
_SETTING = re.compile(r'#[\s;,|"]*(column[ _]\w+|[a-z_]+)[\s:=;,|"]*(.*)', re.IGNORECASE)


class Reader(text_maps.Reader):
    vendor = Vendor.EDAX
    radians_per_unit = 1.0

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        text = Lines(path)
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
            raise self.fault(0, f"it has {values.shape[1]} columns; .ang starts with {', '.join(_FIXED_COLUMNS)}.")
        if any("ACOM" in line for line in header):  # from NanoMegas' ASTAR
            self.length_unit = "nm"
        declared = self._declared_phases(settings)
        self.angle_places = [0, 1, 2]
        angles = values[:, :3]
        self.name_columns(self._find_columns(dict(settings), declared))
        labels = tsl.label(self, declared, angles, tsl.find_indexed(self, angles))
        self.build((values[:, 3], values[:, 4]), angles, labels, _declared_grid(dict(settings)))

    def confidence(self, changes: maps.Changes) -> dict[str, str]:
        return {"ci": "0.000"}

    def _declared_phases(self, settings: list[tuple[str, str]]) -> dict[int, DeclaredPhase]:
        blocks: list[dict[str, str]] = []
        for key, text in settings:
            if key in _PHASE_SETTINGS or (key == "phase" and re.match("[0-9]", text)):
                if not blocks or key == "phase" or key in blocks[-1]:
                    blocks.append({})
                blocks[-1][key] = text
        phases = {}
        for place, block in enumerate(blocks, start=1):
            number = int(min(numbers_in(block["phase"])[0], 1e6)) if "phase" in block else place
            if number in phases:
                raise InputError(f"{self.path} describes phase {number} twice. Correct its header.")
            name, symmetry, point_group, lattice = (block.get(key, "") for key in _PHASE_SETTINGS)
            phases[number] = tsl.declare(self, number, name, [symmetry, point_group], numbers_in(lattice))
        return phases

    def _find_columns(self, settings: dict[str, str], declared: dict[int, DeclaredPhase]) -> dict[str, int]:
        width = self.table.values.shape[1]
        fixed = len(_FIXED_COLUMNS)
        listed = re.split(r"[,;\t|]+", settings.get("columnheaders") or settings.get("columnnames", ""))
        names = ["phase" if key in _PHASE_NAMES else key for key in map(maps.column_key, listed)][fixed:width]
        if "phase" not in names:
            phase = self._find_phase_column(declared)
            names = ["phase", "sem", "fit"] if phase == fixed else ["fit"]
            if phase is not None and phase > fixed:
                names += [""] * (phase - fixed - 1) + ["phase"]
        pairs = zip((*_FIXED_COLUMNS, *names), range(width), strict=False)
        return {name: index for name, index in pairs if name and (index < fixed or name not in _FIXED_COLUMNS)}

    def _find_phase_column(self, declared: dict[int, DeclaredPhase]) -> int | None:
        """Most programs put it eighth, some after the fit."""
        values = self.table.values
        several = len(declared) > 1
        allowed = [-1, 0, 1, 255, *(declared or range(2, 33))]

        def merit(column: int) -> tuple[bool, ...]:
            fits = bool(np.isin(values[:, column], allowed).mean() > 0.9)
            return fits, not several or bool(values[:, column].any()), self.table.decimals(column) == 0

        best = max(range(len(_FIXED_COLUMNS), values.shape[1]), key=merit, default=None)
        if best is None and several:
            raise InputError(f"{self.path} describes {len(declared)} phases but has no phase column. Export it again.")
        return best if best is None or several or merit(best)[0] or merit(best)[2] else None


open_source = Reader
keeps = maps.keeps
check = text_maps.check


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    assert isinstance(source, maps.Reader)
    if not isinstance(source, Reader):
        return conversion.save_ang(file, output, source, content)
    source.rewrite(file, content)
    return []


def _declared_grid(settings: dict[str, str]) -> grid.DeclaredGrid:
    odd, even, rows, down, across = (
        next(iter(numbers_in(settings.get(key, ""))), None)
        for key in ("ncolsodd", "ncolseven", "nrows", "ystep", "xstep")
    )
    header_grid = maps.declared_grid(odd, rows, across, down)
    if header_grid.points and header_grid.width and even and settings.get("grid", "").lower().startswith("hex"):
        shorter = header_grid.width - int(min(abs(even), 1e9))
        return replace(
            header_grid, points=header_grid.points - shorter * (header_grid.points // header_grid.width // 2)
        )
    return header_grid
