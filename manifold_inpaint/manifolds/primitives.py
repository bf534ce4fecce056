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
LOG, EXP, DISTANCE, CONSTANTS, POINT_START, TANGENT_START, WIDTH, TANGENT_WIDTH = range(8)
_ONE_BLOCK = (1, 0, 0, 0)


@functools.cache
def compile_primitive(primitive: Primitive) -> Any:
    """As a C function that works on a batch of blocks: for a simple geometry, a call costs more than a block does."""
    on_block = inlined(primitive)

    def on_batch(
        constants: Constants, x: Block, y: Block, out: Block, scratch: Block, count: int, dx: int, dy: int, dout: int
    ) -> None:
        for i in range(count):
            on_block(constants, x + i * dx, y + i * dy, out + i * dout, scratch)

    on_batch.__module__, on_batch.__name__ = primitive.__module__, primitive.__name__  # they name the cache's entry
    return native(on_batch, CALL_SIGNATURE)


@inlined
def tangent_width(space: Space) -> int:
    return space[len(space) - 1, TANGENT_START] + space[len(space) - 1, TANGENT_WIDTH]


@inlined
def logs(space: Space, x: Block, y: Block, out: Block, scratch: Block, batch: Batch) -> None:
    for factor in range(len(space)):
        p, t = space[factor, POINT_START], space[factor, TANGENT_START]
        call(space[factor, LOG], space[factor, CONSTANTS], x + p, y + p, out + t, scratch, batch)


@inlined
def log(space: Space, x: Block, y: Block, out: Block, scratch: Block) -> None:
    logs(space, x, y, out, scratch, _ONE_BLOCK)


@inlined
def exp(space: Space, x: Block, v: Block, out: Block, scratch: Block) -> None:
    for factor in range(len(space)):
        p, t = space[factor, POINT_START], space[factor, TANGENT_START]
        call(space[factor, EXP], space[factor, CONSTANTS], x + p, v + t, out + p, scratch, _ONE_BLOCK)


@inlined
def squared_distances(space: Space, x: Block, y: Block, out: Block, scratch: Block, batch: Batch) -> None:
    """Each is one row of `out`. `scratch` needs the manifold's rows, and one more for each further block."""
    count, dx, dy, _ = batch
    for factor in range(len(space)):
        p, part = space[factor, POINT_START], scratch if factor else out
        call(space[factor, DISTANCE], space[factor, CONSTANTS], x + p, y + p, part, scratch + count, (count, dx, dy, 1))
        for i in range(count if factor else 0):
            out[i] += part[i]


@kernel
def apply(space: Space, operation: int, x: np.ndarray, y: np.ndarray, out: np.ndarray, memory: np.ndarray) -> None:
    """Apply LOG, EXP or DISTANCE (squared) to rows of arrays."""
    first = as_block(memory)
    second = first + x.shape[1]
    result = second + y.shape[1]
    scratch = result + out.shape[1]
    for start in range(0, len(x), LANES):
        count = min(LANES, len(x) - start)
        for lane in range(LANES):
            put(first, lane, x, start + min(lane, count - 1))
            put(second, lane, y, start + min(lane, count - 1))
        if operation == LOG:
            log(space, first, second, result, scratch)
        elif operation == EXP:
            exp(space, first, second, result, scratch)
        else:
            squared_distances(space, first, second, result, scratch, _ONE_BLOCK)
        for lane in range(count):
            take(result, lane, out, start + lane)
