"""Edges, and weights with which a graph's Laplacian resembles that of the space, however uneven the points are."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# An edge of a square grid weighs about 1. Beyond these bounds the solvers slow down, and noise between two points that
# nearly coincide is taken for a slope.
WEAKEST, STRONGEST = 1e-3, 10.0
TETHER = 0.05
_CLOSEST = 0.25  # the least weight between two points that are each other's nearest; others get next to none
_CHUNK = 1 << 15


class Edges(NamedTuple):
    """Each array is (edges,). An edge has no direction."""

    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray

    def among(self, points: np.ndarray) -> "Edges":
        """From positions in `points` to those points."""
        return Edges(points[self.first], points[self.second], self.weights)

    def lengths(self, places: np.ndarray) -> np.ndarray:
        return np.sqrt(sum((axis[self.first] - axis[self.second]) ** 2 for axis in places.T))


def joined(parts: Sequence[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def matrix(parts: Sequence[Edges], size: int) -> Any:
    """Symmetric, in CSR form. An edge that comes twice has its larger weight."""
    from scipy import sparse

    first, second, weights = joined(parts)
    keys = np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)
    keys, weights = _reduced(np.maximum, keys[first != second], weights[first != second])
    ends = tuple(end.astype(np.int32) for end in np.divmod(keys, size))
    upper = sparse.csr_array((weights.clip(WEAKEST, STRONGEST), ends), (size, size))
    return (upper + upper.T).tocsr()


def of_triangles(places: np.ndarray, triangles: np.ndarray) -> Edges:
    """The mean of two weights, each summed over an edge's triangles:

        C = cot(opposite angle) / 2,    B = 2 area / (3 length²).

    C is exact for linear functions, but is negative at obtuse angles and huge in slivers, so it is held between 0 and
    3 B. B is tame, and is held below 5 |C|, so that a rectangle's diagonal, which could as well be the other, has none.
    In trials, plain C had up to five times the error on survey tracks and 5% more on a laser scan; B alone had half
    as much again on clusters, and on a globe's grid.
    """
    size, parts = len(places), []
    for start in range(0, len(triangles), _CHUNK):
        corner = triangles[start : start + _CHUNK].astype(np.int64)
        one, other = np.roll(corner, 1, axis=1), np.roll(corner, 2, axis=1)  # the ends of the opposite edge
        u, v = places[one] - places[corner], places[other] - places[corner]  # (triangles, 3, axes)
        uu, uv, vv, square = ((a * b).sum(axis=2) for a, b in ((u, u), (u, v), (v, v), (u - v, u - v)))
        doubled_area = np.sqrt(np.maximum(uu * vv - uv**2, 0))
        with np.errstate(all="ignore"):
            both = np.stack([uv / (2 * doubled_area), doubled_area / (3 * square)], axis=2)
        own = (np.minimum(one, other) * size + np.maximum(one, other)).ravel()
        both = np.where((doubled_area > 0)[..., None], both.clip(-1e6, 1e6), 0).astype(np.float32)
        parts.append(_reduced(np.add, own, both.reshape(-1, 2)))
    keys, shares = map(np.concatenate, zip(*parts, strict=True))
    del parts
    distinct, sums = _reduced(np.add, keys, shares)
    by_angle, by_area = sums.T
    means = (by_angle.clip(0, 3 * by_area) + np.minimum(by_area, 5 * np.abs(by_angle))) / 2
    edges = Edges((distinct // size).astype(np.int32), (distinct % size).astype(np.int32), means)
    return edges._replace(weights=np.maximum(edges.weights, _CLOSEST * _closeness(edges, places) ** 8))


def _closeness(edges: Edges, places: np.ndarray) -> np.ndarray:
    """h(u) h(v) / length², for each end's shortest edge h. It keeps points together whose triangles have no area."""
    lengths, shortest = edges.lengths(places), np.full(len(places), np.inf)
    for end in (edges.first, edges.second):
        np.minimum.at(shortest, end, lengths)
    products = shortest[edges.first] * shortest[edges.second]
    return np.divide(products, lengths**2, out=np.ones(len(lengths)), where=lengths**2 > 0)


def _reduced(operation: np.ufunc, keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each key once, in order, with its values combined."""
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], operation.reduceat(values[order], firsts) if len(keys) else values
