"""Integrate steps on a whole box: the function whose differences along the axes come closest to them."""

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


def _inverse_laplacian(source: np.ndarray) -> np.ndarray:
    """The cosine transform makes the Laplacian of a box diagonal. The result has the mean 0."""
    spectrum = sum(np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(length) / length) for length in source.shape)))
    return fft.idctn(fft.dctn(source) / np.where(spectrum > 0, spectrum, np.inf))


def integrate(steps: Steps) -> np.ndarray:
    """The f with the mean 0 that minimises Σ (difference of f - step)², after Ghiglia and Romero (1994)."""
    return _inverse_laplacian(_inflow(steps))


def integrate_weighted(steps: Steps, weights: Steps) -> np.ndarray:
    """Minimise Σ weight · (difference - step)² by conjugate gradients, preconditioned with the unweighted problem.

    So where the weights are zero, the result is as flat as it can be. Weights should be at most about 1.
    """

    def weighted_inflow(each: Steps) -> np.ndarray:
        return _inflow([weight * step for weight, step in zip(weights, each, strict=True)])

    residual = weighted_inflow(steps)
    result = np.zeros_like(residual)
    direction = _inverse_laplacian(residual)
    first = energy = np.vdot(residual, direction)
    for _ in range(_MOST_ITERATIONS):
        if energy <= _TOLERANCE**2 * first + 1e-20:
            break
        image = weighted_inflow(differences(direction))
        step = energy / np.vdot(direction, image)
        result += step * direction
        residual -= step * image
        smoothed = _inverse_laplacian(residual)
        last_energy = energy
        energy = np.vdot(residual, smoothed)
        direction = smoothed + energy / last_energy * direction
    return result
