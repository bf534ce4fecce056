"""Residues: loops of four pixels round which a phase gains a whole turn. Each can derail an unwrapper."""

import itertools

import numpy as np

from ..problem import Problem, once_for_each_problem


@once_for_each_problem
def _squares(problem: Problem) -> np.ndarray:
    """(loops, 4): the positions of four targets in order round a square, in any plane of the grid."""
    shape = problem.grid.shape
    position = np.full(problem.topology.size, -1, np.int32)
    position[problem.targets] = np.arange(len(problem.targets))
    places, squares = np.unravel_index(problem.targets, shape), [np.empty((0, 4), np.int32)]
    for axes in itertools.combinations(range(len(shape)), 2):
        down, across = (int(np.prod(shape[axis + 1 :])) for axis in axes)
        corners = problem.targets[(places[axes[0]] < shape[axes[0]] - 1) & (places[axes[1]] < shape[axes[1]] - 1)]
        around = position[corners[:, None] + [0, across, across + down, down]]
        squares.append(around[around.min(axis=1) >= 0])
    return np.concatenate(squares)


def loops(problem: Problem, points: np.ndarray, wanted: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The first corner of each loop of targets, and its turns (loops, fills) in `points` (targets, fills, width).

    With the mask `wanted` of the targets, only of the loops whose first corner it names.
    """
    squares = _squares(problem)
    squares, manifold = squares if wanted is None else squares[wanted[squares[:, 0]]], problem.manifold
    corners = [manifold.chart(points[corner])[..., manifold.angular] / (2 * np.pi) for corner in squares.T]
    wraps = np.sum([np.rint(corners[corner] - corners[corner - 1]) for corner in range(4)], axis=0)
    return squares[:, 0], abs(wraps).sum(axis=-1)


def count(problem: Problem, points: np.ndarray) -> int:
    return int(loops(problem, points[:, None])[1].sum())
