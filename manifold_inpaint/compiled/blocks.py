"""Memory that holds rows of lanes: `block[i]` is coordinate i of LANES points, and `block + n` skips n rows."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from .jit import inlined, intrinsic, operator_rule
from .lanes import LANES, VECTOR, lanes_type, shuffle

Block = Any
"""In annotations: a pointer to rows of lanes, with no bounds."""

RUN = LANES // 2
_RUN_VECTOR = ir.VectorType(ir.DoubleType(), RUN)
_CACHE_LINE = 64


class _BlockType(types.Type):
    pass


block_type = _BlockType("Block")
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.DoubleType().as_pointer()))


def allocate(rows: int) -> np.ndarray:
    """Uninitialised room for `rows` rows of lanes, starting on a cache line."""
    raw = np.empty(rows * LANES + _CACHE_LINE // 8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE // 8
    return raw[skip : skip + rows * LANES]


@intrinsic
def as_block(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (block_type(array), generate) if array.dtype == types.float64 and array.layout == "C" else None


def _row(builder: Any, pointer: Any, row: Any) -> Any:
    return builder.gep(pointer, [builder.mul(row, row.type(LANES))], inbounds=True)


def _load_vector(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=8)


@intrinsic
def _skip(typing: Any, block: Any, rows: Any) -> Any:
    return block_type(block_type, types.int64), lambda context, builder, _, values: _row(builder, *values)


@intrinsic
def _load(typing: Any, block: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load_vector(builder, _row(builder, *values), VECTOR)

    return lanes_type(block_type, types.int64), generate


@intrinsic
def _store(typing: Any, block: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], builder.bitcast(_row(builder, *values[:2]), VECTOR.as_pointer()), align=8)

    return types.void(block_type, types.int64, lanes_type), generate


@intrinsic
def cells(typing: Any, block: Any) -> Any:
    """The same memory as single numbers: row i, lane j is cell i * LANES + j."""
    return types.CPointer(types.float64)(block_type), lambda context, builder, _, values: values[0]


@intrinsic
def load_runs(typing: Any, block: Any, first: Any, second: Any) -> Any:
    """Lanes made of two runs of RUN neighbouring cells, which is far cheaper than gathering single cells."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low, high = (_load_vector(builder, builder.gep(values[0], [start]), _RUN_VECTOR) for start in values[1:])
        return shuffle(builder, low, high, list(range(LANES)))

    return lanes_type(block_type, types.int64, types.int64), generate


@operator_rule(operator.add)
def _add(block: Any, rows: Any) -> Any:
    return (lambda block, rows: _skip(block, rows)) if block == block_type else None


@operator_rule(operator.getitem)
def _getitem(block: Any, row: Any) -> Any:
    return (lambda block, row: _load(block, row)) if block == block_type else None


@operator_rule(operator.setitem)
def _setitem(block: Any, row: Any, value: Any) -> Any:
    return (lambda block, row, value: _store(block, row, value)) if block == block_type else None


@inlined
def put(block: Block, lane: int, points: np.ndarray, index: int) -> None:
    """Copy points[index] into one lane."""
    target = cells(block)
    for row in range(points.shape[1]):
        target[row * LANES + lane] = points[np.uint64(index), np.uint64(row)]


@inlined
def take(block: Block, lane: int, points: np.ndarray, index: int) -> None:
    """Copy one lane into points[index]."""
    source = cells(block)
    for row in range(points.shape[1]):
        points[np.uint64(index), np.uint64(row)] = source[row * LANES + lane]


@inlined
def dot(a: Block, b: Block, rows: int) -> Any:
    total = a[0] * b[0]
    for row in range(1, rows):
        total += a[row] * b[row]
    return total


@inlined
def squared_gap(a: Block, b: Block, rows: int) -> Any:
    gap = a[0] - b[0]
    total = gap * gap
    for row in range(1, rows):
        gap = a[row] - b[row]
        total += gap * gap
    return total
