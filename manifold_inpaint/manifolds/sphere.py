"""Unit vectors, with the angle θ = arccos(x · y) as their distance:

    log_x y = (y - cos θ x) θ / sin θ,    exp_x v = cos |v| x + sin |v| v / |v|.

Tangent vectors have the points' own coordinates. The one constant is their number, n.
"""

import numpy as np

from ..compiled.blocks import Block, dot, squared_gap
from ..compiled.elementary import LARGEST_HAVERSINE, TINY, angle, angle_over_sine, cosine_and_sinc
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, absolute, bits, maximum, splat, sqrt, where
from ..options import ManifoldOptions
from .appearance import directions
from .appearance.base import Appearance
from .base import Manifold, Quantity, lengths, vector_length
from .primitives import Constants


@inlined
def normal_part(n: int, x: Block, y: Block, side: Lanes, out: Block) -> Lanes:
    """Write the part of y normal to x to the n rows `out`, and return its length. `side` is the sign of x·y."""
    along = splat(0.0)
    for i in range(n):
        out[i] = y[i] - side * x[i]  # subtracting first keeps close and opposite points accurate
        along += out[i] * x[i]
    square = splat(0.0)
    for i in range(n):
        part = out[i] - along * x[i]
        out[i] = part
        square += part * part
    return sqrt(square)


@inlined
def sine_and_cosine(n: int, x: Block, y: Block) -> tuple[Lanes, Lanes]:
    """Four times those of the angle between x and y, accurate at every angle."""
    apart = splat(0.0)
    together = splat(0.0)
    for i in range(n):
        gap = x[i] - y[i]
        total = x[i] + y[i]
        apart += gap * gap
        together += total * total
    return 2.0 * sqrt(apart * together), together - apart


def follow_great_circle(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    """The exponential, made exactly of length 1."""
    n = int(constants[0])
    stay, move = cosine_and_sinc(dot(v, v, n))
    for i in range(n):
        out[i] = stay * x[i] + move * v[i]
    shrink = 1.0 / sqrt(dot(out, out, n))
    for i in range(n):
        out[i] = out[i] * shrink


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    if constants[0] == 3:  # the usual sphere gets its loops unrolled
        _log_of_size(3, x, y, out)
    else:
        _log_of_size(int(constants[0]), x, y, out)


@inlined
def _log_of_size(n: int, x: Block, y: Block, out: Block) -> None:
    """(y - (x·y) x) θ / sin θ. Near points, as most are, need only a series."""
    haversine = 0.25 * squared_gap(x, y, n)
    along = splat(0.0)
    far = haversine > LARGEST_HAVERSINE
    if bits(far):
        _log_at_any_angle(n, x, y, out)
    for i in range(n):
        along += (y[i] - x[i]) * x[i]
    stretch = angle_over_sine(haversine)
    for i in range(n):
        out[i] = where(far, out[i], (y[i] - x[i] - along * x[i]) * stretch)


@inlined
def _log_at_any_angle(n: int, x: Block, y: Block, out: Block) -> None:
    cosine = dot(x, y, n)
    sine = normal_part(n, x, y, where(cosine < 0.0, -1.0, 1.0), out)
    length = angle(sine, cosine)
    shrink = 1.0 / maximum(sine, TINY)
    opposite = (sine < 1e-14) & (cosine < 0.0)
    if bits(opposite):  # every direction is a shortest way: head for the first or second coordinate axis
        first = absolute(x[0]) < 0.7
        along = where(first, x[0], x[1])
        for i in range(n):
            axis = where(first, 1.0 if i == 0 else 0.0, 1.0 if i == 1 else 0.0)
            out[i] = where(opposite, axis - along * x[i], out[i])
        shrink = where(opposite, 1.0 / sqrt(dot(out, out, n)), shrink)
    for i in range(n):
        out[i] = out[i] * shrink * length


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    sine, cosine = sine_and_cosine(3, x, y) if constants[0] == 3 else sine_and_cosine(int(constants[0]), x, y)
    length = angle(sine, cosine)
    out[0] = length * length


class UnitVectors(Manifold):
    """What the manifolds whose points are stored as unit vectors share."""

    quantity = Quantity.DIRECTION
    is_bounded = True

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        size = vector_length(self.name, point_shape, options.dimension)
        self.origin = np.eye(1, size, size - 1)[0]
        self.tangent_width = size
        self.constants = np.array([size], float)

    def _holds(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        return np.abs(lengths(points) - 1) <= tolerance

    def clean(self, points: np.ndarray) -> np.ndarray:
        return points / lengths(points)[..., None]

    def embed(self, points: np.ndarray) -> np.ndarray:
        return points

    def project(self, channels: np.ndarray) -> np.ndarray:
        return self.clean(np.where(lengths(channels)[..., None] > 1e-100, channels, self.origin))


class Sphere(UnitVectors):
    name = "sphere"
    log_exp_distance = (_log, follow_great_circle, _distance)

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        if self.width == 3:
            return [directions.normal_map() if picture else directions.space_directions()]
        return [directions.plane_directions()] if self.width == 2 else super().appearances(sample, picture)
