"""From a problem's points to a `Observations`: flat channels, their noise, and how much each measurement counts."""

from dataclasses import dataclass, replace

import numpy as np

from ..methods import channels, nearest
from ..problem import Problem
from . import charts, fringes, spectral, splines, weighting
from .charts import Axes
from .correlation import WHITE, Correlation
from .links import Links
from .noise import Gauge
from .observations import Observations
from .unwrapping import unwrapped, wrapped
from .weighting import Taming

_GAP_DEPTH = 2
"""Filters reach so far into a gap, and across one twice as wide. The rest is a wall to them."""
_GAIN_STEPS = 16
"""Of the diffusion that gives the precision around a pixel: about as wide as a filter."""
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

    def rows(self, values: np.ndarray) -> np.ndarray:
        """A filter's result (pixels, channels) as rows of the chart."""
        return self.chart + (values - self.chart @ self.axes.forward) @ self.axes.backward


def prepare(problem: Problem, given: float | None = None) -> Prepared | None:
    """None if there is no noise to be found. `given` is its standard deviation in each direction, if that is known."""
    state = _Preparation(problem, given)
    if not state.measure():
        return None
    observed = state.weighed()
    has_jumps = state.angular and state.links is not state.around
    if has_jumps or len(problem.gaps) or np.ptp(observed.gain[problem.known]) > 0.5 or state.is_robust:
        start = state.better_start(observed)
        del observed  # it is large
        state.restart(start)
        observed = state.weighed()
    return Prepared(observed, state.chart, state.axes, state.variance)


def rated(problem: Problem) -> Prepared | None:
    """Sooner, for the measurements' precision alone. None unless the confidence tells something of that."""
    state = _Preparation(problem, None)
    if not state.measure():
        return None
    relative = state.relative_variance()
    if not np.ptp(relative):
        return None
    variance = relative * np.median(state.variance[problem.known] / relative[problem.known])
    return Prepared(
        state.observations(np.zeros_like(state.start), variance, state.alike), state.chart, state.axes, variance
    )


class _Preparation:
    """The noise is found from a rough estimate, and a better estimate from the noise."""

    def __init__(self, problem: Problem, given: float | None) -> None:
        self.problem = problem
        self.given = given
        self.known = problem.known
        self.angular = bool(problem.manifold.angular.any())
        self.is_robust = False
        self.around = self.links = Links.among(problem.topology, problem.inside & (problem.depth <= _GAP_DEPTH))
        self.shared: dict = {}
        plain = replace(problem, denoising=False)
        self.chart = channels.chart_of(plain).copy()
        if self.angular:
            self._unwrap(self._rough_phase())
            return
        if len(plain.gaps):
            self.chart[plain.gaps] = self.chart[nearest.sources(plain)]
        if problem.manifold.grain_angle:
            steps = self.links.squared_steps(self.chart)
            noise = min(9 * float(np.median(steps)), 1.0) if len(steps) else 0.0
            self.links = self.links.without(steps > max(problem.manifold.grain_angle**2, noise))
        if len(plain.gaps):
            self.chart[plain.gaps] = self.links.averaged(self.chart, self.known + 1e-6, 4)[plain.gaps]
        self.gauge = Gauge(self.links, self.known)

    def _rough_phase(self) -> np.ndarray:
        waves = self.problem.manifold.embed(self.chart) * self.known[:, None]
        phase = fringes.rough_phase(self.around, waves)
        if self.problem.confidence is None:
            return phase
        squares = wrapped(self.chart[:, 0] - phase) ** 2
        relative = weighting.relative_variance(self.problem.confidence, squares, self.known)
        return fringes.rough_phase(self.around, waves / relative[:, None])

    def _unwrap(self, phase: np.ndarray) -> None:
        """Start from this phase, and give each measurement the whole turns that bring it nearest."""
        self.start = unwrapped(self.around, phase)[:, None]
        self.chart = self.start + wrapped(self.chart - self.start) * self.known[:, None]
        links = self.around.without(self.around.squared_steps(self.start) > np.pi**2)
        if links is not self.links or not self.shared:
            self.links = links
            self.shared = {}
            self.gauge = Gauge(links, self.known)

    def measure(self) -> bool:
        """Find the channels, the noise and a first estimate. False if there is no noise."""
        gauge = self.gauge
        columns = self.chart.shape[1]
        self.own_dimension = charts.dimension_of(self.problem.manifold)
        self.is_flat = columns == self.own_dimension
        self.axes = Axes.plain(columns, 1.0 if self.angular else self.given or 1.0)
        self.alike = WHITE
        self.dimension = float(self.own_dimension)
        if not len(gauge.windows):
            if not self.given or not len(self.links.first):
                return False
        elif self.is_flat and not self.angular and self.given is None:
            self.axes, self.alike = Axes.whitening(gauge, self.chart)
            self.dimension = self.axes.forward.shape[1]
        else:
            self.alike = gauge.correlation(self.chart)
            if not self.is_flat:
                self.dimension = float(np.clip(gauge.rank(self.chart), self.own_dimension, columns))
        if not self.dimension or self.given == 0:
            return False
        self.axes = self.axes.by_signal(gauge, self.chart)
        values = self.chart @ self.axes.forward
        self.variance = self._variance(values, np.ones(len(values)))
        if self.variance.max() <= (charts.rounding(gauge, values) ** 2).sum():
            return False
        if not self.angular:
            ones = np.ones(len(values))
            variance = self.variance
            if self.problem.confidence is not None:  # a small patch of poor pixels must not pass for detail
                bends = ((values - self.links.blurred(values, 1)) ** 2).sum(axis=1)
                variance = np.maximum(variance, self.links.blurred(bends, 6))
            precision = self.dimension / variance
            unweighted = Observations(self.links, values, 0 * values, precision, ones, self.alike, self.dimension)
            self.start = spectral.pilot(replace(unweighted, shared=self.shared))
        return True

    def _variance(self, values: np.ndarray, relative: np.ndarray) -> np.ndarray:
        if self.given is not None:
            return relative * self.own_dimension * (self.given / self.axes.unit) ** 2
        variance = self.gauge.variance(values, relative, self.alike, self.is_flat)
        return np.maximum(variance, 1e-6 * variance.mean())

    def relative_variance(self) -> np.ndarray:
        """(pixels,): the factor on the noise's variance that the confidence explains. `variance` takes it in."""
        assert self.problem.confidence is not None
        values = self.chart @ self.axes.forward
        squares = ((values - self.start) ** 2).sum(axis=1)
        relative = weighting.relative_variance(self.problem.confidence, squares, self.known)
        self.variance = self._variance(values, relative)
        return relative

    def weighed(self) -> Observations:
        known = self.known
        residuals = (self.chart @ self.axes.forward - self.start) * known[:, None]
        if self.problem.confidence is not None:
            self.relative_variance()
        # Near edges and lines the residuals hold some signal, which would pass for a heavy tail.
        bends = self.start - self.links.blurred(self.start, 2)
        roughness = self.links.blurred((bends**2).sum(axis=1), 6) / self.variance
        quiet = known & (roughness <= np.median(roughness[known]))
        taming = Taming.fitted(residuals[quiet], self.variance[quiet], self.angular)
        self.is_robust = taming.is_robust
        residuals, variance = taming(residuals, self.variance)
        observed = self.observations(residuals, variance, self.alike)
        if not taming.is_robust or not len(self.gauge.windows) or self.given is not None:
            return observed
        alike = self.alike if self.alike.is_white else self.gauge.correlation(observed.values)
        measured = self.gauge.variance(observed.values, observed.variance, alike, self.is_flat) / self.dimension
        return self.observations(residuals, variance * np.clip(measured / (observed.variance + 1e-300), 0.3, 3), alike)

    def observations(self, residuals: np.ndarray, variance: np.ndarray, alike: Correlation) -> Observations:
        precision = self.known * self.dimension / variance
        gain = precision / np.maximum(self.links.blurred(precision, _GAIN_STEPS), 1e-300)
        around = self.around if self.angular else None
        return Observations(
            self.links,
            self.start,
            residuals,
            precision,
            gain,
            alike,
            self.dimension,
            around,
            self.problem.guides,
            self.shared,
        )

    def better_start(self, observed: Observations) -> np.ndarray:
        """(pixels, channels)"""
        start = observed.once(spectral.thresholded, spectral.MIDDLE)
        start = (
            (start + observed.once(spectral.stationary, spectral.MIDDLE)) / 2
            if self.angular
            else observed.once(spectral.pilot)
        )
        outweighed = self.known & (observed.gain < _OUTWEIGHED)
        if outweighed.any():
            free = self.links.covered & (observed.gain < _OUTWEIGHED)
            measured = np.where(free[:, None], observed.start + observed.residuals, start)
            start = splines.mended(self.links, measured, observed.precision, free, self.links.covered & ~free)
        return start

    def restart(self, start: np.ndarray) -> None:
        if self.angular:
            self._unwrap(wrapped(start[:, 0]))
        else:
            self.start = start
