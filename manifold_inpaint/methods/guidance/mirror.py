"""An image's own mirror image as a guide: a brain's other hemisphere.

The known pixels are reflected along an axis, and moved by a smooth field of displacements d that best matches them with
the image. Each step adds, within a Gaussian window G, the least-squares  (G * ∇m ∇mᵀ)⁻¹ (G * ∇m (image - m))  for the
mirror image m as displaced so far. Where the image has a hole, d comes from the known pixels around it.

Lucas and Kanade (1981), An iterative image registration technique with an application to stereo vision.
"""

import itertools

import numpy as np
from scipy import fft, ndimage, sparse

from ...problem import Guide, Problem
from ..channels import channels_of

WINDOWS: tuple[int, ...] = (8, 4, 4, 3, 3)
"""The widths of G, a step for each. Wide holes widen them. Narrower ones follow more detail, and more noise."""

_BLUR = 0.7
_RIDGE = 0.05
_LONGEST_STEP = 1.5
_MOST_CHANNELS = 6


def mirrored(problem: Problem, axis: int, name: str) -> Guide:
    """The guide of this `name` that shows a problem on a grid reflected along an `axis`."""
    shape = problem.grid.shape
    known = problem.known.reshape(shape)
    channels = channels_of(problem)
    centred = channels.values - channels.values[:, problem.known].mean(axis=1, keepdims=True)
    planes = (centred * problem.known / channels.spread).astype(np.float32).reshape(-1, *shape)

    places = np.indices(shape, np.float32)  # at which the mirror image is read
    places[axis] = _twice_the_centre(planes[:_MOST_CHANNELS], known, axis) - places[axis]
    weight = ndimage.gaussian_filter(known.astype(np.float32), _BLUR)
    blurred = np.array([ndimage.gaussian_filter(plane, _BLUR) for plane in planes[:_MOST_CHANNELS]]) / (weight + 1e-6)
    for width in WINDOWS:
        places += _step(blurred, known, places, axis, width * max(1, problem.hole_radius / 5))

    shown, present = _sampled(planes, known, places)
    shown[:, ~present] = np.nan
    nearest = np.ravel_multi_index(tuple(np.rint(places).astype(np.int64)), shape, mode="clip")
    copied = np.column_stack([np.arange(known.size), nearest.ravel()])
    return Guide(name, shown.reshape(len(shown), -1).T, copied=copied)


def _twice_the_centre(planes: np.ndarray, known: np.ndarray, axis: int) -> int:
    """The s for which index i is most like index s - i, among those near the middle. A channel may change its sign."""
    others = tuple(each for each in range(known.ndim) if each != axis)
    length = 2 * known.shape[axis]

    def convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft(first, length, axis) * fft.rfft(second, length, axis)
        return fft.irfft(spectrum.sum(axis=others), length)

    agreement = sum(abs(convolved(plane, plane)) for plane in planes)
    energy = convolved((planes**2).sum(axis=0), known.astype(np.float32))
    return int((agreement / np.maximum(energy, 0.7 * energy.max() + 1e-30)).argmax())


def _sampled(planes: np.ndarray, known: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation among the known pixels, and where those carry most of its weight.

    `planes` are (channels, *shape), `known` has that shape, and `places` are (axes, *shape).
    """
    # A frame of unknown pixels takes the places that lie beyond the image.
    framed = np.pad(np.concatenate([known[None], planes * known]), [(0, 0)] + [(1, 2)] * known.ndim)
    shape = framed.shape[1:]
    places = np.clip(places.reshape(known.ndim, -1) + 1, 0, np.array(shape, np.float32)[:, None] - 2)
    below = places.astype(np.int32)
    shares = [(1 - fraction, fraction) for fraction in places - below.astype(np.float32)]
    first_corners = np.ravel_multi_index(tuple(below), shape)
    corners = list(itertools.product((0, 1), repeat=known.ndim))
    weights = np.column_stack([np.prod([shares[a][side] for a, side in enumerate(each)], axis=0) for each in corners])
    cells = first_corners[:, None] + np.ravel_multi_index(tuple(np.transpose(corners)), shape)
    starts = np.arange(known.size + 1) * len(corners)
    interpolation = sparse.csr_array((weights.ravel(), cells.ravel(), starts), (known.size, framed[0].size))
    sums = (interpolation @ framed.reshape(len(framed), -1).T).T.reshape(-1, *known.shape)
    return np.ascontiguousarray(sums[1:] / np.maximum(sums[0], 1e-6)), sums[0] > 0.5


def _step(planes: np.ndarray, known: np.ndarray, places: np.ndarray, axis: int, width: float) -> np.ndarray:
    """(axes, *shape): how much farther to move the `places`, for a window of this `width`. Shapes as in `_sampled`."""
    shown, present = _sampled(planes, known, places)
    usable = known & ndimage.binary_erosion(present, border_value=1)
    for plane, own in zip(shown, planes, strict=True):
        if (plane * own * usable).sum() < 0:  # a reflection turns some components round
            plane *= -1
    residuals = (planes - shown) * usable
    squares = (residuals**2).sum(axis=0)
    weights = usable / (1 + squares / np.float32(2 * squares.sum() / max(usable.sum(), 1) + 1e-30))
    slopes = [np.gradient(shown, axis=each + 1) if length > 1 else 0 * shown for each, length in enumerate(known.shape)]

    # The window is far wider than a pixel, so the systems are solved at every second one alone.
    def windowed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        sums = np.einsum("c...,c...->...", first, second) * weights
        for each in range(known.ndim):
            sums = ndimage.gaussian_filter1d(sums, width, each, mode="constant", truncate=3)
            sums = sums.take(range(0, known.shape[each], 2), each)
        return sums

    rhs = np.stack([windowed(slope, residuals) for slope in slopes], axis=-1)
    matrix = np.empty((*rhs.shape, known.ndim))
    for i, j in itertools.combinations_with_replacement(range(known.ndim), 2):
        matrix[..., i, j] = windowed(slopes[i], slopes[j])
        matrix[..., j, i] = matrix[..., i, j]
    matrix += (_RIDGE * np.trace(matrix, axis1=-2, axis2=-1).mean() + 1e-30) * np.eye(known.ndim)
    step = np.moveaxis(np.linalg.solve(matrix, rhs[..., None])[..., 0], -1, 0).astype(np.float32)
    step[axis] *= -1
    for each, length in enumerate(known.shape):
        below = np.arange(length) // 2
        above = (np.arange(length) + 1) // 2
        step = (step.take(below, each + 1) + step.take(above, each + 1, mode="clip")) / 2
    return step.clip(-_LONGEST_STEP, _LONGEST_STEP)
