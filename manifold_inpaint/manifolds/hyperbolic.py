"""Hyperbolic space as the upper hyperboloid, time-like coordinate last.

Tangent coordinates are those at the origin, after the Lorentz boost that takes x there. If that takes y to a point
with the space part z, then

    d(x, y) = arsinh |z|,    log_x y = z d(x, y) / |z|,    exp_origin v = (sinh |v| v / |v|, cosh |v|).

The one constant is the dimension n.
"""

import numpy as np

from ..compiled.blocks import Block, dot
from ..compiled.elementary import TINY, ln
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, exp, maximum, splat, sqrt, where
from ..options import ManifoldOptions
from .appearance import flat
from .appearance.base import Appearance
from .base import Manifold, lengths, vector_length
from .primitives import Constants


@inlined
def _seen_from(n: int, x: Block, y: Block, out: Block) -> tuple[Lanes, Lanes]:
    """Write z, the space part of y as seen from x, to the n rows `out`. Returns |z| and the distance."""
    along = splat(0.0)
    for i in range(n):
        along += x[i] * (y[i] - x[i])
    boost = y[n] - x[n] - along / (1.0 + x[n])
    for i in range(n):
        out[i] = y[i] - x[i] - boost * x[i]
    square = dot(out, out, n)
    sinh = sqrt(square)
    return sinh, where(sinh < 1e-3, sinh * (1.0 - square * (1 / 6 - 0.075 * square)), ln(sinh + sqrt(1.0 + square)))


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    n = int(constants[0])
    sinh, length = _seen_from(n, x, y, out)
    stretch = length / maximum(sinh, TINY)
    for i in range(n):
        out[i] = out[i] * stretch


def _exp(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    n = int(constants[0])
    square = dot(v, v, n)
    length = sqrt(square)
    grown = exp(length)
    stretch = where(length < 1e-3, 1.0 + square * (1 / 6 + square / 120), 0.5 * (grown - 1.0 / grown) / length)
    boost = 0.5 * (grown + 1.0 / grown) + stretch * dot(x, v, n) / (1.0 + x[n])
    for i in range(n):
        out[i] = stretch * v[i] + boost * x[i]
    out[n] = sqrt(1.0 + dot(out, out, n))


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    _, length = _seen_from(int(constants[0]), x, y, scratch)
    out[0] = length * length


class Hyperbolic(Manifold):
    name = "hyperbolic"
    log_exp_distance = (_log, _exp, _distance)

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        n = vector_length(self.name, point_shape, options.dimension) - 1
        self.origin = np.eye(1, n + 1, n)[0]
        self.tangent_width = n
        self.constants = np.array([n], float)
        self.scratch_rows = n + 1

    def _holds(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        return np.abs(points[:, -1] / self.clean(points)[:, -1] - 1) <= tolerance

    def clean(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([points[..., :-1], np.hypot(1, lengths(points[..., :-1]))[..., None]], axis=-1)

    def ambient(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        along = (x[..., :-1] * v).sum(axis=-1, keepdims=True)
        return np.concatenate([v + along / (1 + x[..., -1:]) * x[..., :-1], along], axis=-1)

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        return [flat.hyperbolic_plane(sample)] if self.width == 3 else super().appearances(sample, picture)
