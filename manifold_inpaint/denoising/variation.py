"""Total variation, which keeps edges sharp, and a smoothing that stops at the edges that it has found.

With the precision p of the measurements y, and the length h of each link, the first minimises

    Σ_pixels p |x - y|² / 2  +  Σ_links λ |x(second) - x(first)| / h

by the primal-dual steps of Chambolle and Pock (2011). The length of a step in the channels is the manifold's own
distance, up to its curvature, and so an edge is kept in all channels or in none.
"""

import math

import numpy as np

from ..compiled.jit import kernel
from .observations import Observations

_ITERATIONS = 50
_FIRST_STRENGTH = 0.5
"""Of the pass that finds the edges."""
_EDGE = 0.3
"""The step after that pass, in units of the noise, at which a link keeps half of its strength."""
_STRENGTH_WITHIN_EDGES = 3.0
_SOFTNESS = 0.5
"""In units of the noise. Smaller steps cost their square, as under Huber's loss, lest slopes become stairs."""


def total_variation(observed: Observations, strength: float) -> np.ndarray:
    """`strength` is λ in units of the noise."""
    return _solve(observed, strength * observed.once(_unit_limits), 0.0, observed.values)


def within_edges(observed: Observations) -> np.ndarray:
    """Total variation again, but weaker where it has left a step.

    So edges keep their contrast, and the rest can be smoothed harder.
    """
    first = observed.once(total_variation, _FIRST_STRENGTH)
    steps = observed.links.squared_steps(first) / (observed.dimension * _variance_of_links(observed))
    return _solve(
        observed, _STRENGTH_WITHIN_EDGES * observed.once(_unit_limits) / (1 + steps / _EDGE**2), _SOFTNESS, first
    )


def with_weak_links(observed: Observations, strengths: np.ndarray) -> np.ndarray:
    """Each link has its own strength, in `strengths` (links,)."""
    return _solve(observed, strengths * observed.once(_unit_limits), _SOFTNESS, observed.values)


def _variance_of_links(observed: Observations) -> np.ndarray:
    return (observed.local_variance[observed.links.first] + observed.local_variance[observed.links.second]) / 2


def _unit_limits(observed: Observations) -> np.ndarray:
    """(links,): λ / h for the strength 1. It is scaled so that a strength means the same on any grid or graph."""
    links = observed.links
    closeness = np.sqrt(links.weights, dtype=float)
    usual_sum = max(float(np.median(links.sums(closeness)[links.covered])), float(closeness.max(initial=1e-9)) / 100)
    alike = observed.correlation.table().sum() ** 0.25  # a mean removes less of correlated noise
    return closeness * (4 * alike / usual_sum) * np.sqrt(observed.dimension / _variance_of_links(observed))


def _solve(observed: Observations, limits: np.ndarray, softness: float, start: np.ndarray) -> np.ndarray:
    """`limits` (links,) are λ / h, and `start` and the result are (pixels, channels)."""
    links = observed.links
    variance = _variance_of_links(observed)
    primal_steps = 0.5 * observed.local_variance / np.maximum(links.sums(np.ones(len(limits))), 1)
    of_links = (
        links.first,
        links.second,
        limits,
        softness * np.sqrt(observed.dimension * variance) / limits,
        1 / variance,
    )
    precision = np.maximum(observed.precision, 1e-3 / observed.local_variance)
    of_pixels = primal_steps, precision, observed.start + observed.residuals
    x = start.copy()
    state = np.zeros((len(limits), x.shape[1])), np.zeros_like(x), x, start.copy()
    for _ in range(_ITERATIONS):
        _step(*of_links, *of_pixels, *state)
    return x


@kernel
def _step(
    first: np.ndarray,
    second: np.ndarray,
    limits: np.ndarray,
    softness: np.ndarray,
    dual_steps: np.ndarray,
    primal_steps: np.ndarray,
    precision: np.ndarray,
    measured: np.ndarray,
    flows: np.ndarray,
    pulls: np.ndarray,
    x: np.ndarray,
    ahead: np.ndarray,
) -> None:
    """One step of the dual `flows` (links, channels), then one of `x`. `ahead` is x with its last move doubled."""
    channels = x.shape[1]
    for link in range(len(first)):
        one = np.uint64(first[link])
        other = np.uint64(second[link])
        square = 0.0
        for c in range(channels):
            flows[link, c] += dual_steps[link] * (ahead[other, c] - ahead[one, c])
            square += flows[link, c] * flows[link, c]
        shrink = 1 / max(1 + dual_steps[link] * softness[link], math.sqrt(square) / limits[link])
        for c in range(channels):
            flows[link, c] *= shrink
            pulls[one, c] += flows[link, c]
            pulls[other, c] -= flows[link, c]
    for pixel in range(len(x)):
        step = primal_steps[pixel] / (1 + primal_steps[pixel] * precision[pixel])
        for c in range(channels):
            move = step * (pulls[pixel, c] + precision[pixel] * (measured[pixel, c] - x[pixel, c]))
            x[pixel, c] += move
            ahead[pixel, c] = x[pixel, c] + move
            pulls[pixel, c] = 0.0
