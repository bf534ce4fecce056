"""Blend several fills pixel by pixel, with weights learnt where the truth is known.

    blend = exp_b(Σ_m w_m log_b(fill_m)),    w = softmax_m(prior_m + context · θ_m)

The base b is the fill with the largest weight. The prior falls with a fill's error alone, and the context describes the
pixel and its hole. θ minimises the mean geodesic error, with a pull towards 0 that is the stronger the fewer holes were
hidden. This is stacking, as in Wolpert (1992).
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..compiled import threads
from ..manifolds import Manifold
from ..manifolds.base import lengths
from ..problem import Problem
from .surroundings import effective_count, group_means, surroundings_of

SHARPNESS = 8
"""Before any learning, a fill's weight falls with this power of its trial error."""
OVERALL_STIFFNESS = 2e-4
CONTEXT_STIFFNESS = 6e-3
"""How hard it is to move a fill's weight everywhere, and by the context. Softer ones fit the trials' own noise."""
FEW_HOLES = 30
"""With so few hidden holes, the stiffness is doubled."""
MEDIAN_STEPS = 2
MEDIAN_SOFTNESS = 0.2
"""Of the disagreement, added to each fill's distance in a step towards the median. With none, one fill takes over."""

_ITERATIONS = 30
_FLOOR = 0.02
"""Of the best fill's error: smaller distances tell nothing."""
_CHUNK = 16384


class Predictions(NamedTuple):
    """What several fills make of some pixels. Each array has a row for each pixel."""

    points: np.ndarray
    """(pixels, fills, width)"""
    groups: np.ndarray
    depths: np.ndarray
    roughness: np.ndarray

    @classmethod
    def of(cls, problem: Problem, points: np.ndarray, stride: int) -> "Predictions":
        """Of all targets, in a problem that has every `stride`th pixel of the image."""
        around = surroundings_of(problem)
        return cls(points, around.groups, stride * problem.depth[problem.targets], around.roughness)

    def of_pixels(self, rows: np.ndarray) -> "Predictions":
        return Predictions(*(array[rows] for array in self))


class Blended(NamedTuple):
    """Each array has a row for each target."""

    points: np.ndarray
    weights: np.ndarray
    disagreement: np.ndarray
    """The fills' weighted mean distance from the blend."""


class Blend:
    """Arrays inside have the pixels last, as NumPy is slow along a short last axis."""

    def __init__(self, manifold: Manifold, predictions: Predictions, truth: np.ndarray) -> None:
        """Fit to the `truth` (pixels, width)."""
        self.manifold = manifold
        errors = manifold.distance(predictions.points, truth[:, None]).mean(axis=0)
        self.scale = max(float(errors.min()), 1e-6 * float(errors.max()), 1e-100)
        self.prior = -SHARPNESS * np.log(np.maximum(errors, self.scale) / self.scale)
        spread = self._spread(predictions.points)
        context = self._context(predictions, spread)
        self.bounds = (context.min(axis=1, keepdims=True), context.max(axis=1, keepdims=True))
        self.centre = np.append(0, context[1:].mean(axis=1))[:, None]  # the first row is constant, and stays
        context -= self.centre

        holes = effective_count(np.bincount(predictions.groups, spread) + 1e-100)  # where all agree, none teaches
        stiffness = (1 + FEW_HOLES / holes) * np.array([OVERALL_STIFFNESS] + [CONTEXT_STIFFNESS] * (len(context) - 1))
        residuals = self.residuals(predictions, truth)

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            slopes = flat.reshape(len(errors), -1)
            weights = _softmax(self.prior[:, None] + slopes @ context)
            blended = np.einsum("fp,cfp->cp", weights, residuals)
            sizes = np.sqrt(np.einsum("cp,cp->p", blended, blended) + 1e-4)
            by_weight = np.einsum("cfp,cp->fp", residuals, blended / sizes)
            by_score = weights * (by_weight - np.einsum("fp,fp->p", weights, by_weight))
            gradient = by_score @ context.T / len(sizes) + 2 * stiffness * slopes
            return sizes.mean() + (stiffness * slopes**2).sum(), gradient.ravel()

        options = {"maxiter": _ITERATIONS, "ftol": 1e-5}
        best = optimize.minimize(
            loss, np.zeros(len(errors) * len(context)), jac=True, method="L-BFGS-B", options=options
        )
        self.slopes = best.x.reshape(len(errors), -1)
        """θ (fills, k)"""

    def scores(self, predictions: Predictions) -> np.ndarray:
        """(pixels, fills): the logarithms of the weights, but for a constant."""
        context = self._context(predictions, self._spread(predictions.points))
        return self.prior + (np.clip(context, *self.bounds) - self.centre).T @ self.slopes.T

    def residuals(self, predictions: Predictions, truth: np.ndarray) -> np.ndarray:
        """(tangent width, fills, pixels): each fill less the `truth`, seen from the best, in units of its error."""
        best = predictions.points[:, self.prior.argmax()]
        residuals = self.manifold.log(best[:, None], predictions.points) - self.manifold.log(best, truth)[:, None]
        return np.ascontiguousarray(residuals.T) / self.scale

    def _spread(self, points: np.ndarray) -> np.ndarray:
        """(pixels,): how far the fills that count lie apart, in units of the best one's error."""
        softened = np.broadcast_to(self.prior / 4, points.shape[:2])
        return mix(self.manifold, points, softened).disagreement / self.scale

    def _context(self, predictions: Predictions, spread: np.ndarray) -> np.ndarray:
        """(k, pixels): a constant, and logarithms whose factors give them like ranges."""
        roughness = predictions.roughness / self.scale
        columns = np.column_stack([predictions.depths, spread, roughness, np.sqrt(roughness)])
        mean_depth, mean_spread, mean_roughness, mean_root = group_means(predictions.groups, columns).T
        log_roughness = np.log(mean_roughness + _FLOOR)
        unevenness = log_roughness - np.log(mean_root**2 + _FLOOR)
        depths = np.log([predictions.depths, mean_depth])
        spreads = np.log(np.add([spread, mean_spread], _FLOOR))
        return np.vstack([np.ones(len(spread)), depths, spreads / 2, log_roughness / 2, 2 * unevenness])


def _softmax(scores: np.ndarray) -> np.ndarray:
    """Along the first axis."""
    weights = np.exp(scores - scores.max(axis=0))
    return weights / weights.sum(axis=0)


def mix(manifold: Manifold, points: np.ndarray, scores: np.ndarray) -> Blended:
    """Of `points` (pixels, fills, width), with the weights that `scores` (pixels, fills) give.

    Their mean in the tangent space moves on towards their median by Weiszfeld's iteration. So where most fills put an
    edge in one place, one that puts it elsewhere does not blur it.
    """

    def mix_some(span: slice) -> Blended:
        weights = _softmax(scores[span].T.copy()).T
        base = points[span][np.arange(len(weights)), weights.argmax(axis=1)]
        tangents = manifold.log(base[:, None], points[span])
        shift = np.einsum("pf,pfc->pc", weights, tangents)
        disagreement = np.einsum("pf,pf->p", weights, lengths(tangents - shift[:, None]))
        for _ in range(MEDIAN_STEPS):
            pulls = weights / (lengths(tangents - shift[:, None]) + MEDIAN_SOFTNESS * disagreement[:, None] + 1e-100)
            shift = np.einsum("pf,pfc->pc", pulls / pulls.sum(axis=1, keepdims=True), tangents)
        return Blended(manifold.exp(base, shift), weights, disagreement)

    pieces = threads.each(mix_some, threads.spans(len(points), _CHUNK))
    return Blended(*map(np.concatenate, zip(*pieces, strict=True)))
