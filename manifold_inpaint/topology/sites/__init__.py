"""The graph of a mesh, or of scattered sites."""

import numpy as np

from ..graph import Graph
from . import scattered, weights
from .weights import Edges

_STRAY_NEIGHBORS = 3


def graph_of(
    coordinates: np.ndarray, faces: np.ndarray | None, on_globe: bool, domain: np.ndarray | None = None
) -> tuple[Graph, dict[str, int]]:
    """The graph, and counts for the report.

    Sites form one piece, and those outside the `domain` have no edge. A mesh's separate pieces stay apart, unless they
    have a place in common.
    """
    from scipy.sparse.csgraph import connected_components

    places = _on_sphere(coordinates) if on_globe else _scaled(coordinates)
    used = np.arange(len(places)) if domain is None or faces is not None else np.flatnonzero(domain)
    distinct, twins = _twins(places, used)
    counts = {"points": len(places), "duplicates": len(used) - len(distinct)}
    if faces is None:
        edges = scattered.edges(places[distinct], on_globe).among(distinct)
    else:
        strays = np.flatnonzero(np.bincount(faces.ravel(), minlength=len(places)) == 0)
        edges = weights.of_triangles(places, faces)
        counts |= {"triangles": len(faces), "in_no_face": len(strays)}
    lengths = edges.lengths(places)
    step = np.median(lengths[lengths > 0]) if lengths.any() else 1
    parts = [edges, twins] if faces is None else [edges, twins, _tethers(places, strays)]
    matrix = weights.matrix(parts, len(places))
    counts["pieces"] = int(connected_components(matrix, directed=False)[0]) - (len(places) - len(used))
    normals = _normals(places, faces) if faces is not None and coordinates.shape[1] == 3 else None
    return Graph(matrix, places / step, normals), counts


def _normals(places: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Those of each vertex's triangles, weighted by their areas; along z where that gives none."""
    corner, one, other = faces.T
    areas = np.cross(places[one] - places[corner], places[other] - places[corner])
    sums = np.column_stack([sum(np.bincount(at, axis, len(places)) for at in faces.T) for axis in areas.T])
    sums[np.linalg.norm(sums, axis=1) == 0] = 0, 0, 1
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Rounded to some micrometres on Earth, so that a pole, or both ends of the longitudes, is one place."""
    longitude, latitude = np.radians(degrees.T)
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    ).round(13)


def _scaled(coordinates: np.ndarray) -> np.ndarray:
    """By a power of two, so that no square overflows or vanishes."""
    return np.ldexp(coordinates, -np.frexp(np.abs(coordinates).max())[1])


def _twins(places: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, Edges]:
    """The first point at each place, and edges that join the others to it.

    They form a binary tree: with many points at one place, no path is long and no point has many edges.
    """
    order = used[np.lexsort(places[used].T)]
    is_first = np.append(True, np.diff(places[order], axis=0).any(axis=1))[: len(order)]
    later, firsts = np.flatnonzero(~is_first), np.flatnonzero(is_first)
    first = firsts[np.cumsum(is_first)[later] - 1]
    parents = first + (later - first - 1) // 2
    return np.sort(order[firsts]), Edges(order[later], order[parents], np.full(len(later), weights.STRONGEST))


def _tethers(places: np.ndarray, strays: np.ndarray) -> Edges:
    """From vertices in no face to the nearest that are in one. They are weak, so as not to pull on the surface."""
    if not len(strays):
        return Edges(strays, strays, np.zeros(0))
    surface = np.delete(np.arange(len(places)), strays)
    surface = _twins(places, surface)[0]
    distances, near = scattered.nearest(places[surface], places[strays], _STRAY_NEIGHBORS)
    closeness = np.divide(distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0)
    return Edges(np.repeat(strays, near.shape[1]), surface[near.ravel()], weights.TETHER * closeness.ravel() ** 2)
