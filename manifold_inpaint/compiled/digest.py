"""A digest of all that decides a function's machine code, so that no edit can leave a stale kernel in the cache.

Numba freezes the globals that a function reads. So the digest follows every name in its code: to constants, by value
and wherever they were imported from, and to the functions that it calls.
"""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
_VARIABLES = ("OPT", "BOUNDSCHECK", "DEBUGINFO", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML")

# No name leads to the code of an operator or to the compiler's settings, so these sources count for every function.
_FOUNDATIONS = ("atomics", "blocks", "counts", "elementary", "internals", "jit", "lanes", "pointers")
_SOURCES = hashlib.sha256(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _FOUNDATIONS))


def digest_of(function: Callable[..., Any], *circumstances: object) -> str:
    """Of a `function`, of the libraries' versions, and of any further `circumstances`, such as its argument types."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [os.environ.get(f"NUMBA_{name}") for name in _VARIABLES]
    digest = _SOURCES.copy()
    for part in _parts([function, circumstances, versions, settings], (), set()):
        digest.update(part.encode() + b"\0")
    return digest.hexdigest()[:20]


def _parts(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Texts that describe `value`, the same in every process. `names` are those in the code that refers to it."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _parts(_named_in(vars(value), names), names, seen)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__}"
        if not _is_library(value.__module__) and (value, names) not in seen:
            seen.add((value, names))
            members = _named_in(dict(vars(value)), (*names, "_fields", "_field_defaults"))
            yield from _parts(members, names, seen)
    elif callable(value) and isinstance(function := inspect.unwrap(value), FunctionType):
        yield from _function_parts(function, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _parts(value.co_consts, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple | list | dict):
        yield f"{type(value).__name__} {len(value)} {getattr(value, '_fields', '')}"
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, names, seen)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    else:
        yield re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _function_parts(function: FunctionType, seen: set[object]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__name__}"
    if function in seen or _is_library(function.__module__) or function.__module__.startswith(f"{__package__}."):
        return
    seen.add(function)
    names = tuple(dict.fromkeys(_names_in(function.__code__)))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = [function.__code__, function.__defaults__, enclosed, _named_in(function.__globals__, names)]
    yield from _parts(used, names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    """Those of globals and of attributes, in nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _named_in(namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}


def _is_library(module_name: str) -> bool:
    return module_name.partition(".")[0] in _LIBRARIES
