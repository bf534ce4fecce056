"""Angles in radians. With [·] for wrapping into [-π, π):

log_x y = [y - x],    exp_x v = [x + v],    d(x, y) = |[y - x]|.
"""

import math

import numpy as np

from ..compiled.blocks import Block
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, rint, where
from ..options import ManifoldOptions
from .appearance import directions
from .appearance.base import Appearance
from .base import Manifold, Quantity, misfit
from .primitives import Constants


@inlined
def _less_turns(angle: Lanes) -> Lanes:
    return angle - math.tau * rint(angle * (1 / math.tau))


@inlined
def _wrap(angle: Lanes) -> Lanes:
    """Into [-π, π), leaving small angles exact."""
    angle = _less_turns(angle)
    return where((angle >= math.pi) | (angle < -math.pi), -math.pi, angle)


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    out[0] = _wrap(y[0] - x[0])


def _exp(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    out[0] = _wrap(x[0] + v[0])


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    gap = _less_turns(y[0] - x[0])
    out[0] = gap * gap


class Circle(Manifold):
    name = "circle"
    quantity = Quantity.ANGLE
    stored_shapes = "one number"
    log_exp_distance = (_log, _exp, _distance)
    is_bounded = True
    channels_per_wave = 2

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        if math.prod(point_shape) != 1 or options.dimension not in (None, 1):
            raise misfit(self.name, point_shape, "single angles, of dimension 1")
        self.origin = np.zeros(1)
        self.tangent_width = 1
        self.constants = np.zeros(1)

    @staticmethod
    def can_be_stored_as(point_shape: tuple[int, ...], dimension: int | None) -> bool:
        return not point_shape

    @staticmethod
    def default_shape(dimension: int | None) -> tuple[int, ...]:
        return (1,)

    def clean(self, points: np.ndarray) -> np.ndarray:
        wrapped = points - math.tau * np.rint(points / math.tau)
        return np.where((wrapped >= math.pi) | (wrapped < -math.pi), -math.pi, wrapped)

    def embed(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([np.cos(points), np.sin(points)], axis=-1)

    def project(self, channels: np.ndarray) -> np.ndarray:
        return self.clean(np.arctan2(channels[..., 1:], channels[..., :1]))

    @property
    def angular(self) -> np.ndarray:
        return np.ones(1, bool)

    def chart(self, points: np.ndarray) -> np.ndarray:
        return points

    def from_chart(self, rows: np.ndarray) -> np.ndarray:
        return self.clean(rows)

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        return [directions.phase()]
