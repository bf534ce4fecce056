"""The vertices of a weighted graph."""

import functools
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..errors import InputError
from .base import Neighbors, Topology
from .layers import OUTSIDE, UNREACHABLE


class Graph(Topology):
    """`weights[u, v]` is how much u depends on v. It is a SciPy CSR array with sorted, distinct, positive entries."""

    has_given_weights = False
    """Whether they are the user's own, and not made from where the vertices lie."""

    def __init__(self, weights: Any, coordinates: np.ndarray | None = None, normals: np.ndarray | None = None) -> None:
        """`coordinates` are (vertices, axes), in units of a typical edge's length. A mesh has unit `normals`."""
        self.weights, self.coordinates, self.normals = weights, coordinates, normals
        self.shape, self.has_places = weights.shape[:1], coordinates is not None

    @classmethod
    def of_matrix(cls, weights: Any, vertices: int, coordinates: np.ndarray | None = None) -> "Graph":
        """From a user's matrix in any format, which is checked and left as it is."""
        matrix = _canonical(weights, vertices)
        matrix.eliminate_zeros()
        graph = cls(matrix)
        graph.has_given_weights = True
        if coordinates is None:
            return graph
        if len(coordinates) != vertices:
            raise InputError(f"There are coordinates for {len(coordinates):,} of {vertices:,} vertices. Give all.")
        edges = matrix.tocoo()
        lengths = np.linalg.norm(coordinates[edges.row] - coordinates[edges.col], axis=1)
        graph.coordinates = coordinates / (np.median(lengths[lengths > 0]) if lengths.any() else 1)
        graph.has_places = True
        return graph

    def neighbors(self, pixels: np.ndarray, among: np.ndarray | None = None) -> Neighbors:
        edges = self.weights[pixels].tocoo()
        wanted = edges.col != pixels[edges.row]
        if among is not None:
            wanted &= among[edges.col]
        return Neighbors(edges.row[wanted].astype(np.int64), edges.col[wanted].astype(np.int64), edges.data[wanted])

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        return self.flood(known, missing)[0]

    def flood(self, known: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Depths, and for each vertex the known one that following the strongest edges outwards leads to."""
        depth = np.select([known, missing], [0, UNREACHABLE], OUTSIDE).astype(np.int32)
        source, queue = np.arange(self.size), np.argsort(~known, kind="stable")
        _flood(*self._dependants, queue, int(np.count_nonzero(known)), depth, source, np.zeros(self.size))
        return depth, source

    @functools.cached_property
    def _dependants(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transposed weights, as starts, vertices and entries."""
        matrix = self.weights if self._is_symmetric else self.weights.tocsc()
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data

    @functools.cached_property
    def _is_symmetric(self) -> bool:
        other = self.weights.tocsc()
        return all(
            np.array_equal(getattr(self.weights, key), getattr(other, key)) for key in ("indptr", "indices", "data")
        )

    def holes(self, missing: np.ndarray) -> tuple[np.ndarray, int]:
        from scipy.sparse.csgraph import connected_components

        labels = np.zeros(self.size, np.int32)
        if not missing.any():
            return labels, 0
        count, pieces = connected_components(self.weights[missing][:, missing], directed=False)
        labels[missing] = pieces + 1
        return labels, count

    def border(self) -> np.ndarray:
        return np.zeros(self.size, bool)

    def places(self, pixels: np.ndarray) -> np.ndarray:
        if self.coordinates is None:
            raise TypeError("this graph has no coordinates")
        return self.coordinates[pixels]

    def undirected(self) -> "Graph":
        return self._undirected

    @functools.cached_property
    def _undirected(self) -> "Graph":
        from scipy import sparse

        both = self.weights if self._is_symmetric else self.weights.maximum(self.weights.T).tocsr()
        weights = sparse.csr_array((both.data.copy(), both.indices, both.indptr), both.shape)
        weights.data /= weights.data.max(initial=0)  # first, lest the sums overflow
        sums = weights.sum(axis=1)
        weights.data *= 4 / np.median(sums[sums > 0]) if sums.any() else 1
        return Graph(weights, self.coordinates)

    def crop(self, region: np.ndarray) -> tuple["Graph", np.ndarray]:
        """`region` lists vertices in ascending order."""
        coordinates, normals = (None if each is None else each[region] for each in (self.coordinates, self.normals))
        part = Graph(self.weights[region][:, region], coordinates, normals)
        part.has_given_weights = self.has_given_weights
        return part, region


@kernel
def _flood(
    starts: np.ndarray,
    dependants: np.ndarray,
    weights: np.ndarray,
    queue: np.ndarray,
    tail: int,
    depth: np.ndarray,
    source: np.ndarray,
    strongest: np.ndarray,
) -> None:
    head = 0
    while head < tail:
        vertex = queue[head]
        head += 1
        for edge in range(starts[vertex], starts[vertex + 1]):
            other = dependants[edge]
            if depth[other] == UNREACHABLE:
                depth[other], queue[tail] = depth[vertex] + 1, other
                tail += 1
            if depth[other] == depth[vertex] + 1 and weights[edge] > strongest[other]:
                source[other], strongest[other] = source[vertex], weights[edge]


def _canonical(weights: Any, vertices: int) -> Any:
    """A float64 CSR copy with sorted, distinct entries."""
    from scipy import sparse

    try:
        if not sparse.issparse(weights):
            weights = np.asarray(weights)
        if weights.dtype.kind not in "biuf":
            raise TypeError(f"it has the type {weights.dtype}")
        if weights.shape != (vertices, vertices):
            raise InputError(
                f"`graph.weights` has the shape {weights.shape}, but the input has {vertices:,} vertices along its "
                f"first axis. Give a matrix of the shape {(vertices, vertices)}."
            )
        if hasattr(weights, "check_format"):
            weights.copy().check_format(full_check=True)  # converting trusts the indices, and a file's may be damaged
        matrix = sparse.csr_array(weights.astype(np.float64), copy=True)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`graph.weights` is not a matrix of real numbers: {error}. Give a SciPy sparse one."
        ) from None
    matrix.sum_duplicates()
    wrong = np.count_nonzero(~(np.isfinite(matrix.data) & (matrix.data >= 0)))
    if wrong:
        raise InputError(
            f"`graph.weights` has {wrong:,} entries that are negative, NaN or infinite. Weights must be finite and at "
            "least 0: give the adjacency matrix, not the Laplacian."
        )
    return matrix
