"""Many channels, such as the bands of a spectrum, as a few principal components."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import manifolds
from ..manifolds import Quantity
from ..manifolds.base import lengths
from ..methods import smooth
from ..methods.sampling import at_most
from ..problem import Estimate, Problem, once_for_each_problem

MOST_COMPONENTS = 8
"""The methods' time grows with the number of channels."""
UNEXPLAINED_VARIANCE = 1e-4
"""Fewer components do if they leave no more than this share."""


class _Reduction(NamedTuple):
    mean: np.ndarray
    axes: np.ndarray
    """(channels, components), orthonormal."""
    problem: Problem


def reduced(problem: Problem) -> Problem:
    """The problem itself if its points are not plain numbers, or are few enough as they are."""
    reduction = _reduction(problem)
    return reduction.problem if reduction else problem


def restored(problem: Problem, estimate: Estimate) -> Estimate:
    """From an `estimate` for the `reduced` problem.

    What the components leave out is mostly noise. A membrane fills it, and may be wrong by its whole size.
    """
    reduction = _reduction(problem)
    if reduction is None:
        return estimate
    rest = problem.points - reduction.mean
    rest -= reduction.problem.points @ reduction.axes.T
    filled, notices = smooth.interpolate(problem, rest.T, tension=1)
    points = reduction.mean + estimate.points @ reduction.axes.T + filled
    size = float(lengths(rest)[problem.known].mean())
    layers = {} if estimate.uncertainty is None else {"uncertainty": np.hypot(estimate.uncertainty, size)}
    return replace(estimate, points=points, layers=layers, notices=estimate.notices + notices)


@once_for_each_problem
def _reduction(problem: Problem) -> _Reduction | None:
    manifold = problem.manifold
    if manifold.quantity is not Quantity.NUMBERS or manifold.width <= MOST_COMPONENTS or problem.categorical:
        return None
    sample = problem.points[at_most(5003, np.flatnonzero(problem.known))]
    mean = sample.mean(axis=0)
    centred = sample - mean
    variances, axes = np.linalg.eigh(centred.T @ centred)
    count = np.count_nonzero(np.cumsum(variances) > UNEXPLAINED_VARIANCE * variances.sum())
    axes = axes[:, ::-1][:, : np.clip(count, 1, MOST_COMPONENTS)].copy()
    flat = manifolds.flat([False] * axes.shape[1])
    return _Reduction(mean, axes, problem.with_points(flat, (problem.points - mean) @ axes).guided_by(problem.guides))
