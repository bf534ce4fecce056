"""A family of variograms, and ordinary kriging with one of them (Chilès and Delfiner 2012)."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import kernel

IGNORED = 1e30
"""The error variance of a neighbour that is to get no weight."""
_JITTER = 1e-9
"""Keeps the systems positive definite where sites coincide, or the field is very smooth."""


class Variogram(NamedTuple):
    """γ(h) = nugget + (1 - nugget) g(h) / g(1), where g(h) = (1 + h² / blur²) ^ (power / 2) - 1.

    That is white noise, on a fractal field that is smooth below the length `blur`. It is valid in any dimension.
    """

    power: float = 1.0
    """Between 0 and 2; 1 gives Brownian motion."""
    blur: float = 0.5
    nugget: float = 0.0

    def __call__(self, distances: np.ndarray) -> np.ndarray:
        return self.nugget + self._factor * ((1 + (distances / self.blur) ** 2) ** (self.power / 2) - 1)

    @property
    def _factor(self) -> float:
        return (1 - self.nugget) / ((1 + self.blur**-2) ** (self.power / 2) - 1)

    def krige(self, offsets: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights (rows, neighbours) that best predict each row's site, and their error's deviation (rows,).

        `offsets` (rows, neighbours, axes) lead from the site to its neighbours, and `errors` (rows, neighbours) are
        the variances of the neighbours' own measurement errors.
        """
        weights = np.empty(errors.shape)
        deviations = np.empty(len(errors))
        scratch = np.empty((errors.shape[1] + 1, errors.shape[1]))
        parameters = np.array([self.power / 2, self._factor, self.nugget + _JITTER])
        scaled = np.ascontiguousarray(offsets / self.blur)
        _krige(scaled, np.ascontiguousarray(errors), parameters, scratch, weights, deviations)
        return weights, deviations


def stretched(offsets: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """`offsets` (rows, neighbours, axes) as a field sees them whose features are longer in one direction.

    `stretches` (rows, axes) or (axes,) point that way, and the features are 1 / (1 - |stretch|²) times as long.
    """
    if not stretches.any():
        return offsets
    along = stretches[..., None, :]
    return offsets - np.einsum("...i,...i", offsets, along)[..., None] * along


@kernel
def _krige(
    offsets: np.ndarray,
    errors: np.ndarray,
    parameters: np.ndarray,
    scratch: np.ndarray,
    weights: np.ndarray,
    deviations: np.ndarray,
) -> None:
    """The differences between the neighbours and the site have the covariance C(i, j) = γ(i) + γ(j) - γ(i - j).

    The weights are C⁻¹1 / (1ᵀC⁻¹1), and the variance is 1 / (1ᵀC⁻¹1). `scratch` holds C's Cholesky factor, and γ(i).
    """
    exponent, factor, nugget = parameters[0], parameters[1], parameters[2]
    rows, count, axes = offsets.shape
    for row in range(rows):
        for i in range(count):
            square = 1.0
            for axis in range(axes):
                square += offsets[row, i, axis] ** 2
            scratch[count, i] = nugget + factor * (math.exp(exponent * math.log(square)) - 1)
            for j in range(i):
                square = 1.0
                for axis in range(axes):
                    square += (offsets[row, i, axis] - offsets[row, j, axis]) ** 2
                between = nugget + factor * (math.exp(exponent * math.log(square)) - 1)
                scratch[i, j] = scratch[count, i] + scratch[count, j] - between
            scratch[i, i] = (2 + _JITTER) * scratch[count, i] + errors[row, i]

        for j in range(count):  # Cholesky, by columns
            scratch[j, j] = math.sqrt(max(scratch[j, j], _JITTER * scratch[count, j]))
            for i in range(j + 1, count):
                scratch[i, j] /= scratch[j, j]
                for k in range(j + 1, i + 1):
                    scratch[i, k] -= scratch[i, j] * scratch[k, j]

        precision = 0.0
        for i in range(count):
            entry = 1.0
            for k in range(i):
                entry -= scratch[i, k] * weights[row, k]
            weights[row, i] = entry / scratch[i, i]
            precision += weights[row, i] ** 2
        for i in range(count - 1, -1, -1):
            entry = weights[row, i] / precision
            for k in range(i + 1, count):
                entry -= scratch[k, i] * weights[row, k]
            weights[row, i] = entry / scratch[i, i]
        deviations[row] = 1 / math.sqrt(precision)
