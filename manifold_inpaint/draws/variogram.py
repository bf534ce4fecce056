"""A family of variograms, and ordinary kriging with one of them (Chilès and Delfiner 2012)."""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import allocate, as_block, cells, dot, put, squared_gap, take
from ..compiled.elementary import ln
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import LANES, Lanes, exp, maximum, splat, sqrt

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
        rows, count, axes = offsets.shape
        weights = np.empty((rows, count))
        deviations = np.empty(rows)
        parameters = np.array([self.nugget + _JITTER, self._factor, self.blur**-2, self.power / 2])
        flat = np.ascontiguousarray(offsets).reshape(rows, count * axes)
        _krige(
            flat,
            np.ascontiguousarray(errors),
            parameters,
            allocate(count * (axes + count + 2) + 1),
            weights,
            deviations,
        )
        return weights, deviations


def stretched(offsets: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """`offsets` (rows, neighbours, axes) as a field sees them whose features are longer in one direction.

    `stretches` (rows, axes) or (axes,) point that way, and the features are 1 / (1 - |stretch|²) times as long.
    """
    if not stretches.any():
        return offsets
    along = stretches[..., None, :]
    return offsets - np.einsum("...i,...i", offsets, along)[..., None] * along


@inlined
def _gamma(square: Lanes, parameters: np.ndarray) -> Lanes:
    """The variogram at these squared distances."""
    return parameters[0] + parameters[1] * (exp(parameters[3] * ln(1.0 + parameters[2] * square)) - 1.0)


@kernel
def _krige(
    offsets: np.ndarray,
    errors: np.ndarray,
    parameters: np.ndarray,
    memory: np.ndarray,
    weights: np.ndarray,
    deviations: np.ndarray,
) -> None:
    """The differences between the neighbours and the site have the covariance C(i, j) = γ(i) + γ(j) - γ(i - j).

    The weights are C⁻¹1 / (1ᵀC⁻¹1), and the variance is 1 / (1ᵀC⁻¹1). `offsets` are (rows, neighbours · axes).
    """
    rows, count = errors.shape
    axes = offsets.shape[1] // count
    places = as_block(memory)
    gammas = places + count * axes
    solution = gammas + count  # first the errors
    cholesky = solution + count
    deviation = cholesky + count * count
    for start in range(0, rows, LANES):
        for lane in range(LANES):
            row = start + lane if start + lane < rows else start
            put(places, lane, offsets, row)
            put(solution, lane, errors, row)

        precision = splat(0.0)
        for i in range(count):  # a row of C's Cholesky factor L, and an entry of L⁻¹1
            here = places + i * axes
            own = cholesky + i * count
            gammas[i] = _gamma(dot(here, here, axes), parameters)
            diagonal = (2 + _JITTER) * gammas[i] + solution[i]
            rest = splat(1.0)
            for j in range(i):
                entry = gammas[i] + gammas[j] - _gamma(squared_gap(here, places + j * axes, axes), parameters)
                for k in range(j):
                    entry -= own[k] * cholesky[j * count + k]
                own[j] = entry / cholesky[j * count + j]
                diagonal -= own[j] * own[j]
                rest -= own[j] * solution[j]
            own[i] = sqrt(maximum(diagonal, _JITTER * gammas[i]))
            solution[i] = rest / own[i]
            precision += solution[i] * solution[i]

        for i in range(count - 1, -1, -1):
            entry = solution[i] / precision
            for k in range(i + 1, count):
                entry -= cholesky[k * count + i] * solution[k]
            solution[i] = entry / cholesky[i * count + i]
        deviation[0] = 1.0 / sqrt(precision)
        for lane in range(LANES):
            if start + lane < rows:
                take(solution, lane, weights, start + lane)
                deviations[start + lane] = cells(deviation)[lane]
