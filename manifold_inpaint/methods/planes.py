"""A method's own copy of the channels of a grid, laid out for windows and patches."""

import functools

import numpy as np

from ..problem import Problem
from ..topology.layers import OUTSIDE
from . import nearest, separation
from .channels import channels_of


class Planes:
    """One plane for each channel, framed by a margin so that windows and patches need no bounds checks.

    Cells are flat indices into the framed grid, which always has three axes.
    """

    def __init__(self, problem: Problem, margin: int) -> None:
        """`margin` is the farthest that anything will be read from a target."""
        self.problem = problem
        self.manifold = problem.manifold
        self.grid = problem.grid
        self.embedding = channels_of(problem)
        self.is_wave = self.manifold.channels_per_wave == 2
        solid = self.grid.solid_shape
        self.long = np.array(solid) > 1
        """(3,): which axes are longer than one pixel."""
        self._frame = np.column_stack([self.long * margin] * 2)

        framed = np.pad(problem.depth.reshape(solid), self._frame, constant_values=OUTSIDE)
        self.shape = framed.shape
        self.strides = np.array([framed.shape[1] * framed.shape[2], framed.shape[2], 1])
        self.depth = framed.reshape(-1)
        self.targets = np.flatnonzero(self.depth > 0)
        values = np.pad(self.embedding.values.reshape(-1, *solid), [(0, 0), *self._frame])
        self.values = values.reshape(-1, framed.size)
        """(channels, cells). The method keeps its current estimate in the targets' cells."""

    @functools.cached_property
    def places(self) -> np.ndarray:
        """(targets, 3): their coordinates in the framed grid."""
        return np.column_stack(np.unravel_index(self.targets, self.shape))

    @functools.cached_property
    def pixels(self) -> np.ndarray:
        """(cells,): each one's pixel in the problem, and 0 in the frame."""
        return np.pad(np.arange(self.grid.size).reshape(self.grid.solid_shape), self._frame).ravel()

    def box(self, low: int, high: int) -> np.ndarray:
        """(n, 3): the offsets from `low` up to but excluding `high` along each long axis, row by row."""
        return np.indices(np.where(self.long, high - low, 1).tolist()).reshape(3, -1).T + low * self.long

    def squared_lengths(self, offsets: np.ndarray) -> np.ndarray:
        """Of `offsets` (..., 3), in units of the grid's shortest step."""
        return ((offsets @ self.grid.solid_basis) ** 2).sum(axis=-1)

    def separated(self, anchors: np.ndarray, cells: np.ndarray, reach: int) -> np.ndarray:
        """(n, m): which `cells` (n, m) are inside, but separated from their row's pixel among `anchors` (n,).

        They lie at most `reach` from it along each axis.
        """
        mask = np.zeros(cells.shape, bool)
        if separation.is_possible(self.problem):
            rows = np.flatnonzero(nearest.barriers_of(self.problem).near(anchors, reach))
            others = np.where(self.depth[cells[rows]] >= 0, self.pixels[cells[rows]], anchors[rows, None])
            mask[rows] = separation.separated(self.problem, anchors[rows], others)
        return mask

    def write(self, cells: np.ndarray, points: np.ndarray) -> None:
        self.values[:, cells] = self.manifold.embed(points).T

    def signals(self, cells: np.ndarray) -> np.ndarray:
        """The channels of these cells along a new first axis; a wave's two channels become one complex one."""
        channels = self.values.take(cells, axis=1)
        return channels[::2] + 1j * channels[1::2] if self.is_wave else channels

    def channels(self, signals: np.ndarray) -> np.ndarray:
        """The reverse of `signals`, with the channels last."""
        return np.ascontiguousarray(np.moveaxis(signals, 0, -1)).view(np.float64)
