"""What .ctf and .ang share: each point is a line, and only the lines of changed points are written anew."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import Content, Output
from . import maps
from .text import Table


class Reader(maps.Reader):
    table: Table
    places: dict[str, int]  # where each named column stands; among them x, y and, if the file has one, phase
    angle_places: list[int]
    radians_per_unit: float

    def confidence(self, changes: maps.Changes) -> dict[str, str]:
        """By column, what marks a filled point as indexed with the least confidence."""
        raise NotImplementedError

    def name_entry(self, entry: int) -> str:
        return f"line {self.table.lines[entry] + 1}"

    def name_columns(self, places: dict[str, int]) -> None:
        """`places` gives each named column's index. Every column also goes by its number, from 1."""
        values = self.table.values
        self.places = places
        numbered = {str(place + 1): place for place in range(values.shape[1])}
        self.columns = {key: values[:, place] for key, place in (places | numbered).items()}
        self.warnings += self.table.warnings

    def rewrite(self, file: Path, content: Content) -> None:
        """Save a copy of the source with the lines that the result's `content` changes."""
        table = self.table
        changes = self.changes(content)
        decimals = min(max(3, *map(table.decimals, self.angle_places)), 9)
        marks = {self.places[key]: text for key, text in self.confidence(changes).items() if key in self.places}
        points = []
        all_angles = (changes.angles / self.radians_per_unit).tolist()
        for angles, phase, is_filled in zip(all_angles, changes.phases, changes.filled, strict=True):
            numbers = {place: f"{angle:.{decimals}f}" for place, angle in zip(self.angle_places, angles, strict=True)}
            if is_filled:
                numbers |= marks | ({self.places["phase"]: str(phase)} if "phase" in self.places else {})
            points.append(numbers)
        listed = [(int(entry), point) for entry, point in zip(changes.entries, points, strict=True) if entry >= 0]
        changed = {table.lines[entry]: table.rewritten(entry, point) for entry, point in listed}
        for line, added in self._new_lines(changes, points).items():
            old = changed.get(line, table.text.lines[line]) if line < len(table.text.lines) else b""
            changed[line] = b"".join([*added, old])
        table.text.save(file, changed)

    def _new_lines(self, changes: maps.Changes, points: list[dict[int, str]]) -> dict[int, list[bytes]]:
        """The lines of points that had none, by the line before which they go. Their other columns are 0."""
        table = self.table
        scan = self.grid
        new = np.flatnonzero(changes.entries < 0)
        if not len(new):
            return {}
        rows = changes.rows[new]
        columns = changes.columns[new]
        own = scan.rows * scan.shape[1] + scan.columns
        wanted = rows * scan.shape[1] + columns
        if (np.diff(own) < 0).any():  # MTEX lists a map column by column
            own = scan.columns * scan.shape[0] + scan.rows
            wanted = columns * scan.shape[0] + rows
        followers = np.searchsorted(own, wanted) if (np.diff(own) > 0).all() else np.full(len(new), len(own))
        blank = {place: f"{0:.{table.decimals(place)}f}" for place in range(table.values.shape[1])}
        x, y = (
            self._coordinates(key, values) for key, values in zip("xy", scan.coordinates(rows, columns), strict=True)
        )
        lines = defaultdict(list)
        before = [*table.lines, table.lines[-1] + 1]
        for point in np.argsort(wanted).tolist():
            place = {self.places["x"]: x[point], self.places["y"]: y[point]}
            lines[before[followers[point]]].append(table.rewritten(0, blank | place | points[new[point]]))
        return lines

    def _coordinates(self, key: str, exact: np.ndarray) -> list[str]:
        """As the other points of that row or column have them, however they are rounded."""
        step = self.grid.steps[key == "x"]
        levels = np.unique(self.values_of(key))
        nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, exact)]
        reach = step / (4 if key == "x" and self.grid.indents is not None else 2)
        values = np.where(np.abs(nearest - exact) < reach, nearest, exact)
        enough = (
            n
            for n in range(self.table.decimals(self.places[key]), 9)
            if np.abs(values.round(n) - values).max() <= step / 100
        )
        decimals = next(enough, 9)
        return [f"{value:.{decimals}f}" for value in values.tolist()]


def check(output: Output) -> None:
    if not output.rewrites(maps.Reader):
        raise InputError(
            f"{output.path} cannot be written: a {output.path.suffix} file is only made as the result of another "
            "EBSD map, whose phases and coordinates it takes. Write to .h5 or .npy."
        )
