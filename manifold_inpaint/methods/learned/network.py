"""A small U-Net that predicts what a spline misses. benchmarks/training/ makes its weights.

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

from .convolution import OUTPUTS_AT_ONCE, Layer, convolve

LEVELS = 5
STRIDE = 2 ** (LEVELS - 1)
"""An image's sides must be multiples of this."""


@functools.cache
def _layers() -> dict[str, Layer]:
    """By their names in PyTorch."""
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
    layers = {}
    for name in (key.removesuffix(".weight") for key in arrays if key.endswith(".weight")):
        weight = arrays[f"{name}.weight"]
        if name.startswith("grow"):  # stored as (in, out, 2, 2): one pixel in, and four pixels out
            matrix = weight.transpose(0, 2, 3, 1).reshape(1, len(weight), -1)
        else:  # (out, in, rows, columns)
            matrix = weight.transpose(2, 3, 1, 0).reshape(weight.shape[2], -1, len(weight))
        matrix = np.pad(matrix, [(0, 0), (0, 0), (0, -matrix.shape[2] % OUTPUTS_AT_ONCE)])
        bias = np.resize(arrays.get(f"{name}.bias", 0), matrix.shape[2])
        layers[name] = Layer(matrix.astype(np.float32, order="C"), bias.astype(np.float32))
    return layers


def _add_grown(x: np.ndarray, layer: Layer, onto: np.ndarray) -> np.ndarray:
    """Each pixel of `x` (..., rows, columns, features) adds to 2 × 2 pixels of `onto`, which is returned."""
    *lead, rows, columns, _ = x.shape
    quads = convolve(x, layer).reshape(*lead, rows, columns, 2, -1)
    onto.reshape(*lead, rows, 2, columns, -1)[...] += quads.swapaxes(-3, -2)
    return onto


def _lengths(vectors: np.ndarray) -> np.ndarray:
    """Across the channels, which are the first axis."""
    squares = np.einsum("c...,c...->...", vectors, vectors)
    return np.sqrt(squares, out=squares)


def _block(vectors: np.ndarray, scalars: np.ndarray, scale: np.ndarray, name: str) -> None:
    """Update both streams in place, by the layers whose names start with `name`. `scale` is (rows, columns, 1)."""
    layers = _layers()
    filtered = convolve(vectors, layers[f"{name}.filter"])
    strength = _lengths(filtered)
    strength /= strength + scale
    strength *= 4
    sensed = convolve(strength, layers[f"{name}.sense"], onto=scalars.copy())
    context = convolve(sensed, layers[f"{name}.context"], low=0)
    convolve(context, layers[f"{name}.update"], onto=scalars)
    filtered *= convolve(scalars, layers[f"{name}.gate"], low=-2, high=2)
    convolve(filtered, layers[f"{name}.mix"], onto=vectors)


def _blocks(vectors: np.ndarray, scalars: np.ndarray, scale: np.ndarray, stage: str) -> None:
    index = 0
    while f"{stage}.{index}.mix" in _layers():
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
    layers = _layers()
    vectors = convolve(differences, layers["vectors_in"])
    scalars = convolve(np.stack([known, missing], axis=-1), layers["scalars_in"])
    skipped = []
    for level in range(LEVELS):
        _blocks(vectors, scalars, scales[level], f"down.{level}")
        if level < LEVELS - 1:
            skipped.append((vectors, scalars))
            vectors = convolve(vectors, layers[f"shrink.{level}.vectors"])
            scalars = convolve(scalars, layers[f"shrink.{level}.scalars"])
    for level in reversed(range(LEVELS - 1)):
        finer_vectors, finer_scalars = skipped.pop()
        vectors = _add_grown(vectors, layers[f"grow.{level}.vectors"], finer_vectors)
        scalars = _add_grown(scalars, layers[f"grow.{level}.scalars"], finer_scalars)
        _blocks(vectors, scalars, scales[level], f"up.{level}")
    return convolve(vectors, layers["out"])[..., 0] * (unit * missing)
