"""What .ctf and .ang share: a table of points becomes a map of quaternions, and filled points become lines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ...errors import InputError
from ...options import LaueGroup, ManifoldOptions
from ..output import Content, Output
from ..source import CrystalMap, Source
from . import euler, grid
from .text import Table

Axis = Literal["x", "y", "z"]


@dataclass(frozen=True)
class Phase:
    number: int  # in the file's phase column
    name: str = ""
    symmetry: LaueGroup | None = None
    two_fold: Axis | None = None


class Reader(Source):
    """A format's subclass parses its header, sets the attributes below, and calls `build`."""

    table: Table
    columns: dict[str, int]  # by `column_key`; among them x, y and, if the file has one, phase
    angle_columns: list[int]
    radians_per_unit: float
    phases: dict[int, Phase]  # by label

    def confidence(self, kept: np.ndarray) -> dict[int, str]:
        """By column, what marks a filled point as indexed with the least confidence. `kept` picks the measured rows."""
        raise NotImplementedError

    def build(self, labels: np.ndarray, promised: int | None) -> None:
        """`labels` gives each row's phase, or 0. `promised` is the number of points according to the header."""
        values = self.table.values
        self.lattice = lattice = grid.fit(self.table, values[:, self.columns["x"]], values[:, self.columns["y"]])
        angles = values[:, self.angle_columns] * self.radians_per_unit
        self.labels = labels = np.where(np.isfinite(angles).all(axis=1), labels, 0).astype(np.int32)
        self.stored = lattice.spread(euler.to_quaternions(np.where(labels[:, None] > 0, angles, np.nan)), np.nan)
        self.spacing = lattice.spacing
        present = {label: self.phases[label] for label in np.unique(labels[labels > 0]).tolist()}
        self.crystal = CrystalMap(
            hexagonal=lattice.shifts is not None,
            domain=lattice.spread(np.ones(len(labels), bool), False),
            labels=lattice.spread(labels, 0),
            phases={
                label: ManifoldOptions(name="rotation", symmetry=phase.symmetry, two_fold=phase.two_fold)
                for label, phase in present.items()
            },
            names={label: phase.name or f"phase {phase.number}" for label, phase in present.items()},
        )
        self.warnings += self.table.warnings + self._size_warnings(promised)
        self.warnings += [
            f"{self.path} gives no known symmetry for {self.crystal.names[label]}. Set `manifold.symmetry`."
            for label, phase in present.items()
            if phase.symmetry is None
        ]

    def labels_from(self, numbers: np.ndarray, labels: Mapping[int, int]) -> np.ndarray:
        """Translate the phase column, refusing a number that `labels` does not have."""
        listed = np.isin(numbers, list(labels))
        if not listed.all():
            row = int(np.argmin(listed))
            raise self.table.fault(row, f"the header has no phase {numbers[row]:g}. Correct the line or the header.")
        found, index = np.unique(numbers, return_inverse=True)
        return np.array([labels[int(number)] for number in found])[index]

    def select_band(self, band: int) -> None:
        raise InputError(f"{self.path} is an EBSD map and has no bands. Remove `band`.")

    def column(self, name: str) -> np.ndarray:
        count = self.table.values.shape[1]
        index = int(name) - 1 if name.isdecimal() else self.columns.get(column_key(name), -1)
        if not 0 <= index < count:
            raise InputError(
                f"{self.path} has no column '{name}'. Set `mask.column` to one of {', '.join(self.columns)}, "
                f"or to a number from 1 to {count}."
            )
        return self.lattice.spread(self.table.values[:, index], np.nan)

    def align(self, values: np.ndarray) -> np.ndarray:
        if values.shape[:2] == self.lattice.shape:
            return self.lattice.shear(values)
        if values.shape[:2] != self.shape[:2] and self.lattice.shifts is not None:
            raise InputError(
                f"A mask, domain or truth has the shape {values.shape}, but {self.path} has {self.lattice.shape}: "
                "its rows, and the points of the longest."
            )
        return values

    def export(self, values: np.ndarray) -> np.ndarray:
        return self.lattice.unshear(values)

    def _size_warnings(self, promised: int | None) -> list[str]:
        (rows, columns), count = self.lattice.shape, len(self.labels)
        short_rows = 0 if self.lattice.shifts is None else (rows + 1) // 2
        complete = count >= rows * columns - short_rows
        if complete and promised in (None, count):
            return []
        claim = (
            f"its grid has room for {rows * columns:,}"
            if promised in (None, count)
            else f"its header promises {promised:,}"
        )
        return [
            f"{self.path} holds {count:,} points, but {claim}. The grid of {rows}×{columns} is taken from the "
            f"coordinates{'' if complete else ', and absent points lie outside the domain'}."
        ]


def column_key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def unique_axis(lattice_angles: list[float]) -> Axis | None:
    """A monoclinic cell's two-fold axis: the one opposite its only oblique angle."""
    axes: tuple[Axis, ...] = ("x", "y", "z")
    oblique = [axis for axis, angle in zip(axes, lattice_angles, strict=False) if abs(angle - 90) > 0.01]
    return oblique[0] if len(oblique) == 1 else None


def check_same_format(output: Output, kind: type[Reader]) -> None:
    if not output.rewrites(kind) or output.stack_axis is not None:
        raise InputError(
            f"{output.path} cannot be written: a {output.path.suffix} file is only made as the result of another, "
            "whose header and columns it keeps. Write to .h5 or .npy."
        )


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    assert isinstance(source, Reader) and content.filled is not None
    table, places = source.table, (source.lattice.rows, source.lattice.columns)
    filled = content.filled[places]
    rows = np.flatnonzero(filled)
    angles = euler.from_quaternions(content.values[places[0][rows], places[1][rows]]) / source.radians_per_unit
    labels = np.full(len(rows), source.labels.max()) if content.labels is None else content.labels[places][rows]
    decimals = min(max(3, *map(table.decimals, source.angle_columns)), 9)
    marks, changed = source.confidence(~filled & (source.labels > 0)), {}
    for row, triple, label in zip(rows.tolist(), angles.tolist(), labels.tolist(), strict=True):
        numbers = {column: f"{angle:.{decimals}f}" for column, angle in zip(source.angle_columns, triple, strict=True)}
        if "phase" in source.columns:
            numbers[source.columns["phase"]] = str(source.phases[label].number)
        changed[table.lines[row]] = table.rewritten(row, numbers | marks)
    table.text.save(file, changed)
