"""A method's own copy of the channels of a grid, laid out for windows and patches."""

import functools

import numpy as np

from ..problem import Problem
from .channels import channels_of


class Planes:
    """One plane for each channel, framed by a margin so that windows and patches need no bounds checks.

    Cells are flat indices into the framed grid, which always has three axes.
    """

    def __init__(self, problem: Problem, margin: int) -> None:
        """`margin` is the farthest that anything will be read from a target."""
        self.manifold, self.grid, channels = problem.manifold, problem.grid, channels_of(problem)
        self.spread, self.project = channels.spread, channels.project
        solid = self.grid.solid_shape
        self.long = np.array(solid) > 1
        frame = np.column_stack([self.long * margin] * 2)
        framed = np.pad(problem.depth.reshape(solid), frame, constant_values=-1)
        self.shape, self.depth = framed.shape, framed.reshape(-1)
        self.strides = np.array(framed.strides) // framed.itemsize
        self.targets = np.flatnonzero(self.depth > 0)
        self.is_wave = self.manifold.channels_per_wave == 2
        self.values = np.pad(channels.values.reshape(-1, *solid), [(0, 0), *frame]).reshape(-1, framed.size)
        """(channels, cells). The method keeps its current estimate in the targets' cells."""

    @functools.cached_property
    def places(self) -> np.ndarray:
        """The targets' coordinates in the framed grid."""
        return np.column_stack(np.unravel_index(self.targets, self.shape))

    def box(self, low: int, high: int) -> np.ndarray:
        """The offsets from `low` up to but excluding `high` along each long axis, row by row."""
        return np.indices(np.where(self.long, high - low, 1).tolist()).reshape(3, -1).T + low * self.long

    def squared_lengths(self, offsets: np.ndarray) -> np.ndarray:
        return ((offsets @ self.grid.solid_basis) ** 2).sum(axis=-1)

    def write(self, cells: np.ndarray, points: np.ndarray) -> None:
        self.values[:, cells] = self.manifold.embed(points).T

    def signals(self, cells: np.ndarray) -> np.ndarray:
        """The channels of these cells along a new first axis; a wave's two channels become one complex one."""
        channels = self.values.take(cells, axis=1)
        return channels[::2] + 1j * channels[1::2] if self.is_wave else channels

    def channels(self, signals: np.ndarray) -> np.ndarray:
        """The reverse of `signals`, with the channels last."""
        return np.ascontiguousarray(np.moveaxis(signals, 0, -1)).view(np.float64)
