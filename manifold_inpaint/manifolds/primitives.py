"""How kernels reach a geometry without being compiled for it.

A geometry is three C functions on blocks of points. A `Space` lists their addresses, a row per factor, so every
kernel is compiled once for all manifolds and a product needs no code of its own.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiled.blocks import CALL_SIGNATURE, Batch, Block, as_block, call, put, take
from ..compiled.jit import inlined, kernel, native
from ..compiled.lanes import LANES

Constants = Any
"""In annotations: a pointer to the numbers that describe a geometry, such as its size."""

Primitive = Callable[[Constants, Block, Block, Block, Block], None]
"""Takes constants, x, a second operand, the output and scratch rows. The output overlaps no input."""

Space = np.ndarray
"""(factors, 8): four addresses; then where a factor starts in a point and in a tangent vector, and its two widths."""
LOG, EXP, DISTANCE, CONSTANTS, POINT_START, TANGENT_START, WIDTH, TANGENT_WIDTH = range(8)
_ONE_BLOCK = (1, 0, 0, 0)


@functools.cache
def compile_primitive(primitive: Primitive) -> Any:
    """As a C function that works on a batch of blocks: for a simple geometry, a call costs more than a block does."""
    on_block = inlined(primitive)

    def on_batch(
        constants: Constants,
        x: Block,
        y: Block,
        out: Block,
        scratch: Block,
        count: int,
        x_stride: int,
        y_stride: int,
        out_stride: int,
    ) -> None:
        for i in range(count):
            on_block(constants, x + i * x_stride, y + i * y_stride, out + i * out_stride, scratch)

    on_batch.__module__ = primitive.__module__
    on_batch.__name__ = primitive.__name__  # they name the cache's entry
    return native(on_batch, CALL_SIGNATURE)


@inlined
def tangent_width(space: Space) -> int:
    """How many coordinates a tangent vector has."""
    return space[len(space) - 1, TANGENT_START] + space[len(space) - 1, TANGENT_WIDTH]


@inlined
def logs(space: Space, x: Block, y: Block, out: Block, scratch: Block, batch: Batch) -> None:
    """Write log_x y to `out` for a `batch` of blocks. `scratch` needs the manifold's `scratch_rows`."""
    for factor in range(len(space)):
        point = space[factor, POINT_START]
        tangent = space[factor, TANGENT_START]
        call(space[factor, LOG], space[factor, CONSTANTS], x + point, y + point, out + tangent, scratch, batch)


@inlined
def log(space: Space, x: Block, y: Block, out: Block, scratch: Block) -> None:
    """Write log_x y to `out`, for one block."""
    logs(space, x, y, out, scratch, _ONE_BLOCK)


@inlined
def exp(space: Space, x: Block, v: Block, out: Block, scratch: Block) -> None:
    """Write exp_x v to `out`, for one block."""
    for factor in range(len(space)):
        point = space[factor, POINT_START]
        tangent = space[factor, TANGENT_START]
        call(space[factor, EXP], space[factor, CONSTANTS], x + point, v + tangent, out + point, scratch, _ONE_BLOCK)


@inlined
def squared_distances(space: Space, x: Block, y: Block, out: Block, scratch: Block, batch: Batch) -> None:
    """Write d²(x, y) for a `batch` of blocks, each to one row of `out`.

    `scratch` needs the manifold's rows, and one more for each block.
    """
    count, x_stride, y_stride, _ = batch
    for factor in range(len(space)):
        point = space[factor, POINT_START]
        part = scratch if factor else out
        call(
            space[factor, DISTANCE],
            space[factor, CONSTANTS],
            x + point,
            y + point,
            part,
            scratch + count,
            (count, x_stride, y_stride, 1),
        )
        for i in range(count if factor else 0):
            out[i] += part[i]


@kernel
def apply(space: Space, operation: int, x: np.ndarray, y: np.ndarray, out: np.ndarray, memory: np.ndarray) -> None:
    """Write LOG, EXP or DISTANCE (squared) of each row of `x` and `y` to that of `out`.

    `memory` has a block for a row of each of the three, and the manifold's scratch.
    """
    first = as_block(memory)
    second = first + x.shape[1]
    result = second + y.shape[1]
    scratch = result + out.shape[1]
    for start in range(0, len(x), LANES):
        count = LANES if start + LANES < len(x) else len(x) - start
        for lane in range(LANES):
            row = start + lane if lane < count else start
            put(first, lane, x, row)
            put(second, lane, y, row)
        if operation == LOG:
            logs(space, first, second, result, scratch, _ONE_BLOCK)
        elif operation == EXP:
            exp(space, first, second, result, scratch)
        else:
            squared_distances(space, first, second, result, scratch, _ONE_BLOCK)
        for lane in range(count):
            take(result, lane, out, start + lane)
