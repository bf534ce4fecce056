"""Memory that holds rows of lanes: `block[i]` is coordinate i of LANES points, and `block + n` skips n rows."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from . import internals, pointers
from .jit import define_operator, inlined, intrinsic
from .lanes import LANES, VECTOR, LanesType, lanes_type, shuffle

Block = Any
"""In annotations: a pointer to rows of lanes. Its bounds are checked only in the checked mode; see `pointers`."""

RUN = LANES // 2
_RUN_VECTOR = ir.VectorType(ir.DoubleType(), RUN)
_CACHE_LINE = 64


class _BlockType(types.Type):
    pass


class _CellsType(types.Type):
    pass


block_type = _BlockType("Block")
_cells_type = _CellsType("Cells")
for _class in (_BlockType, _CellsType):
    register_model(_class)(lambda manager, kind: models.PrimitiveModel(manager, kind, pointers.POINTER))


def allocate(rows: int) -> np.ndarray:
    """Uninitialised room for `rows` rows of lanes, starting on a cache line."""
    raw = np.empty(rows * LANES + _CACHE_LINE // 8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE // 8
    return raw[skip : skip + rows * LANES]


@intrinsic
def as_block(typing: Any, array: Any) -> Any:
    """The memory of a C-ordered float64 array, as a block."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pointers.to_memory(builder, *internals.array_memory(context, builder, array, values[0]))

    return (block_type(array), generate) if array.dtype == types.float64 and array.layout == "C" else None


@intrinsic
def cells(typing: Any, block: Any) -> Any:
    """The same memory as single numbers: row i, lane j is cell i * LANES + j."""
    return _cells_type(block_type), lambda context, builder, _, values: values[0]


@intrinsic
def load_runs(typing: Any, block: Any, first: Any, second: Any) -> Any:
    """Lanes made of the two runs of RUN cells from `first` and `second` on: far cheaper than gathering cells."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = (pointers.moved(builder, values[0], cell) for cell in values[1:])
        low, high = (pointers.load(builder, start, _RUN_VECTOR) for start in starts)
        return shuffle(builder, low, high, list(range(LANES)))

    return lanes_type(block_type, types.int64, types.int64), generate


def _define_indexing(memory: Any, item: Any, assignable: type, llvm_item: Any, cells_per_item: int) -> None:
    """`memory + n`, `memory[i]` and `memory[i] = value`, for the Numba type `memory`.

    An item has the Numba type `item` and the LLVM type `llvm_item`. `assignable` is the class of types that it takes.
    """

    def at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pointers.moved(builder, values[0], builder.mul(values[1], values[1].type(cells_per_item)))

    def get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pointers.load(builder, at(context, builder, signature, values), llvm_item)

    def set_(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers.store(builder, at(context, builder, signature, values), values[2])

    indexed = (type(memory), types.Integer)
    define_operator(operator.add, [indexed], lambda *kinds: (memory(memory, types.int64), at))
    define_operator(operator.getitem, [indexed], lambda *kinds: (item(memory, types.int64), get))
    assignment = types.void(memory, types.int64, item)
    define_operator(operator.setitem, [(*indexed, assignable)], lambda *kinds: (assignment, set_))


_define_indexing(block_type, lanes_type, LanesType, VECTOR, LANES)
_define_indexing(_cells_type, types.float64, types.Number, ir.DoubleType(), 1)


Batch = tuple[int, int, int, int]
"""How many blocks a call works on; then the rows from one to the next in x, in y and in the output."""

CALL_SIGNATURE = types.void(types.CPointer(types.float64), *[block_type] * 4, *[types.int64] * 4)


@intrinsic
def call(typing: Any, address: Any, constants: Any, x: Any, y: Any, out: Any, scratch: Any, batch: Any) -> Any:
    """Call a C function of CALL_SIGNATURE by its address. `constants` is an address too."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        numbers = builder.inttoptr(values[1], pointers.DOUBLE.as_pointer())
        sizes = [builder.extract_value(values[6], place) for place in range(4)]
        arguments = [numbers, *values[2:6], *sizes]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    return types.void(types.int64, types.int64, *[block_type] * 4, types.UniTuple(types.int64, 4)), generate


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
    """Σ a[i] · b[i] over so many rows, in each lane."""
    total = a[0] * b[0]
    for row in range(1, rows):
        total += a[row] * b[row]
    return total


@inlined
def squared_gap(a: Block, b: Block, rows: int) -> Any:
    """Σ (a[i] - b[i])² over so many rows, in each lane."""
    gap = a[0] - b[0]
    total = gap * gap
    for row in range(1, rows):
        gap = a[row] - b[row]
        total += gap * gap
    return total
