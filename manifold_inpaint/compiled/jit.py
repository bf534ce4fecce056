"""Decorators that compile functions with Numba and keep them on disk."""

import contextlib
import functools
import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba import extending
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

_PACKAGE = __name__.partition(".")[0]

# Without its runtime Numba can neither allocate nor count references, so callers hand in all memory.
# Fused multiply-add is the only liberty taken with floating point: full fastmath would delete NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call; runs without the GIL.

    Always call a kernel with the same types: first runs started together can mix up the cache entries of one name.
    """
    compiled = _cached(functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True, **_OPTIONS), function)
    save = compiled._cache.save_overload

    def save_if_there_is_room(*arguments: Any) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    compiled._cache.save_overload = save_if_there_is_room
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


def intrinsic(function: Callable[..., Any]) -> Any:
    """A function that emits LLVM code. Callers leave out its first argument, which a type checker cannot know."""
    return extending.intrinsic(function)


def operator_rule(operation: Any) -> Callable[[Any], Any]:
    """Register a function that maps argument types to an implementation of `operation`, or to None."""

    def register(choose: Any) -> Any:
        choose.__annotations__ = {}  # Numba wants the very signature of the lambda that it returns
        return extending.overload(operation, jit_options={"forceinline": True})(choose)

    return register


def native(function: Callable[..., Any], signature: Any) -> Any:
    """Compile now to a C function, which a kernel can call by its `address` without being compiled again."""
    return _cached(functools.partial(numba.cfunc, signature, **_OPTIONS), function)


def start() -> None:
    """Set up Numba's runtime, which the first kernel call would otherwise do."""
    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba's cache does not notice edits to a callee in another file; a digest in the name does.
    function.__qualname__ = f"{function.__name__}_{_digest(function.__module__)}"
    try:
        return decorator(cache=True)(function)
    except (RuntimeError, OSError):  # no folder to cache in, or a full one
        return decorator(cache=False)(function)


@functools.cache
def _digest(module_name: str) -> str:
    """A digest of a module's source and of the package's modules whose compiled code it uses."""
    module = sys.modules[module_name]
    used = {
        value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None) or ""
        for value in vars(module).values()
        if inspect.ismodule(value) or type(value).__module__.startswith("numba")
    }
    digest = hashlib.sha256(Path(inspect.getfile(module)).read_bytes() + repr(_OPTIONS).encode())
    if not hasattr(module, "__path__"):
        for name in sorted(used - {module_name}):
            if name.startswith(_PACKAGE + "."):
                digest.update(_digest(name).encode())
    return digest.hexdigest()[:12]


class _Announcer(event.Listener):
    """Explains the first run's wait, once."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        if not self.announced and str(started.data.get("module")).startswith(_PACKAGE):
            self.announced = True
            logging.getLogger(_PACKAGE).info("Compiling what this job needs; later runs reuse it.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:run_pass", _Announcer())
