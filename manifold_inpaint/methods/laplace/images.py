"""On a grid: from a hole's rim inwards, join each pixel to those with the most similar patches, and solve."""

from dataclasses import replace

import numpy as np

from ... import tuning
from ...manifolds import Manifold
from ...options import GraphOptions
from ...patch_graph import search, weights
from ...patch_graph.confinement import Confinement
from ...patch_graph.planes import cells_of, planes_of, set_known
from ...patch_graph.window import lay_out
from ...problem import Estimate, Problem, Settings
from ...progress import Meter, divide
from ...solvers import schemes
from ...topology import Grid, layers
from . import guides

SEARCH_RADIUS: dict[tuning.Regime, int] = {"volume": 3, "scattered": 11, "small": 11, "wide": 32}
"""Wide holes get the paper's window, as a small one would see little beyond the hole."""
PATCH_RADIUS_RANGE = 2, 6
"""In a plane the patch radius is half of the holes' depth, within these bounds. In a volume it is 1."""
OFFSET_PENALTY = 0.1
"""Under the guarded distance, the share added for each pixel of offset: of two equal matches, the nearer is better."""


def resolved(settings: Settings, axes: int, hole_radius: int) -> Settings:
    """With the defaults for a grid of so many `axes`, whose holes are `hole_radius` deep."""
    regime = tuning.regime(axes, hole_radius)
    patch_radius = 1 if regime == "volume" else np.clip(hole_radius // 2, *PATCH_RADIUS_RANGE)
    defaults = {"patch_radius": int(patch_radius), "search_radius": SEARCH_RADIUS[regime]}
    unset = {key: value for key, value in defaults.items() if getattr(settings.graph, key) is None}
    return replace(settings, graph=settings.graph.model_copy(update=unset), solver=schemes.resolved(settings.solver))


def check(grid: Grid, manifold: Manifold, graph: GraphOptions) -> None:
    """Refuse radii that are past the limits for this image. The defaults never are."""
    if graph.patch_radius or graph.search_radius:
        is_periodic = graph.boundary == "periodic"
        search.check_size(grid, manifold.width, graph.patch_radius or 1, graph.search_radius or 3, is_periodic)


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """`settings` must be resolved."""
    patch_search = _patch_search(problem, settings.graph)
    window = patch_search.window
    domain = problem.known | problem.missing
    confinement = None if domain.all() else Confinement(patch_search, problem.grid, domain)
    points = problem.points.copy()
    known = problem.known.copy()
    planes = planes_of(window, points, known, patch_search.features.values)

    grows = settings.solver.layers == "grow"
    fronts = layers.split(problem.targets, problem.depth[problem.targets])
    sizes = [len(front) for front in fronts]
    meters = iter(divide(meter, np.repeat(np.cumsum(sizes) if grows else sizes, 2).tolist()))
    solutions = []
    for layer, front in enumerate(fronts, start=1):
        vertices = np.concatenate(fronts[:layer]) if grows else front
        centres = cells_of(window, vertices)
        matches = patch_search.find(planes, centres, next(meters))
        if confinement:
            confinement.correct(matches, planes, centres)
        rows = weights.connect(problem.grid, window, vertices, matches, known, settings.graph.sigma)
        del matches
        points[front] = points[rows.neighbors[rows.first[-len(front) :]]]  # each starts at its best match
        are_coupled = grows and layer > 1
        solutions.append(schemes.solve(problem.manifold, points, rows, settings.solver, are_coupled, next(meters)))
        known[front] = True
        set_known(window, planes, vertices, points[vertices])
    notices = schemes.notices(solutions, settings.solver)
    return Estimate(points[problem.targets], {"solver": schemes.summary(solutions)}, notices)


def _patch_search(problem: Problem, graph: GraphOptions) -> search.PatchSearch:
    assert graph.patch_radius is not None and graph.search_radius is not None
    penalty = OFFSET_PENALTY if graph.patch_distance == "guarded" else 0
    window = lay_out(problem.grid, graph.patch_radius, graph.search_radius, graph.boundary == "periodic", penalty)
    features = guides.features_of(problem, graph.search_radius) if problem.guides else search.NO_FEATURES
    return search.PatchSearch(problem.manifold, window, graph.neighbors, graph.patch_distance, features)
