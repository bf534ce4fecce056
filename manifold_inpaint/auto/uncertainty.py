"""Predict each filled pixel's error from signs that can be seen without the truth."""

import numpy as np
from scipy import optimize

from ..methods import nearest
from ..problem import Problem
from .blend import Blended

_SMOOTHING_PASSES = 6
_STIFFNESS = 0.01
_EXTRAPOLATION = 1.0
"""How far, in natural logarithms, a sign may go beyond what the trials showed."""


def signs(problem: Problem, blended: Blended, smooth: np.ndarray) -> np.ndarray:
    """A row for each target: its depth, then distances that tend to grow with its error.

    These are the fills' disagreement, how far the result is from two plain fills, how rough the nearest known pixels
    are, and how steep the result is; each for the pixel itself, and averaged over its surroundings.
    """
    manifold, targets, points = problem.manifold, problem.targets, problem.points
    sources = nearest.sources(problem)
    departure = manifold.distance(blended.points, points[sources]) + manifold.distance(blended.points, smooth)

    rows, others, _ = problem.topology.neighbors(targets, problem.inside)
    beside, is_target = points[others], problem.depth[others] > 0
    links = np.where(is_target, np.searchsorted(targets, others), rows)
    beside[is_target] = blended.points[links[is_target]]
    degree, faces = np.bincount(rows, minlength=len(targets)), len(problem.grid.solid_faces)
    rise = np.bincount(rows, manifold.distance(blended.points[rows], beside), len(targets)) / degree.clip(1)
    own = averaged = np.stack([blended.disagreement, departure, _roughness(problem, sources), rise])
    for _ in range(_SMOOTHING_PASSES):
        sums = np.stack([np.bincount(rows, each[links], len(targets)) for each in averaged])
        averaged = (sums + (1 + faces - degree) * averaged) / (faces + 1)
    return np.vstack([problem.depth[targets], own, averaged]).T


def _roughness(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """These known pixels' mean distances from their known neighbours."""
    distinct, index = np.unique(pixels, return_inverse=True)
    rows, others, _ = problem.topology.neighbors(distinct, problem.known)
    distances = problem.manifold.distance(problem.points[distinct[rows]], problem.points[others])
    total, count = np.bincount(rows, distances, len(distinct)), np.bincount(rows, minlength=len(distinct))
    return np.where(count > 0, total / np.maximum(count, 1), total.sum() / max(count.sum(), 1))[index]


class ErrorModel:
    """A product of powers of the signs, fitted by Poisson regression so that its mean is the mean error."""

    def __init__(self, signs: np.ndarray, errors: np.ndarray) -> None:
        self.scale = float(errors.mean())
        self.floors = 0.02 * signs.mean(axis=0) + 1e-3 * self.scale * (np.arange(signs.shape[1]) > 0) + 1e-300
        features = np.log(signs + self.floors)
        self.centre = features.mean(axis=0)
        self.bounds = features.min(axis=0) - _EXTRAPOLATION, features.max(axis=0) + _EXTRAPOLATION
        features -= self.centre
        pull = features.T @ errors / max(errors.sum(), 1e-300)

        def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
            rates = np.exp(features @ powers)
            value = np.log(rates.mean()) - pull @ powers + _STIFFNESS * powers @ powers
            return value, features.T @ rates / rates.sum() - pull + 2 * _STIFFNESS * powers

        bounds = [(-0.5, 1.5)] * len(pull)
        self.powers = optimize.minimize(loss, 0 * pull, jac=True, method="L-BFGS-B", bounds=bounds).x
        self.scale /= np.exp(features @ self.powers).mean()

    def __call__(self, signs: np.ndarray) -> np.ndarray:
        return self.scale * np.exp((np.clip(np.log(signs + self.floors), *self.bounds) - self.centre) @ self.powers)
