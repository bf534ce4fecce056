"""What can be told of a target from the mask and the known pixels alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..methods import nearest
from ..problem import Problem, once_for_each_problem
from ..topology import Neighbors, layers


@dataclass(frozen=True)
class Surroundings:
    """Arrays are (targets,)."""

    groups: np.ndarray
    """Numbers from 0 for whole holes, or where those are tiny or huge, for squares of the image."""
    roughness: np.ndarray
    """The mean step among the known pixels beside the one that is nearest."""
    edges: Neighbors
    positions: np.ndarray
    """For each of those edges, its end's position among the targets; -1 if that is known."""
    averaging: Any
    """The sparse matrix that takes the mean of a target and its neighbours among the targets."""

    def group_means(self, values: np.ndarray) -> np.ndarray:
        """For each target, the mean of `values` (targets, columns) over its group."""
        sizes = np.bincount(self.groups)
        pooling = sparse.csc_array((1 / sizes[self.groups], self.groups, np.arange(len(self.groups) + 1)))
        return (pooling @ values)[self.groups]

    def whole_groups(self, size: int) -> list[np.ndarray]:
        """Positions among the targets, in batches of about this size that divide no group."""
        batches = (np.cumsum(np.bincount(self.groups)) // size)[self.groups]
        return layers.split(np.arange(len(batches)), batches)

    def blurred(self, values: np.ndarray, passes: int) -> np.ndarray:
        for _ in range(passes):
            values = self.averaging @ values
        return values


@once_for_each_problem
def surroundings_of(problem: Problem) -> Surroundings:
    count = len(problem.targets)
    position = np.full(problem.topology.size, -1, np.int32)
    position[problem.targets] = np.arange(count)
    edges = problem.topology.neighbors(problem.targets, problem.inside)
    positions = position[edges.pixels]
    degrees = np.bincount(edges.rows, minlength=count)
    columns, starts = np.where(positions < 0, edges.rows, positions).astype(np.int32), np.append(0, np.cumsum(degrees))
    averaging = sparse.csr_array((0.8 / degrees[edges.rows], columns, starts), (count, count)) + 0.2 * sparse.eye_array(
        count
    )
    return Surroundings(_groups(problem), _roughness(problem, edges, positions), edges, positions, averaging)


def _groups(problem: Problem) -> np.ndarray:
    holes = problem.holes[0][problem.targets]
    if not problem.topology.has_places:
        return holes - 1
    places, side = problem.topology.places(problem.targets), max(8, 3 * problem.hole_radius)
    areas = np.bincount(holes)
    centres = np.column_stack([np.bincount(holes, axis) for axis in places.T]) / np.maximum(areas, 1)[:, None]
    fits = np.bincount(holes, np.linalg.norm(places - centres[holes], axis=1)) <= 0.4 * side * areas
    squares = (np.where(fits[holes, None], centres[holes], places) - places.min(axis=0)) // side
    keys = squares.astype(np.int64) @ np.cumprod([1, *squares.max(axis=0)[:-1].astype(np.int64) + 1])
    return np.unique(keys, return_inverse=True)[1]


def _roughness(problem: Problem, edges: Neighbors, positions: np.ndarray) -> np.ndarray:
    """Where known pixels are sparse, their neighbours are those whose territories touch theirs."""
    sources = nearest.sources(problem)
    distinct, own = np.unique(sources, return_inverse=True)
    if problem.is_sparse:
        rows, others = own[edges.rows], np.where(positions < 0, edges.pixels, sources[positions])
        apart = others != distinct[rows]
        rows, others = rows[apart], others[apart]
    else:
        rows, others, _ = problem.topology.neighbors(distinct, problem.known)
    steps = problem.manifold.distance(problem.points[distinct[rows]], problem.points[others])
    total, count = np.bincount(rows, steps, len(distinct)), np.bincount(rows, minlength=len(distinct))
    return np.where(count > 0, total / np.maximum(count, 1), total.sum() / max(count.sum(), 1))[own]
