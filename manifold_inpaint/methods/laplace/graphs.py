"""On a graph that brings its own weights: all missing vertices are solved together."""

from dataclasses import replace

import numpy as np

from ...manifolds import Manifold
from ...patch_graph.rows import Rows
from ...problem import Estimate, Problem, Settings
from ...progress import Meter
from ...solvers import schemes
from ...solvers.relax import MEASURE, Relaxer
from ...topology import Graph, Topology

# News crosses a graph one edge a sweep, so the residual understates the error by about the diameter squared.
_ADAPTIVE_DEFAULTS = {"tolerance": 1e-10, "max_iterations": 1_000_000}


def resolved(problem: Problem, settings: Settings) -> Settings:
    defaults = _ADAPTIVE_DEFAULTS if settings.solver.scheme == "adaptive" else {}
    return replace(settings, solver=schemes.resolved(settings.solver, **defaults))


def operator(manifold: Manifold, points: np.ndarray, topology: Topology) -> np.ndarray:
    """Δ∞ of `points` (vertices, width), as ambient tangent vectors of that shape; zero at a vertex without edges."""
    points, rows = np.array(points, np.float64, order="C"), _rows(topology, np.arange(len(points)))
    tangents = np.zeros((len(points), manifold.tangent_width))
    tangents[rows.vertices] = Relaxer(manifold, points, rows)(MEASURE).operator
    return manifold.ambient(points, tangents)


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """Each vertex starts, layer by layer, at its strongest neighbour. `settings` must be resolved."""
    assert isinstance(problem.topology, Graph)
    points = problem.points[problem.topology.flood(problem.known, problem.missing)[1]]
    rows = _rows(problem.topology, problem.targets, problem.inside)
    solution = schemes.solve(problem.manifold, points, rows, settings.solver, True, meter)
    return Estimate(points[problem.targets], {"solver": schemes.summary([solution])})


def _rows(topology: Topology, vertices: np.ndarray, among: np.ndarray | None = None) -> Rows:
    """Rows of like degree come together, as they will share a block."""
    edges = topology.neighbors(vertices, among)
    having, first, degree = np.unique(edges.rows, return_index=True, return_counts=True)
    roots = np.sqrt(edges.weights)
    if len(roots):
        roots /= np.repeat(np.maximum.reduceat(roots, first), degree)
    order = np.argsort(degree, kind="stable")
    return Rows(vertices[having[order]], first[order], degree[order], edges.pixels, roots)
