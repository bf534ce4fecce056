"""Integrate steps on a whole box: the function whose differences along the axes come closest to them."""

from collections.abc import Callable

import numpy as np
from scipy import fft

Steps = list[np.ndarray]
"""For each axis, a number for each pair of neighbours along it: the box's shape, but one shorter there."""

_MOST_ITERATIONS = 30
_TOLERANCE = 1e-3


def ends(array: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Views of the first and of the second of each pair of neighbours along an axis."""
    before = (slice(None),) * axis
    return array[(*before, slice(None, -1))], array[(*before, slice(1, None))]


def differences(values: np.ndarray) -> Steps:
    """The steps of `values`, which have the box's shape."""
    return [np.diff(values, axis=axis) for axis in range(values.ndim)]


def _inflow(steps: Steps) -> np.ndarray:
    """The transpose of `differences`."""
    total = np.zeros((len(steps[0]) + 1, *steps[0].shape[1:]))
    for axis, step in enumerate(steps):
        first, second = ends(total, axis)
        first -= step
        second += step
    return total


def _inverse_laplacian(shape: tuple[int, ...]) -> Callable[[np.ndarray], np.ndarray]:
    """The cosine transform makes the Laplacian of a box diagonal. Its results have the mean 0."""
    spectrum = sum(np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(length) / length) for length in shape)))
    gains = 1 / np.where(spectrum > 0, spectrum, np.inf)
    return lambda source: fft.idctn(fft.dctn(source) * gains, overwrite_x=True)


def integrate(steps: Steps) -> np.ndarray:
    """The f with the mean 0 that minimises Σ (difference of f - step)², after Ghiglia and Romero (1994)."""
    inflow = _inflow(steps)
    return _inverse_laplacian(inflow.shape)(inflow)


def integrate_weighted(steps: Steps, weights: Steps) -> np.ndarray:
    """Minimise Σ weight · (difference - step)² by conjugate gradients, preconditioned with the unweighted problem.

    So where the weights are zero, the result is as flat as it can be. Weights should be at most about 1.
    """

    def weighted_inflow(each: Steps) -> np.ndarray:
        return _inflow([weight * step for weight, step in zip(weights, each, strict=True)])

    residual = weighted_inflow(steps)
    result = np.zeros_like(residual)
    precondition = _inverse_laplacian(residual.shape)
    direction = precondition(residual)
    first = energy = np.vdot(residual, direction)
    for _ in range(_MOST_ITERATIONS):
        if energy <= _TOLERANCE**2 * first + 1e-20:
            break
        image = weighted_inflow(differences(direction))
        step = energy / np.vdot(direction, image)
        result += step * direction
        residual -= step * image
        smoothed = precondition(residual)
        last_energy = energy
        energy = np.vdot(residual, smoothed)
        direction = smoothed + energy / last_energy * direction
    return result
