"""Blend several fills pixel by pixel, with weights learnt where the truth is known.

    blend = exp_b(Σ_m w_m log_b(fill_m)),    w = softmax_m(prior_m + context · θ_m + traits_m · φ)

The base b is the fill with the largest weight. The context describes the pixel and its hole, and the traits each fill
there. The prior falls with a fill's error alone. θ and φ minimise the mean geodesic error, with a pull towards their
defaults that is the stronger the fewer holes were hidden. This is stacking, as in Wolpert (1992).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .. import tuning
from ..compiled import threads
from ..manifolds import Manifold
from ..manifolds.base import lengths
from ..problem import Problem
from .predictions import Predictions, describe, residues_in_groups
from .surroundings import surroundings_of

SHARPNESS = 8
"""Before any learning, a fill's weight falls with this power of its trial error."""
USUAL_TRAITS = (-0.5, -0.5, -1.0)
"""And with these powers of its distance from the other fills, of that over its hole, and of its residues there."""
OVERALL_STIFFNESS = 2e-4
CONTEXT_STIFFNESS = 3e-3
TRAIT_STIFFNESS = 1e-3
"""How hard it is to move each kind of parameter from its default. Softer ones fit the trials' own noise."""
FEW_HOLES = 30
"""With so few hidden holes, the stiffness is doubled."""
SMOOTHING_PASSES = 2
"""Over the scores inside holes, lest the blend be rougher than its fills."""

_ITERATIONS = 30
_FLOOR = 0.02
"""Of the best fill's error: smaller distances tell nothing."""
_CHUNK = 16384


class Blended(NamedTuple):
    """Each array has a row for each target."""

    points: np.ndarray
    weights: np.ndarray
    disagreement: np.ndarray
    """The fills' weighted mean distance from the blend."""


class Blend:
    def __init__(
        self, manifold: Manifold, predictions: Predictions, truth: np.ndarray, shares: np.ndarray, holes: float
    ) -> None:
        """Fit to the `truth` (pixels, width). `shares` (pixels,) say what each pixel counts for.

        `holes` is about how many independent samples the pixels make.
        """
        shares = shares / shares.sum()
        errors = shares @ manifold.distance(predictions.points, truth[:, None])
        self.scale = max(float(errors.min()), 1e-6 * float(errors.max()), 1e-100)
        self.prior = -SHARPNESS * np.log(np.maximum(errors, self.scale) / self.scale)
        context, traits = self._features(predictions)
        self.bounds = (context.min(axis=0), context.max(axis=0))
        self.centre = np.append(0, shares @ context[:, 1:])  # the first column is constant, and stays
        context -= self.centre

        counts = [len(errors), (context.shape[1] - 1) * len(errors), len(traits)]
        stiffness = (1 + FEW_HOLES / holes) * np.repeat([OVERALL_STIFFNESS, CONTEXT_STIFFNESS, TRAIT_STIFFNESS], counts)
        usual = np.append(np.zeros(counts[0] + counts[1]), USUAL_TRAITS)
        residuals = predictions.residuals(manifold, truth, int(self.prior.argmax())) / self.scale
        residuals = np.ascontiguousarray(residuals.T)  # (tangent width, fills, pixels): NumPy is slow on short rows

        def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            weights = _softmax(self._scores(parameters, context, traits))
            blended = np.einsum("fp,cfp->cp", weights, residuals)
            sizes = np.sqrt(np.einsum("cp,cp->p", blended, blended) + 1e-4)
            by_weight = np.einsum("cfp,cp->fp", residuals, blended * (shares / sizes))
            by_score = weights * (by_weight - np.einsum("fp,fp->p", weights, by_weight))
            gradient = np.append((by_score @ context).T, traits.reshape(len(traits), -1) @ by_score.ravel())
            change = parameters - usual
            return shares @ sizes + stiffness @ change**2, gradient + 2 * stiffness * change

        options = {"maxiter": _ITERATIONS, "ftol": 1e-5}
        self.parameters = optimize.minimize(loss, usual, jac=True, method="L-BFGS-B", options=options).x

    def scores(self, predictions: Predictions) -> np.ndarray:
        """(pixels, fills): the logarithms of the weights, but for a constant."""
        context, traits = self._features(predictions)
        return self._scores(self.parameters, np.clip(context, *self.bounds) - self.centre, traits).T

    def _scores(self, parameters: np.ndarray, context: np.ndarray, traits: np.ndarray) -> np.ndarray:
        """(fills, pixels)"""
        by_context = parameters[: -len(traits)].reshape(context.shape[1], -1)
        return self.prior[:, None] + by_context.T @ context.T + np.tensordot(parameters[-len(traits) :], traits, 1)

    def _features(self, predictions: Predictions) -> tuple[np.ndarray, np.ndarray]:
        """The context (pixels, k), and the traits (3, fills, pixels). Their factors give them like ranges."""
        trust = _softmax(self.prior / 4)
        straying = np.einsum("pfg,g->fp", predictions.distances, trust) / self.scale + _FLOOR
        group_straying = np.einsum("pfg,g->fp", predictions.group_distances, trust) / self.scale + _FLOOR
        disagreement = np.log(trust @ straying)
        group_disagreement = np.log(trust @ group_straying)
        floors = _FLOOR * self.scale * np.array([0, 0, 1, 1])
        depth, group_depth, roughness, root_roughness = np.log(predictions.context + floors).T
        unevenness = roughness - root_roughness
        context = [np.ones(len(depth)), depth, group_depth, disagreement / 2, group_disagreement / 2]
        context += [roughness / 2, 2 * unevenness]
        traits = [
            np.log(straying) - disagreement,
            np.log(group_straying) - group_disagreement,
            np.log1p(predictions.residues.T),
        ]
        return np.column_stack(context), np.array(traits)


def _softmax(scores: np.ndarray) -> np.ndarray:
    """Along the first axis."""
    weights = np.exp(scores - scores.max(axis=0))
    return weights / weights.sum(axis=0)


Scorer = Callable[[Predictions, np.ndarray], np.ndarray]
"""Takes the predictions at some positions among the targets, and those positions, to scores (pixels, fills)."""


def mix(problem: Problem, points: np.ndarray, scorer: Scorer, stride: int) -> Blended:
    """The blend of `points` (targets, fills, width), in a problem that has every `stride`th pixel of the image."""
    manifold = problem.manifold
    around = surroundings_of(problem)
    residue_counts = residues_in_groups(problem, points)
    scores = np.empty(points.shape[:2])

    def score(which: np.ndarray) -> None:
        scores[which] = scorer(describe(problem, points, residue_counts, which, stride), which)

    threads.each(score, around.whole_groups(_CHUNK))
    if problem.hole_radius > tuning.SCATTERED_DEPTH:
        scores = around.blurred(scores, SMOOTHING_PASSES)

    def average(span: slice) -> Blended:
        """As `Manifold.mean`, whose tangent vectors are needed here for the disagreement too."""
        weights = _softmax(scores[span].T.copy()).T
        base = points[span][np.arange(len(weights)), weights.argmax(axis=1)]
        tangents = manifold.log(base[:, None], points[span])
        shift = np.einsum("pf,pfc->pc", weights, tangents)
        disagreement = np.einsum("pf,pf->p", weights, lengths(tangents - shift[:, None]))
        return Blended(manifold.exp(base, shift), weights, disagreement)

    pieces = threads.each(average, threads.spans(len(points), _CHUNK))
    return Blended(*map(np.concatenate, zip(*pieces, strict=True)))
