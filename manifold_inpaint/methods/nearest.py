"""The value of the nearest known pixel."""

import math

import numpy as np

from .. import tuning
from ..compiled.jit import kernel
from ..problem import Estimate, Method, Problem, Settings, once_for_each_problem
from ..progress import Meter
from ..topology import Graph


@once_for_each_problem
def sources(problem: Problem) -> np.ndarray:
    """For each target, the flat index of the known pixel nearest to it in space, among those that it can reach.

    Sources spread from pixel to pixel, so none jumps a gap in the domain.
    """
    if isinstance(problem.topology, Graph):
        return _along_edges(problem, problem.topology)
    grid, depth, targets = problem.grid, problem.depth, problem.targets
    faces, around = grid.solid_faces, np.indices((3, 3, 3)).reshape(3, -1).T - 1
    diagonal = (np.abs(around).sum(axis=1) > 1) & (np.abs(around) < grid.solid_shape).all(axis=1)
    steps, metric = np.ascontiguousarray(np.vstack([faces, around[diagonal]])), grid.solid_basis @ grid.solid_basis.T
    source = np.empty(grid.size, np.int64)
    source[targets] = -1
    order = targets[np.argsort(depth[targets], kind="stable")]
    for sweep in (order, order[::-1].copy(), order):
        _spread(np.array(grid.solid_shape), steps, len(faces), metric, depth, sweep, source)
    return source[targets]


def sources_of_all(problem: Problem) -> np.ndarray:
    """Likewise for every pixel: one that is no target is its own source."""
    everyone = np.arange(problem.topology.size)
    everyone[problem.targets] = sources(problem)
    return everyone


def _along_edges(problem: Problem, graph: Graph) -> np.ndarray:
    """By the shortest path if the edges have lengths, else by the fewest and strongest edges."""
    if not graph.has_places:
        return graph.flood(problem.known, problem.missing)[1][problem.targets]
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    rows, others, _ = graph.neighbors(problem.targets, problem.inside)
    ends = others.astype(np.int32), problem.targets[rows].astype(np.int32)
    lengths = np.linalg.norm(graph.places(ends[0]) - graph.places(ends[1]), axis=1) + 1e-12  # 0 would be no edge
    outwards, rim = sparse.csr_array((lengths, ends), (graph.size,) * 2), np.unique(others[problem.known[others]])
    return dijkstra(outwards, indices=rim, min_only=True, return_predecessors=True)[2][problem.targets].astype(np.int64)


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return Estimate(problem.points[sources(problem)])


METHOD = Method(fill, tuning.COSTS["nearest"], copies_values=True)


@kernel
def _spread(
    shape: np.ndarray,
    steps: np.ndarray,
    faces: int,
    metric: np.ndarray,
    depth: np.ndarray,
    order: np.ndarray,
    source: np.ndarray,
) -> None:
    """Offer each pixel in turn the sources of its neighbours, and keep the nearest under `metric` (3, 3)."""
    for i in range(len(order)):
        pixel, best = order[i], math.inf
        z, y, x = pixel // (shape[1] * shape[2]), pixel // shape[2] % shape[1], pixel % shape[2]
        enclosed = True
        for s in range(-1, len(steps)):
            zz, yy, xx = (z, y, x) if s < 0 else (z + steps[s, 0], y + steps[s, 1], x + steps[s, 2])
            if s == faces and not enclosed:  # a diagonal step could cut through the domain's wall
                break
            if not (0 <= zz < shape[0] and 0 <= yy < shape[1] and 0 <= xx < shape[2]):
                continue
            other = (zz * shape[1] + yy) * shape[2] + xx
            enclosed = enclosed and depth[other] >= 0
            offer = other if depth[other] == 0 else source[other] if depth[other] > 0 else -1
            if offer >= 0:
                gap = (offer // (shape[1] * shape[2]) - z, offer // shape[2] % shape[1] - y, offer % shape[2] - x)
                square = 0.0
                for a in range(3):
                    for b in range(3):
                        square += gap[a] * metric[a, b] * gap[b]
                if square < best:
                    best, source[pixel] = square, offer
