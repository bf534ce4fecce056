"""Edges between distinct sites: a chain on a line, Delaunay's on a plane or the globe, nearest neighbours in space.

Delaunay's neighbours lie on all sides of a site. Its nearest ones may all lie along one track, or within one cluster.
"""

import numpy as np

from ..graph import typical
from . import clusters, triangles
from .edges import NO_EDGES, STRONGEST, WEAKEST, Edges, joined

_NEIGHBORS = 8
_BRIDGES_PER_PIECE = 32
_STRONGEST_BRIDGE = 0.05
_SPLITS = 3
_JITTER = 1e-3
"""As a share of the distance to the nearest site."""
_SAMPLE = 2003


def edges(places: np.ndarray, on_globe: bool) -> Edges:
    """Edges that make one piece of the `places` (sites, axes), which on the globe are unit vectors.

    An isolated cluster has the edges that it would have alone. To the rest it is one site, with the weakest edges.
    """
    found = clusters.isolated(places) if places.shape[1] > 1 else []  # a chain copes with any gaps
    if not found:
        return _edges_at_one_scale(places, on_globe)
    members_of = {members[0]: members for members in found}
    parts = [edges(places[members], on_globe).renumbered(members) for members in found]
    outer = np.delete(np.arange(len(places)), np.concatenate([members[1:] for members in found]))
    first, second, weights = edges(places[outer], on_globe).renumbered(outer)
    for own, other in ((first, second), (second, first)):
        for edge in np.flatnonzero(np.isin(own, list(members_of))):
            members = members_of[own[edge]]
            own[edge] = members[np.linalg.norm(places[members] - places[other[edge]], axis=1).argmin()]
            weights[edge] = WEAKEST
    return joined([*parts, Edges(first, second, weights)])


def nearest(among: np.ndarray, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances from `places` (n, axes) to the nearest `among` (m, axes), and their indices: (n, ≤ count) each."""
    from scipy.spatial import KDTree

    return KDTree(among, balanced_tree=False).query(places, range(1, min(count, len(among)) + 1))


def _edges_at_one_scale(places: np.ndarray, on_globe: bool) -> Edges:
    if len(places) < 2:
        return NO_EDGES
    centre = places.mean(axis=0)
    if on_globe and (places @ centre).min() <= 1e-6:  # no hemisphere holds them
        corners = _triangulated(places)
    else:
        chart = _flattened(_stereographic(places, centre / np.linalg.norm(centre)) if on_globe else places)
        if chart.shape[1] == 1:
            return _chain(chart[:, 0])
        corners = _triangulated(chart) if chart.shape[1] == 2 else None
    found = NO_EDGES if corners is None else triangles.weighted_edges(places, corners)
    # Qhull leaves out sites that are too close for its precision.
    left_out = np.bincount(np.append(found.first, found.second), minlength=len(places)) == 0
    if left_out.any():
        found = joined([found, _to_nearest(places, np.flatnonzero(left_out))])
        while (bridges := _bridges(places, found)) is not None:
            found = joined([found, bridges])
    return found


def _stereographic(places: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The plane at the unit vector `centre` in which circles stay circles, and so Delaunay's edges are the same."""
    heights = (places @ centre)[:, None]
    return (places - heights * centre) / (1 + heights)


def _flattened(places: np.ndarray) -> np.ndarray:
    """Along the principal axes, without those in which the sites stray by less than half their spacing.

    The spacing is that between near neighbours. By their whole extent, two far fields would be a line.
    """
    centred = places - places.mean(axis=0)
    axes = np.linalg.eigh(np.einsum("ij,ik->jk", centred, centred))[1][:, ::-1]
    chart = centred @ axes
    extents = np.sqrt(12) * chart.std(axis=0)
    local_spacing = np.median(nearest(chart, chart[:: 1 + len(chart) // _SAMPLE], 5)[0][:, -1])
    for kept in range(1, chart.shape[1]):
        even_spacing = (np.prod(extents[:kept]) / len(chart)) ** (1 / kept)
        if extents[kept] < min(even_spacing, local_spacing) / 2:
            return chart[:, :kept]
    return chart


def _chain(positions: np.ndarray) -> Edges:
    """With weights of 1 / length, a harmonic function of the `positions` (sites,) is linear."""
    order = np.argsort(positions, kind="stable")
    gaps = np.diff(positions[order])
    step = typical(gaps)
    return Edges(order[:-1], order[1:], step / np.maximum(gaps, step / STRONGEST))


def _triangulated(chart: np.ndarray) -> np.ndarray | None:
    """Delaunay's triangles (n, 3) of sites in a plane, or of unit vectors; None if they are too few.

    Qhull is slow for sites on a grid, so they are moved a little, in the same way every time.
    """
    from scipy import spatial

    gaps = nearest(chart, chart, 2)[0][:, 1:]
    moved = chart + _JITTER * gaps * np.random.default_rng(0).uniform(-1, 1, chart.shape)
    try:
        if chart.shape[1] == 2:
            return spatial.Delaunay(moved).simplices
        return spatial.ConvexHull(moved / np.linalg.norm(moved, axis=1, keepdims=True)).simplices
    except spatial.QhullError:
        return None


def _to_nearest(places: np.ndarray, sites: np.ndarray) -> Edges:
    """From each of `sites` to its nearest. An edge weighs half of its ends' least spacing over its own length."""
    distances, near = nearest(places, places, _NEIGHBORS + 1)
    spacings = distances[:, 1:].mean(axis=1)
    lengths = distances[sites, 1:]
    ends = near[sites, 1:]
    least = np.minimum(spacings[sites, None], spacings[ends])  # or a stray site would pull as hard as a near one
    closeness = np.divide(least, lengths, out=np.ones_like(lengths), where=lengths > 0)
    return Edges(np.repeat(sites, ends.shape[1]), ends.ravel(), closeness.ravel() / 2)


def _bridges(places: np.ndarray, within: Edges) -> Edges | None:
    """From sites all over each piece but the largest to the nearest in others; None if the edges `within` make one.

    A search tree for each piece would take quadratic time. Instead a few bits of their numbers split the pieces in two.
    Each round at least halves their count.
    """
    from scipy import sparse

    links = sparse.csr_array((np.ones(len(within.first), bool), (within.first, within.second)), (len(places),) * 2)
    count, pieces = sparse.csgraph.connected_components(links, directed=False)
    if count == 1:
        return None
    sizes = np.bincount(pieces)
    order = np.argsort(pieces, kind="stable")
    position_in_piece = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[pieces[order]]
    strides = np.ceil(sizes / _BRIDGES_PER_PIECE)
    is_sampled = position_in_piece % strides[pieces[order]] == 0
    heads = order[is_sampled & (pieces[order] != np.argmax(sizes))]
    tails = heads.copy()
    lengths = np.full(len(heads), np.inf)
    for bit in range(min(_SPLITS, int(count - 1).bit_length())):
        sides = (pieces >> bit) % 2
        for side in (0, 1):
            own = np.flatnonzero(sides[heads] == side)
            others = np.flatnonzero(sides != side)
            if len(own):
                distances, near = nearest(places[others], places[heads[own]], 1)
                closer = distances[:, 0] < lengths[own]
                tails[own[closer]] = others[near[closer, 0]]
                lengths[own[closer]] = distances[closer, 0]
    closeness = typical(within.lengths(places)) / np.maximum(lengths, 1e-300)
    return Edges(heads, tails, np.minimum(closeness / 2, _STRONGEST_BRIDGE))
