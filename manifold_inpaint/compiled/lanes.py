"""A vector of LANES doubles for compiled code, so that geometry written like scalar code always runs as SIMD.

LLVM maps the vector to whatever registers the processor has. Lanes never affect each other, so a pixel's result
does not depend on the pixels that it shares a vector with.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from .jit import define_operator, intrinsic

LANES = 16
"""Two AVX-512 registers: the second hides the latency of square roots and polynomials in the first."""

Lanes = Any
"""In annotations: LANES doubles, or LANES truth values from comparing them."""

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_TRUTHS = ir.VectorType(ir.IntType(1), LANES)
_TRUE = ir.IntType(1)(1)


class LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


lanes_type = LanesType("Lanes")
_mask_type = _MaskType("LaneMask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """A vector of the lanes at the positions `order` in the two vectors joined."""
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def declared(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """A function that LLVM or the process provides."""
    return builder.module.globals.get(name) or ir.Function(builder.module, ir.FunctionType(result, arguments), name)


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A `value` of the Numba type `kind` as a vector: a number is copied to every lane."""
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return shuffle(builder, single, single, [0] * LANES)


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """Typing and code for an operation whose scalar arguments are copied to every lane."""

    def typed(*kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *(_widened(context, builder, *pair) for pair in zip(values, kinds, strict=True)))

        return result(*kinds), generate

    return typed


def _unary(emit: Callable[..., Any], result: Any = lanes_type) -> Any:
    return intrinsic(lambda typing, a: _instruction(result, emit)(a))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: _instruction(lanes_type, emit)(a, b))


def _library(name: str) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        return builder.call(declared(builder, f"llvm.{name}.v{LANES}f64", VECTOR, VECTOR), [value])

    return _unary(emit)


def _arithmetic(name: str, *operations: Any) -> None:
    typed = _instruction(lanes_type, lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))
    for operation in operations:
        define_operator(operation, _OPERANDS, typed)


def _comparison(symbol: str, operation: Any) -> None:
    typed = _instruction(_mask_type, lambda builder, a, b: builder.fcmp_ordered(symbol, a, b))
    define_operator(operation, _OPERANDS, typed)


def _logic(name: str, *operations: Any) -> None:
    typed = _instruction(_mask_type, lambda builder, a, b: getattr(builder, name)(a, b))
    for operation in operations:
        define_operator(operation, [(_MaskType, _MaskType)], typed)


_OPERANDS = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)
_comparison("<", operator.lt)
_comparison("<=", operator.le)
_comparison(">", operator.gt)
_comparison(">=", operator.ge)
_comparison("==", operator.eq)
_logic("and_", operator.and_, operator.iand)
_logic("or_", operator.or_, operator.ior)


def _exponent(builder: Any, value: Any) -> Any:
    biased = builder.lshr(builder.bitcast(value, _INTEGERS), _INTEGERS([52] * LANES))
    return builder.sitofp(builder.sub(biased, _INTEGERS([1023] * LANES)), VECTOR)


def _mantissa(builder: Any, value: Any) -> Any:
    fraction = builder.and_(builder.bitcast(value, _INTEGERS), _INTEGERS([2**52 - 1] * LANES))
    return builder.bitcast(builder.or_(fraction, _INTEGERS([1023 << 52] * LANES)), VECTOR)


splat = _unary(lambda builder, value: value)
absolute = _library("fabs")
sqrt = _library("sqrt")
rint = _library("rint")
sin = _library("sin")
cos = _library("cos")
exp = _library("exp")  # lane by lane: keep them off the hot paths
exponent = _unary(_exponent)
mantissa = _unary(_mantissa)  # of a positive number; the mantissa is in [1, 2)
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))

bits = _unary(lambda builder, mask: builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64)), types.int64)
"""A mask as an integer with bit i set where lane i is true, and so zero when no lane is."""


@intrinsic
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """In each lane, one of the two by the `mask`. Either may be a single number."""
    return _instruction(lanes_type, lambda builder, *values: builder.select(*values))(mask, if_true, if_false)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """One number of a vector."""
    return types.float64(lanes_type, types.int64), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """The position of the lowest set bit of a number that has one."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], _TRUE)
