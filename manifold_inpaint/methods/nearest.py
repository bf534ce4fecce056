"""The value of the nearest known pixel."""

import math

import numpy as np

from .. import tuning
from ..compiled.jit import kernel
from ..problem import Estimate, Method, Problem, Settings, on_grids, once_for_each_problem
from ..progress import Meter
from ..topology import Graph
from ..topology.barriers import Barriers

_SHORTEST_EDGE = 1e-12
"""SciPy takes a length of 0 for no edge, and vertices may share a place."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return Estimate(problem.points[sources(problem)])


METHOD = Method(fill, tuning.Cost(per_target=0.3, per_call=500), copies_values=True)


@once_for_each_problem
def barriers_of(problem: Problem) -> Barriers:
    """Those of a problem on a grid."""
    return Barriers(problem.grid, problem.known | problem.missing)


@once_for_each_problem
def sources(problem: Problem) -> np.ndarray:
    """(targets,): the flat index of the known pixel nearest to each.

    On a grid that is the nearest in space, unless the outside separates the two. Then, and on a graph, it is the
    nearest along the edges.
    """
    topology = problem.topology
    if isinstance(topology, Graph) and not topology.has_places:
        return topology.flood(problem.known, problem.missing).sources[problem.targets]
    if not on_grids(problem):
        return _along_edges(problem)
    found = _in_space(problem)
    separated = barriers_of(problem).separate(problem.targets, found[:, None])[:, 0]
    if separated.any():
        found[separated] = _along_edges(problem)[separated]
    return found


def sources_of_all(problem: Problem) -> np.ndarray:
    """(pixels,): as `sources`, where a pixel that is no target is its own source."""
    everyone = np.arange(problem.topology.size)
    everyone[problem.targets] = sources(problem)
    return everyone


def _along_edges(problem: Problem) -> np.ndarray:
    """(targets,): the known pixel at the end of each one's shortest path, by Dijkstra's algorithm."""
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    topology = problem.topology
    edges = topology.neighbors(problem.gaps, problem.inside)
    inner = problem.gaps[edges.rows].astype(np.int32)
    outer = edges.pixels.astype(np.int32)
    lengths = np.linalg.norm(topology.places(outer) - topology.places(inner), axis=1) + _SHORTEST_EDGE
    inwards = sparse.csr_array((lengths, (outer, inner)), (topology.size, topology.size))
    rim = np.unique(outer[problem.known[outer]])
    origins = dijkstra(inwards, indices=rim, min_only=True, return_predecessors=True)[2]
    return np.where(problem.known[problem.targets], problem.targets, origins[problem.targets])


def _in_space(problem: Problem) -> np.ndarray:
    """(targets,): sources are handed from pixel to pixel, as in Danielsson's distance transform.

    Three sweeps, inwards, outwards and inwards again, nearly always find the very nearest.
    """
    grid = problem.grid
    targets = problem.targets
    around = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    is_diagonal = (np.abs(around).sum(axis=1) > 1) & (np.abs(around) < grid.solid_shape).all(axis=1)
    steps = np.ascontiguousarray(np.vstack([grid.solid_faces, around[is_diagonal]]))
    metric = grid.solid_basis @ grid.solid_basis.T
    shape = np.array(grid.solid_shape)
    inwards = targets[np.argsort(problem.depth[targets], kind="stable")]
    places = np.column_stack(np.unravel_index(inwards, grid.solid_shape)).astype(np.int32)
    row_of = np.empty(grid.size, np.int32)
    row_of[inwards] = np.arange(len(inwards))
    origins = np.full(places.shape, -1, np.int32)
    for is_outwards in (False, True, False):
        _spread(shape, steps, len(grid.solid_faces), metric, problem.depth, row_of, places, is_outwards, origins)
    return np.ravel_multi_index(tuple(origins[row_of[targets]].T), grid.solid_shape)


@kernel
def _spread(
    shape: np.ndarray,
    steps: np.ndarray,
    faces: int,
    metric: np.ndarray,
    depth: np.ndarray,
    row_of: np.ndarray,
    places: np.ndarray,
    is_backwards: bool,
    origins: np.ndarray,
) -> None:
    """Offer each target its own source and those of its neighbours, and keep the nearest in `origins`.

    `places` and `origins` are (targets, 3): where each lies, and its source, or -1 for none yet. `row_of` (pixels,)
    gives a target's row in them. `steps` (n, 3) lead to the neighbours, the first `faces` of them across a face. An
    offset o has the squared length oᵀ · metric · o.
    """
    for turn in range(len(places)):
        row = len(places) - 1 - turn if is_backwards else turn
        best = math.inf
        is_enclosed = True
        for s in range(-1, len(steps)):
            if s == faces and not is_enclosed:  # a diagonal step could cut through a wall
                break
            z = places[row, 0] + (steps[s, 0] if s >= 0 else 0)
            y = places[row, 1] + (steps[s, 1] if s >= 0 else 0)
            x = places[row, 2] + (steps[s, 2] if s >= 0 else 0)
            if not (0 <= z < shape[0] and 0 <= y < shape[1] and 0 <= x < shape[2]):
                continue
            other = (z * shape[1] + y) * shape[2] + x
            if depth[other] < 0:
                is_enclosed = False
                continue
            if depth[other] > 0:
                z = origins[row_of[other], 0]
                y = origins[row_of[other], 1]
                x = origins[row_of[other], 2]
            if z < 0 or (s >= 0 and x == origins[row, 2] and y == origins[row, 1] and z == origins[row, 0]):
                continue
            offset = (z - places[row, 0], y - places[row, 1], x - places[row, 2])
            square = 0.0
            for a in range(3):
                square += offset[a] * (metric[a, 0] * offset[0] + metric[a, 1] * offset[1] + metric[a, 2] * offset[2])
            if square < best:
                best = square
                origins[row, 0] = z
                origins[row, 1] = y
                origins[row, 2] = x
