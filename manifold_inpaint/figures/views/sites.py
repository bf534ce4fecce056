"""Views of data off the grid: a mesh or a cloud from both sides, or a map of sites."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...formats import Sites
from .base import MOST_CELLS, Box, EdgeCoordinate, Raster, Scatter, View, are_sparse, focus
from .depth_buffer import DepthBuffer

MOST_MARKERS = 2000
_DETAIL_FROM = 40_000  # sites, as many as an image of 200 × 200 has
_SMALLEST_DETAIL = 32  # in distances between neighbours
_HIDDEN = 0.15  # the share of the back that the front must hide for the back to get a view of its own
_THICKNESS = 0.02  # of the panel's side, by which what is hidden lies behind
_LARGEST_DISC = 0.035  # its radius, of the panel's side
_NEARLY_IN_FRONT = 2.0  # dots by which a vertex may lie behind the surface


def choose(
    sites: Sites, domain: np.ndarray, holes: np.ndarray, is_denoised: bool = False, most_cells: int = MOST_CELLS
) -> list[View]:
    """The views of `sites` with two or three coordinates. The other arguments are as for `grids.choose`."""
    places = np.asarray(sites.coordinates, float)
    is_placed = np.isfinite(places).all(axis=1)
    shown = np.flatnonzero(is_placed & domain if (is_placed & domain).any() else is_placed)
    if places.shape[1] == 2 or not np.ptp(places[shown, 2]):
        cameras = [_from_above(sites, places, shown)]
    else:
        cameras = _from_both_sides(sites, places, shown)
    faces = sites.faces if sites.faces is not None and len(sites.faces) else None
    if faces is None and len(shown) <= MOST_MARKERS:
        return [cameras[0].markers(shown)]

    surface = _Surface(faces, shown, holes, most_cells)
    views = [surface.seen_by(camera, camera.box(shown)) for camera in cameras]
    front = views[0]
    if len(views) > 1 and _is_one_sheet(front, views[1], cameras[0]):
        del views[1]
    missing = front.on_cells(holes[front.pixels], False)
    if len(shown) < _DETAIL_FROM or not (missing.any() or is_denoised):
        return list(views)
    cell, hole_width = focus(missing, front.cells >= 0)
    spacing = math.sqrt(math.prod(front.extent) / len(shown))
    side = max(2.5 * hole_width * front.pitch, _SMALLEST_DETAIL * spacing)
    if 2 * side > max(front.extent):
        return list(views)
    x, y = front.place(np.array(cell))
    detail = surface.seen_by(cameras[0], (x - side / 2, x + side / 2, y - side / 2, y + side / 2))
    return [*views, replace(detail, name="detail", is_detail=True)]


@dataclass(frozen=True)
class _Camera:
    """An orthographic projection. In its methods, `shown` are the indices of the sites to draw."""

    places: np.ndarray
    """(sites, 3): x, y and the depth away from the viewer."""
    plane: np.ndarray
    name: str = ""
    edges: tuple[EdgeCoordinate, EdgeCoordinate] | None = None
    """The values of each hold the coordinate at x or y = 0 and 1."""

    def box(self, shown: np.ndarray) -> Box:
        low = self.places[shown, :2].min(axis=0)
        high = self.places[shown, :2].max(axis=0)
        longest = (high - low).max() or np.abs(high).max() or 1.0
        # Room for the markers, which are larger the fewer they are, and some width for sites that lie on a line.
        margin = np.maximum((0.015 + 0.3 / math.sqrt(len(shown) + 9)) * longest, (0.2 * longest - (high - low)) / 2)
        return low[0] - margin[0], high[0] + margin[0], low[1] - margin[1], high[1] + margin[1]

    def edges_of(self, box: Box) -> tuple[EdgeCoordinate | None, EdgeCoordinate | None]:
        if self.edges is None:
            return None, None
        bottom, left = (
            replace(edge, values=edge.values[0] + np.diff(edge.values) * ends)
            for edge, ends in zip(self.edges, np.reshape(box, (2, 2)), strict=True)
        )
        return bottom, left

    def markers(self, shown: np.ndarray) -> Scatter:
        box = self.box(shown)
        pixels = shown[np.argsort(-self.places[shown, 2], kind="stable")]  # from the back to the front
        places = self.places[pixels, :2]
        return Scatter(
            pixels=pixels, places=places, box=box, name=self.name, plane=self.plane, edges=self.edges_of(box)
        )


def _names(sites: Sites) -> list[str]:
    return [*sites.names, *"xyz"[len(sites.names) :]]


def _from_above(sites: Sites, places: np.ndarray, shown: np.ndarray) -> _Camera:
    """The globe is drawn as an equirectangular map that is true to scale at its middle latitude."""
    x = places[:, 0]
    y = places[:, 1]
    unit = np.array([0.0, 1.0])
    edges = (EdgeCoordinate(unit, name=_names(sites)[0]), EdgeCoordinate(unit, name=_names(sites)[1]))
    if sites.on_globe:
        narrowing = max(math.cos(math.radians((y[shown].min() + y[shown].max()) / 2)), 0.2)
        west = _western_end(x[shown])
        x = narrowing * ((x - west) % 360 + west)
        edges = (EdgeCoordinate(unit / narrowing, "EW"), EdgeCoordinate(unit, "NS"))
    return _Camera(np.column_stack([x, y, np.zeros_like(x)]), np.eye(2, 3), edges=edges)


def _western_end(longitudes: np.ndarray) -> float:
    """The least of the file's own `longitudes`, unless the sites lie together across its seam."""
    order = np.argsort(longitudes % 360)
    gaps = np.diff(longitudes[order] % 360, prepend=longitudes[order[-1]] % 360 - 360)
    is_split = gaps.max() > 360 - np.ptp(longitudes) + 30
    return float(longitudes[order[gaps.argmax()]] if is_split else longitudes.min())


def _from_both_sides(sites: Sites, places: np.ndarray, shown: np.ndarray) -> list[_Camera]:
    """Along the axis of least extent, which shows the most; z is up, or y when looking along z."""
    extents = np.ptp(places[shown], axis=0)
    axis = 2 if extents[2] < 1.1 * extents.min() else int(extents.argmin())
    up = np.eye(3)[1 if axis == 2 else 2]
    cameras = []
    for sign, symbol in ((1, "+"), (-1, "−")):
        to_viewer = sign * np.eye(3)[axis]
        rotation = np.array([np.cross(up, to_viewer), up, -to_viewer])
        cameras.append(_Camera(places @ rotation.T, rotation[:2], f"from {symbol}{_names(sites)[axis]}"))
    return cameras


@dataclass(frozen=True)
class _Surface:
    faces: np.ndarray | None
    shown: np.ndarray
    holes: np.ndarray
    most_cells: int

    def seen_by(self, camera: _Camera, box: Box) -> Raster:
        """The part within `box` of what the `camera` sees: the triangles, or if they are no surface, discs."""
        left, right, bottom, top = box
        dot = max(right - left, top - bottom) / self.most_cells
        shape = (math.ceil((top - bottom) / dot), math.ceil((right - left) / dot))
        origin = np.array([left + dot / 2, top - dot / 2])
        vertices = (camera.places - (*origin, camera.places[self.shown[0], 2])) / (dot, -dot, dot)
        buffer = DepthBuffer(shape)
        radius = 1.0
        if self.faces is None or not buffer.add_triangles(vertices, self.faces) or buffer.vertex.max() < 0:
            buffer = DepthBuffer(shape)
            cloud = vertices[self.shown]
            radius = float(np.clip(_disc_radius(cloud[buffer.dots_of(cloud)[0]]), 1, _LARGEST_DISC * self.most_cells))
            buffer.add_discs(cloud, radius)
            buffer.vertex = np.append(self.shown, -1)[buffer.vertex]
        self._reveal_holes(buffer, vertices)
        pixels, cells = np.unique(np.append(-1, buffer.vertex), return_inverse=True)
        return Raster(
            pixels=pixels[1:],
            cells=cells[1:].reshape(shape) - 1,
            box=box,
            origin=origin,
            steps=np.array([[0, -dot], [dot, 0]]),
            light=None if camera.edges else buffer.light(radius),
            name=camera.name,
            plane=camera.plane,
            edges=camera.edges_of(box),
        )

    def _reveal_holes(self, buffer: DepthBuffer, vertices: np.ndarray) -> None:
        """A missing vertex that has no dot takes one from the known ones, so that no hole is lost."""
        missing = np.setdiff1d(np.flatnonzero(self.holes), buffer.vertex)
        index, rows, columns = buffer.dots_of(vertices[missing])
        in_front = vertices[missing[index], 2] <= buffer.depth[rows, columns] + _NEARLY_IN_FRONT
        revealed = buffer.vertex.copy()
        revealed[rows[in_front], columns[in_front]] = missing[index[in_front]]
        covered = revealed >= 0
        sampled = self.holes[buffer.vertex] & (buffer.vertex >= 0)
        if covered.any() and are_sparse(self.holes[revealed[covered]], sampled[covered]):
            buffer.vertex = revealed
            buffer.depth[covered & np.isinf(buffer.depth)] = 0


def _disc_radius(vertices: np.ndarray) -> float:
    """One that leaves few chinks between `vertices` (n, 3): over the usual distance to the fourth neighbour."""
    if not len(vertices):
        return 0.0
    # A tree of many equal points is slow to search, and they hide each other anyway.
    distinct = np.rint(4 * vertices)
    distinct = distinct[np.unique(distinct @ [1, math.pi * 1e4, math.e * 1e8], return_index=True)[1]] / 4
    distances = KDTree(distinct, balanced_tree=False).query(distinct[:: len(distinct) // 2000 + 1], [5])[0]
    return 1.2 * float(np.median(distances))


def _is_one_sheet(front: Raster, back: Raster, camera: _Camera) -> bool:
    """Whether the `back` shows little but the underside of the `front`, which the `camera` sees."""
    behind = camera.places[back.pixels[back.cells[back.cells >= 0]]]
    cells = np.rint((behind[:, :2] - front.origin) @ np.linalg.inv(front.steps)).astype(int)
    covering = front.cells[tuple(cells.clip(0, np.subtract(front.cells.shape, 1)).T)]
    gaps = behind[covering >= 0, 2] - camera.places[front.pixels[covering[covering >= 0]], 2]
    return bool(np.count_nonzero(gaps > _THICKNESS * max(front.extent)) <= _HIDDEN * len(gaps))
