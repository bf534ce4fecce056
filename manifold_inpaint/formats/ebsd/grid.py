"""The grid that a map's coordinates lie on. Headers are too often wrong to be more than a hint."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..axes import uneven

_SPARSEST = 50  # cells a point
_SMALL_GRID = 10_000


@dataclass(frozen=True)
class DeclaredGrid:
    """What a header says of the grid, as far as it does."""

    points: int | None = None
    width: int | None = None
    steps: tuple[float, float] = (0.0, 0.0)  # along y and x


@dataclass(frozen=True)
class ScanGrid:
    """Each point's row, and its place in that row, counted from the least y and x."""

    rows: np.ndarray
    columns: np.ndarray
    origin: tuple[float, float]  # the least y and x
    steps: tuple[float, float]  # from row to row, and from point to point
    indents: np.ndarray | None  # for a hexagonal grid, 1 for each row that starts half a step later, and else 0
    shape: tuple[int, int]

    @property
    def spacing(self) -> tuple[float, ...] | None:
        if self.indents is None:
            return uneven(self.steps)
        return self.steps if uneven((self.steps[0], self.steps[1] * math.sqrt(3) / 2)) else None

    @property
    def extent(self) -> np.ndarray:
        """True at the cells that lie within the map. Every second row of a hexagonal one may be a point shorter."""
        if self.indents is None:
            return np.ones(self.shape, bool)
        return (
            2 * np.arange(self.shape[1]) + self.indents[:, None] <= (2 * self.columns + self.indents[self.rows]).max()
        )

    def coordinates(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of cells."""
        across = columns if self.indents is None else columns + self.indents[rows] / 2
        return self.origin[1] + self.steps[1] * across, self.origin[0] + self.steps[0] * rows

    def spread(self, values: np.ndarray, absent: float) -> np.ndarray:
        """One value a point, as a sheared map."""
        image = np.full((*self.shape, *values.shape[1:]), absent, values.dtype)
        image[self.rows, self.columns] = values
        return self.shear(image, absent)

    def shear(self, image: np.ndarray, absent: float = 0) -> np.ndarray:
        """A hexagonal map (rows, columns, …) with each row shifted, so that neighbours differ by the same indices in
        all rows. The new cells are `absent`.
        """
        if self.indents is None:
            return image
        shifts = self._shifts()
        sheared = np.full((self.shape[0], self.shape[1] + shifts.max(), *image.shape[2:]), absent, image.dtype)
        for row, shift in enumerate(shifts):
            sheared[row, shift : shift + self.shape[1]] = image[row]
        return sheared

    def unshear(self, sheared: np.ndarray) -> np.ndarray:
        """The inverse of `shear`."""
        if self.indents is None:
            return sheared
        return np.stack([sheared[row, shift : shift + self.shape[1]] for row, shift in enumerate(self._shifts())])

    def _shifts(self) -> np.ndarray:
        """How far each row of a hexagonal grid moves to the right when it is sheared."""
        assert self.indents is not None
        shifts = (self.indents - np.arange(self.shape[0])) // 2
        return shifts - shifts.min()


def fit(path: Path, x: np.ndarray, y: np.ndarray, header_grid: DeclaredGrid, name: Callable[[int], str]) -> ScanGrid:
    """The grid on which points with these `x` and `y` lie. `header_grid` is what the header of the file at `path` says.

    `name` tells where a point stands in the file, such as `line 20`.
    """
    usable = (np.abs(x) < 1e15) & (np.abs(y) < 1e15)
    if not usable.all():
        raise InputError(
            f"{path}, {name(int(np.argmin(usable)))}: its coordinates are out of range. Correct or remove it."
        )
    (rows, row_step), (columns, column_step) = _by_order(x, y, header_grid.width) or (
        _steps(path, y, "y", header_grid.steps[0]),
        _steps(path, x, "x", header_grid.steps[1]),
    )
    height = int(rows.max()) + 1
    # Alternate rows of a hexagonal grid are half a step apart, so its points take the black squares of a chessboard.
    colours = (rows + columns) % 2
    hexagonal = height > 1 and columns.max() > 1 and bool((colours == colours[0]).all())
    if hexagonal:
        columns = columns // 2
        column_step = 2 * column_step
    shape = (height, int(columns.max()) + 1)
    if math.prod(shape) > max(_SPARSEST * len(x), _SMALL_GRID):
        raise InputError(
            f"{path}: the coordinates of its {len(x):,} points span a grid of {shape[0]:,}×{shape[1]:,}, "
            f"past the limit of {_SPARSEST} cells a point. Look for a point with a wrong x or y."
        )
    _, first, index = np.unique(rows * shape[1] + columns, return_index=True, return_inverse=True)
    if len(first) < len(x):
        point = int(np.argmax(first[index] != np.arange(len(x))))
        raise InputError(
            f"{path}, {name(point)}: it lies at the same place as that of {name(int(first[index[point]]))}. "
            "The file must hold one map: remove the point, or export one slice at a time."
        )
    indents = (np.arange(height) + colours[0]) % 2 if hexagonal else None
    return ScanGrid(rows, columns, (float(y.min()), float(x.min())), (row_step, column_step), indents, shape)


Steps = tuple[np.ndarray, float]
"""Each coordinate as a whole number of steps, and the step."""


def _rounding(coordinates: np.ndarray) -> float:
    """The last place of the largest: files round coordinates to five digits, or to four decimals."""
    return 10.0 ** (max(math.floor(math.log10(max(np.abs(coordinates).max(), 1))), 0) - 4)


def _by_order(x: np.ndarray, y: np.ndarray, declared_width: int | None) -> tuple[Steps, Steps] | None:
    """For points that are listed row by row with none left out. Rounding may even have made neighbours' x the same."""
    width = int(next(iter(np.flatnonzero(np.diff(x) < 0) + 1), len(x)))
    rows, columns = np.divmod(np.arange(len(x)), width)
    if declared_width not in (None, width) or (x != x[columns]).any() or (y != y[rows * width]).any():
        return None
    steps = []
    for line in (y[::width], x[:width]):
        steps.append(float(line[-1] - line[0]) / max(len(line) - 1, 1))
        strays = np.abs(line - np.linspace(line[0], line[-1], len(line))).max() > _rounding(line)
        if strays or (len(line) > 1 and steps[-1] <= 0):
            return None
    return (rows, steps[0]), (columns, steps[1])


def _steps(path: Path, coordinates: np.ndarray, name: str, declared: float) -> Steps:
    """From the points' `coordinates` along the axis `name`, for which the header may have a `declared` step."""
    levels, index = np.unique(coordinates, return_inverse=True)
    rounding = _rounding(levels)
    levels = levels - levels[0]
    gaps = np.diff(levels)
    if not gaps.size:
        return index, 0.0
    for step in (declared, declared / 2):  # the latter for a hexagonal grid
        if rounding < step < 20 * rounding and (places := _rounded_places(levels / step, rounding / step)) is not None:
            return places[index], step
    gaps = np.sort(gaps[gaps > min(gaps.mean(), np.quantile(gaps, 0.999, method="lower")) / 100])
    for tolerance in (0.05, 0.3):
        for guess in (gaps[(len(gaps) - 1) // 2], gaps.mean(), gaps[0]):
            count = np.rint(gaps / guess)
            if count.min() >= 1 and count.sum() < 2**31:
                places = levels / (step := levels[-1] / count.sum())
                if np.abs(places - np.rint(places)).max() <= tolerance:
                    return np.rint(places).astype(np.int64)[index], float(step)
    raise InputError(
        f"{path}: its {name} coordinates are not evenly spaced, so it is no map on a grid. "
        f"Look for a point with a wrong {name}, or export the map again."
    )


def _rounded_places(levels: np.ndarray, rounding: float) -> np.ndarray | None:
    """Whole numbers, mostly consecutive, if rounding can have turned them and a common offset into these levels."""
    offset = np.angle(np.exp(2j * np.pi * levels).sum()) / (2 * np.pi)
    places = np.rint(levels - offset)
    fits = np.ptp(levels - places) <= 1.01 * rounding and np.diff(places).min() >= 1 == np.median(np.diff(places))
    return (places - places[0]).astype(np.int64) if fits else None
