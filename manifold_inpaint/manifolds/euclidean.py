"""Flat space, of scalars or vectors: log_x y = y - x, and exp_x v = x + v. The one constant is the dimension."""

import math

import numpy as np

from ..compiled.blocks import Block, squared_gap
from ..options import ManifoldOptions
from .appearance import flat
from .appearance.base import Appearance
from .base import Manifold, Quantity, misfit
from .primitives import Constants


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    for i in range(int(constants[0])):
        out[i] = y[i] - x[i]


def _exp(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    for i in range(int(constants[0])):
        out[i] = x[i] + v[i]


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    out[0] = squared_gap(x, y, int(constants[0]))


class Euclidean(Manifold):
    name = "euclidean"
    quantity = Quantity.NUMBERS
    stored_shapes = "a number or (n,)"
    log_exp_distance = (_log, _exp, _distance)

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        size = math.prod(point_shape)
        if size < 1 or options.dimension not in (None, size):
            raise misfit(self.name, point_shape, f"vectors of manifold.dimension = {options.dimension or 1} numbers")
        self.origin = np.zeros(size)
        self.tangent_width = size
        self.constants = np.array([size], float)

    @staticmethod
    def can_be_stored_as(point_shape: tuple[int, ...], dimension: int | None) -> bool:
        return len(point_shape) < 2 and dimension in (None, math.prod(point_shape))

    @staticmethod
    def default_shape(dimension: int | None) -> tuple[int, ...]:
        return (dimension or 1,)

    def resolved(self, options: ManifoldOptions) -> ManifoldOptions:
        return options.model_copy(update={"dimension": self.width})  # a last axis could be space or channels

    def resolution(self, points: np.ndarray) -> float:
        return 1e-15 * float(np.abs(points).max(initial=0.0))

    def embed(self, points: np.ndarray) -> np.ndarray:
        return points

    def project(self, channels: np.ndarray) -> np.ndarray:
        return channels

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        return [flat.euclidean(sample, picture)]
