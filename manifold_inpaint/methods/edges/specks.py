"""Undo the specks that a pixel-by-pixel choice leaves, each of which the next tool would count as a grain."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...problem import Problem
from .. import nearest

SMALLEST_GRAIN = 3
"""The fill cuts no measured grain down to fewer pixels, where the nearest known pixels would leave it more."""
SMALLEST_UNMEASURED_GRAIN = 12
"""Of filled pixels alone. A larger one may well be a thin twin or a road that the gap has cut off."""


def removed(problem: Problem, points: np.ndarray) -> np.ndarray:
    """The targets' `points` (targets, width), with every speck given to a grain beside it."""
    grains = _Grains(problem, points)
    count = len(points)

    # A known pixel that the fill has left alone gets its nearest targets back.
    labels, sizes, _ = grains.labelled()
    sources = np.searchsorted(grains.pixels[count:], nearest.sources(problem)).clip(max=len(labels) - count - 1) + count
    is_beside = (problem.depth[problem.targets] == 1) & (grains.pixels[sources] == nearest.sources(problem))
    returned = np.flatnonzero(is_beside & (sizes[labels[sources]] < SMALLEST_GRAIN))
    grains.copy(returned, sources[returned])

    labels, sizes, is_measured = grains.labelled()
    is_speck = (~is_measured & (sizes < SMALLEST_UNMEASURED_GRAIN))[labels]
    grains.absorb(is_speck, labels)
    return grains.points[:count]


class _Grains:
    """The targets, and after them the known pixels that lie near enough to tell a speck from a grain."""

    def __init__(self, problem: Problem, points: np.ndarray) -> None:
        topology = problem.topology
        near = topology.widened(problem.depth > 0, problem.inside, SMALLEST_GRAIN) & problem.known
        self.manifold = problem.manifold
        self.target_count = len(points)
        self.pixels = np.append(problem.targets, np.flatnonzero(near))
        self.points = np.vstack([points, problem.points[near]])
        position = np.full(topology.size, -1, np.int32)
        position[self.pixels] = np.arange(len(self.pixels))
        rows, others, _ = topology.neighbors(self.pixels, position >= 0)
        forward = rows < position[others]
        self.ends = np.array([rows[forward], position[others[forward]]], np.int32)
        """(2, edges): positions among the pixels."""
        self.joins = self._joining(self.ends)
        """(edges,): whether both ends lie in one grain."""

    def _joining(self, ends: np.ndarray) -> np.ndarray:
        steps = self.manifold.distance(*self.points.take(ends, axis=0))
        return steps <= (self.manifold.grain_angle or 0) + 1e-14

    def labelled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pixel's grain; and for each grain its size, and whether it holds a known pixel."""
        first, second = self.ends[:, self.joins]
        graph = sparse.coo_array((np.ones(len(first), np.int8), (first, second)), (len(self.pixels),) * 2)
        count, labels = csgraph.connected_components(graph, directed=False)
        return labels, np.bincount(labels), np.bincount(labels[self.target_count :], minlength=count) > 0

    def copy(self, positions: np.ndarray, sources: np.ndarray) -> None:
        """Give the pixels at these `positions` the points at the positions `sources`."""
        self.points[positions] = self.points[sources]
        is_changed = np.zeros(len(self.pixels), bool)
        is_changed[positions] = True
        touched = np.flatnonzero(is_changed[self.ends[0]] | is_changed[self.ends[1]])
        self.joins[touched] = self._joining(self.ends[:, touched])

    def absorb(self, is_speck: np.ndarray, labels: np.ndarray) -> None:
        """From the rim of the specks inwards, each of their pixels joins the grain that most of its neighbours have.

        `is_speck` and `labels` are (pixels,), and are changed.
        """
        ends = self.ends[:, is_speck[self.ends[0]] | is_speck[self.ends[1]]]
        ends = np.hstack([ends, ends[::-1]])
        while (on_rim := is_speck[ends[0]] & ~is_speck[ends[1]]).any():
            own, beside = ends[:, on_rim]
            pairs = own.astype(np.int64) * len(labels) + labels[beside]
            _, firsts, votes = np.unique(pairs, return_index=True, return_counts=True)
            by_votes = firsts[np.argsort(-votes, kind="stable")]
            winners = by_votes[np.unique(own[by_votes], return_index=True)[1]]
            self.points[own[winners]] = self.points[beside[winners]]
            labels[own[winners]] = labels[beside[winners]]
            is_speck[own[winners]] = False
