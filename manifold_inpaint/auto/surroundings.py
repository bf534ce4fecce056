"""What can be told of a target from the mask and the known pixels alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..methods import nearest
from ..problem import Problem, once_for_each_problem
from ..topology import Neighbors

_OWN_SHARE = 0.2
"""Of a target in one pass of blurring. With none, a chequerboard would stay."""


@dataclass(frozen=True)
class Surroundings:
    groups: np.ndarray
    """(targets,): numbers from 0 for whole holes, or where those are tiny or huge, for squares of the image."""
    roughness: np.ndarray
    """(targets,): the mean step among the known pixels beside the one that is nearest."""
    edges: Neighbors
    """From the targets to the pixels inside."""
    positions: np.ndarray
    """For each of those edges, its end's position among the targets; -1 if that is known."""
    averaging: Any
    """The sparse matrix that takes the mean of a target and its neighbours among the targets."""

    def blurred(self, values: np.ndarray, passes: int) -> np.ndarray:
        """`values` have a row for each target."""
        for _ in range(passes):
            values = self.averaging @ values
        return values


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(n, columns): for each row of `values` (n, columns), the mean over the rows with its number in `groups` (n,)."""
    pooling = sparse.csc_array((1 / np.bincount(groups)[groups], groups, np.arange(len(groups) + 1)))
    return (pooling @ values).take(groups, axis=0)


def effective_count(weights: np.ndarray) -> float:
    """Kish's: how many equal samples tell as much as ones with these `weights` (n,)."""
    return float(1 / ((weights / weights.sum()) ** 2).sum())


@once_for_each_problem
def surroundings_of(problem: Problem) -> Surroundings:
    count = len(problem.targets)
    position = np.full(problem.topology.size, -1, np.int32)
    position[problem.targets] = np.arange(count)
    edges = problem.topology.neighbors(problem.targets, problem.inside)
    positions = position[edges.pixels]

    degrees = np.bincount(edges.rows, minlength=count)
    columns = np.where(positions < 0, edges.rows, positions).astype(np.int32)  # a known neighbour counts as itself
    starts = np.append(0, np.cumsum(degrees))
    neighbors = sparse.csr_array(((1 - _OWN_SHARE) / degrees[edges.rows], columns, starts), (count, count))
    averaging = neighbors + _OWN_SHARE * sparse.eye_array(count)
    return Surroundings(groups_of(problem), _roughness(problem, edges, positions), edges, positions, averaging)


def groups_of(problem: Problem) -> np.ndarray:
    """(targets,). A compact hole goes whole to the square of its centre, and any other is cut by the squares."""
    holes = problem.holes[0][problem.targets]
    if not problem.topology.has_places:
        return holes - 1
    places = problem.topology.places(problem.targets)
    side = max(8, 3 * problem.hole_radius)
    areas = np.bincount(holes)
    centres = np.column_stack([np.bincount(holes, axis) for axis in places.T]) / np.maximum(areas, 1)[:, None]
    is_compact = np.bincount(holes, np.linalg.norm(places - centres[holes], axis=1)) <= 0.4 * side * areas
    squares = ((np.where(is_compact[holes, None], centres[holes], places) - places.min(axis=0)) / side).astype(np.int64)
    keys = squares @ np.cumprod([1, *squares.max(axis=0)[:-1] + 1])
    return np.unique(keys, return_inverse=True)[1]


def _roughness(problem: Problem, edges: Neighbors, positions: np.ndarray) -> np.ndarray:
    """Where known pixels are sparse, their neighbours are those whose territories touch theirs."""
    sources = nearest.sources(problem)
    distinct, own = np.unique(sources, return_inverse=True)
    if problem.is_sparse:
        others = np.where(positions < 0, edges.pixels, sources[positions])
        differs = others != sources[edges.rows]
        rows = own[edges.rows[differs]]
        others = others[differs]
    else:
        rows, others, _ = problem.topology.neighbors(distinct, problem.known)
    steps = problem.manifold.distance(problem.points.take(distinct[rows], axis=0), problem.points.take(others, axis=0))
    totals = np.bincount(rows, steps, len(distinct))
    counts = np.bincount(rows, minlength=len(distinct))
    return np.where(counts > 0, totals / np.maximum(counts, 1), totals.sum() / max(counts.sum(), 1))[own]
