"""Directions without a sign: x is the same point as -x.

The formulas are the sphere's, for whichever of y and -y lies nearer to x. So d(x, y) = arccos |x · y|.
"""

import numpy as np

from ..compiled.blocks import Block, dot
from ..compiled.elementary import TINY, angle
from ..compiled.lanes import absolute, maximum, where
from . import symmetric
from .appearance import directions
from .appearance.base import Appearance
from .primitives import Constants
from .sphere import UnitVectors, follow_great_circle, normal_part, sine_and_cosine


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    n = int(constants[0])
    cosine = dot(x, y, n)
    side = where(cosine < 0.0, -1.0, 1.0)
    sine = normal_part(n, x, y, side, out)
    stretch = side * angle(sine, absolute(cosine)) / maximum(sine, TINY)
    for i in range(n):
        out[i] = out[i] * stretch


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    sine, cosine = sine_and_cosine(int(constants[0]), x, y)
    length = angle(sine, absolute(cosine))
    out[0] = length * length


class Axis(UnitVectors):
    name = "axis"
    log_exp_distance = (_log, follow_great_circle, _distance)

    def embed(self, points: np.ndarray) -> np.ndarray:
        """The outer product, which forgets the sign."""
        return symmetric.pack(points[..., :, None] * points[..., None, :]) / np.sqrt(2)

    def project(self, channels: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.linalg.eigh(symmetric.unpack(channels, self.width))[1][..., -1])

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        if self.width == 3:
            return [directions.space_axes()]
        return [directions.plane_axes()] if self.width == 2 else super().appearances(sample, picture)
