"""Measure the noise: its level, how that varies from place to place, and its correlation.

Noise has the same spectrum everywhere, whereas a signal's falls with frequency and gathers at edges. So the fastest
waves of small windows give the level, and a window counts for less the more its slower waves exceed them.
"""

import itertools

import numpy as np
from scipy import special

from . import correlation
from .correlation import WHITE, Correlation
from .links import Links
from .neighborhoods import Neighborhoods
from .windows import GridWindows

_SIDES = {1: 32, 2: 8, 3: 6}
"""Of the windows, by the number of axes. Larger ones resolve the spectrum better, but fewer are free of edges."""
_MOST_SAMPLED = 3000
"""Windows from which the correlation and the channels' covariance are found."""
_MOST_NEIGHBORHOODS = 8000
"""Each costs an eigendecomposition. Pixels that are near none of them get the typical level."""
_FEWEST_CELLS = 8
_MEDIAN_OF_CHI_SQUARED = 0.455
_BEND_OF_NOISE = 0.8
"""The variance of what a step of diffusion takes from white noise of variance 1."""
_STILL_SHARE = 0.3
_HEAVIEST_TAIL = 2.5
"""The noise's variance is at most so many times what the stillest share of a window's pixels shows."""
_FAST = 0.55
_MIDDLE = 0.2
"""The ranks at which the fast and the middle waves of a window begin."""
_BANDS = ((_FAST, 1), (_MIDDLE, _FAST), *itertools.pairwise((0.07, 0.14, 0.23, 0.34, 0.47, 0.63, 0.8, 1)))
"""Those two, and then narrow bands that give the spectrum's shape."""


class Gauge:
    """The windows of known pixels in which an image's noise is measured."""

    def __init__(self, links: Links, known: np.ndarray) -> None:
        self.links = links
        self.known = known
        count = int(np.count_nonzero(known))
        self.boxes = None
        self.windows: GridWindows | Neighborhoods
        if links.grid:
            side = _SIDES[links.grid.extended_axes]
            self.boxes = self.windows = GridWindows(links, side, side // 2).within(known)
            if self.boxes.cells >= 2 * _FEWEST_CELLS and len(self.boxes) * self.boxes.cells > count / 2:
                return
        for cells in (32, 16, _FEWEST_CELLS):
            self.windows = Neighborhoods(links, known, cells, cells // 3, _MOST_NEIGHBORHOODS)
            if len(self.windows) * cells > min(count, _MOST_SAMPLED) / 2:
                return

    def correlation(self, values: np.ndarray) -> Correlation:
        """That of the noise in `values` (pixels, channels)."""
        if not self.boxes or self.links.grid is None:
            return WHITE
        energies = (_sample(self.boxes, values) ** 2).sum(axis=1)
        total = float(values[self.known].var(axis=0).sum())
        return correlation.fitted(self.links.grid, self.boxes.overlaps, self.boxes.frequencies, energies, total)

    def principal_axes(self, values: np.ndarray) -> np.ndarray:
        """(channels, channels): columns that turn `values` into channels whose noises are uncorrelated."""
        fast = _sample(self.windows, values)[:, :, self.windows.ranks >= _FAST]
        sizes = np.sqrt((fast**2).mean(axis=2))
        units = np.maximum(np.median(sizes, axis=0), 1e-6 * sizes.max(axis=0) + 1e-300)
        fast = fast / units[:, None]
        fast /= np.linalg.norm(fast, axis=(1, 2), keepdims=True) + 1e-300  # so that edges do not dominate
        return np.linalg.eigh(np.tensordot(fast, fast, ((0, 2), (0, 2))))[1] / units[:, None]

    def rank(self, values: np.ndarray) -> float:
        """Among how many directions the noise of a window is shared: (Σ λ)² / Σ λ² over its principal variances."""
        fast = _sample(self.windows, values)[:, :, self.windows.ranks >= _FAST]
        products = fast.swapaxes(1, 2) @ fast
        own = np.einsum("wii->wi", products)
        # Leaving out each coefficient's product with itself makes both sums unbiased.
        squared_trace = own.sum(axis=1) ** 2 - (own**2).sum(axis=1)
        trace_of_square = (products**2).sum(axis=(1, 2)) - (own**2).sum(axis=1)
        return float(np.median(squared_trace / np.maximum(trace_of_square, 1e-300)))

    def level(self, values: np.ndarray, alike: Correlation) -> float:
        """The typical variance of the noise in one channel, `values` (pixels,)."""
        levels, trust, _ = self._levels(values[:, None], np.ones(len(values)), alike, True)
        return self._typical(levels, trust * (levels > 0), 1, alike)

    def variance(self, values: np.ndarray, relative: np.ndarray, alike: Correlation, is_even: bool) -> np.ndarray:
        """(pixels,): that of the noise, summed over the channels. It is `relative` times a smooth function.

        `is_even` says that all channels have as much, so that those with the least signal can speak for the others.
        """
        levels, trust, ceilings = self._levels(values, relative, alike, is_even)
        # Part of an image may be free of noise, and then the rest sets the scale.
        scale = self._typical(levels, trust * (levels > 0), values.shape[1], alike)
        typical = scale if _quantile(levels, trust, 0.5) else 0.0
        if not scale:
            return np.zeros(len(values))
        deviations = np.log(np.maximum(levels / scale, 1e-3))
        sampling = self._sampling_variance(values.shape[1], alike)
        scatter = _quantile(deviations**2, trust * (levels > 0), 0.5) / _MEDIAN_OF_CHI_SQUARED
        # The share of the levels' scatter that is more than chance, and so is believed.
        credit = max(0.0, 1 - 1.5 * sampling / max(scatter, 1e-300))
        trusted, around = self._smoothed(np.column_stack([trust * deviations, trust])).T
        local = trusted / (around + 0.03)
        # Where the level hardly varies, a place that differs by far more than chance still keeps its own.
        local *= np.maximum(credit, 1 - 25 * sampling / (local**2 + 1e-300))
        found = np.minimum(scale * np.exp(local), ceilings)
        spread = self._spread(found[:, None])
        if not spread[self.known, 1].all():  # beside walls and gaps, some pixels are in no window
            spread = self.links.blurred(spread, 12)
        sums, counts = spread.T
        return relative * (sums + 1e-6 * typical) / (counts + 1e-6)

    def _typical(self, levels: np.ndarray, trust: np.ndarray, channels: int, alike: Correlation) -> float:
        """Texture only ever adds to a window's level. So take a low quantile, and undo what chance does to that."""
        corrected = _quantile(levels, trust, 0.25) * np.exp(0.67 * np.sqrt(self._sampling_variance(channels, alike)))
        return min(float(corrected), _quantile(levels, trust, 0.5))

    def _levels(
        self, values: np.ndarray, relative: np.ndarray, alike: Correlation, is_even: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each window: the noise's variance over `relative`, the trust in that from 0 to 1, and an upper bound."""
        windows = self.windows
        channels = values.shape[1]
        bands = np.column_stack([(windows.ranks >= low) & (windows.ranks < high) for low, high in _BANDS])
        bands = bands / np.maximum(windows.spectrum(alike) @ bands, 1e-300)
        energies = np.empty((len(windows), channels, len(_BANDS)))
        for batch in windows.batches(channels):
            squares = windows.analyse(batch, values).coefficients ** 2
            energies[batch.span] = squares @ bands / np.maximum(batch.mean(relative), 1e-300)[:, None, None]
        energies = channels * energies if is_even else energies.sum(axis=1, keepdims=True)
        fast = self._smoothed(energies[:, :, 0])  # (windows, channels or 1)
        middle = self._smoothed(energies[:, :, 1])
        excess = middle / np.maximum(fast, 1e-300) - 1
        shapes = (energies / np.maximum(fast + middle, 1e-300)[:, :, None]).mean(axis=0)
        leak = np.array([_leak(windows.frequencies, bands, shape) for shape in shapes])
        # The level is the fast band less what the signal leaks into it, which is in proportion to the middle's excess.
        levels = fast * np.clip(1 - leak * excess, 0.02, 1.1)
        trust = 1 / (1 + (np.maximum(excess, 0) / 0.4) ** 2)
        ceilings = np.minimum(2 * fast.mean(axis=1), self._ceilings(values, relative, alike, is_even))
        return np.minimum((levels * trust).sum(axis=1) / trust.sum(axis=1), ceilings), trust.mean(axis=1), ceilings

    def _ceilings(self, values: np.ndarray, relative: np.ndarray, alike: Correlation, is_even: bool) -> np.ndarray:
        """(windows,): the most noise that there can be. It moves every pixel, whereas edges leave many still."""
        windows = self.windows
        bends = ((values - self.links.blurred(values, 1)) ** 2).sum(axis=1)
        bends /= np.maximum(self.links.blurred(relative, 1), 1e-300)
        rank = int(_STILL_SHARE * windows.cells)
        found = [np.partition(bends[batch.members], rank, axis=1)[:, rank].copy() for batch in windows.batches()]
        directions = values.shape[1] if is_even else 2
        of_gaussian = special.chdtri(directions, 1 - _STILL_SHARE) / directions
        of_gaussian *= _BEND_OF_NOISE * windows.spectrum(alike)[windows.ranks >= _FAST].mean()
        return _HEAVIEST_TAIL * self._smoothed(np.concatenate(found)[:, None])[:, 0] / of_gaussian

    def _sampling_variance(self, channels: int, alike: Correlation) -> float:
        """That of the logarithm of a window's level, where there is only noise."""
        fast = self.windows.spectrum(alike)[self.windows.ranks >= _FAST]
        return float(1.2 * (fast**2).sum() / fast.sum() ** 2 / channels)

    def _spread(self, amounts: np.ndarray) -> np.ndarray:
        """(pixels, columns + 1): the sums of `amounts` (windows, columns) over the windows that hold each pixel, and
        the number of those."""
        sums = np.zeros((len(self.known), amounts.shape[1] + 1))
        for batch in self.windows.batches():
            nothing = np.zeros((len(batch.members), amounts.shape[1], self.windows.cells), np.float32)
            batch.add(nothing, amounts[batch.span], np.ones(1), sums)
        return sums

    def _smoothed(self, amounts: np.ndarray) -> np.ndarray:
        """The mean of `amounts` (windows, columns) over the windows that overlap each, by how much they do."""
        columns = np.ascontiguousarray(self._spread(amounts).T)
        means = np.vstack([np.column_stack([batch.mean(each) for each in columns]) for batch in self.windows.batches()])
        return means[:, :-1] / means[:, -1:]


def _leak(frequencies: np.ndarray, bands: np.ndarray, spectrum: np.ndarray) -> float:
    """The signal's power in the fast band, over what it has more in the middle one.

    The `spectrum` (bands,) is fitted by a flat floor plus a signal whose power is a · f^-α · exp(-(f / cut)²).
    """
    frequencies = np.maximum(frequencies, 1e-3)
    forms = [*itertools.product((2.5, 3.5, 5, 7), [np.inf]), *itertools.product((0, 2), (0.12, 0.16, 0.2, 0.25))]
    powers = [frequencies**-exponent * np.exp(-((frequencies / cut) ** 2)) for exponent, cut in forms]
    signals = np.array(powers) @ bands
    used = 2 + np.flatnonzero(spectrum[2:] > 0)
    if len(used) < 4 or not signals[:, 1].all():
        return 0.2
    models = 1 + np.geomspace(0.01, 1e3, 41)[:, None, None] * signals / signals[:, 1, None]  # (sizes, forms, bands)
    best = signals[np.log(spectrum[used] / models[:, :, used]).var(axis=2).min(axis=0).argmin()]
    return float(best[0] / max(best[1] - best[0], best[0]))


def _sample(windows: GridWindows | Neighborhoods, values: np.ndarray) -> np.ndarray:
    """(windows, channels, cells): the coefficients of an even sample of the windows."""
    batches = windows.batches(values.shape[1], _MOST_SAMPLED)
    return np.concatenate([windows.analyse(batch, values).coefficients for batch in batches], dtype=float)


def _quantile(values: np.ndarray, weights: np.ndarray, share: float) -> float:
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] * share)]])
