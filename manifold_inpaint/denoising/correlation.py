"""How alike the noise of neighbours is, as after oversampling or interpolation."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..topology import Grid

_REACH = 5
"""Pixels, beyond which noise counts as independent."""
_CANDIDATES = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8])
"""Correlations of neighbours. Noise that is smoother still cannot be told from a signal."""
_SMOOTH = 0.45
"""The correlation from which noise counts as smooth."""
_LEAST_SIGNAL = 2.5
"""The image's variance over the noise's, without which smooth noise is not believed."""


@dataclass(frozen=True)
class Correlation:
    """At the offset d, it is exp(-(Σ aᵢ dᵢ²)^(power / 2)), where the aᵢ give the correlations of `neighbors`."""

    neighbors: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Along each of a grid's three solid axes."""
    power: float = 2.0
    hexagonal: bool = False

    @property
    def is_white(self) -> bool:
        return not any(self.neighbors)

    def table(self) -> np.ndarray:
        """Its values at the offsets from -_REACH to _REACH along each axis on which there is any."""
        reaches = [_REACH if each else 0 for each in self.neighbors]
        z, y, x = np.ogrid[tuple(slice(-reach, reach + 1) for reach in reaches)]
        rates = (-np.log(np.maximum(self.neighbors, 1e-9))) ** (2 / self.power)
        squares = rates[0] * z**2 + rates[1] * y**2 + rates[2] * (x**2 + self.hexagonal * x * y)
        return np.exp(-(squares ** (self.power / 2)))

    def spectrum(self, overlaps: list[np.ndarray]) -> np.ndarray:
        """The variance of each coefficient of unit noise in a separable basis, flat. Each axis gives `overlaps_of`."""
        variances = self.table()
        for overlap in overlaps:  # each turns the first axis from offsets into functions, and moves it to the end
            variances = variances.transpose(1, 2, 0) @ (overlap if len(variances) > 1 else overlap[_REACH, None])
        return np.maximum(variances.real.ravel(), 1e-3)

    def draw(self, shape: tuple[int, ...], channels: int, rng: np.random.Generator) -> np.ndarray:
        """(pixels, channels): noise of variance 1. `shape` is a grid's solid shape, or any if the noise is white."""
        if self.is_white:
            return rng.choice([-1.0, 1.0], (int(np.prod(shape)), channels))
        table = self.table()
        root = fft.fftshift(fft.ifftn(np.sqrt(np.maximum(fft.fftn(fft.ifftshift(table)).real, 0))).real)
        noise = ndimage.convolve(rng.standard_normal((*shape, channels)), root[..., None], mode="wrap")
        return noise.reshape(-1, channels) / np.linalg.norm(root)


WHITE = Correlation()


def overlaps_of(basis: np.ndarray) -> np.ndarray:
    """(offsets, functions): the product of each row of `basis` (functions, pixels) with itself, shifted."""
    padded = np.pad(basis, ((0, 0), (_REACH, _REACH)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, basis.shape[1], axis=1)
    return np.einsum("fdp,fp->df", shifted, basis.conj())


def fitted(
    grid: Grid, overlaps: list[np.ndarray], frequencies: np.ndarray, energies: np.ndarray, total: float
) -> Correlation:
    """The correlation that explains a spectrum, or `WHITE` unless one does so far better than white noise.

    `energies` (windows, cells) are squared coefficients of a basis with these `overlaps`, and these `frequencies` in
    cycles a pixel. `total` is the image's variance. The model of the energies' mean is

        a · (the noise's spectrum) + b · frequency^-α.
    """
    used = frequencies > 0.13
    lowest = (frequencies > 0) & ~used
    levels = energies[:, used].mean(axis=1)
    if len(energies) < 30 or used.sum() < 8 or not levels.all():
        return WHITE
    # Windows are chosen by other coefficients than those fitted, so that the choice does not bend the spectrum.
    signs = energies[:, lowest].sum(axis=1) / np.median(levels)
    quiet = signs <= np.median(signs)
    observed = 2 * np.log(np.sqrt(energies[quiet][:, used] / levels[quiet, None]).mean(axis=0) + 1e-30)
    falls = np.array([(frequencies[used] / 0.25) ** -exponent for exponent in (2, 3, 4, 6)])

    signals = np.geomspace(1e-3, 1e3, 49)[:, None, None] * falls

    def misfit(correlation: Correlation) -> float:
        # Correlated noise is believed only where it outweighs the signal.
        allowed = signals if correlation.is_white else signals[:21]
        residuals = observed - np.log(correlation.spectrum(overlaps)[used] + allowed)
        return float(abs(residuals - residuals.mean(axis=-1, keepdims=True)).mean(axis=-1).min())

    scatter = 2.0 / np.sqrt(quiet.sum())
    white = misfit(WHITE)
    if white < scatter:
        return WHITE
    long_axes = np.array([overlap.shape[1] > 2 for overlap in overlaps])
    best = WHITE
    for axes in [long_axes] if grid.hexagonal else [long_axes, *np.eye(3, dtype=bool)[long_axes]]:
        trials = [
            Correlation(tuple(np.where(axes, value, best.neighbors).tolist()), power, grid.hexagonal)
            for value, power in itertools.product(_CANDIDATES, (2.0, 1.5))
        ]
        best = min((each for each in trials if not each.is_white), key=misfit)
    if max(best.neighbors) < _SMOOTH:
        return best if misfit(best) < min(0.65 * white, 0.06 + scatter) else WHITE
    # A texture such as gravel has nearly the spectrum of smooth noise, and to remove it would be the worse mistake.
    variance = np.median(levels) / best.spectrum(overlaps)[used].mean()
    return best if misfit(best) < min(0.5 * white, 0.085 + scatter) and total > _LEAST_SIGNAL * variance else WHITE
