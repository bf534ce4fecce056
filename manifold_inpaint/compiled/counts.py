"""A vector of LANES small counts. It takes a quarter of the memory of doubles, and memory bounds the patch search.

Counts lie in flat arrays of uint16, in which row i is the items from i * LANES on.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from . import internals, pointers
from .blocks import RUN
from .jit import define_operator, intrinsic
from .lanes import LANES, VECTOR, lanes_type, shuffle

Counts = Any
"""In annotations: LANES numbers up to LARGEST_COUNT, which can be added."""

LARGEST_COUNT = 2**16 - 1

_ITEM = ir.IntType(16)
_VECTOR = ir.VectorType(_ITEM, LANES)


class _CountsType(types.Type):
    pass


_counts_type = _CountsType("Counts")
register_model(_CountsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _sum(*kinds: Any) -> Any:
    return _counts_type(*kinds), lambda context, builder, _, values: builder.add(*values)


define_operator(operator.add, [(_CountsType, _CountsType)], _sum)
define_operator(operator.iadd, [(_CountsType, _CountsType)], _sum)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, item: Any) -> Any:
    first = pointers.to_memory(builder, *internals.array_memory(context, builder, kind, array), _ITEM)
    return pointers.moved(builder, first, index, item)


@intrinsic
def no_counts(typing: Any) -> Any:
    return _counts_type(), lambda context, builder, signature, values: _VECTOR([0] * LANES)


@intrinsic
def as_lanes(typing: Any, counts: Any) -> Any:
    return lanes_type(_counts_type), lambda context, builder, _, values: builder.uitofp(values[0], VECTOR)


@intrinsic
def load_counts(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pointers.load(builder, _pointer(context, builder, array, values[0], values[1], _VECTOR), _VECTOR)

    return _counts_type(array, types.int64), generate


@intrinsic
def store_counts(typing: Any, array: Any, row: Any, counts: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers.store(builder, _pointer(context, builder, array, values[0], values[1], _VECTOR), values[2])

    return types.void(array, types.int64, _counts_type), generate


@intrinsic
def load_count_runs(typing: Any, array: Any, first: Any, second: Any) -> Any:
    """Counts made of two runs of RUN neighbouring items, which start at the indices `first` and `second`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = (_pointer(context, builder, array, values[0], index, _ITEM) for index in values[1:])
        low, high = (pointers.load(builder, start, ir.VectorType(_ITEM, RUN)) for start in starts)
        return shuffle(builder, low, high, list(range(LANES)))

    return _counts_type(array, types.int64, types.int64), generate
