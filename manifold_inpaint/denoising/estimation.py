"""Estimate the known pixels of one manifold, and say how far to trust each."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..manifolds import Manifold
from ..manifolds.sphere import UnitVectors
from ..problem import Problem
from ..progress import Meter, unmetered
from . import charts, filters, learned, risk
from .preparation import Prepared, prepare
from .risk import Probe, Weights

_REFERENCE = {"wiener-middle": 1.0}
"""A filter that is never far from the best, against which the risk of another shows its bias."""
_NETWORK = {"network": 1.0}
_WORTH_WAITING = 0.15
"""The share of the squared error that the slow filters must save in a large job."""
_FAIR_SHARE = 0.25
"""The least weight of a filter in a large job."""


@dataclass(frozen=True)
class Blend:
    weights: Weights
    error_ratio: float | None = None
    """Its error over the network's, which estimates its own. None where there is no network."""


@dataclass(frozen=True)
class Denoised:
    points: np.ndarray
    """(known pixels, width)"""
    uncertainty: np.ndarray
    """(known pixels,)"""
    noise: float
    """Its typical standard deviation in each tangent direction."""
    correlation: float
    """The highest between neighbours."""
    blend: Blend


def denoised(
    problem: Problem,
    family: str | None,
    given: float | None,
    blend: Blend | None,
    is_large: bool,
    meter: Meter = unmetered,
) -> Denoised:
    """Blend the filters of a `family`, or all of them.

    `given` is the user's level of noise. The best blend is found unless `blend` is one that suits the problem.
    A job that `is_large` leaves out the filters that gain little.
    """
    prepared = prepare(problem, given)
    meter(0.4)
    known = problem.known
    if prepared is None:
        return Denoised(problem.points[known], np.zeros(np.count_nonzero(known)), given or 0.0, 0.0, Blend({}))
    observed = prepared.observed
    names = filters.available(observed, family) or filters.available(observed, filters.SPECTRAL)
    probe = None
    if blend is None or not blend.weights or not set(blend.weights) <= set(names):
        probe = probe_of(problem, prepared)
        blend = best_blend(probe, names, is_large)
    values = risk.blended(observed, blend.weights)
    meter(0.9)
    if blend.error_ratio and "network" in names:
        errors = blend.error_ratio * learned.expected_error(observed)
    else:
        probe = probe or probe_of(problem, prepared)
        bias = np.maximum(probe.excess(blend.weights, _REFERENCE), 0) if family else 0.0
        errors = mean_over_root(observed.dimension) * np.sqrt(probe.squared_error(blend.weights) + bias)
    errors = np.minimum(
        errors, mean_over_root(observed.dimension) * np.sqrt(prepared.variance)
    )  # the measurement's own
    points = problem.manifold.from_chart(prepared.rows(values)[known])
    variance = np.median(prepared.variance[known]) / charts.dimension_of(problem.manifold)
    noise = given or float(np.sqrt(variance) * prepared.axes.unit)
    uncertainty = (errors * stretch_of(problem, prepared, values))[known]
    return Denoised(points, uncertainty, noise, max(observed.correlation.neighbors), blend)


def best_blend(probe: Probe, names: list[str], is_large: bool = False) -> Blend:
    """Of the filters with these `names`."""
    weights = _frugal(probe, names) if is_large else probe.best(names)
    if "network" not in names:
        return Blend(weights)
    observed = probe.observed
    squares = (learned.expected_error(observed) / mean_over_root(observed.dimension)) ** 2
    change = observed.precision @ probe.excess(weights, _NETWORK) / (observed.precision @ squares)
    return Blend(weights, float(np.sqrt(np.clip(1 + change, 0.15, 1))))


def _frugal(probe: Probe, names: list[str]) -> Weights:
    weights = probe.best(names)
    if quick := [name for name in names if not filters.FILTERS[name].is_slow]:
        others = probe.best(quick)
        precision = probe.observed.precision
        if precision @ probe.excess(others, weights) < _WORTH_WAITING * precision @ probe.squared_error(weights):
            weights = others
    return risk.only(weights, [name for name, weight in weights.items() if weight >= _FAIR_SHARE])


def probe_of(problem: Problem, prepared: Prepared) -> Probe:
    """On a curved manifold the added noise moves each measured point along it, as the real noise did."""
    observed = prepared.observed
    manifold = problem.manifold
    shape = observed.links.grid.solid_shape if observed.links.grid else problem.topology.shape
    rng = np.random.default_rng(0)
    if prepared.chart.shape[1] == charts.dimension_of(manifold):
        return Probe.of(observed, observed.correlation.draw(shape, observed.values.shape[1], rng))
    measured = manifold.from_chart(prepared.chart)
    moved = manifold.exp(measured, 1e-4 * observed.correlation.draw(shape, manifold.tangent_width, rng))
    noise = (manifold.chart(moved) - manifold.chart(measured)) @ prepared.axes.forward
    probe = Probe.of(observed, noise * np.sqrt(observed.dimension / (noise[problem.known] ** 2).sum(axis=1).mean()))
    return (
        replace(probe, as_used=functools.partial(_as_directions, manifold, prepared))
        if isinstance(manifold, UnitVectors)
        else probe
    )


def _as_directions(manifold: Manifold, prepared: Prepared, values: np.ndarray) -> np.ndarray:
    """`values` (pixels, channels), each moved to the mean that noisy measurements of its direction would have.

    A filter that averages unlike directions gives a short vector. That has a small error as a vector, but a large one
    as a direction.
    """
    poles = manifold.chart(np.vstack([np.eye(manifold.width), -np.eye(manifold.width)]))
    centre = poles.mean(axis=0)
    lost = prepared.variance * prepared.axes.unit**2 / ((poles[0] - centre) ** 2).sum()
    directions = manifold.chart(manifold.from_chart(prepared.rows(values))) - centre
    return (centre + np.sqrt(np.maximum(1 - lost, 0.05))[:, None] * directions) @ prepared.axes.forward


def mean_over_root(dimension: float) -> float:
    """The mean length of a Gaussian error in so many directions, over the root of its mean square."""
    half = dimension / 2
    return float(np.exp(special.gammaln(half + 0.5) - special.gammaln(half)) / np.sqrt(half))


def stretch_of(problem: Problem, prepared: Prepared, values: np.ndarray) -> np.ndarray:
    """(pixels,): the distance on the manifold that an error of length 1 in `values` (pixels, channels) makes."""
    manifold = problem.manifold
    observed = prepared.observed
    if manifold.angular.any():
        return np.ones(len(values))
    size = 1e-3 * np.sqrt(np.median(observed.local_variance[problem.known]))
    nudges = size * np.random.default_rng(0).choice([-1.0, 1.0], values.shape)
    ends = (manifold.from_chart(prepared.rows(each)) for each in (values, values + nudges))
    squares = manifold.distance(*ends)[:, None] ** 2 / (size**2 * observed.dimension)
    return np.sqrt(observed.links.averaged(squares, problem.known * 1.0, 10)[:, 0])
