"""Groups of sites that lie far from all others: a field whose table has one row at 0, 0, or one station's fixes."""

import numpy as np

from .. import layers
from .edges import label_rows

_FEWEST_SITES = 24
"""Smaller clusters do well enough in the graph of all sites, and each one costs a millisecond."""
_ISOLATION = 4
"""A cluster is so many times narrower than the gap around it. Parallel tracks, which inform each other, are not."""
_FIRST_CELLS = 8
_REFINEMENT = 4

_MOST_VISITS = 8
"""A larger group may well be a survey of its own, whose values vary within it."""
_VISIT_ISOLATION = 20
_LEAST_REVISITED = 0.25
"""The share of sites that must lie in such tight groups. By chance it is under a hundredth."""
_SAMPLE = 2003


def snapped(places: np.ndarray) -> np.ndarray:
    """`places` (sites, axes), with those of repeated visits to one site, whose fixes differ a little, at their mean.

    Such a group is far tighter than the gap around it.
    """
    from scipy import spatial

    if len(places) <= _MOST_VISITS:
        return places
    tree = spatial.KDTree(places, balanced_tree=False)

    def groups_of(sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each, the lowest index in its group, and whether that has several places."""
        distances, near = tree.query(sites, _MOST_VISITS + 1)
        ends_group = distances[:, 1:] > _VISIT_ISOLATION * distances[:, :-1]
        is_member = np.logical_or.accumulate(ends_group[:, ::-1], axis=1)[:, ::-1]
        lowest = np.where(is_member, near[:, :-1], len(places)).min(axis=1)
        return lowest, (is_member * distances[:, :-1]).max(axis=1) > 0

    if groups_of(places[:: 1 + len(places) // _SAMPLE])[1].mean() < _LEAST_REVISITED:
        return places
    lowest, is_spread = groups_of(places)
    groups = np.where(is_spread, lowest, np.arange(len(places)))
    sums = np.column_stack([np.bincount(groups, axis) for axis in places.T])
    return sums[groups] / np.bincount(groups)[groups, None]


def isolated(places: np.ndarray) -> list[np.ndarray]:
    """The members of each such cluster among the distinct `places` (sites, axes), at the largest scale that has any.

    Space is cut into ever finer cells. A cluster is a connected set of occupied cells, and is much narrower than one.
    """
    if len(places) <= _FEWEST_SITES:
        return []
    places = places - places.min(axis=0)
    side = places.max() / _FIRST_CELLS
    while side > 1e-15 * places.max():
        cells = np.floor(places / side)
        cell_of = label_rows(cells)
        if np.bincount(cell_of).max() < _FEWEST_SITES:
            break
        occupied = np.empty((cell_of.max() + 1, places.shape[1]))
        occupied[cell_of] = cells
        group_of = _connected(occupied)[cell_of]
        sites = np.flatnonzero(np.bincount(group_of)[group_of] >= _FEWEST_SITES)
        groups = layers.split(sites, group_of[sites])
        clusters = [group for group in groups if np.ptp(places[group], axis=0).max() < side / _ISOLATION]
        if clusters:
            return clusters
        side /= _REFINEMENT
    return []


def _connected(cells: np.ndarray) -> np.ndarray:
    """Labels (n,) for the sets of `cells` (n, axes) that touch, if only at a corner."""
    from scipy import sparse, spatial

    pairs = spatial.KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray").astype(np.int32)
    touching = sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), (len(cells), len(cells)))
    return sparse.csgraph.connected_components(touching, directed=False)[1]
