"""The vertices of a weighted graph."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import kernel
from ..errors import InputError
from .base import Neighbors, Topology
from .layers import OUTSIDE, UNREACHABLE


class Flood(NamedTuple):
    """Each array is (vertices,)."""

    depth: np.ndarray
    sources: np.ndarray
    """The known vertex that following the strongest edges outwards leads to."""


class Graph(Topology):
    def __init__(
        self,
        weights: Any,
        coordinates: np.ndarray | None = None,
        *,
        faces: np.ndarray | None = None,
        place_of: np.ndarray | None = None,
        has_given_weights: bool = False,
    ) -> None:
        """`weights[u, v]` is how much u depends on v: a SciPy CSR array with sorted, distinct, positive entries.

        `coordinates` are (vertices, axes), in units of a typical edge's length, and a mesh has `faces`
        (triangles, 3). If some vertices share a place, `place_of` (vertices,) has a label from 0 for each place.
        Weights are *given* if they are the user's own, and not made from where the vertices lie.
        """
        self.weights = weights
        self.coordinates = coordinates
        self.faces = faces
        self.has_given_weights = has_given_weights
        self.place_of = place_of
        self.shape = weights.shape[:1]
        self.has_places = coordinates is not None

    @classmethod
    def of_matrix(cls, weights: Any, vertices: int, coordinates: np.ndarray | None = None) -> "Graph":
        """From a user's matrix (vertices, vertices) in any format, which is checked and left as it is."""
        matrix = _checked_copy(weights, vertices)
        if coordinates is not None:
            if len(coordinates) != vertices:
                raise InputError(f"There are coordinates for {len(coordinates):,} of {vertices:,} vertices. Give all.")
            edges = matrix.tocoo()
            coordinates = coordinates / typical(np.linalg.norm(coordinates[edges.row] - coordinates[edges.col], axis=1))
        return cls(matrix, coordinates, has_given_weights=True)

    def neighbors(self, pixels: np.ndarray, among: np.ndarray | None = None) -> Neighbors:
        edges = self.weights[pixels].tocoo()
        wanted = edges.col != pixels[edges.row]
        if among is not None:
            wanted &= among[edges.col]
        return Neighbors(edges.row[wanted].astype(np.int64), edges.col[wanted].astype(np.int64), edges.data[wanted])

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        return self.flood(known, missing).depth

    def flood(self, known: np.ndarray, missing: np.ndarray) -> Flood:
        """Spread from the `known` vertices into the `missing` ones, a layer at a time. Both are masks."""
        depth = np.select([known, missing], [0, UNREACHABLE], OUTSIDE).astype(np.int32)
        sources = np.arange(self.size)
        queue = np.argsort(~known, kind="stable")
        _flood(*self._dependants, queue, int(np.count_nonzero(known)), depth, sources, np.zeros(self.size))
        return Flood(depth, sources)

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

    @property
    def is_surface(self) -> bool:
        """Whether it is a mesh in space, whose faces have normals."""
        return self.faces is not None and self.coordinates is not None and self.coordinates.shape[1] == 3

    def undirected(self) -> "Graph":
        return self._undirected

    def crop(self, region: np.ndarray) -> tuple["Graph", np.ndarray]:
        """`region` lists vertices in ascending order."""
        coordinates = None if self.coordinates is None else self.coordinates[region]
        faces = self.faces
        if faces is not None:
            numbers = np.full(self.size, -1)
            numbers[region] = np.arange(len(region))
            faces = numbers[faces]
            faces = faces[(faces >= 0).all(axis=1)]
        weights = self.weights[region][:, region]
        return Graph(weights, coordinates, faces=faces, has_given_weights=self.has_given_weights), region

    @functools.cached_property
    def _dependants(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transposed weights in CSR form: each row's start, the columns and the entries."""
        matrix = self.weights if self._is_symmetric else self.weights.tocsc()
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data

    @functools.cached_property
    def _is_symmetric(self) -> bool:
        by_columns = self.weights.tocsc()
        parts = ("indptr", "indices", "data")
        return all(np.array_equal(getattr(self.weights, part), getattr(by_columns, part)) for part in parts)

    @functools.cached_property
    def _undirected(self) -> "Graph":
        from scipy import sparse

        both = self.weights if self._is_symmetric else self.weights.maximum(self.weights.T).tocsr()
        weights = sparse.csr_array((both.data.copy(), both.indices, both.indptr), both.shape)
        weights.data /= weights.data.max(initial=0)  # first, lest the sums overflow
        weights.data *= 4 / typical(weights.sum(axis=1))
        return Graph(weights, self.coordinates)


def typical(sizes: np.ndarray) -> float:
    """The median of those that are not 0, or else 1."""
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


@kernel
def _flood(
    starts: np.ndarray,
    dependants: np.ndarray,
    weights: np.ndarray,
    queue: np.ndarray,
    tail: int,
    depth: np.ndarray,
    sources: np.ndarray,
    strongest: np.ndarray,
) -> None:
    """Breadth-first search from the first `tail` vertices of `queue`, along the transposed weights in CSR form.

    The last four arrays are (vertices,). `strongest` starts at 0, and holds the weight of the edge to each source.
    """
    head = 0
    while head < tail:
        vertex = queue[head]
        head += 1
        for edge in range(starts[vertex], starts[vertex + 1]):
            other = dependants[edge]
            if depth[other] == UNREACHABLE:
                depth[other] = depth[vertex] + 1
                queue[tail] = other
                tail += 1
            if depth[other] == depth[vertex] + 1 and weights[edge] > strongest[other]:
                sources[other] = sources[vertex]
                strongest[other] = weights[edge]


def _checked_copy(weights: Any, vertices: int) -> Any:
    """A float64 CSR array with sorted, distinct, positive entries."""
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
    matrix.eliminate_zeros()
    return matrix
