"""Shrink the spectra of overlapping windows, in which waves and smooth fields take up few coefficients.

A first pass keeps the coefficients that stand out of the noise. A second is Wiener's filter, s / (s + noise), with the
signal's power s taken from the first. Each filter takes the size of its windows: SMALL, MIDDLE or LARGE.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from .links import Links
from .neighborhoods import Neighborhoods
from .observations import Observations
from .windows import Batch, GridWindows, mean_of

SMALL, MIDDLE, LARGE = range(3)

_SIDES = {1: (16, 48, 128), 2: (8, 16, 32), 3: (4, 6, 10)}
"""Of the windows of each size, by the number of axes."""
_OVERLAPS = {1: 16, 2: 4, 3: 2}
"""How many windows along each axis hold a pixel. More cost time, and fewer leave their seams."""
_CELLS = (12, 32, 72)
"""The sizes on a graph."""
_THRESHOLD = 2.7
"""In standard deviations. A lower one leaves specks, and a higher one blurs."""
HOPELESS = (1.2, 2.2)
"""The noise of a phase, in radians, between which adaptive filters give way to the stationary one."""
_FEW_LEFT_OUT = 0.002
"""The share of the pixels in pieces too small for a window, below which smaller windows are not worth their time."""
_MOST_SAMPLED = 4000
"""Windows from which the image's spectrum is found."""
_MOST_TURNED = 6
"""Channels, up to which each window gets its own principal axes."""

Shrink = Callable[[Batch, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes coefficients (windows, channels, cells) and their noise's variance (windows, 1, cells). Returns them shrunk,
and the gains."""


def _make_windows(links: Links, size: int) -> GridWindows | Neighborhoods:
    if links.grid is None:
        return Neighborhoods(links, links.covered, _CELLS[size], _CELLS[size] // 4)
    axes = links.grid.extended_axes
    return GridWindows(links, _SIDES[axes][size], _SIDES[axes][size] // _OVERLAPS[axes])


def windows_of(observed: Observations, size: int) -> GridWindows | Neighborhoods:
    return observed.windows(_make_windows, observed.links, size)


def filtered(observed: Observations, size: int, shrink: Shrink, smaller: Callable[..., np.ndarray]) -> np.ndarray:
    """A piece that is too small for these windows gets the filter `smaller` with the next size, or a local mean."""
    windows = windows_of(observed, size)
    pixels, channels = observed.values.shape
    sums = np.zeros((pixels, channels + 1))
    spectrum = windows.spectrum(observed.correlation).astype(np.float32)
    for batch in windows.batches(channels):
        levels, trend, coefficients = windows.analyse(batch, observed.values)
        variance = np.maximum(batch.mean(observed.variance), observed.least_variance).astype(np.float32)
        shrunk, gains = shrink(batch, coefficients, variance[:, None, None] * spectrum)
        # Windows count for more the less noise they let through, and the more of them is valid.
        passed = np.einsum("wck,wck->wk", gains, gains) @ spectrum / channels + 2 * spectrum[0]
        weights = 1 / passed if batch.valid is None else batch.valid.mean(axis=1) ** 2 / passed
        batch.add(trend + windows.synthesise(batch, shrunk), levels, weights[:, None] * windows.taper, sums)
    left_out = np.mean(sums[observed.links.covered, -1] == 0)
    if size > SMALL and left_out > _FEW_LEFT_OUT:
        return mean_of(sums, observed.once(smaller, size - 1))
    return mean_of(sums, observed.links.blurred(observed.values, 3) if left_out else observed.values)


def thresholded(observed: Observations, size: int) -> np.ndarray:
    def shrink(batch: Batch, coefficients: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gains = (coefficients * coefficients > _THRESHOLD**2 * noise).astype(np.float32)
        return coefficients * gains, gains

    return filtered(observed, size, shrink, thresholded)


def pilot(observed: Observations) -> np.ndarray:
    """The first pass."""
    return (observed.once(thresholded, SMALL) + observed.once(thresholded, MIDDLE)) / 2


def principal_axes(coefficients: np.ndarray) -> np.ndarray | None:
    """(windows, channels, channels): as columns, those of `coefficients` (windows, channels, n), if worth turning to.

    At an edge between two colours, or on a small part of a sphere, the signal has fewer directions than channels.
    """
    if not 1 < coefficients.shape[1] <= _MOST_TURNED:
        return None
    return np.linalg.eigh(coefficients @ coefficients.swapaxes(1, 2))[1]


def wiener(observed: Observations, size: int) -> np.ndarray:
    windows = windows_of(observed, size)
    first = observed.once(thresholded, LARGE) if size == LARGE else observed.once(pilot)

    def shrink(batch: Batch, coefficients: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        expected = windows.analyse(batch, first).coefficients
        axes = principal_axes(expected)
        if axes is not None:
            expected = axes.swapaxes(1, 2) @ expected
            coefficients = axes.swapaxes(1, 2) @ coefficients
        power = expected * expected
        gains = power / (power + noise)
        return coefficients * gains if axes is None else axes @ (coefficients * gains), gains

    return filtered(observed, size, shrink, wiener)


def stationary(observed: Observations, size: int) -> np.ndarray:
    """Wiener's filter with one spectrum for the whole image, which is the best there is for a Gaussian field."""
    windows = windows_of(observed, size)
    power = signal_power(observed, windows)

    def shrink(batch: Batch, coefficients: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gains = power / (power + noise)
        return coefficients * gains, gains

    return filtered(observed, size, shrink, stationary)


def calmed(observed: Observations, estimate: np.ndarray) -> np.ndarray:
    """`estimate` (pixels, channels), but for a phase that is nearly all noise, the stationary filter's.

    There, what an adaptive filter takes for detail by chance would be as large as a fringe.
    """
    if observed.around is None or observed.local_variance.max() <= HOPELESS[0] ** 2:
        return estimate
    shares = np.interp(np.sqrt(observed.local_variance), HOPELESS, (0, 1))
    return estimate + shares[:, None] * (observed.once(stationary, MIDDLE) - estimate)


def signal_power(observed: Observations, windows: GridWindows | Neighborhoods) -> np.ndarray:
    """(channels, cells): what the windows' mean spectrum has above the noise's.

    It is taken to fall with the frequency, except where it departs from that by more than chance would.
    """
    channels = observed.values.shape[1]
    spectrum = windows.spectrum(observed.correlation) * observed.dimension / channels
    total = np.zeros((channels, windows.cells))
    weight = noise = squared_weight = 1e-150
    count = 0
    for batch in windows.batches(channels, most=_MOST_SAMPLED):
        squares = windows.analyse(batch, observed.values).coefficients.astype(float) ** 2
        variance = np.maximum(batch.mean(observed.variance), observed.least_variance)
        weights = 1 / (variance + squares.mean(axis=(1, 2))) ** 2  # the inverse of the squares' own variance
        total += np.tensordot(weights, squares, 1)
        weight += weights.sum()
        squared_weight += weights @ weights
        noise += weights @ variance
        count += len(weights)
    excess = (total - noise * spectrum) / weight
    # Windows overlap, and so hold no more independent numbers than twice the pixels.
    independent = min(1.0, 2 * np.count_nonzero(observed.precision) / max(count * windows.cells, 1))
    chance = 2 * (total / weight) ** 2 * squared_weight / weight**2 / independent
    order = np.argsort(windows.frequencies, kind="stable")
    falling = np.empty_like(excess)
    falling[:, order] = [optimize.isotonic_regression(each[order], increasing=False).x for each in excess]
    departure = excess - falling
    kept = departure * (1 - 3 * chance / np.maximum(departure**2, 3 * chance + 1e-300))
    return np.maximum(falling + kept, 0).astype(np.float32)
