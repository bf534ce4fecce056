"""The edges between neighbours, along which the steps of the image and of its guides are taken."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...problem import Problem
from .. import nearest

_LEAST_PAIRS_PER_PIXEL = 0.3


class Edges(NamedTuple):
    """Pairs of pixels, each once. Arrays have a row for each."""

    first: np.ndarray
    second: np.ndarray
    conductances: np.ndarray
    """The topology's weights."""

    def steps(self, values: np.ndarray, angular: np.ndarray | None = None) -> np.ndarray:
        """(edges, columns) from `values` (pixels, columns). Those of the columns of the mask `angular` are wrapped."""
        steps = values.take(self.second, axis=0) - values.take(self.first, axis=0)
        if angular is not None and angular.any():
            steps -= np.rint(steps / (2 * np.pi)) * (2 * np.pi * angular).astype(steps.dtype)
        return steps

    def adjacency(self, weights: np.ndarray, size: int) -> Any:
        """The symmetric CSR array (size, size) with these `weights` (edges,)."""
        starts = np.append(self.first, self.second).astype(np.int32)
        ends = np.append(self.second, self.first).astype(np.int32)
        return sparse.csr_array((np.tile(weights, 2), (starts, ends)), (size, size))


def edges_of(problem: Problem) -> Edges:
    """Those between pixels inside."""
    inside = np.flatnonzero(problem.inside)
    rows, others, weights = problem.topology.undirected().neighbors(inside, problem.inside)
    forward = inside[rows] < others
    return Edges(inside[rows[forward]], others[forward], weights[forward])


def between_known(problem: Problem, edges: Edges) -> tuple[Edges, np.ndarray | None]:
    """The pairs to learn from, and their rows among the `edges`.

    They are known neighbours. Where those are rare they are known pixels whose territories touch, and have no rows.
    """
    rows = np.flatnonzero(problem.known[edges.first] & problem.known[edges.second])
    if len(rows) >= _LEAST_PAIRS_PER_PIXEL * np.count_nonzero(problem.known):
        return Edges(*(array[rows] for array in edges)), rows
    sources = nearest.sources_of_all(problem)
    size = problem.topology.size
    first, second = np.sort([sources[edges.first], sources[edges.second]], axis=0)
    keys = np.unique((first * size + second)[first != second])
    return Edges(keys // size, keys % size, np.ones(len(keys))), None
