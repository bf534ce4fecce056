"""Edges between distinct sites: a chain on a line, Delaunay's on a plane or the globe, nearest neighbours in space.

Delaunay's neighbours lie on all sides of a site. Its nearest ones may all lie along one track, or within one cluster.
"""

import numpy as np

from . import weights
from .weights import Edges

_NEIGHBORS = 8
_BRIDGES = 32  # from each piece
_SPLITS = 3
_JITTER = 1e-3  # of the distance to the nearest site


def edges(places: np.ndarray, on_globe: bool) -> Edges:
    """They make one piece of the `places` (sites, axes), which on the globe are unit vectors."""
    if len(places) < 2:
        return Edges(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    centre = places.mean(axis=0)
    if on_globe and (places @ centre).min() <= 1e-6:  # no hemisphere holds them
        triangles = _triangulated(places)
    else:
        chart = _flattened(_stereographic(places, centre / np.linalg.norm(centre)) if on_globe else places)
        if chart.shape[1] == 1:
            return _chain(chart[:, 0])
        triangles = _triangulated(chart) if chart.shape[1] == 2 else None
    parts = [] if triangles is None else [weights.of_triangles(places, triangles)]
    meshed = np.zeros(len(places), bool)
    meshed[[] if triangles is None else triangles] = True
    if not meshed.all():  # Qhull leaves out sites that are too close for its precision
        parts.append(_to_nearest(places, np.flatnonzero(~meshed)))
        while (bridges := _bridges(places, parts)) is not None:
            parts.append(bridges)
    return weights.joined(parts)


def nearest(among: np.ndarray, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices, each (places, at most `count`)."""
    from scipy.spatial import KDTree

    return KDTree(among, balanced_tree=False).query(places, range(1, min(count, len(among)) + 1))


def _stereographic(places: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The plane in which circles stay circles, and so Delaunay's edges are the same."""
    heights = (places @ centre)[:, None]
    return (places - heights * centre) / (1 + heights)


def _flattened(places: np.ndarray) -> np.ndarray:
    """Along the principal axes, without those in which the sites stray by less than half their spacing."""
    centred = places - places.mean(axis=0)
    chart = centred @ np.linalg.eigh(np.einsum("ij,ik->jk", centred, centred))[1][:, ::-1]
    extents = np.sqrt(12) * chart.std(axis=0)
    for kept in range(1, chart.shape[1]):
        spacing = (np.prod(extents[:kept]) / len(chart)) ** (1 / kept)
        if extents[kept] < spacing / 2:
            return chart[:, :kept]
    return chart


def _chain(positions: np.ndarray) -> Edges:
    """With weights of 1 / length, a harmonic function is linear."""
    order = np.argsort(positions, kind="stable")
    gaps = np.diff(positions[order])
    typical = np.median(gaps[gaps > 0]) if gaps.any() else 1
    return Edges(order[:-1], order[1:], typical / np.maximum(gaps, typical / weights.STRONGEST))


def _triangulated(chart: np.ndarray) -> np.ndarray | None:
    """Of sites in a plane, or of unit vectors; None if they are too few.

    Qhull is slow for sites on a grid, so they are moved a little, in the same way every time.
    """
    from scipy import spatial

    moved = chart + _JITTER * nearest(chart, chart, 2)[0][:, 1:] * np.random.default_rng(0).uniform(-1, 1, chart.shape)
    try:
        if chart.shape[1] == 2:
            return spatial.Delaunay(moved).simplices
        return spatial.ConvexHull(moved / np.linalg.norm(moved, axis=1, keepdims=True)).simplices
    except spatial.QhullError:
        return None


def _to_nearest(places: np.ndarray, sites: np.ndarray) -> Edges:
    """Each weighs the mean distance to those neighbours over its own length."""
    distances, near = (each[:, 1:] for each in nearest(places, places[sites], _NEIGHBORS + 1))
    typical = distances.mean(axis=1, keepdims=True)
    closeness = np.divide(typical, distances, out=np.ones_like(distances), where=distances > 0)
    return Edges(np.repeat(sites, near.shape[1]), near.ravel(), closeness.ravel() / 2)


def _bridges(places: np.ndarray, parts: list[Edges]) -> Edges | None:
    """From sites all over each piece but the largest to the nearest in others; None if there is only one piece.

    A search tree for each piece would take quadratic time. Instead a few bits of their numbers split the pieces in two.
    Each round at least halves their count.
    """
    from scipy import sparse

    first, second, _ = weights.joined(parts)
    links = sparse.csr_array((np.ones(len(first), bool), (first, second)), (len(places),) * 2)
    count, pieces = sparse.csgraph.connected_components(links, directed=False)
    if count == 1:
        return None
    sizes, order = np.bincount(pieces), np.argsort(pieces, kind="stable")
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[pieces[order]]
    is_sampled = rank % -(-sizes // _BRIDGES)[pieces[order]] == 0
    heads = order[is_sampled & (pieces[order] != np.argmax(sizes))]
    tails, lengths = heads.copy(), np.full(len(heads), np.inf)
    for bit in range(min(_SPLITS, int(count - 1).bit_length())):
        for side in (0, 1):
            own, others = (
                np.flatnonzero((pieces[heads] >> bit) % 2 == side),
                np.flatnonzero((pieces >> bit) % 2 != side),
            )
            if len(own):
                distances, near = (each[:, 0] for each in nearest(places[others], places[heads[own]], 1))
                closer = distances < lengths[own]
                tails[own[closer]], lengths[own[closer]] = others[near[closer]], distances[closer]
    return Edges(heads, tails, np.full(len(heads), weights.TETHER))
