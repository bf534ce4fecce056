"""Which pixels of a grid the outside of the domain keeps apart, as a dam or a peninsula does.

Two pixels that lie s steps apart on the full grid are *separated* if no path within the domain joins them in

    s + s // 4 + 4

steps. So a wall separates its two sides except near its ends, while a small island or a ragged coast separates nothing.
"""

import functools
import itertools

import numpy as np

from ..compiled import threads
from ..compiled.jit import inlined, kernel
from .grid import Grid

# A longer detour lets values round the end of a wall. A shorter one hides pixels behind every speck of outside.
_DETOUR_DIVISOR = 4
_DETOUR_STEPS = 4

_PAIRS_PER_CALL = 1 << 18
_UNVISITED = -1
_BLOCKED = -2


class Barriers:
    """The outside of a grid's domain. Where there is none, every question is answered at once."""

    def __init__(self, grid: Grid, domain: np.ndarray) -> None:
        """`domain` is a mask of the grid's pixels, flat or not."""
        self.grid = grid
        self.domain = domain.reshape(grid.solid_shape)
        self.exist = not domain.all()

    def near(self, pixels: np.ndarray, radius: int | np.ndarray) -> np.ndarray:
        """(n,): whether some outside lies within `radius` of each of `pixels` (n,), along every axis.

        If not, nothing separates it from a pixel that close. The radius is one number, or one for each pixel.
        """
        if not self.exist:
            return np.zeros(len(pixels), bool)
        places = self._places(pixels)
        radii = np.reshape(radius, (-1, 1))
        return self._outside_within(places - radii, places + radii)

    def separate(self, pixels: np.ndarray, others: np.ndarray) -> np.ndarray:
        """(n, m): whether each of `pixels` (n,) is separated from each of its `others` (n, m).

        All are flat indices. A pixel outside the domain is separated from every other. A row whose bounding box holds
        some outside costs a search as wide as its farthest pair, however many pairs it has.
        """
        separated = np.zeros(others.shape, bool)
        if self.exist and others.size:
            for rows in threads.spans(len(pixels), max(1, _PAIRS_PER_CALL // others.shape[1])):
                offsets = self._places(others[rows]) - self._places(pixels[rows])[:, None]
                separated[rows] = self.separate_offsets(pixels[rows], offsets)
        return separated

    def separate_offsets(self, pixels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """As `separate`, for `offsets` (n or 1, m, 3) along the grid's solid axes. They must not lead off the grid."""
        starts = self._places(pixels)
        low = starts + offsets.min(axis=1, initial=0)
        high = starts + offsets.max(axis=1, initial=0)
        rows = np.flatnonzero(self._outside_within(low, high))
        separated = np.zeros((len(pixels), offsets.shape[1]), bool)
        if not len(rows):
            return separated

        offsets = np.ascontiguousarray(offsets[rows] if len(offsets) > 1 else offsets)
        direct = self._direct_steps(offsets)
        detour = direct // _DETOUR_DIVISOR + _DETOUR_STEPS
        # No allowed path leaves this box. A frame of outside round it saves the search from checking the border.
        first = np.maximum(low[rows].min(axis=0) - detour.max(), 0)
        last = high[rows].max(axis=0) + detour.max()
        frame = (np.array(self.domain.shape) > 1).astype(np.int64)
        box = np.pad(self.domain[tuple(map(slice, first, last + 1))], np.column_stack([frame, frame]))
        strides = np.array([box.shape[1] * box.shape[2], box.shape[2], 1])
        cells = np.where(box.ravel(), np.int32(_UNVISITED), np.int32(_BLOCKED))
        origins = (starts[rows] - first + frame) @ strides
        faces = self.grid.solid_faces @ strides
        too_far = separated[rows]
        _search(cells, strides, faces, origins, offsets, direct + detour, np.empty(len(cells), np.int64), too_far)
        separated[rows] = too_far
        return separated

    def _places(self, pixels: np.ndarray) -> np.ndarray:
        # Flat, as NumPy 2.4 unravels a column of over 8,192 indices wrongly.
        return np.stack(np.unravel_index(pixels.ravel(), self.domain.shape), axis=-1).reshape(*pixels.shape, 3)

    def _direct_steps(self, offsets: np.ndarray) -> np.ndarray:
        """The fewest steps that cover `offsets` (..., 3) on the full grid."""
        steps = np.abs(offsets).sum(axis=-1)
        if self.grid.hexagonal:  # one of its faces lies along the diagonal (1, -1)
            steps = (steps + np.abs(offsets.sum(axis=-1))) // 2
        return steps

    @functools.cached_property
    def _outside_sums(self) -> np.ndarray:
        """A summed-area table: entry (z, y, x) counts the outside up to and with that pixel."""
        sums = (~self.domain).astype(np.int32)
        for axis in range(3):
            np.cumsum(sums, axis=axis, out=sums)
        return sums

    def _outside_within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """(n,): whether the box between the corners `low` and `high` (n, 3), both included, holds some outside."""
        high = np.minimum(high, np.array(self.domain.shape) - 1)
        count = np.zeros(len(low), np.int64)
        for is_low in itertools.product(*((False, True)[:length] for length in self.domain.shape)):
            corner = np.where(is_low, low - 1, high)
            sums = self._outside_sums[tuple(np.maximum(corner, 0).T)]
            count += (-1) ** sum(is_low) * sums * (corner >= 0).all(axis=1)
        return count > 0


@kernel
def _search(
    cells: np.ndarray,
    strides: np.ndarray,
    faces: np.ndarray,
    origins: np.ndarray,
    offsets: np.ndarray,
    allowed: np.ndarray,
    queue: np.ndarray,
    too_far: np.ndarray,
) -> None:
    """Set `too_far` (n, m) where the way from `origins` (n,) by `offsets` (n or 1, m, 3) is longer than `allowed`.

    A breadth-first search from each origin goes only as far as its questions need. Meanwhile `cells` holds the steps
    to those that it has visited. `strides` (3,) and `faces` are flat offsets, and `queue` (cells,) is scratch.
    """
    for row in range(len(origins)):
        origin = origins[row]
        own = row % len(offsets)
        head = 0
        tail = 0
        if cells[origin] == _UNVISITED:
            cells[origin] = 0
            queue[0] = origin
            tail = 1
        for i in range(offsets.shape[1]):
            z = offsets[own, i, 0]
            y = offsets[own, i, 1]
            x = offsets[own, i, 2]
            limit = allowed[own, i]
            end = origin + z * strides[0] + y * strides[1] + x
            # A walk costs its length and a search the square of that, so few far ends are better tried by walking.
            if offsets.shape[1] <= abs(z) + abs(y) + abs(x) <= limit and _walk(cells, strides, end, z, y, x):
                too_far[row, i] = False
                continue
            while cells[end] == _UNVISITED and head < tail and cells[queue[head]] < limit:
                for face in range(len(faces)):
                    cell = queue[head] + faces[face]
                    if cells[cell] == _UNVISITED:
                        cells[cell] = cells[queue[head]] + 1
                        queue[tail] = cell
                        tail += 1
                head += 1
            too_far[row, i] = not 0 <= cells[end] <= limit
        for i in range(tail):
            cells[queue[i]] = _UNVISITED


@inlined
def _walk(cells: np.ndarray, strides: np.ndarray, cell: int, z: int, y: int, x: int) -> bool:
    """Whether a greedy walk, which never turns back, undoes the offset (z, y, x) from `cell` within the domain."""
    if cells[cell] == _BLOCKED:
        return False
    while z or y or x:
        step_z = 1 if z > 0 else -1
        step_y = 1 if y > 0 else -1
        step_x = 1 if x > 0 else -1
        left_z = abs(z) if z and cells[cell - step_z * strides[0]] != _BLOCKED else 0
        left_y = abs(y) if y and cells[cell - step_y * strides[1]] != _BLOCKED else 0
        left_x = abs(x) if x and cells[cell - step_x] != _BLOCKED else 0
        if left_z and left_z >= left_y and left_z >= left_x:
            z -= step_z
            cell -= step_z * strides[0]
        elif left_y > left_x:
            y -= step_y
            cell -= step_y * strides[1]
        elif left_x:
            x -= step_x
            cell -= step_x
        else:
            return False
    return True
