"""Tiny jobs that make Numba compile what real ones need. Kernels learn their argument types only by being called."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import catalog, manifolds
from ..api.functions import inpaint, inpaint_graph
from ..errors import InputError
from ..options import FillOptions, ManifoldOptions, SolverOptions, validate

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
        shape = _SHAPES[self.axes]
        missing = (np.abs(np.indices(shape).T - np.array(shape) // 2) < 2).all(axis=-1).T
        keywords: dict[str, Any] = {"solver": self.solver, "threads": 1}
        keywords |= {} if self.method == _DEFAULT_METHOD else {"method": self.method}
        try:
            values = _smooth_points(validate(ManifoldOptions, self.manifold), shape)
            if self.axes == GRAPH:
                inpaint_graph(values, missing, _path(len(values)), self.manifold, **keywords)
            else:
                inpaint(values, missing, self.manifold, **keywords)
        except InputError:
            pass


def for_everything() -> list[Sample]:
    """A kernel serves all manifolds, but which ones a method calls depends on the manifold and on the axes."""
    data = [(name, 2) for name in catalog.MANIFOLDS] + [(_PLAIN, axes) for axes in (1, 3, GRAPH)]
    samples = [Sample(manifold, axes, method) for manifold, axes in data for method in catalog.METHODS]
    solvers = [{"scheme": scheme, "layers": layers} for scheme in _words("scheme") for layers in _words("layers")]
    return samples + [Sample(_PLAIN, axes, _DEFAULT_METHOD, solver) for axes in (2, GRAPH) for solver in solvers]


def for_job(options: FillOptions, axes: int, uncertainty: bool) -> list[Sample]:
    """What a job will need, roughly last things first: the job itself starts from the other end.

    On a graph the ∞-Laplacian reaches its solver without the patch search. The plain manifold goes on while the job's
    own is being compiled.
    """
    methods = [options.method]
    if uncertainty or options.method == "auto":
        methods = [*(name for name in reversed(catalog.METHODS) if name != "auto"), "auto"]
    solver = options.solver.model_dump(include={"scheme", "layers"})
    names = dict.fromkeys([*(leaf.name for leaf in options.manifold.leaves), _PLAIN])

    def on(manifold: str) -> Iterator[Sample]:
        for method in methods:
            kinds = dict.fromkeys([GRAPH, axes] if method == _DEFAULT_METHOD else [axes])
            yield from (Sample(manifold, kind, method, solver) for kind in kinds)

    return [sample for name in names for sample in on(name)]


def _words(key: str) -> list[str]:
    return SolverOptions.model_json_schema()["properties"][key]["enum"]


def _smooth_points(options: ManifoldOptions, shape: tuple[int, ...]) -> np.ndarray:
    """A ramp with a little noise, near the manifold's origin, as a user would store it."""
    kind = manifolds.kind(options)
    point_shape = kind.default_shape(None)
    manifold = manifolds.create(options, point_shape)
    ramp = np.indices(shape).sum(axis=0).reshape(-1, 1) / sum(shape)
    noise = np.random.default_rng(0).normal(0, 0.02, (math.prod(shape), manifold.tangent_width))
    points = manifold.exp(manifold.origin, 0.3 * ramp + noise)
    return points.reshape(shape if manifold.width == 1 and kind.can_be_stored_as((), None) else shape + point_shape)


def _path(vertices: int) -> Any:
    from scipy import sparse

    return sparse.diags([1.0, 1.0], [-1, 1], shape=(vertices, vertices))
