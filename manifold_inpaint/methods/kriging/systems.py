"""Set up and solve the covariance systems of many tiles, with LAPACK called from compiled code to free the GIL."""

import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address

from ...compiled.jit import inlined, intrinsic, kernel

_NUGGET = 1e-5
"""Keeps the systems regular. Noise needs no more: it is already part of the measured covariance."""


def parts(array: np.ndarray) -> np.ndarray:
    """A view with a last axis for the real and any imaginary part, so that one kernel serves both types."""
    return array[..., None].view(np.float64)


def solve(
    covariance: np.ndarray, lags: np.ndarray, keys: np.ndarray, zero_key: int, counts: np.ndarray, rhs: np.ndarray
) -> int:
    """Divide the rows of `rhs` (tiles, rows, support), in place, by each tile's matrix, and count the failures.

    Args:
        covariance: (tiles, window), at each lag.
        lags: For the difference of two keys plus `zero_key`, their lag's column in `covariance`.
        keys: (tiles, support), of the support's pixels.
        zero_key: The place of the lag 0 in `lags`.
        counts: (tiles,). Only so many entries of a row take part, and the rest become zero.
    """
    matrix = parts(np.empty((keys.shape[1],) * 2, covariance.dtype))
    arguments = np.array([ord("L"), 0, rhs.shape[1], keys.shape[1], 0], np.int32)
    routine = _routine("zposv" if np.iscomplexobj(covariance) else "dposv")
    return _solve(routine, parts(covariance), lags, keys, zero_key, counts, parts(rhs), matrix, arguments)


@functools.cache
def _routine(name: str) -> int:
    return int(get_cython_function_address("scipy.linalg.cython_lapack", name))


@intrinsic
def _posv(typing: Any, address: Any, integers: Any, matrix: Any, rhs: Any) -> Any:
    """`integers` holds the triangle's letter, the order, the number of right sides, the stride and the status."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pairs = zip(signature.args[1:], values[1:], strict=True)
        numbers, left, right = (context.make_array(kind)(context, builder, value).data for kind, value in pairs)
        letter, order, sides, stride, status = (builder.gep(numbers, [ir.IntType(32)(i)]) for i in range(5))
        arguments = [letter, order, sides, left, stride, right, stride, status]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    return types.void(types.int64, integers, matrix, rhs), generate


@inlined
def _look_up(
    covariance: np.ndarray, lags: np.ndarray, key: int, sign: int, others: np.ndarray, out: np.ndarray
) -> None:
    """Set `out` (others, parts) to one tile's `covariance` (window, parts) at the keys `key + sign * others`."""
    for j in range(len(others)):
        lag = np.uint32(lags[np.uint32(key + sign * others[j])])
        out[j, 0] = covariance[lag, 0]
        if covariance.shape[1] == 2:
            out[j, 1] = covariance[lag, 1]


@kernel
def tabulate(covariance: np.ndarray, lags: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Set `out` (tiles, n, m, parts) to the covariances between the keys `rows` (tiles, n) and `columns` (tiles, m)."""
    for tile in range(len(rows)):
        for i in range(rows.shape[1]):
            _look_up(covariance[tile], lags, rows[tile, i], -1, columns[tile], out[tile, i])


@kernel
def _solve(
    routine: int,
    covariance: np.ndarray,
    lags: np.ndarray,
    keys: np.ndarray,
    zero_key: int,
    counts: np.ndarray,
    rhs: np.ndarray,
    matrix: np.ndarray,
    arguments: np.ndarray,
) -> int:
    """As `solve`, on `parts`. `matrix` (support, support, parts) is scratch, and `arguments` are `_posv`'s integers."""
    failures = 0
    for tile in range(len(keys)):
        count = counts[tile]
        arguments[1] = count
        for j in range(count):  # column j of LAPACK's lower triangle
            _look_up(covariance[tile], lags, zero_key - keys[tile, j], 1, keys[tile, j:count], matrix[j, j:])
            matrix[j, j, 0] += _NUGGET
        _posv(routine, arguments, matrix, rhs[tile])
        if arguments[4]:
            failures += 1
            count = 0  # the tile keeps its mean
        for side in range(rhs.shape[1]):
            for j in range(count, rhs.shape[2]):
                rhs[tile, side, j, 0] = 0.0
                rhs[tile, side, j, -1] = 0.0
    return failures
