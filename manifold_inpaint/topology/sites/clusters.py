"""Clusters of sites that lie far from all others, such as a field's when one row of its table is at 0, 0."""

import numpy as np

from .. import layers
from .edges import label_rows

_FEWEST_SITES = 24
"""Smaller clusters do well enough in the graph of all sites, and each one costs a millisecond."""
_ISOLATION = 4
"""A cluster is so many times narrower than the gap around it. Parallel tracks, which inform each other, are not."""
_FIRST_CELLS = 8
_REFINEMENT = 4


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
