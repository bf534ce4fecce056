"""Views of data off the grid: a mesh or a cloud from both sides, a map of sites, or sites along a line."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...formats import Sites
from .base import MOST_CELLS, Box, Mosaic, Ruler, Scatter, Signal, View, are_sparse, deepest
from .grids import MOST_SAMPLES
from .surfaces import Raster

MOST_MARKERS = 2000
_DETAIL_FROM = 40_000  # sites, as many as an image of 200 × 200 has
_SMALLEST_DETAIL = 32  # in distances between neighbours
_HIDDEN = 0.15  # the share of the back that the front must hide for the back to get a view of its own
_THICKNESS = 0.02  # of the panel's side, by which what is hidden lies behind
_LARGEST_DISC = 0.035  # its radius, of the panel's side


def choose(sites: Sites, domain: np.ndarray, holes: np.ndarray, most: int = MOST_CELLS) -> list[View]:
    """The views that show the holes best, each of at most so many cells a side."""
    places = np.asarray(sites.coordinates, float)
    placed = np.isfinite(places).all(1)
    shown = np.flatnonzero(placed & domain if (placed & domain).any() else placed)
    if places.shape[1] == 1:
        return [_along_a_line(sites, shown[np.argsort(places[shown, 0], kind="stable")], holes)]
    if places.shape[1] == 2 or not np.ptp(places[shown, 2]):
        cameras = [_from_above(sites, places, shown)]
    else:
        cameras = _from_both_sides(sites, places, shown)
    faces = sites.faces if sites.faces is not None and len(sites.faces) else None
    if faces is None and len(shown) <= MOST_MARKERS:
        return [cameras[0].markers(shown)]

    surface = _Surface(faces, shown, holes, most)
    views = [surface.seen_by(camera, camera.box(shown)) for camera in cameras]
    if len(views) > 1 and _is_one_sheet(views[0], views[1], cameras[0]):
        del views[1]
    missing = views[0].spread(holes[views[0].pixels], False)
    if len(shown) < _DETAIL_FROM or not missing.any():
        return list(views)
    cell, span = deepest(missing)
    side = max(2.5 * span * views[0].pitch, _SMALLEST_DETAIL * math.sqrt(math.prod(views[0].extent) / len(shown)))
    if 2 * side > max(views[0].extent):
        return list(views)
    x, y = views[0].place(np.array(cell))
    detail = surface.seen_by(cameras[0], (x - side / 2, x + side / 2, y - side / 2, y + side / 2))
    return [*views, replace(detail, name="detail", is_detail=True)]


@dataclass(frozen=True)
class _Camera:
    places: np.ndarray
    """(sites, 3): x, y and the depth away from the viewer."""
    plane: np.ndarray
    name: str = ""
    rulers: tuple[Ruler, Ruler] | None = None
    """The values of each hold the coordinate at x or y = 0 and 1."""

    def box(self, shown: np.ndarray) -> Box:
        low, high = self.places[shown, :2].min(0), self.places[shown, :2].max(0)
        longest = (high - low).max() or np.abs(high).max() or 1.0
        margin = np.maximum((0.015 + 0.3 / math.sqrt(len(shown) + 9)) * longest, (0.2 * longest - (high - low)) / 2)
        return low[0] - margin[0], high[0] + margin[0], low[1] - margin[1], high[1] + margin[1]

    def rulers_of(self, box: Box) -> tuple[Ruler | None, Ruler | None]:
        if self.rulers is None:
            return None, None
        across, up = (
            replace(ruler, values=ruler.values[0] + np.diff(ruler.values) * ends)
            for ruler, ends in zip(self.rulers, np.reshape(box, (2, 2)), strict=True)
        )
        return across, up

    def markers(self, shown: np.ndarray) -> Scatter:
        box, pixels = self.box(shown), shown[np.argsort(-self.places[shown, 2], kind="stable")]
        places, rulers = self.places[pixels, :2], self.rulers_of(box)
        return Scatter(pixels=pixels, places=places, box=box, name=self.name, plane=self.plane, rulers=rulers)


def _names(sites: Sites) -> list[str]:
    return [*sites.names, *"xyz"[len(sites.names) :]]


def _from_above(sites: Sites, places: np.ndarray, shown: np.ndarray) -> _Camera:
    """The globe is drawn as an equirectangular map that is true to scale at its middle latitude."""
    x, y, unit = places[:, 0], places[:, 1], np.array([0.0, 1.0])
    rulers = Ruler(unit, name=_names(sites)[0]), Ruler(unit, name=_names(sites)[1])
    if sites.on_globe:
        narrowing = max(math.cos(math.radians((y[shown].min() + y[shown].max()) / 2)), 0.2)
        west = _western_end(x[shown])
        x, rulers = narrowing * ((x - west) % 360 + west), (Ruler(unit / narrowing, "EW"), Ruler(unit, "NS"))
    return _Camera(np.column_stack([x, y, np.zeros_like(x)]), np.eye(2, 3), rulers=rulers)


def _western_end(longitudes: np.ndarray) -> float:
    """The file's own least longitude, unless the sites lie together across its seam."""
    order = np.argsort(longitudes % 360)
    gaps = np.diff(longitudes[order] % 360, prepend=longitudes[order[-1]] % 360 - 360)
    is_split = gaps.max() > 360 - np.ptp(longitudes) + 30
    return float(longitudes[order[gaps.argmax()]] if is_split else longitudes.min())


def _from_both_sides(sites: Sites, places: np.ndarray, shown: np.ndarray) -> list[_Camera]:
    """Along the axis of least extent, which shows the most; z is up, or y when looking along z."""
    extents = np.ptp(places[shown], axis=0)
    axis = 2 if extents[2] < 1.1 * extents.min() else int(extents.argmin())
    cameras = []
    for sign, word in ((1, "+"), (-1, "−")):
        towards, up = sign * np.eye(3)[axis], np.eye(3)[1 if axis == 2 else 2]
        turn = np.array([np.cross(up, towards), up, -towards])
        cameras.append(_Camera(places @ turn.T, turn[:2], f"from {word}{_names(sites)[axis]}"))
    return cameras


@dataclass(frozen=True)
class _Surface:
    faces: np.ndarray | None
    shown: np.ndarray
    holes: np.ndarray
    most: int

    def seen_by(self, camera: _Camera, box: Box) -> Mosaic:
        left, right, bottom, top = box
        dot = max(right - left, top - bottom) / self.most
        shape = math.ceil((top - bottom) / dot), math.ceil((right - left) / dot)
        origin = np.array([left + dot / 2, top - dot / 2])
        vertices = (camera.places - (*origin, camera.places[self.shown[0], 2])) / (dot, -dot, dot)
        raster, radius = Raster(shape), 1.0
        if self.faces is None or not raster.add_triangles(vertices, self.faces) or raster.vertex.max() < 0:
            raster, cloud = Raster(shape), vertices[self.shown]
            radius = float(np.clip(_spacing(cloud[raster.dots_of(cloud)[0]]), 1, _LARGEST_DISC * self.most))
            raster.add_discs(cloud, radius)
            raster.vertex = np.append(self.shown, -1)[raster.vertex]
        self._reveal_holes(raster, vertices, 2.0)
        pixels, cells = np.unique(np.append(-1, raster.vertex), return_inverse=True)
        return Mosaic(
            pixels=pixels[1:],
            cells=cells[1:].reshape(shape) - 1,
            box=box,
            origin=origin,
            steps=np.array([[0, -dot], [dot, 0]]),
            light=None if camera.rulers else raster.light(radius),
            name=camera.name,
            plane=camera.plane,
            rulers=camera.rulers_of(box),
        )

    def _reveal_holes(self, raster: Raster, vertices: np.ndarray, tolerance: float) -> None:
        """A missing vertex that has no dot takes one from the known ones, so that no hole is lost."""
        missing = np.setdiff1d(np.flatnonzero(self.holes), raster.vertex)
        index, rows, columns = raster.dots_of(vertices[missing])
        in_front = vertices[missing[index], 2] <= raster.depth[rows, columns] + tolerance
        revealed = raster.vertex.copy()
        revealed[rows[in_front], columns[in_front]] = missing[index[in_front]]
        covered = revealed >= 0
        sampled = self.holes[raster.vertex] & (raster.vertex >= 0)
        if covered.any() and are_sparse(self.holes[revealed[covered]], sampled[covered]):
            raster.vertex = revealed
            raster.depth[covered & np.isinf(raster.depth)] = 0


def _spacing(vertices: np.ndarray) -> float:
    """The radius of discs that leave few chinks: somewhat more than the usual distance to the fourth neighbour."""
    from scipy.spatial import KDTree

    if not len(vertices):
        return 0.0
    # A tree of many equal points is slow to search, and they hide each other anyway.
    distinct = np.rint(4 * vertices)
    distinct = distinct[np.unique(distinct @ [1, math.pi * 1e4, math.e * 1e8], return_index=True)[1]] / 4
    distances = KDTree(distinct, balanced_tree=False).query(distinct[:: len(distinct) // 2000 + 1], [5])[0]
    return 1.2 * float(np.median(distances))


def _is_one_sheet(front: Mosaic, back: Mosaic, camera: _Camera) -> bool:
    """Whether the back shows little but the underside of the front."""
    behind = camera.places[back.pixels[back.cells[back.cells >= 0]]]
    cells = np.rint((behind[:, :2] - front.origin) @ np.linalg.inv(front.steps)).astype(int)
    covering = front.cells[tuple(cells.clip(0, np.subtract(front.cells.shape, 1)).T)]
    gaps = behind[covering >= 0, 2] - camera.places[front.pixels[covering[covering >= 0]], 2]
    return bool(np.count_nonzero(gaps > _THICKNESS * max(front.extent)) <= _HIDDEN * len(gaps))


def _along_a_line(sites: Sites, ordered: np.ndarray, holes: np.ndarray) -> Signal:
    step = math.ceil(len(ordered) / MOST_SAMPLES)
    blocks = np.pad(ordered, (0, -len(ordered) % step), "edge").reshape(-1, step)
    missing = holes[blocks]
    pixels = blocks[np.arange(len(blocks)), missing.argmax(1) * are_sparse(missing.any(1), missing[:, 0])]
    places = np.asarray(sites.coordinates, float)[pixels, 0]
    margin = 0.02 * np.ptp(places) or abs(places[0]) or 1.0
    box = (places[0] - margin, places[-1] + margin, 0.0, 1.0)
    return Signal(pixels=pixels, places=places, box=box, name=_names(sites)[0])
