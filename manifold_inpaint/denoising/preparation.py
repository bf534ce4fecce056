"""From a problem's points to `Observations`: flat channels, their noise, and how much each measurement counts.

The noise is measured first. It gives a rough estimate, whose residuals show how the confidence relates to the noise and
how heavy its tails are. Where that changes the weights, a better estimate follows, and the weights are found again.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..problem import Problem
from . import charts, lifting, spectral, splines, weighting
from .charts import Axes
from .correlation import WHITE, Correlation
from .lifting import Lifted
from .noise import Gauge
from .observations import Observations
from .unwrapping import wrapped
from .weighting import Taming

_GAIN_STEPS = 16
"""Of the diffusion that gives the precision around a pixel: about as wide as a filter."""
_FEW_JUMPS = 2e-3
"""The share of the links. A phase whose unwrapping jumps across fewer is not worth unwrapping again."""
_OUTWEIGHED = 0.1
"""A pixel with a lower gain hardly moves from its start, which must therefore come from its better neighbours."""


@dataclass(frozen=True)
class Prepared:
    observed: Observations
    chart: np.ndarray
    """(pixels, columns): the measured points in the manifold's chart."""
    axes: Axes
    variance: np.ndarray
    """(pixels,): that of the noise as it was measured, summed over the channels."""
    has_heavy_tails: bool = False

    def rows(self, values: np.ndarray) -> np.ndarray:
        """A filter's result (pixels, channels) as rows of the chart."""
        return self.chart + (values - self.chart @ self.axes.forward) @ self.axes.backward


def prepare(problem: Problem, given: float | None = None) -> Prepared | None:
    """None if there is no noise to be found. `given` is its standard deviation in each direction, if that is known."""
    measured = _measured(problem, given)
    if measured is None:
        return None
    prepared = measured.weighed(measured.rough_estimate())
    around = measured.lifted.around
    has_jumps = around is not None and len(measured.lifted.links.first) < (1 - _FEW_JUMPS) * len(around.first)
    is_uneven = len(problem.gaps) > 0 or np.ptp(prepared.observed.gain[problem.known]) > 0.5
    if not (has_jumps or is_uneven or prepared.has_heavy_tails):
        return prepared
    start = _better_estimate(prepared.observed)
    del prepared  # it is large
    if around is None:
        return measured.weighed(start)
    again = lifting.along_phase(problem, around, wrapped(start[:, 0]))
    measured = replace(measured, lifted=again, gauge=Gauge(again.links, problem.known), windows={})
    return measured.weighed(measured.rough_estimate())


def rated(problem: Problem) -> Prepared | None:
    """Sooner, for the measurements' precision alone. None unless the confidence tells something of that."""
    measured = _measured(problem, None)
    if measured is None:
        return None
    start = measured.rough_estimate()
    relative = measured.relative_variance(start)
    if not np.ptp(relative):
        return None
    variance = relative * np.median((measured.variance_with(relative) / relative)[problem.known])
    observed = measured.observations(start, measured.values - start, variance, measured.correlation)
    return Prepared(observed, measured.lifted.chart, measured.axes, variance)


@dataclass(frozen=True)
class _Measured:
    """A problem in flat channels, and what its windows say of the noise. Variances are sums over the channels."""

    problem: Problem
    given: float | None
    lifted: Lifted
    gauge: Gauge
    axes: Axes
    correlation: Correlation
    dimension: float
    is_flat: bool
    variance: np.ndarray
    """(pixels,), without regard to the confidence."""
    windows: dict[object, Any] = field(default_factory=dict)

    @property
    def values(self) -> np.ndarray:
        """(pixels, channels)"""
        return self.lifted.chart @ self.axes.forward

    def variance_with(self, relative: np.ndarray) -> np.ndarray:
        """(pixels,): the noise's, if it has the factor `relative` (pixels,)."""
        if self.given is not None:
            return relative * charts.dimension_of(self.problem.manifold) * (self.given / self.axes.unit) ** 2
        variance = self.gauge.variance(self.values, relative, self.correlation, self.is_flat)
        return np.maximum(variance, 1e-6 * variance.mean())

    def rough_estimate(self) -> np.ndarray:
        """(pixels, channels)"""
        if self.lifted.phase is not None:
            return self.lifted.phase
        links = self.lifted.links
        values = self.values
        variance = self.variance
        if self.problem.confidence is not None:  # a small patch of poor pixels must not pass for detail
            bends = ((values - links.blurred(values, 1)) ** 2).sum(axis=1)
            variance = np.maximum(variance, links.blurred(bends, 6))
        unweighted = Observations.plain(links, values, variance / self.dimension, self.correlation, self.dimension)
        return spectral.pilot(replace(unweighted, shared=self.windows))

    def relative_variance(self, start: np.ndarray) -> np.ndarray:
        """(pixels,): the factor on the noise's variance that the confidence explains, given an estimate."""
        assert self.problem.confidence is not None
        squares = ((self.values - start) ** 2).sum(axis=1)
        return weighting.relative_variance(self.problem.confidence, squares, self.problem.known)

    def weighed(self, start: np.ndarray) -> Prepared:
        """With the weights that the residuals from the estimate `start` (pixels, channels) call for."""
        links = self.lifted.links
        known = self.problem.known
        variance = self.variance
        if self.problem.confidence is not None:
            variance = self.variance_with(self.relative_variance(start))
        # Near edges and lines the residuals hold some signal, which would pass for a heavy tail.
        roughness = links.blurred(((start - links.blurred(start, 2)) ** 2).sum(axis=1), 6) / variance
        quiet = known & (roughness <= np.median(roughness[known]))
        residuals = self.values - start
        taming = Taming.fitted(residuals[quiet], variance[quiet], self.lifted.phase is not None)
        residuals, tamed = taming(residuals, variance)
        observed = self.observations(start, residuals, tamed, self.correlation)
        if taming.is_robust and self.given is None:  # the noise is another one now, and so is measured again
            correlation = WHITE if self.correlation.is_white else self.gauge.correlation(observed.values)
            found = self.gauge.variance(observed.values, observed.variance, correlation, self.is_flat) / self.dimension
            tamed *= np.clip(found / (observed.variance + 1e-300), 0.3, 3)
            observed = self.observations(start, residuals, tamed, correlation)
        return Prepared(observed, self.lifted.chart, self.axes, variance, taming.is_robust)

    def observations(
        self, start: np.ndarray, residuals: np.ndarray, variance: np.ndarray, correlation: Correlation
    ) -> Observations:
        links = self.lifted.links
        known = self.problem.known
        precision = known * self.dimension / variance
        gain = precision / np.maximum(links.blurred(precision, _GAIN_STEPS), 1e-300)
        observed = Observations(links, start, residuals * known[:, None], precision, gain, correlation, self.dimension)
        return replace(observed, around=self.lifted.around, guides=self.problem.guides, shared=self.windows)


def _measured(problem: Problem, given: float | None) -> _Measured | None:
    """None if there is no noise, or too few pixels to measure it."""
    lifted = lifting.lifted(problem)
    chart = lifted.chart
    gauge = Gauge(lifted.links, problem.known)
    if given == 0 or not len(lifted.links.first) or not (given or len(gauge.windows)):
        return None
    dimension = float(charts.dimension_of(problem.manifold))
    is_flat = chart.shape[1] == dimension
    if is_flat and lifted.phase is None and given is None:
        axes, correlation = Axes.whitening(gauge, chart)
        dimension = axes.forward.shape[1]
        if not dimension:
            return None
    else:
        axes = Axes.plain(chart.shape[1], given if given and lifted.phase is None else 1.0)
        correlation = gauge.correlation(chart @ axes.forward)
        if not is_flat and len(gauge.windows):
            dimension = float(np.clip(gauge.rank(chart), dimension, chart.shape[1]))
    ones = np.ones(len(chart))
    measured = _Measured(
        problem, given, lifted, gauge, axes.by_signal(gauge, chart), correlation, dimension, is_flat, ones
    )
    variance = measured.variance_with(ones)
    if variance.max() <= (charts.rounding(gauge, measured.values) ** 2).sum():
        return None
    return replace(measured, variance=variance)


def _better_estimate(observed: Observations) -> np.ndarray:
    """(pixels, channels). A phase gets a smoother one, in which noise makes no jumps."""
    other = (spectral.stationary, spectral.MIDDLE) if observed.around else (spectral.thresholded, spectral.SMALL)
    estimate = spectral.calmed(
        observed, (observed.once(*other) + observed.once(spectral.thresholded, spectral.MIDDLE)) / 2
    )
    free = observed.links.covered & (observed.gain < _OUTWEIGHED)
    if not observed.precision[free].any():
        return estimate
    values = np.where(free[:, None], observed.start + observed.residuals, estimate)
    return splines.mended(observed.links, values, observed.precision, free, observed.links.covered & ~free)
