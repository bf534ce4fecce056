"""Who neighbours whom: the pixels of a grid, or the vertices of a user's graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..graph import layers
from ..grid import Grid


class Lattice:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        return layers.depth(self.grid, known, missing)

    def neighbors(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a position in `pixels` and the flat index of a pixel that shares a face with it."""
        shape = self.grid.shape
        around = np.column_stack(np.unravel_index(pixels, shape))[:, None] + self.grid.faces
        inside = ((around >= 0) & (around < shape)).all(axis=2)
        return np.nonzero(inside)[0], np.ravel_multi_index(tuple(around[inside].T), shape)

    def touching_border(self, blank: np.ndarray) -> np.ndarray:
        """The blank pixels that a path of blank pixels joins to the border."""
        seeds = np.zeros_like(blank)
        for axis, length in enumerate(blank.shape):
            if length > 1:  # a single slice is an image, whose border is its rim
                ends = (slice(None),) * axis + (slice(None, None, length - 1),)
                seeds[ends] = blank[ends]
        return self.depth(seeds, blank & ~seeds) >= 0 if seeds.any() else seeds


class Network:
    """`weights[u, v]` is how much u depends on v. Vertices outside the domain lose their edges."""

    def __init__(self, weights: Any, vertices: int, domain: np.ndarray | None = None) -> None:
        self.grid = Grid((vertices,))
        self.weights = _canonical(weights, vertices)
        if domain is not None:
            inside = np.repeat(domain, np.diff(self.weights.indptr)) & domain[self.weights.indices]
            self.weights.data[~inside] = 0
        self.weights.eliminate_zeros()

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        from ..solvers import user_graph

        return np.where(known | missing, user_graph.layers(self.weights, known), np.int32(layers.OUTSIDE))

    def neighbors(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a position in `pixels` and a vertex on which it depends."""
        edges = self.weights[pixels].tocoo()
        return edges.row, edges.col

    def touching_border(self, blank: np.ndarray) -> np.ndarray:
        """A graph has no border, so no background."""
        return np.zeros_like(blank)


Space = Lattice | Network


def inward(space: Space, depth: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each layer's flat indices, and their `neighbors` among the known pixels and earlier layers."""
    depth = depth.ravel()
    targets = np.flatnonzero(depth > 0)
    for layer in layers.split(targets, depth[targets]):
        positions, others = space.neighbors(layer)
        earlier = (depth[others] >= 0) & (depth[others] < depth[layer[0]])
        yield layer, positions[earlier], others[earlier]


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
