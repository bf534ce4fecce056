"""A problem in flat channels, for the methods that are linear."""

import functools

import numpy as np

from ..compiled import threads
from .problem import Problem
from .unwrap import unwrapped

_CHUNK = 65536


class Scene:
    """The channels of every pixel, framed by a margin so that windows and patches need no bounds checks.

    Cells are flat indices into the framed grid, which always has three axes.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.manifold, self.grid = problem, problem.manifold, problem.grid
        solid = self.grid.solid_shape
        self.long = np.array(solid) > 1
        self.margin = self.long * (12 if self.long.all() else 40)
        framed = np.pad(problem.flat_depth.reshape(solid), np.column_stack([self.margin] * 2), constant_values=-1)
        self.shape, self.depth = framed.shape, framed.reshape(-1)
        self.strides = np.array(framed.strides) // framed.itemsize
        self.targets = np.flatnonzero(self.depth > 0)
        self.is_wave = self.manifold.channels_per_wave == 2
        self.planes = np.zeros((self.manifold.embed(self.manifold.origin).shape[-1], framed.size))
        """One plane for each channel. Methods keep their current estimate in the targets' cells."""

        points = unwrapped(problem) if self.manifold.has_copies else problem.points
        pixels, cells = np.flatnonzero(problem.flat_depth == 0), np.flatnonzero(self.depth == 0)
        extremes = []

        def embed(span: slice) -> None:
            channels = self.planes[:, cells[span]] = np.ascontiguousarray(self.manifold.embed(points[pixels[span]]).T)
            extremes.extend([channels.min(axis=1), channels.max(axis=1)])

        threads.each(embed, threads.spans(len(pixels), _CHUNK))
        low, high = np.min(extremes, axis=0), np.max(extremes, axis=0)
        span = float(np.linalg.norm(high - low))
        self.spread = max(span, 1e-9 * float(np.abs(extremes).max()), 1e-90)
        """How far apart the known pixels' channels are at most: the scale of every tolerance."""
        self._bounds = low - span / 2, high + span / 2

    @functools.cached_property
    def places(self) -> np.ndarray:
        """The targets' coordinates in the framed grid."""
        return np.column_stack(np.unravel_index(self.targets, self.shape))

    def require_margin(self, reach: int) -> None:
        """Call this before reading as far as `reach` from a target."""
        assert reach <= self.margin.max(), "a model reaches beyond the scene's frame"

    def box(self, low: int, high: int) -> np.ndarray:
        """The offsets from `low` up to but excluding `high` along each long axis, row by row."""
        return np.indices(np.where(self.long, high - low, 1).tolist()).reshape(3, -1).T + low * self.long

    def squared_lengths(self, offsets: np.ndarray) -> np.ndarray:
        return ((offsets @ self.grid.solid_basis) ** 2).sum(axis=-1)

    def project(self, channels: np.ndarray) -> np.ndarray:
        """Rows of channels as points. Wild extrapolations are reined in, as they could overflow an exponential."""
        return self.manifold.project(np.clip(channels, *self._bounds))

    def write(self, cells: np.ndarray, points: np.ndarray) -> None:
        self.planes[:, cells] = self.manifold.embed(points).T

    def signals(self, cells: np.ndarray) -> np.ndarray:
        """The channels of these cells along a new first axis; a wave's two channels become one complex one."""
        channels = self.planes.take(cells, axis=1)
        return channels[::2] + 1j * channels[1::2] if self.is_wave else channels

    def channels(self, signals: np.ndarray) -> np.ndarray:
        """The reverse of `signals`, with the channels last."""
        return np.ascontiguousarray(np.moveaxis(signals, 0, -1)).view(np.float64)
