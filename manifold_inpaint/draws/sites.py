"""The pixels that a draw concerns: the targets and the known pixels around them, with places and edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..compiled import threads
from ..problem import Problem
from ..topology import Grid, Topology

_NARROWEST, _WIDEST = 4, 32
"""The band of known pixels that is read is as wide as the holes are deep, within these limits."""
_FEWEST_KNOWN = 800
"""Round a few small holes it is widened to hold so many, to learn the variogram from."""
_PIVOTS = 6
"""More keep the distances along a graph better, and slow the search for neighbours."""
CHUNK = 8192


@dataclass(frozen=True)
class Sites:
    """The known pixels come first, and then `problem.targets`. When denoising, a known pixel is thus two sites."""

    known: int
    """How many sites are known pixels."""
    pixels: np.ndarray
    """(sites,)"""
    places: np.ndarray
    """(sites, axes), in units of a typical step."""
    steps_from_gaps: np.ndarray
    """(known,): 1 on the rim. When denoising, 0 everywhere."""
    weights: sparse.csr_array
    """(sites, sites): the edges' symmetric weights. When denoising, only the targets have edges."""
    hole_radius: int
    grid: Grid | None
    """None on a graph."""

    def __len__(self) -> int:
        return len(self.pixels)

    @property
    def targets(self) -> int:
        return len(self.pixels) - self.known

    @property
    def dimension(self) -> int:
        """A graph in space is taken for a surface."""
        return min(self.places.shape[1], 3 if self.grid else 2)

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the higher site of each edge."""
        upper = sparse.triu(self.weights, format="coo")
        return upper.row, upper.col

    @cached_property
    def known_tree(self) -> KDTree:
        return tree_of(self.places[: self.known])

    @cached_property
    def blur(self) -> sparse.csr_array:
        """(targets, targets): it moves each target two thirds of the way to the mean of its neighbouring targets."""
        among_targets = self.weights[self.known :, self.known :]
        return _blur(among_targets, among_targets.sum(axis=1))

    @cached_property
    def pinned_blur(self) -> sparse.csr_array:
        """Likewise, with known neighbours counting as zeros."""
        return _blur(self.weights[self.known :, self.known :], self.weights.sum(axis=1)[self.known :])

    def sources(self, seeds: np.ndarray, edges: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(sites,): the one of the `seeds` that the fewest of these `edges` lead to, or a negative number if none."""
        first, second = self.edges
        graph = _graph(first[edges], second[edges], len(self))
        return csgraph.dijkstra(graph, directed=False, indices=seeds, min_only=True, return_predecessors=True)[2]


def _blur(weights: sparse.csr_array, degrees: np.ndarray) -> sparse.csr_array:
    own = np.where(degrees > 0, degrees / 2, 1)
    return (sparse.diags_array(1 / (own + degrees)) @ (weights + sparse.diags_array(own))).tocsr()


def _graph(first: np.ndarray, second: np.ndarray, count: int) -> sparse.csr_array:
    """Of edges that are sorted by their `first` ends."""
    starts = np.append(0, np.cumsum(np.bincount(first, minlength=count))).astype(np.int32)
    return sparse.csr_array((np.ones(len(first)), second.astype(np.int32, copy=False), starts), (count, count))


def pieces_of(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """(count,): a label for each set of sites that these of `Sites.edges` join."""
    return csgraph.connected_components(_graph(first, second, count), directed=False)[1]


def tree_of(places: np.ndarray) -> KDTree:
    return KDTree(places, balanced_tree=False, compact_nodes=False)  # much quicker to build


def nearest_in(tree: KDTree, places: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Distances, indices (places, count) of the tree's nearest points, as `KDTree.query` gives them."""
    spans = threads.spans(len(places), CHUNK) or [slice(0)]
    parts = threads.each(lambda span: tree.query(places[span], range(1, count + 1)), spans)
    distances, indices = zip(*parts, strict=True)
    return np.concatenate(distances), np.concatenate(indices)


def sites_of(problem: Problem) -> Sites:
    """Of a problem that has targets."""
    topology = problem.topology.undirected()
    is_target = np.zeros(topology.size, bool)
    is_target[problem.targets] = True
    steps = topology.depth(is_target, problem.known & ~is_target)
    enough = np.searchsorted(np.cumsum(np.bincount(steps[steps > 0])), _FEWEST_KNOWN)
    width = np.clip(max(problem.hole_radius, int(enough)), _NARROWEST, _WIDEST)
    is_site = (steps >= 0) & (steps <= width)
    known = np.flatnonzero(is_site & problem.known)
    pixels = np.concatenate([known, problem.targets])

    site_of = np.empty(topology.size, np.int32)
    site_of[known] = np.arange(len(known))
    site_of[problem.targets] = np.arange(len(known), len(pixels))
    distinct = np.flatnonzero(is_site)
    rows, others, strengths = topology.neighbors(distinct, is_site)
    weights = sparse.csr_array((strengths, (site_of[distinct][rows], site_of[others])), (len(pixels),) * 2)

    places = _places(topology, pixels) if topology.has_places else _pivot_distances(weights)[site_of[pixels]]
    grid = topology if isinstance(topology, Grid) else None
    if not grid:  # a blur by the graph's own weights would wipe out the steps between close sites
        weights.data[:] = 1
    return Sites(len(known), pixels, places, steps[known], weights, max(1, problem.hole_radius), grid)


def _places(topology: Topology, pixels: np.ndarray) -> np.ndarray:
    """(pixels, axes), without the axes along which nothing varies."""
    places = topology.places(pixels)
    varies = np.ptp(places, axis=0) > 0
    return np.ascontiguousarray(places[:, varies] if varies.any() else places)


def _pivot_distances(weights: sparse.csr_array) -> np.ndarray:
    """(sites, pivots): places for a graph that has none. They are the distances along it to a few far-flung pivots.

    This is the high-dimensional embedding of Harel and Koren (2002). An edge of weight w has the length 1 / √w, as
    on a grid. Each piece of the graph has pivots of its own, and lies far from the other pieces.
    """
    lengths = weights.power(-0.5)
    pieces = csgraph.connected_components(weights, directed=False)[1]
    last_of_piece = np.cumsum(np.bincount(pieces)) - 1
    columns: list[np.ndarray] = []
    for _ in range(_PIVOTS):
        nearest_pivot = np.min(columns, axis=0) if columns else np.zeros(len(pieces))
        pivots = np.lexsort((nearest_pivot, pieces))[last_of_piece]
        columns.append(csgraph.dijkstra(lengths, indices=pivots, min_only=True))
    places = np.column_stack(columns) / np.sqrt(_PIVOTS)
    places[:, 0] += 4 * (places.max() + 1) * pieces
    return places
