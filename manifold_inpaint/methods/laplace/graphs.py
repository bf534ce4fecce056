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

# A sweep carries a change across one edge, so the residual understates the error by about the diameter squared.
_ADAPTIVE_DEFAULTS = {"tolerance": 1e-10, "max_iterations": 1_000_000}
_LEAST_WEIGHT = 1e-4
"""Keeps the harmonic fill's system well conditioned."""
_SHORTEST_EDGE = 0.01
"""In typical edges: points may share a place."""
_NEARBY_ROWS = 2048


def resolved(settings: Settings) -> Settings:
    """With the defaults for a graph."""
    defaults = _ADAPTIVE_DEFAULTS if settings.solver.scheme == "adaptive" else {}
    return replace(settings, solver=schemes.resolved(settings.solver, **defaults))


def operator(manifold: Manifold, points: np.ndarray, topology: Topology) -> np.ndarray:
    """Δ∞ of `points` (vertices, width), as ambient tangent vectors of that shape; zero at a vertex without edges."""
    points = np.array(points, np.float64, order="C")
    vertices = np.arange(len(points))
    rows = _rows(vertices, topology.neighbors(vertices))
    tangents = np.zeros((len(points), manifold.tangent_width))
    tangents[rows.vertices] = Relaxer(manifold, points, rows).visit(MEASURE).operator
    return manifold.ambient(points, tangents)


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """`settings` must be resolved."""
    assert isinstance(problem.topology, Graph)
    graph = _weighted_for_slopes(problem.topology)
    solver = settings.solver
    points = problem.points[graph.flood(problem.known, problem.missing).sources]
    if solver.scheme == "adaptive" and solver.tolerance:
        solution = _solve_by_newton(problem, graph, points, solver, meter)
    else:
        rows = _rows(problem.targets, graph.neighbors(problem.targets, problem.inside))
        solution = schemes.solve(problem.manifold, points, rows, solver, True, meter)
    details = {"solver": schemes.summary([solution])}
    return Estimate(points[problem.targets], details, schemes.notices([solution], solver))


def _weighted_for_slopes(graph: Graph) -> Graph:
    """√w · difference is the slope along an edge if w = 1 / length². A mesh's own weights suit only linear methods."""
    if not graph.has_places or graph.has_given_weights:
        return graph
    weights = graph.weights.copy()
    starts = np.repeat(np.arange(graph.size), np.diff(weights.indptr))
    squares = sum((axis[starts] - axis[weights.indices]) ** 2 for axis in graph.places(np.arange(graph.size)).T)
    weights.data = 1 / np.maximum(squares, _SHORTEST_EDGE**2)
    return Graph(weights)


def _solve_by_newton(
    problem: Problem, graph: Graph, points: np.ndarray, solver: SolverOptions, meter: Meter
) -> schemes.Solution:
    """Move the targets within `points` (vertices, width), starting from the harmonic fill with the weights √w.

    It works on the holes and their rims alone, numbered so that neighbours lie close together in memory.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    between_targets = graph.crop(problem.targets)[0].weights
    order = csgraph.reverse_cuthill_mckee(between_targets)
    holes = csgraph.connected_components(between_targets, directed=False)[1][order]
    targets = problem.targets[order]
    edges = graph.neighbors(targets, problem.inside)
    chosen = np.append(targets, np.unique(edges.pixels[problem.known[edges.pixels]]))
    numbers = np.empty(graph.size, np.int64)
    numbers[chosen] = np.arange(len(chosen))
    edges = edges._replace(pixels=numbers[edges.pixels])
    rows = _rows(np.arange(len(targets)), edges)
    row_starts = np.searchsorted(edges.rows, np.arange(len(chosen) + 1))
    entries = np.maximum(rows.root_weights, _LEAST_WEIGHT), edges.pixels.astype(np.int32), row_starts
    roots = sparse.csr_array(entries, (len(chosen), len(chosen))).sorted_indices()
    del between_targets, edges, entries

    guess = _harmonic(problem.guided_by(()).subset(Graph(roots), chosen))
    relaxer = Relaxer(problem.manifold, points[chosen], rows)
    solution = schemes.solve_from(guess[rows.vertices], relaxer, holes[rows.vertices], solver, meter)
    points[targets] = relaxer.points[: len(targets)]
    return solution


def _harmonic(problem: Problem) -> np.ndarray:
    """(targets, width): a fill that already has the right shape at large."""
    from .. import smooth
    from ..channels import channels_of

    channels = channels_of(problem)
    return channels.project(smooth.interpolate(problem, channels.values, tension=1).values)


def _rows(vertices: np.ndarray, edges: Neighbors) -> Rows:
    """Those of the `vertices` that have `edges`. Nearby rows of like degree come together, as they share a block."""
    first = np.flatnonzero(np.diff(edges.rows, prepend=-1))
    degree = np.diff(first, append=len(edges.rows))
    roots = np.sqrt(edges.weights)
    if len(roots):
        roots /= np.repeat(np.maximum.reduceat(roots, first), degree)
    order = np.lexsort((degree, np.arange(len(first)) // _NEARBY_ROWS))
    return Rows(vertices[edges.rows[first[order]]], first[order], degree[order], edges.pixels, roots)
