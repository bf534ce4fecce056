"""Operations on an item of an int64 array that threads share inside a kernel."""

from typing import Any

from numba import types

from . import internals
from .jit import intrinsic


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, _ = internals.array_memory(context, builder, signature.args[0], values[0])
    return builder.gep(first, [values[1]])


@intrinsic
def read(typing: Any, array: Any, index: Any) -> Any:
    """array[index], with all that was written before it was last changed."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, values), "acquire", 8)

    return types.int64(array, types.int64), generate


@intrinsic
def add(typing: Any, array: Any, index: Any, amount: Any) -> Any:
    """Add `amount` to array[index], and return the value before."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _element(context, builder, signature, values), values[2], "acq_rel")

    return types.int64(array, types.int64, types.int64), generate


@intrinsic
def claim(typing: Any, array: Any, index: Any, expected: Any) -> Any:
    """Add 1 to array[index] if it is still the one `expected`, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = _element(context, builder, signature, values)
        following = builder.add(values[2], values[2].type(1))
        return builder.extract_value(builder.cmpxchg(element, values[2], following, "acq_rel", "acquire"), 1)

    return types.boolean(array, types.int64, types.int64), generate
