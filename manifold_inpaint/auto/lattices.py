"""Trials for gaps that are whole rows, columns or slices, where no known pixel has neighbours like a missing one's.

If one axis has such gaps, their pattern is hidden along another. If several have, the known pixels are pushed together
into a smaller image, and the pattern is hidden in that. Either way the errors differ from the real ones by a factor,
which the image's roughness at the two lags or along the two axes tells.
"""

from dataclasses import dataclass, replace

import numpy as np

from .. import tuning
from ..problem import Problem

_FEWEST_RUNS = 3
_LEAST_SHARE = 0.3
"""Of the targets that must lie in empty slabs."""


@dataclass(frozen=True)
class Lattice:
    problem: Problem
    """The one to hide pixels in."""
    patterns: dict[int, np.ndarray]
    """For some of its axes, which slabs to keep."""
    error_factor: float
    """The real error over that of the trials."""

    def hidden(self, part: Problem, rng: np.random.Generator) -> np.ndarray:
        """The mask for a crop of the problem."""
        kept = np.ones(part.grid.shape, bool)
        for axis, pattern in self.patterns.items():
            slabs = np.resize(np.roll(pattern, -rng.integers(len(pattern))), kept.shape[axis])
            kept &= slabs.reshape([-1] + [1] * (kept.ndim - 1 - axis))
        return part.known & ~kept.ravel()


def find(problem: Problem) -> Lattice | None:
    shape, known = problem.grid.shape, problem.known.reshape(problem.grid.shape)
    places, patterns, occupied = np.unravel_index(problem.targets, shape), {}, []
    for axis in range(len(shape)):
        occupied.append(np.asarray(known.any(axis=tuple(each for each in range(len(shape)) if each != axis))))
        slabs = np.flatnonzero(occupied[axis])
        if (
            np.count_nonzero(np.diff(slabs) > 1) >= _FEWEST_RUNS
            and np.mean(~occupied[axis][places[axis]]) >= _LEAST_SHARE
        ):
            patterns[axis] = occupied[axis][slabs[0] : slabs[-1]]
    if not patterns:
        return None
    steps = {axis: 1 / pattern.mean() for axis, pattern in patterns.items()}
    complete = [axis for axis in range(len(shape)) if axis not in patterns and shape[axis] > 3 * max(steps.values())]
    if len(patterns) == 1 and complete:
        ((axis, pattern),) = patterns.items()
        lag = int(np.median(np.diff(np.flatnonzero(pattern))))
        real = _roughness(problem, axis, lag)
        factors = {other: _ratio(real, _roughness(problem, other, lag)) for other in complete}
        other = min(factors, key=lambda each: abs(np.log(factors[each])))
        return Lattice(problem, {other: pattern}, factors[other])

    ranges = [np.flatnonzero(occupied[axis]) if axis in patterns else np.arange(n) for axis, n in enumerate(shape)]
    pixels = np.ravel_multi_index(np.ix_(*ranges), shape)
    coarse = problem.subset(replace(problem.grid, shape=pixels.shape), pixels.ravel())
    halving = np.mean([_ratio(_roughness(coarse, axis, 1), _roughness(coarse, axis, 2)) for axis in patterns])
    octaves = np.log2(np.mean(list(steps.values())))
    return Lattice(coarse, patterns, float(np.clip(halving**tuning.FINEST_OCTAVES, 0.3, 1) ** octaves))


def _ratio(first: float, second: float) -> float:
    return float(np.clip(first / second, 0.1, 10)) if first > 0 and second > 0 else 1.0


def _roughness(problem: Problem, axis: int, lag: int) -> float:
    """The mean of |log_x(before) + log_x(after)| over known x, with both `lag` pixels away; 0 if there are none."""
    shape, centres = problem.grid.shape, np.flatnonzero(problem.known)
    centres = centres[:: 1 + len(centres) // 20_011]
    place, step = np.unravel_index(centres, shape)[axis], lag * int(np.prod(shape[axis + 1 :]))
    centres = centres[(place >= lag) & (place < shape[axis] - lag)]
    centres = centres[problem.known[centres - step] & problem.known[centres + step]]
    logs = problem.manifold.log(problem.points[centres, None], problem.points[centres[:, None] + [-step, step]])
    return float(np.linalg.norm(logs.sum(axis=1), axis=1).sum() / max(len(centres), 1))
