"""The LLVM code behind blocks: a pointer to doubles.

In the checked mode, MFINPAINT_CHECKED=1, a pointer also carries the two ends of the array that it was made from, and an
access outside them aborts the process with the function's name. An exception could not pass through a C function.
"""

from typing import Any

from llvmlite import ir

from . import internals
from .jit import CHECKED
from .lanes import declared

_DOUBLE = ir.DoubleType()
_BARE = internals.pointer_to(_DOUBLE)
_TEXT = internals.pointer_to(ir.IntType(8))

POINTER = ir.ArrayType(_BARE, 3) if CHECKED else _BARE
_HERE, _BEGIN, _END = range(3)


def to_memory(builder: Any, first: Any, count: Any) -> Any:
    """A pointer to the first of `count` doubles."""
    if not CHECKED:
        return first
    pointer = POINTER(ir.Undefined)
    for place, address in [(_HERE, first), (_BEGIN, first), (_END, internals.offset(builder, first, _DOUBLE, count))]:
        pointer = builder.insert_value(pointer, address, place)
    return pointer


def moved(builder: Any, pointer: Any, count: Any) -> Any:
    if not CHECKED:
        return internals.offset(builder, pointer, _DOUBLE, count, inbounds=True)
    here = internals.offset(builder, builder.extract_value(pointer, _HERE), _DOUBLE, count)
    return builder.insert_value(pointer, here, _HERE)


def load(builder: Any, pointer: Any, kind: Any) -> Any:
    """`kind` is a double, or a vector of them."""
    return internals.load(builder, _address(builder, pointer, kind, "read"), kind)


def store(builder: Any, pointer: Any, value: Any) -> None:
    internals.store(builder, _address(builder, pointer, value.type, "write"), value)


def _address(builder: Any, pointer: Any, kind: Any, access: str) -> Any:
    if not CHECKED:
        return pointer
    here, begin, end = (builder.extract_value(pointer, place) for place in (_HERE, _BEGIN, _END))
    after = internals.offset(builder, here, _DOUBLE, ir.IntType(64)(getattr(kind, "count", 1)))
    outside = builder.or_(builder.icmp_unsigned("<", here, begin), builder.icmp_unsigned(">", after, end))
    with builder.if_then(outside, likely=False):
        _abort(builder, f"a {access} outside a block, in {builder.module.name}")
    return here


def _abort(builder: Any, message: str) -> None:
    letters = bytearray(message.encode() + b"\0")
    text = builder.module.globals.get(message)
    if text is None:
        text = ir.GlobalVariable(builder.module, ir.ArrayType(ir.IntType(8), len(letters)), message)
        text.initializer, text.linkage, text.global_constant = text.value_type(letters), "private", True
    builder.call(declared(builder, "Py_FatalError", ir.VoidType(), _TEXT), [builder.bitcast(text, _TEXT)])
    builder.unreachable()
