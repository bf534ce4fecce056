"""The grid that a map's coordinates lie on. Headers are too often wrong to be asked."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..source import uneven
from .text import Table

_SPARSEST = 50  # cells a point
_SMALL_GRID = 10_000


@dataclass(frozen=True)
class Lattice:
    """Each point's row, and its place in that row, counted from the least y and x."""

    rows: np.ndarray
    columns: np.ndarray
    shape: tuple[int, int]
    spacing: tuple[float, ...] | None
    shifts: np.ndarray | None  # for a hexagonal grid, how far each row moves to the right when it is sheared

    def spread(self, values: np.ndarray, absent: float) -> np.ndarray:
        """One value a point, as a sheared map."""
        image = np.full((*self.shape, *values.shape[1:]), absent, values.dtype)
        image[self.rows, self.columns] = values
        return self.shear(image, absent)

    def shear(self, image: np.ndarray, absent: float = 0) -> np.ndarray:
        if self.shifts is None:
            return image
        sheared = np.full((self.shape[0], self.shape[1] + self.shifts.max(), *image.shape[2:]), absent, image.dtype)
        for row, shift in enumerate(self.shifts):
            sheared[row, shift : shift + self.shape[1]] = image[row]
        return sheared

    def unshear(self, sheared: np.ndarray) -> np.ndarray:
        if self.shifts is None:
            return sheared
        return np.stack([sheared[row, shift : shift + self.shape[1]] for row, shift in enumerate(self.shifts)])


def fit(table: Table, x: np.ndarray, y: np.ndarray) -> Lattice:
    usable = (np.abs(x) < 1e15) & (np.abs(y) < 1e15)
    if not usable.all():
        raise table.fault(int(np.argmin(usable)), "its coordinates are out of range. Correct or remove the line.")
    (rows, row_step), (columns, column_step) = _steps(table, y, "y"), _steps(table, x, "x")
    height = int(rows.max()) + 1
    # Alternate rows of a hexagonal grid are half a step apart, so its points take the black squares of a chessboard.
    colours = (rows + columns) % 2
    hexagonal = height > 1 and columns.max() > 1 and bool((colours == colours[0]).all())
    if hexagonal:
        columns, column_step = columns // 2, 2 * column_step
    shape = (height, int(columns.max()) + 1)
    if math.prod(shape) > max(_SPARSEST * len(x), _SMALL_GRID):
        raise InputError(
            f"{table.text.path}: the coordinates of its {len(x):,} points span a grid of {shape[0]:,}×{shape[1]:,}, "
            f"past the limit of {_SPARSEST} cells a point. Look for a line with a wrong x or y."
        )
    _refuse_repeats(table, rows * shape[1] + columns)
    if not hexagonal:
        return Lattice(rows, columns, shape, uneven((row_step, column_step)), None)
    shifts = ((np.arange(height) + colours[0]) % 2 - np.arange(height)) // 2
    regular = uneven((row_step, column_step * math.sqrt(3) / 2)) is None
    return Lattice(rows, columns, shape, None if regular else (row_step, column_step), shifts - shifts.min())


def _steps(table: Table, coordinates: np.ndarray, name: str) -> tuple[np.ndarray, float]:
    """Each coordinate as a whole number of steps, and the step. Files round coordinates, to five digits or fewer."""
    levels, index = np.unique(coordinates, return_inverse=True)
    levels -= levels[0]
    gaps = np.diff(levels)
    if not gaps.size:
        return index, 0.0
    gaps = np.sort(gaps[gaps > min(gaps.mean(), np.quantile(gaps, 0.999, method="lower")) / 100])
    for tolerance in (0.05, 0.3):
        for guess in (gaps[(len(gaps) - 1) // 2], gaps.mean(), gaps[0]):
            count = np.rint(gaps / guess)
            if count.min() >= 1 and count.sum() < 2**31:
                places = levels / (step := levels[-1] / count.sum())
                if np.abs(places - np.rint(places)).max() <= tolerance:
                    return np.rint(places).astype(np.int64)[index], float(step)
    raise InputError(
        f"{table.text.path}: its {name} coordinates are not evenly spaced, so it is no map on a grid. "
        f"Look for a line with a wrong {name}, or export the map again."
    )


def _refuse_repeats(table: Table, cells: np.ndarray) -> None:
    _, first, index = np.unique(cells, return_index=True, return_inverse=True)
    if len(first) < len(cells):
        row = int(np.argmax(first[index] != np.arange(len(cells))))
        raise table.fault(
            row,
            f"its point lies at the same place as that of line {table.lines[first[index[row]]] + 1}. "
            "The file must hold one map: remove the line, or export one slice at a time.",
        )
