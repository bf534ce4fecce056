"""Crystal orientations: quaternions (w, x, y, z) from crystal to sample, where q·s is q for s in the Laue group.

Tangent coordinates are a rotation vector in the crystal's frame. If the smallest of the rotations x⁻¹·y·s, the
disorientation, turns by θ about the unit vector a, then

    d(x, y) = θ,    log_x y = θ a,    exp_x(θ a) = x · (cos(θ / 2), sin(θ / 2) a).

The constants are the size of the group, and then its quaternions.
"""

import math

import numpy as np

from ..compiled.blocks import Block, dot
from ..compiled.elementary import TINY, angle, cosine_and_sinc
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, absolute, maximum, splat, sqrt, where
from ..options import ManifoldOptions
from . import laue
from .appearance import crystals
from .appearance.base import Appearance
from .base import Quantity, misfit
from .primitives import Constants
from .sphere import UnitVectors

Quaternion = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def _product(p: Quaternion, q: Quaternion) -> Quaternion:
    """Hamilton's product."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@inlined
def _disorientation(constants: Constants, x: Block, y: Block) -> Quaternion:
    """The smallest of the rotations x⁻¹·y·s."""
    r = _product((x[0], -1.0 * x[1], -1.0 * x[2], -1.0 * x[3]), (y[0], y[1], y[2], y[3]))
    best = absolute(r[0])
    s = (splat(1.0), splat(0.0), splat(0.0), splat(0.0))
    for at in range(5, 1 + 4 * int(constants[0]), 4):  # each rotation but the identity
        g = (constants[at], constants[at + 1], constants[at + 2], constants[at + 3])
        cosine = absolute(r[0] * g[0] - r[1] * g[1] - r[2] * g[2] - r[3] * g[3])  # of half of the angle of r·g
        closer = cosine > best
        best = maximum(cosine, best)
        s = (where(closer, g[0], s[0]), where(closer, g[1], s[1]), where(closer, g[2], s[2]), where(closer, g[3], s[3]))
    return _product(r, s)


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    w, i, j, k = _disorientation(constants, x, y)
    sine = sqrt(i * i + j * j + k * k)
    stretch = where(w < 0.0, -2.0, 2.0) * angle(sine, absolute(w)) / maximum(sine, TINY)
    out[0] = i * stretch
    out[1] = j * stretch
    out[2] = k * stretch


def _exp(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    cosine, sinc = cosine_and_sinc(0.25 * dot(v, v, 3))
    scale = 0.5 * sinc
    w, i, j, k = _product((x[0], x[1], x[2], x[3]), (cosine, scale * v[0], scale * v[1], scale * v[2]))
    shrink = 1.0 / sqrt(w * w + i * i + j * j + k * k)
    out[0] = w * shrink
    out[1] = i * shrink
    out[2] = j * shrink
    out[3] = k * shrink


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    w, i, j, k = _disorientation(constants, x, y)
    half = angle(sqrt(i * i + j * j + k * k), absolute(w))
    out[0] = 4.0 * half * half


class Rotation(UnitVectors):
    name = "rotation"
    quantity = Quantity.ORIENTATION
    stored_shapes = "(4,) or (3, 3)"
    log_exp_distance = (_log, _exp, _distance)
    has_copies = True
    grain_angle = math.radians(10)

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        if point_shape != (4,) or options.dimension not in (None, 3):
            raise misfit(self.name, point_shape, "quaternions of 4 numbers or 3×3 matrices")
        self.symmetry = options.symmetry or "-1"
        self.two_fold = options.two_fold
        self.group = laue.rotations(self.symmetry, options.two_fold)
        self.origin = self.group[0]
        self.tangent_width = 3
        self.constants = np.concatenate([[len(self.group)], self.group.ravel()])

    @staticmethod
    def can_be_stored_as(point_shape: tuple[int, ...], dimension: int | None) -> bool:
        return point_shape in ((4,), (3, 3))

    @staticmethod
    def default_shape(dimension: int | None) -> tuple[int, ...]:
        return (4,)

    def ambient(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return laue.multiply(x, np.concatenate([np.zeros_like(v[..., :1]), v / 2], axis=-1))

    def embed(self, points: np.ndarray) -> np.ndarray:
        return 2 * points  # a quaternion turns by half of the rotation's angle

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        return [crystals.inverse_pole_figure(self.symmetry, self.two_fold)]
