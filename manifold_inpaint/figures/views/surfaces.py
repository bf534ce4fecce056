"""Which vertex lies in front at each dot of a raster, for meshes and clouds of any size.

Vertices are rows (column, row, depth), measured in dots; the viewer is at low depths. The centre of the dot (r, c) is
at (c, r).
"""

from collections.abc import Iterator

import numpy as np

_CHUNK = 2**17  # triangles, their rows or their dots that are handled at once
_MOST_LAYERS = 300  # of triangles over one another, on average; beyond, they are no surface


class Raster:
    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.depth = np.full(shape, np.inf)
        self.vertex = np.full(shape, -1)

    def add_triangles(self, vertices: np.ndarray, faces: np.ndarray) -> bool:
        """Each dot takes the nearest corner of its triangle. Returns False, and gives up, if they are a tangle."""
        budget = _MOST_LAYERS * self.depth.size + 8 * len(faces)
        for start in range(0, len(faces), _CHUNK):
            part = faces[start : start + _CHUNK]
            corners = vertices[part]  # (triangles, corners, 3)
            weights = _barycentric(corners)
            usable = np.isfinite(weights).all((1, 2)) & np.isfinite(corners).all((1, 2))
            part, corners, weights = part[usable], corners[usable], weights[usable]
            heights = corners[..., 1]
            for triangles, rows in _whole_numbers(heights.min(1), heights.max(1), self.shape[0]):
                slopes, levels = weights[triangles, :, 0], weights[triangles, :, 1] * rows[:, None]
                levels += weights[triangles, :, 2] + 1e-9  # so that no dot slips between two triangles
                for spans, columns in _whole_numbers(*_where_positive(slopes, levels), self.shape[1]):
                    shares, own = slopes[spans] * columns[:, None] + levels[spans], triangles[spans]
                    depths = np.einsum("dc,dc->d", shares, corners[own, :, 2])
                    self._put(rows[spans], columns, depths, part[own, shares.argmax(1)])
                    budget -= len(columns)
                if (budget := budget - len(rows)) < 0:
                    return False
        return True

    def add_discs(self, vertices: np.ndarray, radius: float) -> None:
        """Each vertex is a cone that faces the viewer, so that a dot takes the nearest vertex of the front layer."""
        reach = int(radius)
        # Only the foremost vertex on each dot can show, which bounds the work. Those just outside reach in.
        framed = Raster((self.shape[0] + 2 * reach, self.shape[1] + 2 * reach))
        index, rows, columns = framed.dots_of(vertices + (reach, reach, 0))
        framed._put(rows, columns, vertices[index, 2], index)
        index = framed.vertex[framed.vertex >= 0]
        seen, offsets = vertices[index], np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
        for offset in offsets[np.hypot(*offsets.T) <= radius]:
            kept, rows, columns = self.dots_of(seen + (*offset, 0))
            away = np.hypot(columns - seen[kept, 0], rows - seen[kept, 1])
            self._put(rows, columns, seen[kept, 2] + 2 * away, index[kept])

    def dots_of(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The vertices that lie on the raster, and their rows and columns."""
        columns, rows = np.floor(vertices[:, :2].T + 0.5)
        index = np.flatnonzero((rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1]))
        return index, rows[index].astype(int), columns[index].astype(int)

    def light(self, blur: float) -> np.ndarray:
        """Brightness from 0.6 to 1 by the cosine 1 / √(1 + |∇depth|²), as under a lamp at the viewer's eye."""
        from scipy import ndimage

        covered = self.vertex >= 0
        total = ndimage.gaussian_filter(np.where(covered, self.depth, 0), blur)
        depth = total / np.maximum(ndimage.gaussian_filter(covered.astype(float), blur), 1e-9)
        down, across = np.gradient(depth)
        return np.where(covered, 0.6 + 0.4 / np.sqrt(1 + down**2 + across**2), 1).astype(np.float32)

    def _put(self, rows: np.ndarray, columns: np.ndarray, depths: np.ndarray, vertices: np.ndarray) -> None:
        dots, depth = rows * self.shape[1] + columns, self.depth.reshape(-1)
        np.minimum.at(depth, dots, depths)
        won = depths == depth[dots]
        self.vertex.reshape(-1)[dots[won]] = vertices[won]


def _barycentric(corners: np.ndarray) -> np.ndarray:
    """(triangles, corners, 3): a, b and c such that a corner's share at (x, y) is a·x + b·y + c."""
    (x1, y1), (x2, y2) = (np.moveaxis(np.roll(corners[..., :2], -shift, axis=1), -1, 0) for shift in (1, 2))
    lines = np.stack([y1 - y2, x2 - x1, x1 * y2 - x2 * y1], -1)
    areas = lines[..., 2].sum(1)
    return lines / np.where(np.abs(areas) > 1e-9, areas, np.nan)[:, None, None]


def _where_positive(slopes: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the range of x in which slope·x + level ≥ 0 holds in every column."""
    roots = -levels / np.where(slopes == 0, 1, slopes)
    return np.where(slopes > 0, roots, -np.inf).max(1), np.where(slopes < 0, roots, np.inf).min(1)


def _whole_numbers(lows: np.ndarray, highs: np.ndarray, end: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In chunks, those from 0 to before `end` that lie in each range: the range's index, and the number."""
    firsts = np.ceil(lows.clip(0, end)).astype(int)
    counts = np.maximum(np.floor(highs.clip(-1, end - 1)).astype(int) + 1 - firsts, 0)
    before = counts.cumsum() - counts
    for ranges in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(before // _CHUNK)) + 1):
        if len(owners := np.repeat(ranges, counts[ranges])):
            yield owners, firsts[owners] + np.arange(len(owners)) + before[ranges[0]] - before[owners]
