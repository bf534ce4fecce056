"""Kriging with a covariance k that is measured around each tile, as the inverse transform of a tapered periodogram.

    prediction = mean + k(targets, support) k(support, support)⁻¹ (support's values - mean)

The cosine and sine of an angle are one complex signal, so that k tells which way its fringes run.
"""

import math

import numpy as np
from scipy import fft

from ...compiled import threads
from ...notices import Notice
from ...problem import Estimate, Problem
from ...progress import Meter, divide
from ...tuning import KrigingSizes
from ..planes import Planes
from . import systems, tiles


class Kriging:
    """The linear systems of a planes' tiles."""

    def __init__(self, planes: Planes, sizes: KrigingSizes, wanted: np.ndarray) -> None:
        """`wanted` are positions among the targets."""
        self.planes, self.sizes, half = planes, sizes, sizes.window // 2
        self.notices: tuple[Notice, ...] = ()
        self.batches = tiles.batches(planes, wanted, sizes.tile, sizes.window, sizes.support)
        offsets = planes.box(-half, half)
        self.steps, self.shape = offsets @ planes.strides, tuple(np.ptp(offsets, axis=0) + 1)
        squares = planes.squared_lengths(offsets)
        rim = np.sin(math.pi / 2 * np.minimum(3 * (1 - np.abs(offsets) / half), 1).prod(axis=1)) ** 2
        self.taper = rim * np.exp(-squares / (2 * sizes.taper**2))
        damping = fft.ifftshift(
            np.exp(-squares / (2 * sizes.reach**2) - sizes.roughness * np.sqrt(squares)).reshape(self.shape)
        )
        self.damping = fft.ifftn(np.maximum(fft.fftn(damping).real, 0)).real.ravel()  # positive definite when wrapped
        # The lag between two positions is found by subtracting their keys and looking that up in `lags`.
        doubled = planes.box(-sizes.window, sizes.window)
        self.lags = np.ravel_multi_index(tuple(doubled.T), self.shape, mode="wrap").astype(np.int32)
        key_shape = np.ptp(doubled, axis=0) + 1
        self.keys = np.ravel_multi_index(tuple((offsets - doubled[0]).T), key_shape).astype(np.int32)
        self.zero_key = int(self.keys[squares.argmin()])

    def measure(self, batch: tiles.Batch) -> tuple[np.ndarray, np.ndarray]:
        """Each tile's mean (signals, tiles, 1), and its covariance at every lag (tiles, window)."""
        cells = batch.cells[:, None] + self.steps
        weights, signals = self.taper * (self.planes.depth[cells] >= 0), self.planes.signals(cells)
        mean = np.einsum("ctw,tw->ct", signals, weights / weights.sum(axis=1, keepdims=True))[..., None]
        signals -= mean
        signals *= weights / self.planes.spread
        return mean, self._covariance(signals)

    def towards(self, batch: tiles.Batch, covariance: np.ndarray) -> np.ndarray:
        """(tiles, targets, support): the covariances of each tile's targets with its support."""
        out = np.empty((*batch.wanted.shape, batch.support.shape[1]), covariance.dtype)
        keys = self.keys[batch.wanted] + self.zero_key, self.keys[batch.support]
        systems.tabulate(systems.parts(covariance), self.lags, *keys, systems.parts(out))
        return out

    def solve(self, batch: tiles.Batch, covariance: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        """Divide the rows of `rhs` (tiles, rows, support), in place, by the covariance among each tile's support."""
        if systems.solve(covariance, self.lags, self.keys[batch.support], self.zero_key, batch.counts, rhs):
            self.notices = (
                Notice("A kriging system could not be factorised, so its pixels got their surroundings' mean."),
            )
        return rhs

    def _covariance(self, tapered: np.ndarray) -> np.ndarray:
        """From the periodogram summed over channels, scaled to a variance of 1."""
        forward, backward = (fft.fftn, fft.ifftn) if self.planes.is_wave else (fft.rfftn, fft.irfftn)
        axes = tuple(np.flatnonzero(self.planes.long) - 3)
        spectrum = forward(tapered.reshape(*tapered.shape[:2], *self.shape), axes=axes)
        covariance = backward((spectrum.real**2 + spectrum.imag**2).sum(axis=0), axes=axes).reshape(tapered.shape[1:])
        return covariance * (self.damping / (covariance[:, :1].real + 1e-30))


def improve(problem: Problem, sizes: KrigingSizes, start: np.ndarray, meter: Meter) -> Estimate:
    """Improve on the targets' points `start`."""
    planes = Planes(problem, sizes.window // 2)
    kriging, points = Kriging(planes, sizes, np.arange(len(start))), start
    channels = np.array(planes.manifold.embed(start))

    def predict(batch: tiles.Batch) -> None:
        mean, covariance = kriging.measure(batch)
        deviations = (planes.signals(batch.cells[:, None] + kriging.steps[batch.support]) - mean).swapaxes(0, 1).copy()
        shifts = kriging.solve(batch, covariance, deviations) @ kriging.towards(batch, covariance).swapaxes(1, 2)
        channels[batch.targets] = planes.channels(mean + shifts.swapaxes(0, 1))

    for round_meter in divide(meter, [1] * sizes.rounds):
        planes.write(planes.targets, points)
        threads.each(predict, kriging.batches, round_meter)
        points = planes.project(channels).copy()
    return Estimate(points, notices=kriging.notices)
