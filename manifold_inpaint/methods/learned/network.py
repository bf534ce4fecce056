"""A small U-Net that predicts what a spline misses, run in NumPy. benchmarks/training/ makes its weights.

The levels and their skips are those of Ronneberger, Fischer and Brox (2015), U-Net.

It has two streams. *Vectors* (channels, rows, columns, features) are linear in the spline's differences, and treat all
channels alike. *Scalars* (rows, columns, features) see only the masks and the vectors' lengths across channels, and
gate the vectors. So the output ignores the data's offset, scales and turns with the data, and shares edges among any
number of channels. One block is

    filtered = conv(vectors)
    scalars += linear(relu(conv(scalars + linear(4 |filtered| / (|filtered| + local scale)))))
    vectors += linear(filtered · clip(linear(scalars), -2, 2))
"""

import functools
from importlib import resources

import numpy as np
from numpy.lib.stride_tricks import as_strided

LEVELS = 5
STRIDE = 2 ** (LEVELS - 1)
"""An image's sides must be multiples of this."""

_PIXELS_PER_PRODUCT = 1024
"""So many pixels' neighbourhoods stay in the cache."""


@functools.cache
def _weights() -> dict[str, np.ndarray]:
    """Each layer as a matrix from (rows, columns, features in) to its outputs."""
    weights = {}
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        for name, array in stored.items():
            if array.ndim == 4 and name.startswith("grow"):  # stored as (in, out, 2, 2), with four pixels as outputs
                array = array.transpose(0, 2, 3, 1).reshape(len(array), -1)
            elif array.ndim == 4:  # (out, in, rows, columns)
                array = array.transpose(2, 3, 1, 0).reshape(-1, len(array))
            weights[name] = np.ascontiguousarray(array, np.float32)
    return weights


def _linear(x: np.ndarray, layer: str) -> np.ndarray:
    """A 1 × 1 convolution of (..., rows, columns, features)."""
    result = x.reshape(-1, x.shape[-1]) @ _weights()[f"{layer}.weight"]
    return _biased(result.reshape(*x.shape[:-1], -1), layer)


def _biased(x: np.ndarray, layer: str) -> np.ndarray:
    if (bias := _weights().get(f"{layer}.bias")) is not None:
        rows = x.reshape(-1, x.shape[-2] * x.shape[-1])  # NumPy is slow along a short last axis
        rows += np.tile(bias, rows.shape[1] // len(bias))
    return x


def _convolved(x: np.ndarray, layer: str) -> np.ndarray:
    """A 3 × 3 convolution of (..., rows, columns, features), with zeros beyond the border."""
    matrix = _weights()[f"{layer}.weight"]
    rows, columns, features = x.shape[-3:]
    images = x.reshape(-1, rows, columns, features)
    result = np.empty((len(images), rows * columns, matrix.shape[1]), np.float32)
    framed = np.zeros((rows + 2, columns + 2, features), np.float32)
    row_step, column_step, step = framed.strides
    windows = as_strided(framed, (rows, columns, 3, 3 * features), (row_step, column_step, row_step, step))
    band = max(1, _PIXELS_PER_PRODUCT // columns)
    for image, out in zip(images, result, strict=True):
        framed[1:-1, 1:-1] = image
        for top in range(0, rows, band):
            neighborhoods = windows[top : top + band].reshape(-1, 9 * features)
            np.matmul(neighborhoods, matrix, out=out[top * columns : (top + band) * columns])
    return _biased(result.reshape(*x.shape[:-1], -1), layer)


def _shrunk(x: np.ndarray, layer: str) -> np.ndarray:
    """Each 2 × 2 pixels become one."""
    *lead, rows, columns, features = x.shape
    quads = x.reshape(*lead, rows // 2, 2, columns // 2, 2 * features).swapaxes(-3, -2)
    return _linear(quads.reshape(*lead, rows // 2, columns // 2, -1), layer)


def _grown(x: np.ndarray, layer: str) -> np.ndarray:
    """Each pixel becomes 2 × 2."""
    *lead, rows, columns, _ = x.shape
    quads = _linear(x, layer).reshape(*lead, rows, columns, 2, -1)
    return quads.swapaxes(-3, -2).reshape(*lead, 2 * rows, 2 * columns, -1)


def _lengths(vectors: np.ndarray) -> np.ndarray:
    """Across the channels, which are the first axis."""
    squares = np.einsum("c...,c...->...", vectors, vectors)
    return np.sqrt(squares, out=squares)


def _block(vectors: np.ndarray, scalars: np.ndarray, scale: np.ndarray, name: str) -> None:
    """Update both streams in place, by the layers whose names start with `name`. `scale` is (rows, columns, 1)."""
    filtered = _convolved(vectors, f"{name}.filter")
    strength = _lengths(filtered)
    strength /= strength + scale
    strength *= 4
    sensed = _linear(strength, f"{name}.sense")
    sensed += scalars
    context = _convolved(sensed, f"{name}.context")
    scalars += _linear(np.maximum(context, 0, out=context), f"{name}.update")
    gate = _linear(scalars, f"{name}.gate")
    filtered *= np.clip(gate, -2, 2, out=gate)
    vectors += _linear(filtered, f"{name}.mix")


def _blocks(vectors: np.ndarray, scalars: np.ndarray, scale: np.ndarray, stage: str) -> None:
    index = 0
    while f"{stage}.{index}.mix.weight" in _weights():
        _block(vectors, scalars, scale, f"{stage}.{index}")
        index += 1


def _differences(start: np.ndarray, known: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, float]:
    """(channels, rows, columns, 6), and their unit: first and second differences inside; the latter also if known."""
    across, down = np.zeros((2, *start.shape))
    across[:, :, :-1] = np.diff(start, axis=2) * (inside[:, 1:] & inside[:, :-1])
    down[:, :-1] = np.diff(start, axis=1) * (inside[1:] & inside[:-1])
    bend_across = 2 * np.diff(across, axis=2, prepend=0)
    bend_down = 2 * np.diff(down, axis=1, prepend=0)
    features = [across, down, bend_across, bend_down, bend_across * known, bend_down * known]
    unit = max(float(abs(across).max()), float(abs(down).max()), 1e-300)  # single precision has too little range
    differences = np.empty((*start.shape, len(features)), np.float32)
    for index, feature in enumerate(features):
        scaled = feature / unit
        differences[..., index] = scaled * (abs(scaled) > 1e-9)  # subnormal squares would be very slow
    return differences, unit


def _local_scales(differences: np.ndarray) -> list[np.ndarray]:
    """For each level from the finest, (rows, columns, 1): the differences' mean size over some 50 pixels."""

    def box(plane: np.ndarray) -> np.ndarray:
        framed = np.pad(plane, 1)
        framed = framed[:-2] + framed[1:-1] + framed[2:]
        return (framed[:, :-2] + framed[:, 1:-1] + framed[:, 2:]) / 9

    size = _lengths(differences)[..., :4].sum(axis=-1)
    scales = [box(size.reshape(len(size) // STRIDE, STRIDE, -1, STRIDE).mean(axis=(1, 3))) + 1e-6]
    for _ in range(LEVELS - 1):
        scales.insert(0, box(scales[0].repeat(2, axis=0).repeat(2, axis=1)))
    return [scale[..., None] for scale in scales]


def correction(start: np.ndarray, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """What to add to `start` (channels, rows, columns) at the missing pixels. The masks are (rows, columns)."""
    differences, unit = _differences(start, known, known | missing)
    scales = _local_scales(differences)
    vectors = _convolved(differences, "vectors_in")
    scalars = _convolved(np.stack([known, missing], axis=-1).astype(np.float32), "scalars_in")
    skipped = []
    for level in range(LEVELS):
        _blocks(vectors, scalars, scales[level], f"down.{level}")
        if level < LEVELS - 1:
            skipped.append((vectors, scalars))
            vectors = _shrunk(vectors, f"shrink.{level}.vectors")
            scalars = _shrunk(scalars, f"shrink.{level}.scalars")
    for level in reversed(range(LEVELS - 1)):
        vectors = _grown(vectors, f"grow.{level}.vectors")
        scalars = _grown(scalars, f"grow.{level}.scalars")
        vectors += skipped[level][0]
        scalars += skipped[level][1]
        _blocks(vectors, scalars, scales[level], f"up.{level}")
    return _convolved(vectors, "out")[..., 0] * (unit * missing)
