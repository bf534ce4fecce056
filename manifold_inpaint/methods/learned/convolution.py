"""Convolutions in single precision, which are nearly all of the network's time.

A matrix product would first have to copy every pixel's neighbourhood. This kernel reads them where they lie, and keeps
the sums of a few pixels in vector registers.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from ...compiled.internals import array_memory, counting, members, variable
from ...compiled.jit import intrinsic, kernel

OUTPUTS_AT_ONCE = 16
_PIXELS_AT_ONCE = 6
"""Their sums just fit the registers of every common processor."""
_VECTOR = ir.VectorType(ir.FloatType(), OUTPUTS_AT_ONCE)


class Layer(NamedTuple):
    matrix: np.ndarray
    """(side, side × features in, features out). The last is a multiple of OUTPUTS_AT_ONCE."""
    bias: np.ndarray
    """(features out,)"""


def convolve(
    x: np.ndarray, layer: Layer, onto: np.ndarray | None = None, low: float = -np.inf, high: float = np.inf
) -> np.ndarray:
    """The layer applied to `x` (..., rows, columns, features), and clipped between `low` and `high`.

    A side of 3 sees zeros beyond the border, and a side of 2 halves the image. The result is added to `onto`, in place.
    """
    side, _, outputs = layer.matrix.shape
    *lead, rows, columns, features = x.shape
    if side == 3:
        framed = np.zeros((*lead, rows + 2, columns + 2, features), np.float32)
        framed[..., 1:-1, 1:-1, :] = x
        x = framed
    starts = _starts(x.size // (x.shape[-3] * x.shape[-2] * features), x.shape[-3:], side)
    shape = (*lead, rows // 2, columns // 2, outputs) if side == 2 else (*lead, rows, columns, outputs)
    out = np.empty(shape, np.float32) if onto is None else onto
    flat = np.ascontiguousarray(x, np.float32).reshape(-1)
    bounds = np.array([low, high], np.float32).repeat(OUTPUTS_AT_ONCE)
    _convolve(flat, starts, x.shape[-2] * features, *layer, bounds, onto is not None, out.reshape(-1))
    return out


@functools.lru_cache(maxsize=32)
def _starts(images: int, shape: tuple[int, ...], side: int) -> np.ndarray:
    """For each output pixel, the flat index at which its window starts, in `images` of this `shape`."""
    rows, columns, features = shape
    step = 2 if side == 2 else 1
    corners = np.arange(images * rows * columns).reshape(images, rows, columns)
    return features * corners[:, : rows - side + 1 : step, : columns - side + 1 : step].ravel()


@kernel
def _convolve(
    x: np.ndarray,
    starts: np.ndarray,
    row_step: int,
    matrix: np.ndarray,
    bias: np.ndarray,
    bounds: np.ndarray,
    adds: bool,
    out: np.ndarray,
) -> None:
    """`x` and `out` are flat, and the rows of `x` lie `row_step` apart."""
    sizes = (len(starts), row_step, matrix.shape[0], matrix.shape[1], matrix.shape[2])
    for pixel in range(0, len(starts), _PIXELS_AT_ONCE):
        for output in range(0, len(bias), OUTPUTS_AT_ONCE):
            _panel((x, starts, matrix, bias, bounds, out), sizes, pixel, output, adds)


@intrinsic
def _panel(typing: Any, arrays: Any, sizes: Any, pixel: Any, output: Any, adds: Any) -> Any:
    """The outputs from `output` on, of the pixels from `pixel` on. Past the end it repeats the last pixel."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        typed = zip(arrays, members(builder, values[0]), strict=True)
        x, starts, matrix, bias, bounds, out = (array_memory(context, builder, *each)[0] for each in typed)
        count, row_step, side, run, outputs = members(builder, values[1])
        first_pixel, first_output, is_adding = values[2:]
        integer = count.type

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())

        def load(array: Any, index: Any) -> Any:
            return builder.load(vector_at(array, index), align=4)

        last = builder.sub(count, integer(1))
        pixels = [builder.add(first_pixel, integer(i)) for i in range(_PIXELS_AT_ONCE)]
        pixels = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in pixels]
        windows = [builder.gep(x, [builder.load(builder.gep(starts, [each]))]) for each in pixels]
        places = [builder.add(builder.mul(each, outputs), first_output) for each in pixels]
        sums = [variable(builder, load(bias, first_output)) for _ in pixels]
        with builder.if_then(is_adding):
            for total, place in zip(sums, places, strict=True):
                builder.store(builder.fadd(builder.load(total), load(out, place)), total)

        with counting(builder, side) as row, counting(builder, run) as along:
            offset = builder.add(builder.mul(row.index, row_step), along.index)
            matrix_row = builder.add(builder.mul(row.index, run), along.index)
            weights = load(matrix, builder.add(builder.mul(matrix_row, outputs), first_output))
            for total, window in zip(sums, windows, strict=True):
                number = _in_every_lane(builder, builder.load(builder.gep(window, [offset])))
                product = builder.fmul(number, weights, flags=("contract",))
                builder.store(builder.fadd(builder.load(total), product, flags=("contract",)), total)

        low = load(bounds, integer(0))
        high = load(bounds, integer(OUTPUTS_AT_ONCE))
        for total, place in zip(sums, places, strict=True):
            result = builder.load(total)
            result = builder.select(builder.fcmp_ordered("<", result, low), low, result)
            result = builder.select(builder.fcmp_ordered(">", result, high), high, result)
            builder.store(result, vector_at(out, place), align=4)

    return types.void(arrays, sizes, types.int64, types.int64, types.boolean), generate


def _in_every_lane(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), OUTPUTS_AT_ONCE), None))
