"""Manifolds, random points on them, and problems, for the tests of the layers below the API."""

import numpy as np

from manifold_inpaint import manifolds
from manifold_inpaint.options import GraphOptions, ManifoldOptions, SolverOptions
from manifold_inpaint.problem import Problem, Settings
from manifold_inpaint.topology.grid import Grid
from manifold_inpaint.validation import validate

GEOMETRIES = {
    "line": ("euclidean", ()),
    "euclidean": ("euclidean", (3,)),
    "circle": ("circle", ()),
    "sphere": ("sphere", (3,)),
    "sphere-4": ("sphere", (5,)),
    "axis": ("axis", (3,)),
    "spd-1": ("spd", (1, 1)),
    "spd-2": ("spd", (2, 2)),
    "spd-3": ("spd", (3, 3)),
    "spd-5": ("spd", (5, 5)),
    "rotation": ("rotation", (4,)),
    "cubic": ({"name": "rotation", "symmetry": "m-3m"}, (4,)),
    "hyperbolic": ("hyperbolic", (3,)),
    "product": ({"name": "product", "factors": ["circle", {"name": "spd", "dimension": 2}, "rotation"]}, (9,)),
}


def geometry(name):
    options, shape = GEOMETRIES[name]
    return manifolds.create(validate(ManifoldOptions, options), shape)


def random_points(manifold, count, rng, spread=1.0):
    channels = manifold.embed(manifold.origin).shape[-1]
    return manifold.project(spread * rng.standard_normal((count, channels)))


def random_tangents(manifold, points, rng):
    """Of length 1."""
    vectors = manifold.log(points, random_points(manifold, len(points), rng))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def problem_of(manifold, points, missing, domain=None, **grid):
    known = ~missing if domain is None else domain & ~missing
    grid = Grid(missing.shape, **grid)
    points = np.where(known.reshape(-1, 1), points.reshape(grid.size, -1), manifold.origin)
    return Problem(manifold, grid, points, known.ravel(), (missing if domain is None else missing & domain).ravel())


def settings(graph=None, solver=None):
    return Settings(validate(GraphOptions, graph or {}), validate(SolverOptions, solver or {}))


def discs(shape, count, radius, rng):
    places = np.indices(shape).reshape(len(shape), -1).T
    centres = rng.integers(radius + 1, np.array(shape) - radius - 1, (count, len(shape)))
    return (np.linalg.norm(places[:, None] - centres, axis=2).min(axis=1) <= radius).reshape(shape)
