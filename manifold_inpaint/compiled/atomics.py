"""Operations on an int64 array that threads share inside a kernel."""

from typing import Any

from llvmlite import ir
from numba import types

from . import internals
from .jit import intrinsic

_INT64 = ir.IntType(64)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, _ = internals.array_memory(context, builder, signature.args[0], values[0])
    return internals.offset(builder, first, _INT64, values[1])


@intrinsic
def read(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, values), "acquire", 8, typ=_INT64)

    return types.int64(array, types.int64), generate


@intrinsic
def add(typing: Any, array: Any, index: Any, amount: Any) -> Any:
    """Returns the value before."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _element(context, builder, signature, values), values[2], "acq_rel")

    return types.int64(array, types.int64, types.int64), generate


@intrinsic
def claim(typing: Any, array: Any, index: Any, expected: Any) -> Any:
    """Add 1 if the value is still the one expected, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element, following = _element(context, builder, signature, values), builder.add(values[2], values[2].type(1))
        return builder.extract_value(builder.cmpxchg(element, values[2], following, "acq_rel", "acquire"), 1)

    return types.boolean(array, types.int64, types.int64), generate
