"""Local kriging, with a covariance measured around each tile: it continues fringes, textures and straight edges."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..compiled import threads
from ..progress import Report
from . import systems, tiles
from .problem import parts
from .scene import Scene


@dataclass(frozen=True)
class Model:
    """Lengths are in pixels."""

    tile: int
    window: int
    support: int
    """How many known pixels a tile is predicted from."""
    taper: float
    """The width of the Gaussian under which the covariance is measured."""
    reach: float
    """The width of the Gaussian that damps the covariance at long lags, where it is least certain."""
    roughness: float
    """The rate of an exponential damping on top of that, which suits fields that are not smooth."""
    rounds: int
    """The covariance is measured with the holes filled in, so a better fill gives a better covariance."""


class Kriging:
    """The linear systems of a scene's tiles."""

    def __init__(self, scene: Scene, model: Model) -> None:
        self.scene, self.model, half = scene, model, model.window // 2
        scene.require_margin(half)
        self.batches = tiles.batches(scene, model.tile, model.window, model.support)
        offsets = scene.box(-half, half)
        self.steps, self.shape = offsets @ scene.strides, tuple(np.ptp(offsets, axis=0) + 1)
        squares = scene.squared_lengths(offsets)
        rim = np.sin(math.pi / 2 * np.minimum(3 * (1 - np.abs(offsets) / half), 1).prod(axis=1)) ** 2
        self.taper = rim * np.exp(-squares / (2 * model.taper**2))
        damping = fft.ifftshift(
            np.exp(-squares / (2 * model.reach**2) - model.roughness * np.sqrt(squares)).reshape(self.shape)
        )
        self.damping = fft.ifftn(np.maximum(fft.fftn(damping).real, 0)).real.ravel()  # positive definite when wrapped
        # The lag between two positions is found by subtracting their keys and looking that up in `lags`.
        doubled = scene.box(-model.window, model.window)
        self.lags = np.ravel_multi_index(tuple(doubled.T), self.shape, mode="wrap").astype(np.int32)
        key_shape = np.ptp(doubled, axis=0) + 1
        self.keys = np.ravel_multi_index(tuple((offsets - doubled[0]).T), key_shape).astype(np.int32)
        self.zero_key = int(self.keys[squares.argmin()])

    def measure(self, batch: tiles.Batch) -> tuple[np.ndarray, np.ndarray]:
        """Each tile's mean, and its covariance at every lag."""
        cells = batch.cells[:, None] + self.steps
        weights, signals = self.taper * (self.scene.depth[cells] >= 0), self.scene.signals(cells)
        mean = np.einsum("ctw,tw->ct", signals, weights / weights.sum(axis=1, keepdims=True))[..., None]
        signals -= mean
        signals *= weights / self.scene.spread
        return mean, self._covariance(signals)

    def towards(self, batch: tiles.Batch, covariance: np.ndarray) -> np.ndarray:
        """The covariances of each tile's targets with its support."""
        out = np.empty((*batch.wanted.shape, batch.support.shape[1]), covariance.dtype)
        keys = self.keys[batch.wanted] + self.zero_key, self.keys[batch.support]
        systems.tabulate(systems.parts(covariance), self.lags, *keys, systems.parts(out))
        return out

    def solve(self, batch: tiles.Batch, covariance: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        """Divide the rows of `rhs`, in place, by the covariance among each tile's support."""
        systems.solve(covariance, self.lags, self.keys[batch.support], self.zero_key, batch.counts, rhs)
        return rhs

    def _covariance(self, tapered: np.ndarray) -> np.ndarray:
        """From the periodogram summed over channels, scaled to a variance of 1."""
        forward, backward = (fft.fftn, fft.ifftn) if self.scene.is_wave else (fft.rfftn, fft.irfftn)
        axes = tuple(np.flatnonzero(self.scene.long) - 3)
        spectrum = forward(tapered.reshape(*tapered.shape[:2], *self.shape), axes=axes)
        covariance = backward((spectrum.real**2 + spectrum.imag**2).sum(axis=0), axes=axes).reshape(tapered.shape[1:])
        return covariance * (self.damping / (covariance[:, :1].real + 1e-30))


def fill(scene: Scene, model: Model, start: np.ndarray, report: Report) -> np.ndarray:
    """Improve on the targets' points `start`."""
    kriging, points = Kriging(scene, model), start
    channels = np.array(scene.manifold.embed(start))

    def predict(batch: tiles.Batch) -> None:
        mean, covariance = kriging.measure(batch)
        deviations = (scene.signals(batch.cells[:, None] + kriging.steps[batch.support]) - mean).swapaxes(0, 1).copy()
        shifts = kriging.solve(batch, covariance, deviations) @ kriging.towards(batch, covariance).swapaxes(1, 2)
        channels[batch.targets] = scene.channels(mean + shifts.swapaxes(0, 1))

    for round_report in parts(report, [1] * model.rounds):
        scene.write(scene.targets, points)
        threads.each(predict, kriging.batches, round_report)
        points = scene.project(channels).copy()
    return points
