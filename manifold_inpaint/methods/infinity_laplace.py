"""The nonlocal graph ∞-Laplace method of Bergmann and Tenbrinck (2017), from a hole's rim inwards."""

from typing import Any

import numpy as np

from ..graph import layers, search, weights
from ..graph.window import lay_out
from ..grid import Grid
from ..manifolds import Manifold
from ..options import GraphOptions
from ..progress import Report
from ..solvers import schemes
from .problem import Problem, Settings, parts

_OFFSET_PENALTY = 0.1
"""Under the guarded distance: of two equally good matches, the nearer is the better guess."""


def resolved(problem: Problem, settings: Settings) -> Settings:
    """Wider holes get wider patches, and the paper's window once a small one would see little beyond the hole."""
    radius = problem.hole_radius
    if problem.grid.extended_axes == 3:
        defaults = {"patch_radius": 1, "search_radius": 3}
    else:
        defaults = {"patch_radius": min(max(radius // 2, 2), 6), "search_radius": 11 if radius <= 7 else 32}
    unset = {key: value for key, value in defaults.items() if getattr(settings.graph, key) is None}
    return Settings(settings.graph.model_copy(update=unset), schemes.resolved(settings.solver))


def check(grid: Grid, manifold: Manifold, graph: GraphOptions) -> None:
    """Refuse radii that are past the limits for this image. The defaults never are."""
    if graph.patch_radius or graph.search_radius:
        radii = graph.patch_radius or 1, graph.search_radius or 3
        search.check_size(grid, manifold.width, *radii, graph.boundary == "periodic")


def fill(problem: Problem, settings: Settings, report: Report) -> tuple[np.ndarray, dict[str, Any]]:
    """The targets' points, and the solver's account. `settings` must be resolved."""
    graph, manifold, depth = settings.graph, problem.manifold, problem.flat_depth
    assert graph.patch_radius is not None and graph.search_radius is not None
    periodic, guarded = graph.boundary == "periodic", graph.patch_distance == "guarded"
    window = lay_out(problem.grid, graph.patch_radius, graph.search_radius, periodic, _OFFSET_PENALTY * guarded)
    points, grow = problem.points.copy(), settings.solver.layers == "grow"
    fronts = layers.split(problem.targets, depth[problem.targets])
    sizes = np.cumsum([len(front) for front in fronts]) if grow else np.array([len(front) for front in fronts])
    reports = iter(parts(report, np.repeat(sizes, 2).tolist()))
    solutions = []
    for layer, front in enumerate(fronts, start=1):
        searching, solving = next(reports), next(reports)
        vertices = np.concatenate(fronts[:layer]) if grow else front
        matches = search.find(
            manifold, window, points, depth, layer, vertices, graph.neighbors, graph.patch_distance, searching
        )
        rows = weights.connect(window, matches, depth, layer, graph.sigma)
        del matches
        new = depth[rows.vertices] == layer
        points[rows.vertices[new]] = points[rows.neighbors[rows.first[new]]]
        solutions.append(schemes.solve(manifold, points, rows, settings.solver, grow and layer > 1, solving))
    return points[problem.targets], {"solver": schemes.summary(solutions)}
