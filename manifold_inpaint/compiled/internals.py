"""Every private part of Numba that the package uses, and what happens when it is gone.

    part                                    serves                  without it
    the option `_nrt`, and the wrappers'    small, fast kernels     the option is left out
    `CodeLibrary`, `CompilerBase.state`     short first runs        Numba's own, slower way
    `get_call_template`                     short first runs        a callee is compiled for each constant
    `_cache`, `CompileResult._reduce`       the disk cache          a warning; each run compiles
    `cpu_target`                            honest timings          the first kernel call starts Numba
    `make_array`, typed pointers            blocks and lanes        an error that names the versions

Numba's version is capped in pyproject.toml. To raise the cap, run the tests: one fails for each fallback that is taken.
"""

import contextlib
import functools
import importlib
import logging
import pickle
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, Protocol

import llvmlite
import numba
from llvmlite import binding, ir

from ..errors import SetupError

_logger = logging.getLogger(__name__)
_ADVICE = "Install the version that mfinpaint asks for: `pip install .` in a clone does."


@contextlib.contextmanager
def explaining_failures() -> Iterator[None]:
    """Around code that emits LLVM instructions, where such errors mean that a library has changed."""
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        versions = f"Numba {numba.__version__} with llvmlite {llvmlite.__version__}"
        raise SetupError(f"{versions} cannot compile mfinpaint's kernels ({error}). {_ADVICE}") from error


def _find(path: str) -> Any:
    """What "module:name.name" in `numba.core` stands for, or None."""
    module, _, names = path.partition(":")
    try:
        return functools.reduce(getattr, names.split("."), importlib.import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError):
        return None


def _has(*paths: str) -> bool:
    return all(_find(path) is not None for path in paths)


def known_options(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that this Numba has."""
    return {name: value for name, value in options.items() if _has(f"cpu:CPUTargetOptions.{name}")}


def setting(name: str) -> Any:
    """Numba's reading of the variable NUMBA_`name`, or of its config file."""
    return getattr(numba.config, name, None)


def start() -> None:
    """Set up Numba's runtime, which the first kernel call would otherwise do."""
    lock, target = _find("compiler_lock:global_compiler_lock"), _find("registry:cpu_target")
    if lock and target:
        with lock, contextlib.suppress(AttributeError):
            target.typing_context.refresh()
            target.target_context.refresh()


# Pointers. llvmlite is moving from typed to opaque ones, so each access names its type, which suits both.


def pointer_to(kind: Any) -> Any:
    return kind.as_pointer() if hasattr(kind, "as_pointer") else ir.PointerType()


def offset(builder: Any, pointer: Any, kind: Any, count: Any, inbounds: bool = False) -> Any:
    """`pointer + count`, in items of this LLVM type."""
    moved = builder.gep(builder.bitcast(pointer, pointer_to(kind)), [count], inbounds=inbounds, source_etype=kind)
    return builder.bitcast(moved, pointer_to(kind))


def load(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, pointer_to(kind)), align=8, typ=kind)


def store(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(pointer, pointer_to(value.type)), align=8)


def call_address(builder: Any, address: Any, arguments: list[Any]) -> None:
    """Call the C function at an integer address. It returns nothing."""
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(address, ir.PointerType(kind)), arguments)


def array_memory(context: Any, builder: Any, kind: Any, array: Any) -> tuple[Any, Any]:
    """A pointer to the first item of an array, and its number of items."""
    fields = context.make_array(kind)(context, builder, array)
    return fields.data, fields.nitems


# Compiling less


@functools.cache
def pipeline_options(link_only: bool) -> dict[str, Any]:
    """Options under which a function is optimised once, and its loops stay as they are written.

    Left alone, Numba optimises a function twice and makes machine code of it, and does all that again at each level of
    callers. A `link_only` function just becomes LLVM code for its callers. The first, light passes stay: without them
    the solver's kernels run up to a tenth slower.
    """
    methods = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals")
    needed = (f"codegen:JITCodeLibrary.{name}" for name in (*methods, "enable_object_caching"))
    if not _has("compiler:Compiler.define_pipelines", *needed) or not hasattr(binding, "create_pass_builder"):
        return {}

    class Library(_find("codegen:JITCodeLibrary")):  # type: ignore[misc]
        def _passes(self) -> Any:
            tuning = binding.create_pipeline_tuning_options(speed_level=2)
            tuning.loop_vectorization = tuning.loop_interleaving = tuning.slp_vectorization = False  # lanes do that
            return binding.create_pass_builder(self._codegen._tm, tuning)

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout
            for function in module.functions:
                if not function.is_declaration:
                    passes = self._passes()
                    passes.getFunctionPassManager().run(function, passes)

        def _optimize_final_module(self) -> None:
            passes = self._passes()
            passes.getModulePassManager().run(self._final_module, passes)

    class LinkOnlyLibrary(Library):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to set it in

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

    class Compiler(_find("compiler:Compiler")):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            codegen = self.state.targetctx.codegen()
            if hasattr(codegen, "_tm") and hasattr(codegen, "_data_layout"):
                kind = LinkOnlyLibrary if link_only else Library
                self.state.library = kind(codegen, self.state.func_id.func_qualname)
                self.state.library.enable_object_caching()
            return super().define_pipelines()

    return {"pipeline_class": Compiler}


def for_any_constants(dispatcher: Any) -> Any:
    """Numba would compile a callee again for each constant that it is given, which inlining does by itself."""
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher


# The disk cache. Numba's own cannot read a folder that it cannot write, and trusts damaged files.


class Store(Protocol):
    """Keeps one function's machine code. A `variant` names the argument types and the processor."""

    def load(self, variant: str, rebuild: Callable[[bytes], Any]) -> Any:
        """What `rebuild` makes of the stored code; or None, upon which Numba compiles and calls `save`."""

    def save(self, variant: str, code: bytes | None) -> None:
        """`code` is None if it holds addresses of this process, and so cannot be kept."""


class _Cache:
    """What Numba expects as a compiled function's `_cache`."""

    cache_path = None

    def __init__(self, store: Store) -> None:
        self._store = store

    def load_overload(self, signature: Any, context: Any) -> Any:
        def rebuild(code: bytes) -> Any:
            context.refresh()
            return _find("compiler:CompileResult")._rebuild(context, *pickle.loads(code))

        return self._store.load(_variant(signature, context), rebuild)

    def save_overload(self, signature: Any, result: Any) -> None:
        code = None if result.library.has_dynamic_globals else _find("serialize:dumps")(result._reduce())
        self._store.save(_variant(signature, result.target_context), code)

    def flush(self) -> None:
        pass


def _variant(signature: Any, context: Any) -> str:
    def spelled(kind: Any) -> str:  # a named tuple's own text leaves out its fields' names
        members = map(spelled, getattr(kind, "types", ()))
        return f"{kind}{getattr(kind, 'fields', '')}{list(members)}"

    return repr((list(map(spelled, getattr(signature, "args", signature))), context.codegen().magic_tuple()))


@functools.cache
def can_cache() -> bool:
    result = ("compiler:CompileResult._reduce", "compiler:CompileResult._rebuild", "serialize:dumps")
    library = ("codegen:JITCPUCodegen.magic_tuple", "codegen:JITCodeLibrary.has_dynamic_globals")
    hooks = ("caching:NullCache.load_overload", "caching:NullCache.save_overload", "ccallback:CFunc.compile")
    found = _has(*result, *library, *hooks) and hasattr(numba.njit(lambda: None), "_cache")
    if not found:
        _logger.warning(
            "Numba %s is not one that mfinpaint's cache knows, so every run compiles. %s", numba.__version__, _ADVICE
        )
    return found


def cached(dispatcher: Any, store: Store) -> Any:
    """Have a function from `numba.njit` keep its code in `store`."""
    if can_cache():
        dispatcher._cache = _Cache(store)
    return dispatcher


def cached_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any], store: Store) -> Any:
    """`numba.cfunc`, which compiles at once and so leaves no moment to call `cached`."""
    if not can_cache():
        return numba.cfunc(signature, **options)(function)
    made = _find("ccallback:CFunc")(function, (signature.args, signature.return_type), locals={}, options=options)
    cached(made, store).compile()
    return made
