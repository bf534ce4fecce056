"""On a grid: from a hole's rim inwards, join each pixel to those with the most similar patches, and solve."""

from dataclasses import replace

import numpy as np

from ... import tuning
from ...manifolds import Manifold
from ...options import GraphOptions
from ...patch_graph import search, weights
from ...patch_graph.confinement import Confinement
from ...patch_graph.view import Image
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
LAPLACE_OFFSET_PENALTY = 0.1
"""Under the guarded distance, the share added for each pixel of offset: of two equal matches, the nearer is better."""


def resolved(settings: Settings, axes: int, hole_radius: int) -> Settings:
    regime = tuning.regime(axes, hole_radius)
    patch_radius = 1 if regime == "volume" else np.clip(hole_radius // 2, *PATCH_RADIUS_RANGE)
    defaults = {"patch_radius": int(patch_radius), "search_radius": SEARCH_RADIUS[regime]}
    unset = {key: value for key, value in defaults.items() if getattr(settings.graph, key) is None}
    return replace(settings, graph=settings.graph.model_copy(update=unset), solver=schemes.resolved(settings.solver))


def check(grid: Grid, manifold: Manifold, graph: GraphOptions) -> None:
    """Refuse radii that are past the limits for this image. The defaults never are."""
    if graph.patch_radius or graph.search_radius:
        radii = graph.patch_radius or 1, graph.search_radius or 3
        search.check_size(grid, manifold.width, *radii, graph.boundary == "periodic")


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """`settings` must be resolved."""
    graph, manifold, depth = settings.graph, problem.manifold, problem.depth
    assert graph.patch_radius is not None and graph.search_radius is not None
    penalty = LAPLACE_OFFSET_PENALTY if graph.patch_distance == "guarded" else 0
    window = lay_out(problem.grid, graph.patch_radius, graph.search_radius, graph.boundary == "periodic", penalty)
    points, grow = problem.points.copy(), settings.solver.layers == "grow"
    fronts = layers.split(problem.targets, depth[problem.targets])
    sizes = np.cumsum([len(front) for front in fronts]) if grow else np.array([len(front) for front in fronts])
    meters = iter(divide(meter, np.repeat(sizes, 2).tolist()))
    features = (guides.features_of(problem, graph.search_radius) if problem.guides else None) or search.NO_FEATURES
    patch_search = search.PatchSearch(manifold, window, graph.neighbors, graph.patch_distance, features)
    domain = problem.known | problem.missing
    confinement = None if domain.all() else Confinement(patch_search, problem.grid, domain)
    solutions = []
    for layer, front in enumerate(fronts, start=1):
        searching, solving = next(meters), next(meters)
        vertices = np.concatenate(fronts[:layer]) if grow else front
        image = Image(points, depth, layer, features.values)
        matches = patch_search.find(image, vertices, searching)
        if confinement:
            confinement.correct(matches, image)
        rows = weights.connect(window, matches, depth, layer, graph.sigma)
        del matches
        new = depth[rows.vertices] == layer
        points[rows.vertices[new]] = points[rows.neighbors[rows.first[new]]]  # each starts at its best match
        solutions.append(schemes.solve(manifold, points, rows, settings.solver, grow and layer > 1, solving))
    return Estimate(points[problem.targets], {"solver": schemes.summary(solutions)})
