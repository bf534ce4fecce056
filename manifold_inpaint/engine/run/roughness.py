"""How large the steps between filled neighbours are, beside those between known neighbours nearby."""

import numpy as np

from ...problem import Problem

_SAMPLE = 1500
_NEARBY = 4
"""In layers from the gaps."""


class Roughness:
    """Samples of both kinds of pairs in a problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        topology = problem.topology
        gaps = problem.gaps
        rim = _thinned(gaps[problem.depth[gaps] == 1], _SAMPLE // _NEARBY)
        for _ in range(_NEARBY):
            rim = np.append(
                _thinned(rim, _SAMPLE), topology.neighbors(_thinned(rim, _SAMPLE // 2), problem.known).pixels
            )
            rim = np.unique(rim[problem.known[rim]])
        self._filled = self._pairs(_thinned(gaps, _SAMPLE), problem.missing & problem.inside)
        self._known = self._pairs(_thinned(rim, _SAMPLE), problem.known)

    def steps(self, points: np.ndarray) -> np.ndarray:
        """The mean step between filled pixels and that between known ones, each times the number of gaps.

        So they add up over tiles. `points` (targets, width) are an estimate; both are zero if either kind has no pair.
        """
        if not len(self._filled) or not len(self._known):
            return np.zeros(2)
        means = [self._mean_step(pairs, points) for pairs in (self._filled, self._known)]
        return np.array(means) * len(self._problem.gaps)

    def _pairs(self, pixels: np.ndarray, among: np.ndarray) -> np.ndarray:
        rows, others, _ = self._problem.topology.neighbors(pixels, among)
        return np.column_stack([pixels[rows], others])

    def _mean_step(self, pairs: np.ndarray, points: np.ndarray) -> float:
        problem = self._problem
        is_estimated = problem.denoising or problem.missing[pairs[0, 0]]
        ends = points[np.searchsorted(problem.targets, pairs)] if is_estimated else problem.points[pairs]
        steps = problem.manifold.distance(ends[:, 0], ends[:, 1])
        within_grains = steps <= (problem.manifold.grain_angle or np.inf) / 2
        if within_grains.mean() > 0.5:  # the boundaries, on which gaps mostly lie, would hide the rest
            steps = steps[within_grains]
        return float(steps.mean())


def _thinned(pixels: np.ndarray, most: int) -> np.ndarray:
    return pixels[:: 1 + len(pixels) // most]
