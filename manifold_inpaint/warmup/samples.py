"""Tiny problems that make Numba compile what real ones need. Kernels learn their argument types only by being called.

The methods come from the catalog, so a new one needs nothing here unless a tiny problem does not reach its kernels.
"""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import catalog, manifolds, methods
from ..compiled import blas, threads
from ..errors import InputError
from ..options import FillOptions, ManifoldOptions, SolverOptions
from ..patch_graph.rows import Rows
from ..problem import Estimate, Problem, Settings
from ..progress import unmetered
from ..solvers import schemes
from ..topology import Graph, Grid
from ..topology.barriers import Barriers
from ..validation import validate

GRAPH = 0
"""In place of a number of axes."""

_SHAPES = {GRAPH: (48,), 1: (48,), 2: (24, 24), 3: (9, 9, 9)}
_PLAIN = "euclidean"


@dataclass(frozen=True)
class Sample:
    step: str
    """The name of a method, or one of `_OTHER_STEPS`."""
    manifold: str = _PLAIN
    axes: int = 2
    solver: dict[str, Any] = field(default_factory=dict)

    def run(self) -> None:
        """Do nothing if the method does not suit such data, or the manifold is only made of others."""
        settings = Settings(solver=validate(SolverOptions, self.solver))
        with suppress(InputError), threads.limit(1), blas.single_threaded():
            problem = _problem(self.manifold, self.axes)
            if self.step in _OTHER_STEPS:
                _OTHER_STEPS[self.step](problem, settings)
            elif all(methods.named(name).supports(problem) for name in methods.with_starts([self.step])):
                methods.run(problem, self.step, settings)


def for_everything() -> list[Sample]:
    """A kernel serves all manifolds, but which ones a method calls depends on the manifold and on the axes."""
    data = [(name, 2) for name in catalog.MANIFOLDS] + [(_PLAIN, axes) for axes in (1, 3, GRAPH)]
    samples = [Sample(method, manifold, axes) for manifold, axes in data for method in _single_methods()]
    for scheme, layers in itertools.product(_choices("scheme"), _choices("layers")):
        samples.append(Sample("solver", solver={"scheme": scheme, "layers": layers}))
    return samples + [Sample(step, "circle", axes) for step in _OTHER_STEPS for axes in (2, GRAPH)]


def for_job(options: FillOptions, axes: int, uncertainty: bool) -> list[Sample]:
    """What a job may need. It starts with the solver, which the job reaches only after it has compiled the search."""
    has_trials = uncertainty or options.denoise or methods.named(options.method).calibrate
    steps = _single_methods() if has_trials else [options.method]
    if catalog.DEFAULT in steps:
        steps.insert(0, "solver")
    if options.denoise:
        steps.insert(0, "denoising")
    solver = options.solver.model_dump(include={"scheme", "layers"})
    names = dict.fromkeys(leaf.name for leaf in options.manifold.leaves)
    return [Sample(step, name, axes, solver) for name in names for step in steps]


def _single_methods() -> list[str]:
    """Those that do not just run trials of the others."""
    return [name for name in catalog.METHODS | catalog.VARIANTS if not methods.named(name).calibrate]


def _choices(key: str) -> list[str]:
    return SolverOptions.model_json_schema()["properties"][key]["enum"]


def _problem(name: str, axes: int) -> Problem:
    """A noisy ramp near the origin of the manifold `name`, with a hole in the middle."""
    options = validate(ManifoldOptions, name)
    manifold = manifolds.create(options, manifolds.kind(options).default_shape(None))
    shape = _SHAPES[axes]
    places = np.indices(shape).reshape(len(shape), -1).T
    missing = (np.abs(places - np.array(shape) // 2) < 2).all(axis=1)
    ramp = 0.3 * places.sum(axis=1, keepdims=True) / sum(shape)
    noise = np.random.default_rng(0).normal(0, 0.02, (math.prod(shape), len(manifold.embed(manifold.origin))))
    points = manifold.project(manifold.embed(manifold.origin) + ramp + noise)
    points[missing] = manifold.origin
    topology = Graph(_path(len(points))) if axes == GRAPH else Grid(shape)
    return Problem(manifold, topology, points, ~missing, missing)


def _path(vertices: int) -> Any:
    from scipy import sparse

    return sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(vertices, vertices), format="csr")


def _solver(problem: Problem, settings: Settings) -> None:
    rows = Rows(np.array([0]), np.array([0]), np.array([2]), np.array([1, 2]), np.ones(2))
    options = schemes.resolved(settings.solver)
    schemes.solve(problem.manifold, problem.points.copy(), rows, options, options.layers == "grow", unmetered)


def _multigrid(problem: Problem, settings: Settings) -> None:
    from scipy import sparse

    from ..solvers.multigrid import Hierarchy

    Hierarchy(sparse.csr_array(3 * sparse.eye_array(500) - _path(500)))


def _barriers(problem: Problem, settings: Settings) -> None:
    Barriers(Grid((3,)), np.array([True, False, True])).separate(np.array([0]), np.array([[2]]))


def _draws(problem: Problem, settings: Settings) -> None:
    from .. import draws

    draws.fit(problem, Estimate(problem.points[problem.targets])).draw(np.random.default_rng(0))


def _denoising(problem: Problem, settings: Settings) -> None:
    from .. import denoising

    whole = replace(problem, known=problem.inside, missing=~problem.inside, denoising=True)
    denoising.scores(whole, settings, unmetered)


_OTHER_STEPS = {
    "solver": _solver,
    "multigrid": _multigrid,
    "barriers": _barriers,
    "draws": _draws,
    "denoising": _denoising,
}
"""What is no method, and what a method would reach late or never in a tiny problem."""
