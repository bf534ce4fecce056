"""Blend several fills pixel by pixel, with weights learnt where the truth is known.

    blend = exp_b(Σ_m w_m log_b(fill_m)),    w = softmax_m(prior_m + context · θ_m + traits_m · φ)

The base b is the fill with the largest weight. The context describes the pixel and its hole, and the traits each fill
there. The prior falls with a fill's error alone. θ and φ minimise the mean geodesic error, with a pull towards their
defaults that is the stronger the fewer holes were hidden.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from .. import tuning
from ..manifolds import Manifold
from ..manifolds.base import lengths
from .predictions import Predictions

_ITERATIONS = 30
_FLOOR = 0.02
"""Of the best fill's error: smaller distances tell nothing."""


class Blended(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    disagreement: np.ndarray
    """The fills' weighted mean distance from the blend."""


class Blend:
    def __init__(
        self, manifold: Manifold, predictions: Predictions, truth: np.ndarray, shares: np.ndarray, holes: float
    ) -> None:
        """`shares` (pixels,) add up to 1, and `holes` is about how many independent samples the pixels make."""
        errors = shares @ manifold.distance(predictions.points, truth[:, None])
        self.scale = max(float(errors.min()), 1e-6 * float(errors.max()), 1e-100)
        self.prior = -tuning.BLEND_SHARPNESS * np.log(np.maximum(errors, self.scale) / self.scale)
        context, traits = self._features(predictions)
        self.bounds, self.centre = (context.min(axis=0), context.max(axis=0)), shares @ context
        self.centre[0] = 0
        context -= self.centre
        counts = len(errors), (context.shape[1] - 1) * len(errors), traits.shape[2]
        stiffness = (1 + tuning.FEW_HOLES / holes) * np.repeat(tuning.BLEND_STIFFNESS, counts)
        self.parameters = usual = np.append(np.zeros(sum(counts[:2])), tuning.BLEND_TRAITS)
        if len(errors) == 1:
            return
        misses = predictions.tangent_misses(manifold, truth, int(self.prior.argmax())) / self.scale

        def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            weights = _softmax(self._scores(parameters, context, traits))
            miss = np.einsum("pf,pfc->pc", weights, misses)
            size = np.sqrt(np.einsum("pc,pc->p", miss, miss) + 1e-4)
            by_weight = np.einsum("pfc,pc->pf", misses, miss * (shares / size)[:, None])
            by_score = weights * (by_weight - np.einsum("pf,pf->p", weights, by_weight)[:, None])
            gradient = np.append(context.T @ by_score, by_score.ravel() @ traits.reshape(by_score.size, -1))
            return shares @ size + stiffness @ (parameters - usual) ** 2, gradient + 2 * stiffness * (
                parameters - usual
            )

        options = {"maxiter": _ITERATIONS, "ftol": 1e-5}
        self.parameters = optimize.minimize(loss, usual, jac=True, method="L-BFGS-B", options=options).x

    def scores(self, predictions: Predictions) -> np.ndarray:
        context, traits = self._features(predictions)
        return self._scores(self.parameters, np.clip(context, *self.bounds) - self.centre, traits)

    def _scores(self, parameters: np.ndarray, context: np.ndarray, traits: np.ndarray) -> np.ndarray:
        split = -traits.shape[2]
        return self.prior + context @ parameters[:split].reshape(context.shape[1], -1) + traits @ parameters[split:]

    def _features(self, predictions: Predictions) -> tuple[np.ndarray, np.ndarray]:
        """The context (pixels, k), and the traits (pixels, fills, 3)."""
        trust = _softmax(self.prior[None] / 4)[0]
        straying, in_group = (
            each @ trust / self.scale + _FLOOR for each in (predictions.apart, predictions.apart_in_group)
        )
        disagreement, disagreement_in_group = np.log(straying @ trust), np.log(in_group @ trust)
        depth, group_depth, roughness, evenness = np.log(
            predictions.context + _FLOOR * self.scale * np.array([0, 0, 1, 1])
        ).T
        context = np.column_stack(
            [
                np.ones(len(depth)),
                depth,
                group_depth,
                disagreement / 2,
                disagreement_in_group / 2,
                roughness / 2,
                2 * (roughness - evenness),
            ]
        )
        tears = np.log1p(predictions.tears)
        traits = [np.log(straying) - disagreement[:, None], np.log(in_group) - disagreement_in_group[:, None], tears]
        return context, np.stack(traits, axis=-1)


def _softmax(scores: np.ndarray) -> np.ndarray:
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def mix(manifold: Manifold, points: np.ndarray, scores: np.ndarray) -> Blended:
    """Of `points` (pixels, fills, width), with the weights that `scores` (pixels, fills) give."""
    weights, base = _softmax(scores), points[np.arange(len(points)), scores.argmax(axis=1)]
    tangents = manifold.log(base[:, None], points)
    shift = np.einsum("pf,pfc->pc", weights, tangents)
    disagreement = np.einsum("pf,pf->p", weights, lengths(tangents - shift[:, None]))
    return Blended(manifold.exp(base, shift), weights, disagreement)
