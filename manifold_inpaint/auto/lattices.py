"""Trials for gaps that are whole rows, columns or slices, where no known pixel has neighbours like a missing one's.

If one axis has such gaps, their pattern is hidden along another. If several have, the known pixels are pushed together
into a smaller image, and the pattern is hidden in that. Either way the errors differ from the real ones by a factor,
which the image's roughness at the two lags or along the two axes tells.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..methods.sampling import at_most
from ..problem import Problem

FINEST_OCTAVES = 1.3
"""Every instrument blurs, so below a lattice's step the error falls this much faster than it does above it."""

_FEWEST_RUNS = 3
"""Of empty slabs. A slab is all pixels with one index along an axis."""
_LEAST_SHARE = 0.3
"""Of the targets that must lie in empty slabs."""


@dataclass(frozen=True)
class Lattice:
    problem: Problem
    """The one to hide pixels in."""
    patterns: dict[int, np.ndarray]
    """For some of its axes, a mask of the slabs to keep."""
    error_factor: float
    """The real error over that of the trials."""

    def hidden(self, part: Problem, rng: np.random.Generator) -> np.ndarray:
        """The mask (pixels,) for a crop of the problem."""
        kept = np.ones(part.grid.shape, bool)
        for axis, pattern in self.patterns.items():
            slabs = np.resize(np.roll(pattern, -rng.integers(len(pattern))), kept.shape[axis])
            kept &= slabs.reshape([-1] + [1] * (kept.ndim - 1 - axis))
        return part.known & ~kept.ravel()


def find(problem: Problem) -> Lattice | None:
    shape = problem.grid.shape
    known = problem.known.reshape(shape)
    axes = range(len(shape))
    occupied = [np.asarray(known.any(axis=tuple(each for each in axes if each != axis))) for axis in axes]
    patterns = {}
    for axis, indices in enumerate(np.unravel_index(problem.targets, shape)):
        slabs = np.flatnonzero(occupied[axis])
        if np.count_nonzero(np.diff(slabs) > 1) >= _FEWEST_RUNS and np.mean(~occupied[axis][indices]) >= _LEAST_SHARE:
            patterns[axis] = occupied[axis][slabs[0] : slabs[-1]]
    if not patterns:
        return None
    if len(patterns) == 1:
        ((axis, pattern),) = patterns.items()
        if others := [other for other in axes if other != axis and shape[other] > 3 / pattern.mean()]:
            return _along_another_axis(problem, axis, pattern, others)
    kept = [np.flatnonzero(occupied[axis]) if axis in patterns else np.arange(shape[axis]) for axis in axes]
    return _pushed_together(problem, patterns, kept)


def _along_another_axis(problem: Problem, axis: int, pattern: np.ndarray, others: list[int]) -> Lattice:
    """Along that of the `others` whose roughness is most like that along the `axis` with the gaps."""
    lag = int(np.median(np.diff(np.flatnonzero(pattern))))
    real = _roughness(problem, axis, lag)
    factors = {other: _ratio(real, _roughness(problem, other, lag)) for other in others}
    other = min(factors, key=lambda each: abs(np.log(factors[each])))
    return Lattice(problem, {other: pattern}, factors[other])


def _pushed_together(problem: Problem, patterns: dict[int, np.ndarray], kept: list[np.ndarray]) -> Lattice:
    """`kept` has the indices that stay along each axis."""
    pixels = np.ravel_multi_index(np.ix_(*kept), problem.grid.shape)
    coarse = problem.subset(replace(problem.grid, shape=pixels.shape), pixels.ravel())
    per_octave = np.mean([_ratio(_roughness(coarse, axis, 1), _roughness(coarse, axis, 2)) for axis in patterns])
    octaves = np.log2(np.mean([1 / pattern.mean() for pattern in patterns.values()]))
    return Lattice(coarse, patterns, float(np.clip(per_octave**FINEST_OCTAVES, 0.3, 1) ** octaves))


def _ratio(first: float, second: float) -> float:
    return float(np.clip(first / second, 0.1, 10)) if first > 0 and second > 0 else 1.0


def _roughness(problem: Problem, axis: int, lag: int) -> float:
    """The mean of |log_x(before) + log_x(after)| over known x, with both `lag` pixels away; 0 if there are none."""
    shape = problem.grid.shape
    centres = at_most(20_011, np.flatnonzero(problem.known))
    indices = np.unravel_index(centres, shape)[axis]
    step = lag * int(np.prod(shape[axis + 1 :]))
    centres = centres[(indices >= lag) & (indices < shape[axis] - lag)]
    centres = centres[problem.known[centres - step] & problem.known[centres + step]]
    logs = problem.manifold.log(problem.points[centres, None], problem.points[centres[:, None] + [-step, step]])
    return float(np.linalg.norm(logs.sum(axis=1), axis=1).sum() / max(len(centres), 1))
