"""The value of the nearest known pixel."""

import math

import numpy as np

from ..compiled.jit import kernel
from ..problem import Estimate, Method, Problem, Settings, on_grids, once_for_each_problem
from ..progress import Meter


@once_for_each_problem
def sources(problem: Problem) -> np.ndarray:
    """For each target, the flat index of the known pixel nearest to it in space, among those that it can reach.

    Sources spread from pixel to pixel, so none jumps a gap in the domain.
    """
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


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return Estimate(problem.points[sources(problem)])


METHOD = Method(fill, cost=0.1, suits=on_grids)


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
