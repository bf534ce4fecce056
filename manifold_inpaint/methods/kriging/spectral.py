"""Kriging with a covariance k that is measured around each tile, as the inverse transform of a tapered periodogram.

    prediction = mean + k(targets, support) k(support, support)⁻¹ (support's values - mean)

The cosine and sine of an angle are one complex signal, so that k tells which way its fringes run.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...compiled import threads
from ...notices import Notice
from ...problem import Estimate, Problem
from ...progress import Meter, divide
from ..planes import Planes
from . import systems, tiles

_FAILURE = Notice("A kriging system could not be factorised, so its pixels got their surroundings' mean.")


@dataclass(frozen=True)
class Sizes:
    """In pixels."""

    tile: int
    """The longest side of a group of targets that share one system."""
    window: int
    """The side of the square around it in which the covariance is measured."""
    support: int
    """How many known pixels a tile is predicted from. Time grows with its cube."""
    taper: float
    """The width of the Gaussian under which the covariance is measured."""
    reach: float
    """The width of the Gaussian that damps the covariance at long lags, where it is least certain."""
    roughness: float
    """The rate of an exponential damping on top of that, which suits fields that are not smooth."""
    rounds: int
    """The covariance is measured with the holes filled in, so a better fill gives a better covariance."""


class Kriging:
    """The linear systems of the tiles of some targets."""

    def __init__(self, planes: Planes, sizes: Sizes, wanted: np.ndarray) -> None:
        """`wanted` are positions among the targets."""
        self.planes = planes
        self.notices: tuple[Notice, ...] = ()
        self.batches = tiles.batches(planes, wanted, sizes.tile, sizes.window, sizes.support)
        half = sizes.window // 2
        offsets = planes.box(-half, half)
        self.steps = offsets @ planes.strides
        """(window,): from a window's centre to each of its cells."""
        self.shape = tuple(np.ptp(offsets, axis=0) + 1)

        squares = planes.squared_lengths(offsets)
        rim = np.sin(math.pi / 2 * np.minimum(3 * (1 - np.abs(offsets) / half), 1).prod(axis=1)) ** 2
        self.taper = rim * np.exp(-squares / (2 * sizes.taper**2))
        damping = np.exp(-squares / (2 * sizes.reach**2) - sizes.roughness * np.sqrt(squares))
        spectrum = fft.fftn(fft.ifftshift(damping.reshape(self.shape))).real
        self.damping = fft.ifftn(np.maximum(spectrum, 0)).real.ravel()  # positive definite when wrapped

        # The lag between two positions is found by subtracting their keys and looking that up in `lags`.
        doubled = planes.box(-sizes.window, sizes.window)
        self.lags = np.ravel_multi_index(tuple(doubled.T), self.shape, mode="wrap").astype(np.int32)
        key_shape = np.ptp(doubled, axis=0) + 1
        self.keys = np.ravel_multi_index(tuple((offsets - doubled[0]).T), key_shape).astype(np.int32)
        self.zero_key = int(self.keys[squares.argmin()])

    def support_cells(self, batch: tiles.Batch) -> np.ndarray:
        """(tiles, support)"""
        return batch.centres[:, None] + self.steps[batch.support]

    def measure(self, batch: tiles.Batch) -> tuple[np.ndarray, np.ndarray]:
        """Each tile's mean (signals, tiles, 1), and its covariance at every lag (tiles, window)."""
        weights = self.taper * batch.visible
        signals = self.planes.signals(batch.centres[:, None] + self.steps)
        mean = np.einsum("ctw,tw->ct", signals, weights / weights.sum(axis=1, keepdims=True))[..., None]
        if batch.is_confined.any():  # the window may still see round the barrier's end, where the level is another
            own_level = self.planes.signals(self.support_cells(batch)).mean(axis=2, keepdims=True)
            mean[:, batch.is_confined] = own_level[:, batch.is_confined]
        signals -= mean
        signals *= weights / self.planes.embedding.spread
        return mean, self._covariance(signals)

    def towards(self, batch: tiles.Batch, covariance: np.ndarray) -> np.ndarray:
        """(tiles, targets, support): the covariances of each tile's targets with its support."""
        out = np.empty((*batch.wanted.shape, batch.support.shape[1]), covariance.dtype)
        rows = self.keys[batch.wanted] + self.zero_key
        systems.tabulate(systems.parts(covariance), self.lags, rows, self.keys[batch.support], systems.parts(out))
        return out

    def solve(self, batch: tiles.Batch, covariance: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        """Divide the rows of `rhs` (tiles, rows, support), in place, by the covariance among each tile's support."""
        if systems.solve(covariance, self.lags, self.keys[batch.support], self.zero_key, batch.counts, rhs):
            self.notices = (_FAILURE,)
        return rhs

    def _covariance(self, tapered: np.ndarray) -> np.ndarray:
        """From the periodogram of `tapered` (signals, tiles, window), summed over signals, with a variance of 1.

        Only the way back needs double precision, for the result to be positive definite.
        """
        axes = tuple(np.flatnonzero(self.planes.long) - 3)
        windows = tapered.reshape(*tapered.shape[:2], *self.shape)
        if self.planes.is_wave:
            spectrum = fft.fftn(windows.astype(np.complex64), axes=axes, overwrite_x=True)
        else:
            spectrum = fft.rfftn(windows.astype(np.float32), axes=axes)
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0).astype(float)
        backward = fft.ifftn if self.planes.is_wave else fft.irfftn
        covariance = backward(power, axes=axes).reshape(tapered.shape[1:])
        return covariance * (self.damping / (covariance[:, :1].real + 1e-30))


def improve(problem: Problem, sizes: Sizes, start: Estimate | None, meter: Meter) -> Estimate:
    """Improve on the estimate `start`."""
    assert start is not None
    points = start.points
    planes = Planes(problem, sizes.window // 2)
    kriging = Kriging(planes, sizes, np.arange(len(points)))
    channels = np.array(planes.manifold.embed(points))

    def predict(batch: tiles.Batch) -> None:
        mean, covariance = kriging.measure(batch)
        deviations = planes.signals(kriging.support_cells(batch)) - mean
        weights = kriging.solve(batch, covariance, deviations.swapaxes(0, 1).copy())  # (tiles, signals, support)
        shifts = weights @ kriging.towards(batch, covariance).swapaxes(1, 2)
        channels[batch.targets] = planes.channels(mean + shifts.swapaxes(0, 1))

    for round_meter in divide(meter, [1] * sizes.rounds):
        planes.write(planes.targets, points)
        threads.each(predict, kriging.batches, round_meter)
        points = planes.embedding.project(channels).copy()
    return Estimate(points, notices=kriging.notices)
