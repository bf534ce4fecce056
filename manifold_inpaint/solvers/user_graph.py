"""The operator and its equation on a graph that the user supplies as a SciPy CSR matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..graph.layers import OUTSIDE, UNREACHABLE
from ..graph.rows import Rows
from ..manifolds import Manifold
from ..options import SolverOptions
from ..progress import Progress, silent
from . import schemes
from .relax import MEASURE, Relaxer

# News crosses a graph one edge a sweep, so the residual understates the error by about the diameter squared.
_ADAPTIVE_DEFAULTS = {"tolerance": 1e-10, "max_iterations": 1_000_000}


@dataclass(frozen=True)
class GraphSolution:
    points: np.ndarray
    depth: np.ndarray
    details: dict[str, Any]
    solver: SolverOptions


def layers(weights: Any, known: np.ndarray) -> np.ndarray:
    """The fewest edges from each vertex to a known one that it depends on, or UNREACHABLE."""
    return _flood_from(weights, known)[0]


def operator(manifold: Manifold, points: np.ndarray, weights: Any) -> np.ndarray:
    """Ambient tangent vectors; zero at a vertex without edges."""
    points, everywhere = np.array(points, np.float64, order="C"), np.ones(len(points), bool)
    rows = _rows(weights, everywhere, everywhere)
    tangents = np.zeros((len(points), manifold.tangent_width))
    tangents[rows.vertices] = Relaxer(manifold, points, rows)(MEASURE).operator
    return manifold.ambient(points, tangents)


def solve(
    manifold: Manifold,
    points: np.ndarray,
    known: np.ndarray,
    weights: Any,
    solver: SolverOptions,
    progress: Progress = silent,
    max_distance: int | None = None,
) -> GraphSolution:
    """Start each vertex, layer by layer, at its strongest neighbour; then solve all of them together."""
    solver = schemes.resolved(solver, **(_ADAPTIVE_DEFAULTS if solver.scheme == "adaptive" else {}))
    depth, source = _flood_from(weights, known)
    if max_distance is not None:
        depth[depth > max_distance] = OUTSIDE
    points = np.ascontiguousarray(np.where(depth[:, None] >= 0, points[source], manifold.origin))
    rows, solutions = _rows(weights, depth > 0, depth >= 0), []
    if len(rows.vertices):
        solutions.append(
            schemes.solve(
                manifold, points, rows, solver, True, lambda share: progress("solving", int(100 * share), 100)
            )
        )
    progress("solving", 100, 100)
    return GraphSolution(points, depth, {"solver": schemes.summary(solutions)}, solver)


def _rows(weights: Any, solved: np.ndarray, readable: np.ndarray) -> Rows:
    """The edges from solved to readable vertices, without loops. Rows of like degree share a block."""
    edges = weights.tocoo()
    keep = (edges.data > 0) & (edges.row != edges.col) & solved[edges.row] & readable[edges.col]
    vertices, first, count = np.unique(edges.row[keep], return_index=True, return_counts=True)
    roots = np.sqrt(edges.data[keep])
    if len(roots):
        roots /= np.repeat(np.maximum.reduceat(roots, first), count)
    order = np.argsort(count, kind="stable")
    return Rows(vertices[order].astype(np.int64), first[order], count[order], edges.col[keep].astype(np.int64), roots)


def _flood_from(weights: Any, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Depths, and for each vertex the known one that following the strongest edges outwards leads to."""
    dependants = weights.tocsc()
    depth, source = np.where(known, 0, UNREACHABLE).astype(np.int32), np.arange(len(known))
    queue = np.argsort(~known, kind="stable")
    edges = dependants.indptr.astype(np.int64), dependants.indices.astype(np.int64), dependants.data.astype(np.float64)
    _flood(*edges, queue, int(np.count_nonzero(known)), depth, source, np.zeros(len(known)))
    return depth, source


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
            if weights[edge] > 0 and depth[other] == UNREACHABLE:
                depth[other], queue[tail] = depth[vertex] + 1, other
                tail += 1
            if depth[other] == depth[vertex] + 1 and weights[edge] > strongest[other]:
                source[other], strongest[other] = source[vertex], weights[edge]
