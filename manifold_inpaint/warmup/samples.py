"""Tiny jobs that make Numba compile what real ones need. Kernels learn their argument types only by being called."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import catalog, manifolds
from ..errors import InputError
from ..manifolds import Manifold
from ..options import FillOptions, ManifoldOptions, SolverOptions
from ..patch_graph.rows import Rows
from ..progress import unmetered
from ..solvers import schemes
from ..topology import Grid
from ..topology.barriers import Barriers
from ..validation import validate

GRAPH = 0
"""In place of a number of axes."""

_SHAPES = {GRAPH: (48,), 1: (48,), 2: (24, 24), 3: (9, 9, 9)}
_PLAIN = "euclidean"
_DEFAULT_METHOD = FillOptions.model_fields["method"].default


@dataclass(frozen=True)
class Sample:
    manifold: str
    axes: int
    method: str
    solver: dict[str, Any] = field(default_factory=dict)

    def run(self) -> None:
        """Do nothing if the method does not suit such data, or the manifold is only made of others."""
        with suppress(InputError):
            options = validate(ManifoldOptions, self.manifold)
            if self.method in _PARTS:
                _PARTS[self.method](self, *_smooth_points(options, _SHAPES[1]))
            elif self.method in catalog.VARIANTS:
                self._fill_by_variant(options)
            else:
                self._fill(options)

    def _fill_by_variant(self, options: ManifoldOptions) -> None:
        """Users cannot name these, and `auto` does not try them all on every image."""
        from .. import methods
        from ..problem import Problem, Settings

        shape = _SHAPES[self.axes]
        (manifold, points), missing = _smooth_points(options, shape), _hole(shape).ravel()
        points[missing] = manifold.origin
        problem = Problem(manifold, Grid(shape), points, ~missing, missing)
        if all(methods.named(name).supports(problem) for name in methods.with_starts([self.method])):
            methods.run(problem, self.method, Settings())

    def _fill(self, options: ManifoldOptions) -> None:
        from ..api.functions import inpaint, inpaint_graph

        shape = _SHAPES[self.axes]
        missing = _hole(shape)
        keywords: dict[str, Any] = {"solver": self.solver, "threads": 1}
        keywords |= {} if self.method == _DEFAULT_METHOD else {"method": self.method}
        manifold, points = _smooth_points(options, shape)
        kind = manifolds.kind(options)
        is_plain = manifold.width == 1 and kind.can_be_stored_as((), None)
        values = points.reshape(shape if is_plain else shape + kind.default_shape(None))
        if self.axes == GRAPH:
            inpaint_graph(values, missing, _path(len(values)), self.manifold, **keywords)
        else:
            inpaint(values, missing, self.manifold, **keywords)


def _depth(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    known = np.arange(len(points)) > 0
    Grid(known.shape).depth(known, ~known)


def _solver(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    rows = Rows(np.array([0]), np.array([0]), np.array([2]), np.array([1, 2]), np.ones(2))
    options = schemes.resolved(validate(SolverOptions, sample.solver))
    schemes.solve(manifold, points, rows, options, options.layers == "grow", unmetered)


def _multigrid(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    from scipy import sparse

    from ..solvers.multigrid import Hierarchy

    Hierarchy(sparse.csr_array(3 * sparse.eye_array(500) - _path(500)))


def _barriers(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    Barriers(Grid((3,)), np.array([True, False, True])).separate(np.array([0]), np.array([[2]]))


def _draws(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    from .. import draws
    from ..problem import Estimate, Problem

    missing = _hole((len(points),))
    draws.fit(Problem(manifold, Grid(missing.shape), points, ~missing, missing), Estimate(points[missing]))


def _denoising(sample: Sample, manifold: Manifold, points: np.ndarray) -> None:
    from .. import denoising
    from ..problem import Problem, Settings

    for shape in (_SHAPES[2], (3, 4)):  # the second is too small for windows, as a graph is
        circle, angles = _smooth_points(validate(ManifoldOptions, "circle"), shape)
        known = np.ones(len(angles), bool)
        denoising.scores(Problem(circle, Grid(shape), angles, known, ~known, denoising=True), Settings(), unmetered)


_PARTS = {
    "barriers": _barriers,
    "denoising": _denoising,
    "depth": _depth,
    "solver": _solver,
    "multigrid": _multigrid,
    "draws": _draws,
}
"""In place of a method: parts that a tiny job would reach late or never."""

BASICS = Sample(_PLAIN, 1, "depth")
"""What nearly every job needs first."""


def for_everything() -> list[Sample]:
    """A kernel serves all manifolds, but which ones a method calls depends on the manifold and on the axes."""
    data = [(name, 2) for name in catalog.MANIFOLDS] + [(_PLAIN, axes) for axes in (1, 3, GRAPH)]
    samples = [Sample(manifold, axes, method) for manifold, axes in data for method in catalog.METHODS]
    solvers = [{"scheme": scheme, "layers": layers} for scheme in _words("scheme") for layers in _words("layers")]
    samples += [Sample(_PLAIN, axes, _DEFAULT_METHOD, solver) for axes in (2, GRAPH) for solver in solvers]
    samples += [Sample(_PLAIN, 2, variant) for variant in catalog.VARIANTS]
    return samples + [Sample(_PLAIN, 1, part) for part in _PARTS]


def for_job(options: FillOptions, axes: int, uncertainty: bool) -> list[Sample]:
    """What a job will need: first the large kernels that it reaches last, while it compiles the patch search itself."""
    methods = [options.method]
    if uncertainty or options.method == "auto":
        methods = ["straight-lines" if axes == 2 else "aligned-patches", _DEFAULT_METHOD, "auto"]
    if _DEFAULT_METHOD in methods:
        methods.insert(0, "solver")
    solver = options.solver.model_dump(include={"scheme", "layers"})
    names = dict.fromkeys(leaf.name for leaf in options.manifold.leaves)
    parts = [Sample(_PLAIN, axes, method, solver) for method in methods if method in _PARTS]
    return parts + [Sample(name, axes, method, solver) for name in names for method in methods if method not in _PARTS]


def _words(key: str) -> list[str]:
    return SolverOptions.model_json_schema()["properties"][key]["enum"]


def _smooth_points(options: ManifoldOptions, shape: tuple[int, ...]) -> tuple[Manifold, np.ndarray]:
    """(pixels, width): a ramp with a little noise, near the manifold's origin."""
    manifold = manifolds.create(options, manifolds.kind(options).default_shape(None))
    ramp = np.indices(shape).sum(axis=0).reshape(-1, 1) / sum(shape)
    noise = np.random.default_rng(0).normal(0, 0.02, (math.prod(shape), manifold.tangent_width))
    return manifold, manifold.exp(manifold.origin, 0.3 * ramp + noise)


def _hole(shape: tuple[int, ...]) -> np.ndarray:
    return (np.abs(np.indices(shape).T - np.array(shape) // 2) < 2).all(axis=-1).T


def _path(vertices: int) -> Any:
    from scipy import sparse

    return sparse.diags([1.0, 1.0], [-1, 1], shape=(vertices, vertices))
