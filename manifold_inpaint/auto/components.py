"""Many channels, such as the bands of a spectrum, as a few principal components."""

from dataclasses import dataclass, replace

import numpy as np

from .. import manifolds, tuning
from ..manifolds import Quantity
from ..manifolds.base import lengths
from ..methods import smooth
from ..problem import Estimate, Problem, once_for_each_problem

_SAMPLE = 5003


@dataclass(frozen=True)
class Basis:
    mean: np.ndarray
    axes: np.ndarray
    """(channels, components), orthonormal."""

    def reduced(self, problem: Problem) -> Problem:
        flat = manifolds.flat([False] * self.axes.shape[1])
        return problem.with_points(flat, (problem.points - self.mean) @ self.axes).guided_by(problem.guides)

    def restored(self, problem: Problem, estimate: Estimate) -> Estimate:
        """What the components leave out is mostly noise. A membrane fills it, and may be wrong by its whole size."""
        rest = problem.points - self.mean
        rest -= rest @ self.axes @ self.axes.T
        filled, notices = smooth.interpolate(problem, rest.T, tension=1)
        points = self.mean + estimate.points @ self.axes.T + filled
        size = float(lengths(rest[problem.known]).mean())
        layers = {} if estimate.uncertainty is None else {"uncertainty": np.hypot(estimate.uncertainty, size)}
        return replace(estimate, points=points, layers=layers, notices=estimate.notices + notices)


@once_for_each_problem
def find(problem: Problem) -> Basis | None:
    """None if the points are not plain numbers, or are few enough as they are."""
    if problem.manifold.quantity is not Quantity.NUMBERS or problem.manifold.width <= tuning.MOST_COMPONENTS:
        return None
    known = np.flatnonzero(problem.known)
    sample = problem.points[known[:: 1 + len(known) // _SAMPLE]]
    mean = sample.mean(axis=0)
    variances, axes = np.linalg.eigh((sample - mean).T @ (sample - mean))
    count = np.count_nonzero(np.cumsum(variances) > tuning.UNEXPLAINED_VARIANCE * variances.sum())
    return Basis(mean, axes[:, ::-1][:, : np.clip(count, 1, tuning.MOST_COMPONENTS)].copy())
