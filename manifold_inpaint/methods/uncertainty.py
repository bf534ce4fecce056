"""Predict each filled pixel's error from signs that can be seen without the truth."""

import numpy as np
from scipy import optimize

from . import nearest
from .blend import Blended
from .problem import Problem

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

    index = np.arange(len(targets), dtype=np.int32 if len(targets) < 2**31 else np.int64)
    links, (rise, faces) = [], np.zeros((2, len(targets)))
    for neighbors in problem.face_neighbors(targets):
        inside, depth = neighbors >= 0, problem.flat_depth[neighbors]
        links.append(np.where(inside & (depth > 0), np.searchsorted(targets, neighbors), index))
        beside, known = blended.points[links[-1]], inside & (depth == 0)
        beside[known] = points[neighbors[known]]
        rise += manifold.distance(blended.points, beside)
        faces += inside

    own = averaged = np.stack([blended.disagreement, departure, _roughness(problem, sources), rise / faces.clip(1)])
    for _ in range(_SMOOTHING_PASSES):
        averaged = sum((averaged.take(link, axis=1) for link in links), averaged) / (len(links) + 1)
    return np.vstack([problem.flat_depth[targets], own, averaged]).T


def _roughness(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """These known pixels' mean distances from their known neighbours."""
    distinct, index = np.unique(pixels, return_inverse=True)
    total, count = np.zeros((2, len(distinct)))
    for neighbors in problem.face_neighbors(distinct):
        known = (neighbors >= 0) & (problem.flat_depth[neighbors] == 0)
        total[known] += problem.manifold.distance(problem.points[distinct[known]], problem.points[neighbors[known]])
        count += known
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
