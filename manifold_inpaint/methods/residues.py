"""Residues: loops of four pixels round which a phase gains a whole turn. Each can derail an unwrapper.

Goldstein, Zebker and Werner (1988), Satellite radar interferometry: two-dimensional phase unwrapping.
"""

import itertools

import numpy as np

from ..problem import Problem, once_for_each_problem


def loops(problem: Problem, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each loop of targets: its first corner's position among them, and its turns in `points` (targets, width)."""
    squares = _squares(problem)
    turns = problem.manifold.chart(points)[:, problem.manifold.angular] / (2 * np.pi)
    corners = [turns.take(corner, axis=0) for corner in squares.T]
    wraps = sum(np.rint(corners[corner] - corners[corner - 1]) for corner in range(4))
    return squares[:, 0], np.abs(wraps).sum(axis=-1)


@once_for_each_problem
def _squares(problem: Problem) -> np.ndarray:
    """(loops, 4): the positions of four targets in order round a square, in any plane of the grid."""
    shape = problem.grid.shape
    position = np.full(problem.topology.size, -1, np.int32)
    position[problem.targets] = np.arange(len(problem.targets))
    places = np.unravel_index(problem.targets, shape)
    squares = [np.empty((0, 4), np.int32)]
    for first, second in itertools.combinations(range(len(shape)), 2):
        down = int(np.prod(shape[first + 1 :]))
        across = int(np.prod(shape[second + 1 :]))
        corners = problem.targets[(places[first] < shape[first] - 1) & (places[second] < shape[second] - 1)]
        around = position[corners[:, None] + [0, across, across + down, down]]
        squares.append(around[around.min(axis=1) >= 0])
    return np.concatenate(squares)
