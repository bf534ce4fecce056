"""Sequential simulation of a field that is zero at the known sites, as in Deutsch and Journel's GSLIB (1998).

The targets are visited in a random order. Each is kriged from the nearest known or visited sites, and gets an
innovation as large as that kriging's error:

    z(u) = Σ_v weight(u, v) z(v) + deviation(u) ε(u).

All draws share the order, so that the systems are solved once, and a draw is one sweep.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from ..compiled import threads
from ..compiled.blocks import allocate, as_block
from ..compiled.jit import kernel
from ..compiled.lanes import LANES
from ..topology import Grid
from .sites import CHUNK, Sites, tree_of
from .variogram import IGNORED, Variogram, stretched

NEIGHBORS = 14
"""Time grows with its square; with fewer, smooth fields get kinks."""
_WINDOW = 112
"""In pixels, and under 128. A larger one leaves fewer targets to the trees, and takes longer for the rest."""
_GROWTH = 1.4
"""A tree of the visited targets is built anew whenever their number has grown so much."""


@dataclass(frozen=True)
class Path:
    known: int
    """How many of the sites are known; the rest are the targets."""
    places: np.ndarray
    """(sites, axes)"""
    order: np.ndarray
    """(targets,): the sites, as they are visited."""
    neighbors: np.ndarray
    """(targets, NEIGHBORS): for each of `order` the nearest earlier sites, and itself where there are too few."""


def path_through(sites: Sites, anchors: np.ndarray | None = None) -> Path:
    """With `anchors`, only those of the known sites hold the field."""
    places = sites.places
    order = sites.known + np.random.default_rng(0).permutation(sites.targets).astype(np.int32)
    neighbors = np.empty((len(order), NEIGHBORS), np.int32)
    anchor_tree = sites.known_tree if anchors is None else tree_of(places[anchors])
    holding = np.arange(sites.known) if anchors is None else anchors
    is_left = np.ones(len(order), bool)
    if sites.grid and anchors is None:
        is_left = _search_windows(sites, sites.grid, order, neighbors)

    def search(visited: KDTree, ranks: np.ndarray) -> None:
        own = order[ranks, None]
        to_targets, nearest_ranks = visited.query(places[own[:, 0]], NEIGHBORS + 3)
        reach = 1e-9 + to_targets[:, -1].max()  # which spares most of the search in deep holes
        to_anchors, nearest_anchors = anchor_tree.query(places[own[:, 0]], NEIGHBORS, distance_upper_bound=reach)
        to_targets[nearest_ranks >= ranks[:, None]] = np.inf
        distances = np.hstack([to_anchors, to_targets])
        found = np.hstack([holding.take(nearest_anchors, mode="clip"), order.take(nearest_ranks, mode="clip")])
        best = np.argsort(distances, axis=1, kind="stable")[:, :NEIGHBORS]
        neighbors[ranks] = np.take_along_axis(np.where(np.isfinite(distances), found, own), best, axis=1)

    start = 0
    while start < len(order):
        stop = min(len(order), max(NEIGHBORS, round(_GROWTH * start)))
        ranks = start + np.argsort(order[start:stop])  # near queries share the cache
        ranks = ranks[is_left[ranks]]
        if len(ranks):
            visited = tree_of(places[order[:stop]])
            threads.each(partial(search, visited), [ranks[span] for span in threads.spans(len(ranks), CHUNK)])
        start = stop
    return Path(sites.known, places, order, neighbors)


def _search_windows(sites: Sites, grid: Grid, order: np.ndarray, neighbors: np.ndarray) -> np.ndarray:
    """Set the `neighbors` of the targets that have enough in a small window, which is ten times quicker than a tree.

    Returns a mask of the ranks that are left.
    """
    shape = np.array(grid.solid_shape)
    margins = np.minimum(shape - 1, int(_WINDOW ** (1 / grid.extended_axes)))
    offsets = np.indices(2 * margins + 1).reshape(3, -1).T - margins
    nearest = np.argsort(np.linalg.norm(offsets @ grid.solid_basis, axis=1), kind="stable")[1 : _WINDOW + 1]
    padded = shape + 2 * margins
    strides = np.array([padded[1] * padded[2], padded[2], 1])
    jumps = offsets[nearest] @ strides
    cells = (np.transpose(np.unravel_index(sites.pixels, grid.solid_shape)) + margins) @ strides

    in_turn = np.append(np.arange(sites.known, dtype=np.int32), order)
    turns = np.full(padded.prod(), len(sites), np.int32)
    turns[cells[in_turn]] = np.arange(len(sites))
    is_left = np.ones(len(order), bool)

    def search(span: slice) -> None:
        own = cells[sites.known :][span]
        around = turns[own[:, None] + jumps]  # (targets, window)
        is_earlier = around < turns[own, None]
        counts = is_earlier.cumsum(axis=1, dtype=np.int8)
        has_enough = counts[:, -1] >= NEIGHBORS
        ranks = turns[own[has_enough]] - sites.known
        neighbors[ranks] = in_turn[around[is_earlier & (counts <= NEIGHBORS) & has_enough[:, None]]].reshape(
            -1, NEIGHBORS
        )
        is_left[ranks] = False

    if len(jumps) >= NEIGHBORS:
        threads.each(search, threads.spans(len(order), CHUNK))
    return is_left


class Field:
    def __init__(
        self, path: Path, variogram: Variogram, stretches: np.ndarray | None = None, errors: np.ndarray | None = None
    ) -> None:
        """`stretches` (targets, axes) are as `stretched` takes them; `errors` (sites,) are the sites' variances."""
        self.path = path
        self.weights = np.empty(path.neighbors.shape, np.float32)
        self.deviations = np.empty(len(path.order))
        """(targets,), in the sites' order."""

        def solve(span: slice) -> None:
            own = path.order[span]
            others = path.neighbors[span]
            offsets = path.places.take(others, axis=0) - path.places[own, None]
            if stretches is not None:
                offsets = stretched(offsets, stretches[own - path.known])
            variances = np.where(others == own[:, None], IGNORED, 0.0 if errors is None else errors[others])
            self.weights[span], self.deviations[own - path.known] = variogram.krige(offsets, variances)

        threads.each(solve, threads.spans(len(path.order), CHUNK))

    def __call__(self, innovations: np.ndarray) -> np.ndarray:
        """The field (targets, columns) that these ε (targets, columns) make."""
        shape = len(self.path.places), innovations.shape[1]
        values = allocate(shape[0]).reshape(shape) if shape[1] == LANES else np.empty(shape)
        values[: self.path.known] = 0
        np.multiply(innovations, self.deviations[:, None], out=values[self.path.known :])
        _sweep(self.path.order, self.path.neighbors, self.weights, values)
        return values[self.path.known :]


@kernel
def _sweep(order: np.ndarray, neighbors: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    """Add to each site's `values` (sites, columns) its neighbours'. Exactly LANES columns are quickest."""
    rows = as_block(values)
    for rank in range(len(order)):
        site = np.int64(order[rank])
        if values.shape[1] == LANES:
            totals = rows[site]
            for j in range(neighbors.shape[1]):
                totals += np.float64(weights[rank, j]) * rows[np.int64(neighbors[rank, j])]
            rows[site] = totals
            continue
        for column in range(values.shape[1]):
            total = values[site, column]
            for j in range(neighbors.shape[1]):
                total += weights[rank, j] * values[np.uint32(neighbors[rank, j]), column]
            values[site, column] = total
