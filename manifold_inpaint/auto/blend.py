"""Blend several fills pixel by pixel, with weights learnt where the truth is known."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..manifolds import Manifold
from ..manifolds.base import lengths

_SHARPNESS = 8
"""Before learning, a fill's share falls with this power of its error."""

_STIFFNESS = (2e-4, 3e-3, 3e-3)
_STRAYING_STIFFNESS = 1e-4
"""Ridge penalties: a few dozen hidden holes cannot pin down many parameters."""


class Opinions(NamedTuple):
    """What several fills say of some pixels."""

    points: np.ndarray
    """Axes are pixel, fill and coordinate."""
    depth: np.ndarray


class Blended(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    disagreement: np.ndarray
    """The fills' weighted mean distance from the blend."""


class Blend:
    """A weighted mean in a tangent space, fitted for the least mean geodesic error.

    The weights are a softmax. A fill's score depends on the pixel's depth, on how much the fills disagree there, and on
    how far it strays from the others; discounting strays turns the mean into something like a median.
    """

    def __init__(self, manifold: Manifold, opinions: Opinions, truth: np.ndarray) -> None:
        self.manifold = manifold
        errors = manifold.distance(opinions.points, truth[:, None]).mean(axis=0)
        self.scale = max(float(errors.min()), 1e-6 * float(errors.max()), 1e-100)
        self.prior = -_SHARPNESS * np.log(np.maximum(errors, self.scale) / self.scale)
        base, tangents, context, straying = self._describe(opinions)
        self.bounds, self.centre = (context.min(axis=0), context.max(axis=0)), context.mean(axis=0) * (0, 1, 1)
        context -= self.centre
        misses = (tangents - manifold.log(base, truth)[:, None]) / self.scale
        stiffness = np.append(np.repeat(_STIFFNESS, len(errors)), _STRAYING_STIFFNESS)

        def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            weights = self._weights(parameters, context, straying)
            miss = np.einsum("pf,pfc->pc", weights, misses)
            size = np.sqrt(np.einsum("pc,pc->p", miss, miss) + 1e-4)
            pull = np.einsum("pfc,pc->pf", misses, miss / size[:, None])
            pull = weights * (pull - np.einsum("pf,pf->p", weights, pull)[:, None]) / len(size)
            gradient = np.append(context.T @ pull, np.einsum("pf,pf", pull, straying))
            return size.mean() + stiffness @ parameters**2, gradient + 2 * stiffness * parameters

        options = {"maxiter": 30, "ftol": 1e-5}
        self.parameters = optimize.minimize(loss, 0 * stiffness, jac=True, method="L-BFGS-B", options=options).x

    def __call__(self, opinions: Opinions) -> Blended:
        return next(self.leaving_out(opinions, [None]))

    def leaving_out(self, opinions: Opinions, fills: Iterable[int | None]) -> Iterator[Blended]:
        """The blend without each of these fills in turn, to see what it adds. None leaves out nothing."""
        base, tangents, context, straying = self._describe(opinions)
        context = np.clip(context, *self.bounds) - self.centre
        for without in fills:
            weights = self._weights(self.parameters, context, straying, without)
            shift = np.einsum("pf,pfc->pc", weights, tangents)
            disagreement = np.einsum("pf,pf->p", weights, lengths(tangents - shift[:, None]))
            yield Blended(self.manifold.exp(base, shift), weights, disagreement)

    def _weights(
        self, parameters: np.ndarray, context: np.ndarray, straying: np.ndarray, without: int | None = None
    ) -> np.ndarray:
        scores = self.prior + context @ parameters[:-1].reshape(3, -1) + parameters[-1] * straying
        if without is not None:
            scores[:, without] = -np.inf
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def _describe(self, opinions: Opinions) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A base point for each pixel, the fills as tangents there, and the features of pixels and of fills."""
        base = opinions.points[:, self.prior.argmax()]
        tangents = self.manifold.log(base[:, None], opinions.points)
        trust = np.exp(self.prior / 4) / np.exp(self.prior / 4).sum()
        apart = sum(share * lengths(tangents - tangents[:, fill, None]) for fill, share in enumerate(trust))
        apart = apart / self.scale + 0.02
        disagreement = np.log(apart @ trust)
        context = np.column_stack([np.ones(len(base)), np.log(opinions.depth), disagreement / 2])
        return base, tangents, context, np.log(apart) - disagreement[:, None]
