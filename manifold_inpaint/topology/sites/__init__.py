"""The graph of a mesh, or of scattered sites."""

import numpy as np

from ..graph import Graph, typical
from . import clusters, scattered, triangles
from .edges import NO_EDGES, Edges, joined, label_rows, to_matrix, trees

_TETHERS = 3
_TETHER_WEIGHT = 0.05


def graph_of(
    coordinates: np.ndarray, faces: np.ndarray | None, on_globe: bool, domain: np.ndarray | None = None
) -> tuple[Graph, dict[str, int]]:
    """The graph, and counts for the report.

    `coordinates` are (vertices, axes); `on_globe` they are longitudes and latitudes in degrees. A mesh has `faces`
    (triangles, 3), and its separate pieces stay apart unless they have a place in common. Sites form one piece, and
    those outside the mask `domain` have no edge.
    """
    from scipy.sparse.csgraph import connected_components

    places = in_space(coordinates, on_globe)
    used = np.arange(len(places)) if domain is None or faces is not None else np.flatnonzero(domain)
    if faces is None and places.shape[1] > 1:
        places[used] = clusters.snapped(places[used])
    place_of = label_rows(places)
    distinct, between_duplicates = trees(place_of, used[np.argsort(place_of[used], kind="stable")])
    counts = {"points": len(places), "duplicates": len(used) - len(distinct)}
    if faces is None:
        distinct = np.sort(distinct)
        edges = scattered.edges(places[distinct], on_globe).renumbered(distinct)
        tethers = NO_EDGES
    else:
        in_a_face = np.bincount(faces.ravel(), minlength=len(places)) > 0
        edges = triangles.weighted_edges(places, faces)
        tethers = _tethers(places, place_of, in_a_face)
        counts |= {"triangles": len(faces), "in_no_face": int(np.count_nonzero(~in_a_face))}
    matrix = to_matrix(joined([edges, between_duplicates, tethers]), len(places))
    counts["pieces"] = int(connected_components(matrix, directed=False)[0]) - (len(places) - len(used))
    places = places / typical(edges.lengths(places))
    return Graph(matrix, places, faces=faces, place_of=place_of if counts["duplicates"] else None), counts


def in_space(coordinates: np.ndarray, on_globe: bool) -> np.ndarray:
    """(sites, axes): places between which distances are Euclidean, in some unit."""
    return _on_sphere(coordinates) if on_globe else _scaled(coordinates)


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Unit vectors, rounded to some micrometres on Earth, so that a pole, or both ends of a parallel, is one place."""
    longitude, latitude = np.radians(degrees.T)
    vectors = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    return np.column_stack(vectors).round(13)


def _scaled(coordinates: np.ndarray) -> np.ndarray:
    """By a power of two, so that no square overflows or vanishes."""
    return np.ldexp(coordinates, -np.frexp(np.abs(coordinates).max())[1])


def _tethers(places: np.ndarray, place_of: np.ndarray, in_a_face: np.ndarray) -> Edges:
    """From vertices in no face to the nearest that are in one. They are weak, so as not to pull on the surface."""
    strays = np.flatnonzero(~in_a_face)
    if not len(strays):
        return NO_EDGES
    surface = np.flatnonzero(in_a_face)
    surface = np.sort(surface[np.unique(place_of[surface], return_index=True)[1]])
    distances, near = scattered.nearest(places[surface], places[strays], _TETHERS)
    closeness = np.divide(distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0)
    return Edges(np.repeat(strays, near.shape[1]), surface[near.ravel()], _TETHER_WEIGHT * closeness.ravel() ** 2)
