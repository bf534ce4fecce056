"""Filter a phase as the complex wave e^(iφ), whose fringes are single peaks of a window's spectrum (Kemao 2004)."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .correlation import overlaps_of
from .links import Links
from .observations import Observations
from .unwrapping import wrapped
from .windows import Batch, GridWindows, mean_of

_SIDES = {1: (16, 48), 2: (14, 32), 3: (6, 8)}
"""Of the windows, by the number of axes. Small ones follow sharp turns, and large ones find fringes in heavy noise."""
_CUTS = ((3.5, 2), (5.5, 8))
"""For either size: the power over the noise's at which half is kept, and how steeply that share rises. A soft cut keeps
faint detail, and a hard one lets less noise through."""

Gains = Callable[[Batch, np.ndarray], np.ndarray]
"""From the power of some windows' spectra to the factors on them, both (windows, cells)."""


def _windows(links: Links, size: int, overlap: int = 3) -> GridWindows:
    assert links.grid is not None
    side = _SIDES[links.grid.extended_axes][size]
    return GridWindows(links, side, round(side / overlap), side // 3)


def _tapers(windows: GridWindows) -> list[np.ndarray]:
    return [np.sin(np.pi * (np.arange(length) + 1) / (length + 1)) for length in windows.box.shape]


def _filtered(windows: GridWindows, waves: np.ndarray, gains_of: Gains) -> np.ndarray:
    """`waves` and the result are (pixels, 2): the real and imaginary parts."""
    taper = np.einsum("i,j,k->ijk", *_tapers(windows)).ravel().astype(np.float32)
    axes = tuple(1 + np.flatnonzero(windows.box.shape > 1)) or (3,)
    sums = np.zeros((len(waves), 3))
    for batch in windows.batches():
        levels = np.zeros((len(batch.members), 2))
        cells = batch.gather(waves, levels) * (taper if batch.valid is None else (taper * batch.valid)[:, None])
        joined = np.empty(batch.members.shape, np.complex64)
        joined.real = cells[:, 0]
        joined.imag = cells[:, 1]
        spectra = fft.fftn(joined.reshape(-1, *windows.box.shape), axes=axes)
        gains = gains_of(batch, (spectra.real**2 + spectra.imag**2).reshape(joined.shape)).astype(np.float32)
        kept = fft.ifftn(spectra * gains.reshape(spectra.shape), axes=axes).reshape(joined.shape)
        batch.add(np.stack([kept.real, kept.imag], axis=1) / taper, levels, taper**2, sums)
    return mean_of(sums, np.zeros_like(waves))


def rough_phase(links: Links, waves: np.ndarray) -> np.ndarray:
    """(pixels,): the phase of `waves` (pixels, 2), a weighted cosine and sine, before the noise is known.

    On a grid, most of a window's spectrum is noise, and so a quantile of it gives the level.
    """

    def gains_of(batch: Batch, power: np.ndarray) -> np.ndarray:
        rank = 2 * power.shape[1] // 3
        noise = np.partition(power, rank, axis=1)[:, rank, None]
        # The weak lobes around a peak are the outline of a gap, and would keep the wave from running on through it.
        share = power / (power + 5 * noise + 0.03 * power.max(axis=1, keepdims=True) + 1e-30)
        return np.square(np.square(share))

    total = 1e-3 * links.blurred(waves, 2)
    for size in range(2 if links.grid else 0):
        total += _filtered(_windows(links, size, 2), waves, gains_of)
    return np.arctan2(total[:, 1], total[:, 0])


def as_waves(observed: Observations) -> Observations:
    """The observations of an angle as a cosine and sine, whose links do not end at any jump."""
    assert observed.around is not None
    # Large residuals would turn the wave right round. They are shortened for the turn, and stretched again after it.
    deviation = observed.deviation.astype(np.float32)
    shortening = 1 / np.maximum(deviation / 0.6, 1)
    spread = (shortening * deviation) ** 2
    weights = observed.gain / shortening
    waves = np.expm1(1j * shortening * observed.residuals[:, 0] + spread / 2)  # of mean zero
    waves *= weights
    waves += 1
    waves *= np.exp(1j * observed.start[:, 0])
    variance = np.maximum(weights**2 * np.expm1(spread), observed.least_variance)
    return Observations.plain(observed.around, waves.view(float).reshape(-1, 2), variance, observed.correlation, 1)


def as_angles(observed: Observations, waves: np.ndarray) -> np.ndarray:
    """(pixels, 1): the phase of `waves` (pixels, 2), with the whole turns that the observations have."""
    return observed.start + wrapped(np.arctan2(waves[:, 1:], waves[:, :1]) - observed.start)


def peaks(observed: Observations, size: int) -> np.ndarray:
    """(pixels, 1): the phase of the peaks that stand out of the noise."""
    assert observed.around is not None
    waves = as_waves(observed)
    threshold, steepness = _CUTS[size]
    windows = observed.windows(_windows, observed.around, size)
    spectrum = observed.correlation.spectrum(
        [overlaps_of(fft.fft(np.diag(taper), axis=0)) for taper in _tapers(windows)]
    )
    spectrum = spectrum.astype(np.float32)

    def gains_of(batch: Batch, power: np.ndarray) -> np.ndarray:
        noise = batch.mean(waves.variance).astype(np.float32)[:, None] * spectrum
        ratios = np.minimum(power / (threshold * noise), 1e3)
        return 1 - 1 / (1 + ratios**steepness)

    return as_angles(observed, _filtered(windows, waves.start, gains_of) + 1e-6 * waves.start)
