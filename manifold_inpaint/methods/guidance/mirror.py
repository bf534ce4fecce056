"""An image's own mirror image as a guide: a brain's other hemisphere.

The known pixels are reflected along an axis, and moved by a smooth field of displacements d that best matches them with
the image. Each step adds, within a Gaussian window G, the least-squares  (G * ∇m ∇mᵀ)⁻¹ (G * ∇m (image - m))  for the
mirror image m as displaced so far. Where the image has a hole, d comes from the known pixels around it.
"""

import numpy as np
from scipy import ndimage, signal

from ... import tuning
from ...problem import Guide, Problem
from ..channels import channels_of

_BLUR, _RIDGE = 0.7, 0.05
_MOST_CHANNELS = 6


def mirrored(problem: Problem, axis: int, name: str) -> Guide:
    shape, known = problem.grid.shape, problem.known.reshape(problem.grid.shape)
    values = channels_of(problem).values
    planes = (values - values[:, problem.known].mean(axis=1, keepdims=True)) * problem.known
    planes = planes.reshape(-1, *shape) / channels_of(problem).spread
    planes = planes.astype(np.float32)
    places = np.indices(shape, np.float32)
    places[axis] = _twice_the_centre(planes[:_MOST_CHANNELS], known, axis) - places[axis]
    weight = ndimage.gaussian_filter(known.astype(np.float32), _BLUR)
    blurred = np.array([ndimage.gaussian_filter(plane, _BLUR) for plane in planes[:_MOST_CHANNELS]]) / (weight + 1e-6)
    for width in tuning.MIRROR_WINDOWS:
        places += _step(blurred, known, places, axis, width * max(1, problem.hole_radius / 5))
    shown, present = _sampled(planes, known, places)
    shown[:, ~present] = np.nan
    nearest = np.ravel_multi_index(tuple(np.rint(places).astype(np.int64)), shape, mode="clip")
    return Guide(
        name, shown.reshape(len(shown), -1).T, copied=np.column_stack([np.arange(known.size), nearest.ravel()])
    )


def _twice_the_centre(planes: np.ndarray, known: np.ndarray, axis: int) -> int:
    """The s for which index i is most like index s - i, among those near the middle. A channel may change its sign."""
    others = tuple(each for each in range(known.ndim) if each != axis)

    def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return signal.fftconvolve(first, second, axes=axis).sum(axis=others)

    agreement = sum(abs(overlap(plane, plane)) for plane in planes)
    energy = overlap((planes**2).sum(axis=0), known.astype(np.float32))
    return int((agreement / np.maximum(energy, 0.7 * energy.max() + 1e-30)).argmax())


def _sampled(planes: np.ndarray, known: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation among the known pixels, and where those carry most of its weight."""
    weight = ndimage.map_coordinates(known.astype(np.float32), places, order=1, mode="grid-constant")
    values = np.array(
        [ndimage.map_coordinates(plane * known, places, order=1, mode="grid-constant") for plane in planes]
    )
    return values / np.maximum(weight, 1e-6), weight > 0.5


def _step(planes: np.ndarray, known: np.ndarray, places: np.ndarray, axis: int, width: float) -> np.ndarray:
    """(axes, *shape): how much farther to move the places that the mirror image is read at."""
    shown, present = _sampled(planes, known, places)
    usable = known & ndimage.binary_erosion(present, border_value=1)
    signs = np.where((shown * planes * usable).reshape(len(planes), -1).sum(axis=1) < 0, -1, 1)
    shown *= signs.reshape(-1, *[1] * known.ndim)
    misses = (planes - shown) * usable
    sizes = (misses**2).sum(axis=0)
    weights = usable / (1 + sizes / (2 * sizes.sum() / max(usable.sum(), 1) + 1e-30))
    slopes = [np.gradient(shown, axis=each + 1) if length > 1 else 0 * shown for each, length in enumerate(known.shape)]

    def windowed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter((first * second).sum(axis=0) * weights, width, mode="constant", truncate=3)

    matrix, rhs = (
        np.empty((*known.shape, known.ndim, known.ndim)),
        np.stack([windowed(each, misses) for each in slopes], -1),
    )
    for i, j in zip(*np.triu_indices(known.ndim), strict=True):
        matrix[..., i, j] = matrix[..., j, i] = windowed(slopes[i], slopes[j])
    matrix += (_RIDGE * np.trace(matrix, axis1=-2, axis2=-1).mean() + 1e-30) * np.eye(known.ndim)
    step = np.moveaxis(np.linalg.solve(matrix, rhs[..., None])[..., 0], -1, 0).clip(-1.5, 1.5)
    step[axis] *= -1
    return step.astype(np.float32)
