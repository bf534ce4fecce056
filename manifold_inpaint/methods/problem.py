"""What every method is given, and what it gives back."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..grid import Grid
from ..manifolds import Manifold
from ..options import GraphOptions, SolverOptions
from ..progress import Report


@dataclass(frozen=True, eq=False)
class Problem:
    manifold: Manifold
    grid: Grid
    points: np.ndarray
    """A row for each pixel: exact points where they are known, and the manifold's origin elsewhere."""
    depth: np.ndarray
    """Shaped like the grid: 0 where known, the layer where a pixel is to be filled, and negative to ignore it."""

    @functools.cached_property
    def targets(self) -> np.ndarray:
        """The flat indices of the pixels to fill, ascending."""
        return np.flatnonzero(self.depth > 0)

    @functools.cached_property
    def flat_depth(self) -> np.ndarray:
        return np.require(self.depth, np.int32, ["C", "W"]).reshape(-1)

    @functools.cached_property
    def hole_radius(self) -> int:
        """How deep the holes typically are: nine in ten of their pixels lie no deeper."""
        return int(np.percentile(self.flat_depth[self.targets], 90)) if len(self.targets) else 0

    def face_neighbors(self, pixels: np.ndarray) -> list[np.ndarray]:
        """For each face of the grid, each pixel's neighbour there, or -1 if that is ignored."""
        shape, found = self.grid.solid_shape, []
        places = np.unravel_index(pixels, shape)
        for face in self.grid.solid_faces:
            neighbors = pixels + face @ (shape[1] * shape[2], shape[2], 1)
            for axis in np.flatnonzero(face):
                neighbors[places[axis] == (0 if face[axis] < 0 else shape[axis] - 1)] = -1
            neighbors[self.flat_depth[neighbors] < 0] = -1
            found.append(neighbors)
        return found


@dataclass(frozen=True)
class Settings:
    graph: GraphOptions = field(default_factory=GraphOptions)
    solver: SolverOptions = field(default_factory=SolverOptions)


@dataclass(frozen=True)
class Fill:
    points: np.ndarray
    """A row for each of the problem's targets."""
    settings: Settings
    """With every default filled in."""
    details: dict[str, Any] = field(default_factory=dict)
    """For the report."""
    uncertainty: np.ndarray | None = None
    """The expected geodesic error of each point."""


@dataclass(frozen=True)
class Score:
    """How one method did on hidden pixels."""

    method: str
    error: float
    seconds: float
    pixels: int


def parts(report: Report, sizes: Sequence[float]) -> list[Report]:
    """A report for each of several steps that follow one another, given how much work each is."""
    ends = np.cumsum([0, *sizes]) / max(sum(sizes), 1e-300)

    def part(start: float, stop: float, share: float) -> None:
        report(start + share * (stop - start))

    return [functools.partial(part, start, stop) for start, stop in itertools.pairwise(ends)]
