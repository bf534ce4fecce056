"""On a graph, which brings its own edges: all missing vertices are solved together."""

from dataclasses import replace

import numpy as np

from ...manifolds import Manifold
from ...options import SolverOptions
from ...patch_graph.rows import Rows
from ...problem import Estimate, Problem, Settings
from ...progress import Meter
from ...solvers import schemes
from ...solvers.relax import MEASURE, Relaxer
from ...topology import Graph, Neighbors, Topology

# News crosses a graph one edge a sweep, so the residual understates the error by about the diameter squared.
_ADAPTIVE_DEFAULTS = {"tolerance": 1e-10, "max_iterations": 1_000_000}
_LEAST_WEIGHT = 1e-4
"""Keeps the harmonic fill's system well conditioned."""
_SHORTEST_EDGE = 0.01
"""In typical edges: points may share a place."""
_NEARBY_ROWS = 2048


def resolved(settings: Settings) -> Settings:
    defaults = _ADAPTIVE_DEFAULTS if settings.solver.scheme == "adaptive" else {}
    return replace(settings, solver=schemes.resolved(settings.solver, **defaults))


def operator(manifold: Manifold, points: np.ndarray, topology: Topology) -> np.ndarray:
    """Δ∞ of `points` (vertices, width), as ambient tangent vectors of that shape; zero at a vertex without edges."""
    points, rows = np.array(points, np.float64, order="C"), _rows(topology, np.arange(len(points)))
    tangents = np.zeros((len(points), manifold.tangent_width))
    tangents[rows.vertices] = Relaxer(manifold, points, rows)(MEASURE).operator
    return manifold.ambient(points, tangents)


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """`settings` must be resolved."""
    assert isinstance(problem.topology, Graph)
    graph, solver = _weighted_for_slopes(problem.topology), settings.solver
    points = problem.points[graph.flood(problem.known, problem.missing)[1]]  # each starts at its strongest neighbour
    if solver.scheme == "adaptive" and solver.tolerance:
        solution = _solve_in_rounds(problem, graph, points, solver, meter)
    else:
        rows = _rows(graph, problem.targets, problem.inside)
        solution = schemes.solve(problem.manifold, points, rows, solver, True, meter)
    return Estimate(points[problem.targets], {"solver": schemes.summary([solution])})


def _weighted_for_slopes(graph: Graph) -> Graph:
    """√w · difference is the slope along an edge if w = 1 / length². A mesh's own weights suit only linear methods."""
    if not graph.has_places or graph.has_given_weights:
        return graph
    weights, starts = graph.weights.copy(), np.repeat(np.arange(graph.size), np.diff(graph.weights.indptr))
    squares = sum((axis[starts] - axis[weights.indices]) ** 2 for axis in graph.places(np.arange(graph.size)).T)
    weights.data = 1 / np.maximum(squares, _SHORTEST_EDGE**2)
    return Graph(weights)


def _solve_in_rounds(
    whole: Problem, graph: Graph, points: np.ndarray, solver: SolverOptions, meter: Meter
) -> schemes.Solution:
    """Work on the holes and their rims alone, numbered so that neighbours lie close together in memory."""
    from scipy import sparse
    from scipy.sparse import csgraph

    inner = graph.crop(whole.targets)[0].weights
    order, holes = csgraph.reverse_cuthill_mckee(inner), csgraph.connected_components(inner, directed=False)[1]
    targets, count = whole.targets[order], len(order)
    starts, ends, weights = graph.neighbors(targets, whole.inside)
    chosen = np.append(targets, np.unique(ends[whole.known[ends]]))
    number = np.empty(graph.size, np.int32)
    number[chosen] = np.arange(len(chosen))
    first = np.searchsorted(starts, np.arange(len(chosen) + 1))
    rows = _rows_of(np.arange(count), Neighbors(starts, number[ends].astype(np.int64), weights))
    roots = sparse.csr_array((np.maximum(rows.root_weights, _LEAST_WEIGHT), number[ends], first), (len(chosen),) * 2)
    del inner, starts, ends, weights

    guess = _harmonic(whole.guided_by(()).subset(Graph(roots.sorted_indices()), chosen))
    relax = Relaxer(whole.manifold, points[chosen], rows)
    solution = schemes.solve_from(guess[rows.vertices], relax, holes[order[rows.vertices]], solver, meter)
    points[targets] = relax.points[:count]
    return solution


def _harmonic(problem: Problem) -> np.ndarray:
    """(targets, width): a fill that already has the right shape at large."""
    from .. import smooth
    from ..channels import channels_of

    channels = channels_of(problem)
    return channels.project(smooth.interpolate(problem, channels.values, tension=1).values)


def _rows(topology: Topology, vertices: np.ndarray, among: np.ndarray | None = None) -> Rows:
    return _rows_of(vertices, topology.neighbors(vertices, among))


def _rows_of(vertices: np.ndarray, edges: Neighbors) -> Rows:
    """Nearby rows of like degree come together, as they will share a block."""
    first = np.flatnonzero(np.diff(edges.rows, prepend=-1))
    degree, roots = np.diff(first, append=len(edges.rows)), np.sqrt(edges.weights)
    if len(roots):
        roots /= np.repeat(np.maximum.reduceat(roots, first), degree)
    order = np.lexsort((degree, np.arange(len(first)) // _NEARBY_ROWS))
    return Rows(vertices[edges.rows[first[order]]], first[order], degree[order], edges.pixels, roots)
