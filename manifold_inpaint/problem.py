"""The contract between the engine and the methods: a method takes a problem, and gives an estimate."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from . import tuning
from .manifolds import Manifold
from .options import GraphOptions, SolverOptions
from .progress import Meter
from .topology import Grid, Topology

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Problem:
    """Pixels that are neither known nor missing are outside. Nothing here is ever modified."""

    manifold: Manifold
    topology: Topology
    points: np.ndarray
    """(pixels, width): exact points where they are known, and the manifold's origin elsewhere."""
    known: np.ndarray
    missing: np.ndarray
    """Both are (pixels,) masks."""

    @functools.cached_property
    def depth(self) -> np.ndarray:
        """(pixels,), as `Topology.depth` gives it."""
        return self.topology.depth(self.known, self.missing)

    @functools.cached_property
    def targets(self) -> np.ndarray:
        """The pixels to fill, ascending: the missing ones that have a path to a known one."""
        return np.flatnonzero(self.depth > 0)

    @functools.cached_property
    def inside(self) -> np.ndarray:
        """A mask of the known pixels and the targets."""
        return self.depth >= 0

    @functools.cached_property
    def hole_radius(self) -> int:
        """How deep the holes typically are: nine in ten of their pixels lie no deeper."""
        return int(np.percentile(self.depth[self.targets], 90)) if len(self.targets) else 0

    @property
    def grid(self) -> Grid:
        """For methods that suit only grids."""
        if not isinstance(self.topology, Grid):
            raise TypeError("this problem is on a graph")
        return self.topology

    @property
    def regime(self) -> tuning.Regime:
        return tuning.regime(self.grid.extended_axes, self.hole_radius)

    def crop(self, region: Any) -> tuple["Problem", np.ndarray]:
        """The problem within a region of the topology, and for each of its pixels the index here."""
        topology, pixels = self.topology.crop(region)
        return Problem(self.manifold, topology, self.points[pixels], self.known[pixels], self.missing[pixels]), pixels

    def hiding(self, pixels: np.ndarray) -> "Problem":
        """The problem in which the pixels of this mask are missing too."""
        points = np.where(pixels[:, None], self.manifold.origin, self.points)
        return replace(self, points=points, known=self.known & ~pixels, missing=self.missing | pixels)


def once_for_each_problem(derive: Callable[[Problem], Derived]) -> Callable[[Problem], Derived]:
    """Keep what several methods derive from a problem for as long as that lives. It must not be modified."""

    @functools.wraps(derive)
    def kept(problem: Problem) -> Derived:
        if derive.__qualname__ not in vars(problem):
            vars(problem)[derive.__qualname__] = derive(problem)
        return vars(problem)[derive.__qualname__]

    return kept


@dataclass(frozen=True)
class Settings:
    """What the user chose, beside the method."""

    graph: GraphOptions = field(default_factory=GraphOptions)
    solver: SolverOptions = field(default_factory=SolverOptions)


@dataclass(frozen=True)
class Estimate:
    points: np.ndarray
    """(targets, width)"""
    details: dict[str, Any] = field(default_factory=dict)
    """For the report."""
    warnings: tuple[str, ...] = ()
    uncertainty: np.ndarray | None = None
    """(targets,): each point's expected geodesic error."""


def on_grids(problem: Problem) -> bool:
    return isinstance(problem.topology, Grid)


@dataclass(frozen=True)
class Method:
    fill: Callable[[Problem, Estimate | None, Settings, Meter], Estimate]
    """Takes the estimate of the method `start`, if that is named. It changes none of its arguments."""
    cost: float = 1
    """Its time for each pixel, roughly, relative to the others. Never measured, so that choices can be repeated."""
    start: str | None = None
    suits: Callable[[Problem], bool] = lambda problem: True
    needs: str = "a grid of pixels"
    """What a problem that it does not suit lacks, for the message."""
