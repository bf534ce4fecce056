"""Smoothing splines. They weigh each measurement exactly, where a window can only give all of its pixels one level."""

import itertools

import numpy as np
from scipy import sparse

from ..solvers import linear
from . import spectral
from .links import Links
from .observations import Observations

_TREND_STEPS = 60
"""Of diffusion. The trend must be broader than the noise that the spline removes."""
_TENSION = 0.05
"""Keeps the spline from overshooting at a wall."""


def _laplacian(links: Links) -> sparse.csr_array:
    return (sparse.diags_array(links.sums(links.weights)) - links.matrix()).tocsr()


def smoothed(observed: Observations) -> np.ndarray:
    """(pixels, channels): the x that minimises Σ precision · |x - y|² + a |L x|² + b xᵀL x, for the Laplacian L.

    A broad trend is taken off first, so that steep slopes are not flattened at the walls.
    """
    links = observed.links
    if _penalties not in observed.shared:  # they must not change when a probe adds noise
        observed.shared[_penalties] = _penalties(observed)
    bending, tension = observed.shared[_penalties]
    estimate = observed.once(spectral.stationary, spectral.MIDDLE)
    trend = np.zeros_like(estimate)
    for _ in range(3):
        trend += links.blurred(estimate - trend, _TREND_STEPS)
    inside = np.flatnonzero(links.covered)
    laplacian = _laplacian(links)[inside][:, inside]
    precision = np.maximum(observed.precision, 1e-4 / observed.local_variance)[inside]
    matrix = bending * (laplacian @ laplacian) + tension * laplacian + sparse.diags_array(precision)
    detail = (observed.start + observed.residuals - trend)[inside]
    trend[inside] += linear.solve(matrix, precision[:, None] * detail).values
    return trend


def _penalties(observed: Observations) -> tuple[float, float]:
    """The a and b that leave the least error in a signal with the image's spectrum, under its typical noise."""
    windows = spectral.windows_of(observed, spectral.MIDDLE)
    power = spectral.signal_power(observed, windows).sum(axis=0)
    variance = float(np.median(observed.local_variance[observed.precision > 0]))
    noise = observed.dimension * variance * windows.spectrum(observed.correlation)
    eigenvalues = (2 * np.pi * windows.frequencies) ** 2  # about those of L

    def risk(penalties: tuple[float, float]) -> float:
        gains = 1 / (1 + penalties[0] * eigenvalues**2 + penalties[1] * eigenvalues)
        return float((1 - gains) ** 2 @ power + gains**2 @ noise)

    bending, tension = min(itertools.product(np.geomspace(0.01, 300, 24), np.geomspace(0.03, 30, 10)), key=risk)
    return bending / variance, tension / variance


def mended(links: Links, values: np.ndarray, precision: np.ndarray, free: np.ndarray, good: np.ndarray) -> np.ndarray:
    """`values` (pixels, channels), with those of the mask `free` changed so as to minimise

        Σ precision · |x - values|²  +  |L x|² / b,

    for the Laplacian L. b is how much the values bend among the `good` pixels: the mean of (L values)² there.
    """
    laplacian = _laplacian(links)
    spoilt = links.sums(~(good[links.first] & good[links.second])) > 0
    sample = np.flatnonzero(good & ~spoilt if (good & ~spoilt).sum() > 20 else good)
    unknowns = np.flatnonzero(free)
    if not len(sample) or not len(unknowns):
        return values
    bending = max(float(np.mean((laplacian[sample] @ values) ** 2)), 1e-6 / precision[unknowns].max(initial=1e-30))
    rows = laplacian[unknowns]
    energy = rows @ laplacian + _TENSION * rows
    matrix = energy[:, unknowns] + sparse.diags_array(bending * precision[unknowns] + 1e-9)
    result = values.copy()
    result[unknowns] -= linear.solve(matrix, energy @ values).values
    return result
