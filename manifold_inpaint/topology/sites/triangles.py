"""What triangles give: weights with which a graph's Laplacian resembles the surface's, and normals."""

import numpy as np

from .edges import Edges, ends_of, keys_of, reduce_by_key

_CLOSEST = 0.25
"""The least weight between two points that are each other's nearest. Others get next to none."""
_TRIANGLES_PER_CHUNK = 1 << 15


def weighted_edges(places: np.ndarray, triangles: np.ndarray) -> Edges:
    """The edges of `triangles` (n, 3) between `places` (vertices, axes), each with the mean of two weights:

        C = Σ cot(opposite angle) / 2,    B = Σ 2 area / (3 length²),

    summed over the edge's triangles. C is the cotangent weight of linear finite elements. It is exact for linear
    functions, but is negative at obtuse angles and huge in slivers, so it is held between 0 and 3 B. B is tame, and is
    held below 5 |C|, so that a rectangle's diagonal, which could as well be the other, has none. Plain C is far worse
    on survey tracks, and B alone on clusters and on a globe's grid.
    """
    chunks = np.array_split(triangles, 1 + len(triangles) // _TRIANGLES_PER_CHUNK)
    keys, terms = map(np.concatenate, zip(*(_terms(places, chunk) for chunk in chunks), strict=True))
    keys, sums = reduce_by_key(np.add, keys, terms)
    by_angle, by_area = sums.T
    means = (by_angle.clip(0, 3 * by_area) + np.minimum(by_area, 5 * np.abs(by_angle))) / 2
    edges = Edges(*ends_of(keys, len(places)), means)
    return edges._replace(weights=np.maximum(means, _CLOSEST * _closeness(edges, places) ** 8))


def area_vectors(places: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(vertices, 3): the sum of the normals of each vertex's triangles, each as long as twice its area."""
    corner, one, other = triangles.T
    areas = np.cross(places[one] - places[corner], places[other] - places[corner])
    sums = np.zeros((len(places), 3))
    for vertices in triangles.T:
        sums += np.column_stack([np.bincount(vertices, axis, len(places)) for axis in areas.T])
    return sums


def unit(vectors: np.ndarray) -> np.ndarray:
    """Of length 1 along the last axis, but zero vectors stay zero."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)


def _terms(places: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys (edges,) of the edges of some triangles, and their terms (edges, 2) of C and B."""
    one = np.roll(corners, 1, axis=1)  # the ends of the edge opposite each corner
    other = np.roll(corners, 2, axis=1)
    u = places[one] - places[corners]  # (triangles, 3, axes)
    v = places[other] - places[corners]
    product = (u * v).sum(axis=2)
    doubled_area = np.sqrt(np.maximum((u * u).sum(axis=2) * (v * v).sum(axis=2) - product**2, 0))
    with np.errstate(all="ignore"):
        terms = np.stack([product / (2 * doubled_area), doubled_area / (3 * ((u - v) ** 2).sum(axis=2))], axis=2)
    terms = np.where((doubled_area > 0)[..., None], terms.clip(-1e6, 1e6), 0).astype(np.float32)
    return reduce_by_key(np.add, keys_of(one, other, len(places)).ravel(), terms.reshape(-1, 2))


def _closeness(edges: Edges, places: np.ndarray) -> np.ndarray:
    """h(u) h(v) / length², for each end's shortest edge h. It keeps points together whose triangles have no area."""
    lengths = edges.lengths(places)
    shortest = np.full(len(places), np.inf)
    np.minimum.at(shortest, edges.first, lengths)
    np.minimum.at(shortest, edges.second, lengths)
    products = shortest[edges.first] * shortest[edges.second]
    return np.divide(products, lengths**2, out=np.ones(len(lengths)), where=lengths**2 > 0)
