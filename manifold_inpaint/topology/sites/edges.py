"""Lists of weighted edges, and the matrix that they make."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# An edge of a square grid weighs about 1. Beyond these bounds the solvers slow down, and noise between two points that
# nearly coincide is taken for a slope.
WEAKEST = 1e-3
STRONGEST = 10.0


class Edges(NamedTuple):
    """Each array is (edges,). An edge has no direction."""

    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray

    def renumbered(self, numbers: np.ndarray) -> "Edges":
        """With vertex `numbers[i]` in place of each vertex i."""
        return Edges(numbers[self.first], numbers[self.second], self.weights)

    def subset(self, chosen: np.ndarray) -> "Edges":
        return Edges(self.first[chosen], self.second[chosen], self.weights[chosen])

    def lengths(self, places: np.ndarray) -> np.ndarray:
        """(edges,), for `places` (vertices, axes)."""
        return np.sqrt(sum((axis[self.first] - axis[self.second]) ** 2 for axis in places.T))


NO_EDGES = Edges(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def joined(parts: Sequence[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def to_matrix(edges: Edges, size: int) -> Any:
    """Symmetric, in CSR form, and without loops. An edge that comes twice has its larger weight."""
    from scipy import sparse

    edges = edges.subset(edges.first != edges.second)
    keys, weights = reduce_by_key(np.maximum, keys_of(edges.first, edges.second, size), edges.weights)
    upper = sparse.csr_array((weights.clip(WEAKEST, STRONGEST), ends_of(keys, size)), (size, size))
    return (upper + upper.T).tocsr()


def of_matrix(matrix: Any) -> Edges:
    """Each edge of a symmetric matrix once."""
    entries = matrix.tocoo()
    return Edges(entries.row, entries.col, entries.data).subset(entries.row < entries.col)


def trees(labels: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, Edges]:
    """The first vertex with each label, and strong edges that join the others to it.

    `order` lists the vertices by ascending `labels` (vertices,). Those with one label form a binary tree in that
    order, so that however many they are, no path is long and no vertex has many edges.
    """
    is_first = np.diff(labels[order], prepend=-1) > 0
    firsts = np.flatnonzero(is_first)
    later = np.flatnonzero(~is_first)
    root = firsts[np.cumsum(is_first)[later] - 1]
    parents = root + (later - root - 1) // 2
    return order[firsts], Edges(order[later], order[parents], np.full(len(later), STRONGEST))


def keys_of(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """One number for each edge among `size` vertices, whichever way round its ends come."""
    return np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second)


def ends_of(keys: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    return (keys // size).astype(np.int32), (keys % size).astype(np.int32)


def reduce_by_key(operation: np.ufunc, keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of the `keys` (n,) once, ascending, with its `values` (n, ...) combined."""
    if not len(keys):
        return keys, values
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], operation.reduceat(values[order], firsts)


def label_rows(rows: np.ndarray) -> np.ndarray:
    """(n,): labels from 0 that equal `rows` (n, columns) share. Far quicker than `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    labels = np.zeros(len(rows), np.int64)
    labels[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return labels
