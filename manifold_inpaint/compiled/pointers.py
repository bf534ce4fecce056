"""The LLVM code behind blocks: a pointer into an array, with loads and stores of vectors.

In the checked mode, MFINPAINT_CHECKED=1, a pointer also carries the two ends of the array that it was made from, and an
access outside them aborts the process with the function's name. An exception could not pass through a C function.
Every function here takes llvmlite's `builder` first.
"""

from typing import Any

from llvmlite import ir

from .jit import CHECKED
from .lanes import declared

DOUBLE = ir.DoubleType()
_BARE = DOUBLE.as_pointer()
_TEXT = ir.IntType(8).as_pointer()

POINTER = ir.ArrayType(_BARE, 3) if CHECKED else _BARE
_HERE, _BEGIN, _END = range(3)


def to_memory(builder: Any, first: Any, count: Any, item: Any = DOUBLE) -> Any:
    """A pointer to the `first` of `count` items of the LLVM type `item`."""
    first = builder.bitcast(first, _BARE)
    if not CHECKED:
        return first
    pointer = POINTER(ir.Undefined)
    for place, address in [(_HERE, first), (_BEGIN, first), (_END, _advanced(builder, first, count, item))]:
        pointer = builder.insert_value(pointer, address, place)
    return pointer


def moved(builder: Any, pointer: Any, count: Any, item: Any = DOUBLE) -> Any:
    """`pointer + count`, in items of this type."""
    if not CHECKED:
        return _advanced(builder, pointer, count, item)
    here = _advanced(builder, builder.extract_value(pointer, _HERE), count, item)
    return builder.insert_value(pointer, here, _HERE)


def load(builder: Any, pointer: Any, kind: Any) -> Any:
    """A number or a vector of the LLVM type `kind`, which need not be aligned."""
    return builder.load(_address(builder, pointer, kind, "read"), align=1)


def store(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, _address(builder, pointer, value.type, "write"), align=1)


def _advanced(builder: Any, address: Any, count: Any, item: Any) -> Any:
    typed = builder.bitcast(address, item.as_pointer())
    return builder.bitcast(builder.gep(typed, [count], inbounds=not CHECKED), _BARE)


def _address(builder: Any, pointer: Any, kind: Any, access: str) -> Any:
    if not CHECKED:
        return builder.bitcast(pointer, kind.as_pointer())
    here, begin, end = (builder.extract_value(pointer, place) for place in (_HERE, _BEGIN, _END))
    after = _advanced(builder, here, ir.IntType(64)(1), kind)
    is_outside = builder.or_(builder.icmp_unsigned("<", here, begin), builder.icmp_unsigned(">", after, end))
    with builder.if_then(is_outside, likely=False):
        _abort(builder, f"a {access} outside a block, in {builder.module.name}")
    return builder.bitcast(here, kind.as_pointer())


def _abort(builder: Any, message: str) -> None:
    letters = bytearray(message.encode() + b"\0")
    text = builder.module.globals.get(message)
    if text is None:
        text = ir.GlobalVariable(builder.module, ir.ArrayType(ir.IntType(8), len(letters)), message)
        text.initializer = text.value_type(letters)
        text.linkage = "private"
        text.global_constant = True
    builder.call(declared(builder, "Py_FatalError", ir.VoidType(), _TEXT), [builder.bitcast(text, _TEXT)])
    builder.unreachable()
