"""Decorators that compile functions with Numba and keep them on disk.

Compiled functions are loops over arrays that the caller provides. They allocate nothing, and define no inner function.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numba
from numba import extending

from ..errors import SetupError
from . import internals
from .cache import FunctionCache
from .digest import digest_of
from .internals import start

__all__ = ["CHECKED", "define_operator", "inlined", "intrinsic", "kernel", "kernels", "native", "start"]

CHECKED = os.environ.get("MFINPAINT_CHECKED", "") not in ("", "0")
"""Whether kernels check every index into an array or a block. For tests: it is slow."""

# Without its runtime Numba neither allocates nor counts references, which makes kernels small and quick.
# Fused multiply-add is the only liberty taken with floating point: full fastmath would delete NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "boundscheck": CHECKED, "_nrt": False}
_KERNEL: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

kernels: list[Any] = []
"""Those of the modules imported so far."""

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
"""For a function of a typing context and the arguments' types, which returns a signature and a code generator."""


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call; runs without the GIL. Always call it with the same types, or it is compiled again."""
    if internals.config.DISABLE_JIT:
        return _refuse_to_interpret
    dispatcher = numba.njit(**_KERNEL, pipeline_class=internals.KernelCompiler)(function)
    kernels.append(internals.cached(dispatcher, FunctionCache(function, _KERNEL)))
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    if internals.config.DISABLE_JIT:
        return function
    return internals.for_any_constants(numba.njit(**_INLINED, pipeline_class=internals.CalleeCompiler)(function))


def native(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now to a C function, which a kernel can call by its `address` without being compiled again."""
    if internals.config.DISABLE_JIT:
        _refuse_to_interpret()
    # Its symbol must differ from that of every other closure of this name, also of one loaded from the cache.
    function.__qualname__ = f"{function.__name__}_{digest_of(function)}"
    return internals.cached_cfunc(function, signature, _OPTIONS, FunctionCache(function, _OPTIONS))


def define_operator(operation: Any, operands: Sequence[tuple[type, ...]], typed: Callable[..., Any]) -> None:
    """Give an `operation` such as `operator.add` a meaning for each tuple of classes of types in `operands`.

    `typed` takes the types, and returns as an intrinsic does. `extending.overload` would be shorter, but compiles a
    function for each operator and each pair of types.
    """

    def signature_for(*kinds: Any) -> Any:
        fits = any(all(map(isinstance, kinds, classes)) for classes in operands)
        return typed(*kinds)[0] if fits else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return typed(*signature.args)[1](context, builder, signature, values)

    # Numba reads a typer's parameters, so they must be spelled out.
    typers: dict[int, Any] = {2: lambda a, b: signature_for(a, b), 3: lambda a, b, c: signature_for(a, b, c)}
    extending.type_callable(operation)(lambda context: typers[len(operands[0])])
    for classes in operands:
        extending.lower_builtin(operation, *classes)(generate)


def _refuse_to_interpret(*arguments: Any) -> None:
    raise SetupError(
        "NUMBA_DISABLE_JIT is set, but mfinpaint's kernels are vector code that only runs compiled. "
        "Unset it before Numba is imported."
    )
