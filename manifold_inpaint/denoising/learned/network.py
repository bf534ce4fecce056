"""A U-Net of three levels, run in NumPy. benchmarks/training/train_denoising.py makes its weights.

Arrays are (planes, rows, columns, features) in single precision. A level halves the image, and has a residual block of
two 3 × 3 convolutions on the way down and another on the way up.
"""

import functools
from importlib import resources

import numpy as np

from ..windows import times

LEVELS = 3
STRIDE = 2**LEVELS
"""A plane's sides must be multiples of this."""

_PIXELS_PER_PRODUCT = 1024
"""So many stay in the cache."""


@functools.cache
def _weights() -> dict[str, np.ndarray]:
    """Each layer's as (rows, columns, features in, features out). The file has most as whole multiples of a step."""
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
    for name, array in arrays.items():
        if array.ndim == 4:  # PyTorch stores a transposed convolution's inputs first, and another's outputs
            array = array.transpose((2, 3, 0, 1) if name.startswith("grow") else (2, 3, 1, 0))
        arrays[name] = np.ascontiguousarray(array * arrays.get(f"{name}.step", 1), np.float32)
    return arrays


def _convolved(x: np.ndarray, layer: str) -> np.ndarray:
    """With zeros beyond the border. In a framed and flattened image, each of the nine taps is a shift."""
    taps = _weights()[f"{layer}.weight"]
    framed = np.pad(x, ((0, 0), (1, 1), (1, 1), (0, 0)))
    flat = framed.reshape(-1, x.shape[-1])
    row = framed.shape[2]
    result = np.zeros_like(flat)
    for start in range(0, len(flat) - 2 * row - 2, _PIXELS_PER_PRODUCT):
        stop = min(start + _PIXELS_PER_PRODUCT, len(flat) - 2 * row - 2)
        for down, across in np.ndindex(3, 3):
            shift = down * row + across
            result[start:stop] += flat[start + shift : stop + shift] @ taps[down, across]
    return result.reshape(framed.shape)[:, :-2, :-2]


def _block(x: np.ndarray, name: str) -> np.ndarray:
    hidden = _convolved(x, f"{name}.first") + _weights()[f"{name}.first.bias"]
    return x + _convolved(np.maximum(hidden, 0, out=hidden), f"{name}.second")


def _shrunk(x: np.ndarray, layer: str) -> np.ndarray:
    planes, rows, columns, features = x.shape
    taps = _weights()[f"{layer}.weight"]
    quads = x.reshape(planes, rows // 2, 2, columns // 2, 2 * features).swapaxes(2, 3)
    quads = quads.reshape(planes, rows // 2, columns // 2, 4 * features)
    return times(quads, taps.reshape(4 * features, -1)) + _weights()[f"{layer}.bias"]


def _grown(x: np.ndarray, layer: str) -> np.ndarray:
    planes, rows, columns, features = x.shape
    taps = _weights()[f"{layer}.weight"]
    quads = times(x, taps.transpose(2, 0, 1, 3).reshape(features, -1)).reshape(planes, rows, columns, 2, -1)
    return quads.swapaxes(2, 3).reshape(planes, 2 * rows, 2 * columns, -1) + _weights()[f"{layer}.bias"]


def outputs(inputs: np.ndarray) -> np.ndarray:
    """For each pixel: a correction of each channel, a share of each of the three other estimates, and the logarithm of
    the expected error."""
    x = inputs
    skipped = []
    for level in range(LEVELS):
        x = _block(_shrunk(x, f"shrink.{level}"), f"down.{level}")
        skipped.append(x)
    for level in reversed(range(LEVELS)):
        x = _grown(_block(x, f"up.{level}"), f"grow.{level}")
        if level:
            x += skipped[level - 1]
    return x
