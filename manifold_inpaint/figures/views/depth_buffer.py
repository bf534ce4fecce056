"""Which vertex lies in front at each dot of a raster, for meshes and clouds of any size: a z-buffer.

Vertices are rows (column, row, depth), measured in dots; the viewer is at low depths. The centre of the dot (r, c) is
at (c, r).
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

_CHUNK = 2**17  # triangles, their rows or their dots that are handled at once
_MOST_LAYERS = 300  # of triangles over one another, on average; beyond, they are no surface


class DepthBuffer:
    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.depth = np.full(shape, np.inf)
        self.vertex = np.full(shape, -1)

    def add_triangles(self, vertices: np.ndarray, faces: np.ndarray) -> bool:
        """Each dot takes the nearest corner of its triangle, among `faces` (m, 3) of `vertices` (n, 3).

        Returns False, and gives up, if too many of them overlap.
        """
        work_left = _MOST_LAYERS * self.depth.size + 8 * len(faces)
        for start in range(0, len(faces), _CHUNK):
            part = faces[start : start + _CHUNK]
            corners = vertices[part]  # (triangles, corners, 3)
            planes = _barycentric(corners)
            usable = np.isfinite(planes).all((1, 2)) & np.isfinite(corners).all((1, 2))
            part = part[usable]
            corners = corners[usable]
            planes = planes[usable]
            heights = corners[..., 1]
            # Scan each triangle by rows. Along a row, a corner's weight is slope · column + level.
            for triangles, rows in _whole_numbers(heights.min(1), heights.max(1), self.shape[0]):
                slopes = planes[triangles, :, 0]
                levels = planes[triangles, :, 1] * rows[:, None] + planes[triangles, :, 2]
                levels += 1e-9  # so that no dot slips between two triangles
                for spans, columns in _whole_numbers(*_where_positive(slopes, levels), self.shape[1]):
                    weights = slopes[spans] * columns[:, None] + levels[spans]
                    own = triangles[spans]
                    depths = np.einsum("dc,dc->d", weights, corners[own, :, 2])
                    self._put(rows[spans], columns, depths, part[own, weights.argmax(1)])
                    work_left -= len(columns)
                work_left -= len(rows)
                if work_left < 0:
                    return False
        return True

    def add_discs(self, vertices: np.ndarray, radius: float) -> None:
        """Each of the `vertices` (n, 3) is a cone of this `radius` that faces the viewer.

        So a dot takes the nearest vertex of the front layer.
        """
        reach = int(radius)
        # Only the foremost vertex on each dot can show, which bounds the work. Those just outside reach in.
        framed = DepthBuffer((self.shape[0] + 2 * reach, self.shape[1] + 2 * reach))
        index, rows, columns = framed.dots_of(vertices + (reach, reach, 0))
        framed._put(rows, columns, vertices[index, 2], index)
        index = framed.vertex[framed.vertex >= 0]
        seen = vertices[index]
        offsets = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
        for offset in offsets[np.hypot(*offsets.T) <= radius]:
            kept, rows, columns = self.dots_of(seen + (*offset, 0))
            away = np.hypot(columns - seen[kept, 0], rows - seen[kept, 1])
            self._put(rows, columns, seen[kept, 2] + 2 * away, index[kept])

    def dots_of(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The indices of those `vertices` (n, 3) that lie on the raster, and their rows and columns."""
        columns, rows = np.floor(vertices[:, :2].T + 0.5)
        index = np.flatnonzero((rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1]))
        return index, rows[index].astype(int), columns[index].astype(int)

    def light(self, blur: float) -> np.ndarray:
        """Lambert's brightness 1 / √(1 + |∇depth|²) under a lamp at the viewer's eye, brought to between 0.6 and 1.

        The depth is first smoothed over `blur` dots.
        """
        covered = self.vertex >= 0
        total = ndimage.gaussian_filter(np.where(covered, self.depth, 0), blur)
        depth = total / np.maximum(ndimage.gaussian_filter(covered.astype(float), blur), 1e-9)
        down, across = np.gradient(depth)
        return np.where(covered, 0.6 + 0.4 / np.sqrt(1 + down**2 + across**2), 1).astype(np.float32)

    def _put(self, rows: np.ndarray, columns: np.ndarray, depths: np.ndarray, vertices: np.ndarray) -> None:
        """Give each dot the foremost of the `vertices` that reach it at these `depths`."""
        dots = rows * self.shape[1] + columns
        depth = self.depth.reshape(-1)
        np.minimum.at(depth, dots, depths)
        is_in_front = depths == depth[dots]
        self.vertex.reshape(-1)[dots[is_in_front]] = vertices[is_in_front]


def _barycentric(corners: np.ndarray) -> np.ndarray:
    """(triangles, corners, 3): a, b and c such that the weight of one of `corners` at (x, y) is a·x + b·y + c."""
    (x1, y1), (x2, y2) = (np.moveaxis(np.roll(corners[..., :2], -shift, axis=1), -1, 0) for shift in (1, 2))
    lines = np.stack([y1 - y2, x2 - x1, x1 * y2 - x2 * y1], -1)
    areas = lines[..., 2].sum(1)
    return lines / np.where(np.abs(areas) > 1e-9, areas, np.nan)[:, None, None]


def _where_positive(slopes: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `slopes` and `levels` (n, 3), the range of x with slope·x + level ≥ 0 in every column."""
    roots = -levels / np.where(slopes == 0, 1, slopes)
    return np.where(slopes > 0, roots, -np.inf).max(1), np.where(slopes < 0, roots, np.inf).min(1)


def _whole_numbers(lows: np.ndarray, highs: np.ndarray, end: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In chunks, those below `end` in each range from `lows` to `highs`: the range's index, and the number."""
    firsts = np.ceil(lows.clip(0, end)).astype(int)
    counts = np.maximum(np.floor(highs.clip(-1, end - 1)).astype(int) + 1 - firsts, 0)
    before = counts.cumsum() - counts
    for ranges in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(before // _CHUNK)) + 1):
        if len(owners := np.repeat(ranges, counts[ranges])):
            yield owners, firsts[owners] + np.arange(len(owners)) + before[ranges[0]] - before[owners]
