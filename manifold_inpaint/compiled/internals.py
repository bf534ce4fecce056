"""Every private part of Numba that the package uses. They are why pyproject.toml allows only one release of it."""

import pickle
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Protocol

import numba
from llvmlite import binding
from numba.core import (
    ccallback,
    cgutils,
    codegen,
    compiler,
    compiler_lock,
    registry,
    serialize,
    typed_passes,
    untyped_passes,
)

config: Any = numba.config
"""Numba's reading of its variables, such as CACHE_DIR for NUMBA_CACHE_DIR."""


def start() -> None:
    """Set up Numba's code generator, so that the first kernel call is not charged with that."""
    registry.cpu_target.target_context.codegen()


def prepare_to_compile() -> None:
    """Import what Numba needs to compile, and not to load from the cache."""
    with compiler_lock.global_compiler_lock:
        registry.cpu_target.typing_context.refresh()
        registry.cpu_target.target_context.refresh()


def array_memory(context: Any, builder: Any, kind: Any, array: Any) -> tuple[Any, Any]:
    """In an intrinsic: a pointer to the first item of an `array` of the Numba type `kind`, and its number of items."""
    fields = context.make_array(kind)(context, builder, array)
    return fields.data, fields.nitems


def members(builder: Any, values: Any) -> list[Any]:
    """In an intrinsic: those of a tuple."""
    return list(cgutils.unpack_tuple(builder, values))


def variable(builder: Any, value: Any) -> Any:
    """In an intrinsic: a pointer to a new local variable that starts with this `value`."""
    return cgutils.alloca_once_value(builder, value)


def counting(builder: Any, count: Any) -> Any:
    """In an intrinsic: a context whose code runs `count` times. What it gives has the `index`."""
    return cgutils.for_range(builder, count)


# Compiling less. Left alone, Numba optimises a function twice and makes machine code of it, and does all that again at
# each level of callers.


class _Library(codegen.JITCodeLibrary):
    """Is optimised once, and its loops stay as they are written, since lanes make them vector code."""

    def _pass_builder(self) -> Any:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = False
        tuning.loop_interleaving = False
        tuning.slp_vectorization = False
        tuning.loop_unrolling = False
        return binding.create_pass_builder(self._codegen._tm, tuning)

    def _optimize_functions(self, module: Any) -> None:
        """Only shrink each function before it is copied to its callers. The wrapper for Python is not worth that."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.add_function_attribute("optnone")
                function.add_function_attribute("noinline")
            elif not function.is_declaration:
                passes = binding.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._pass_builder())

    def _optimize_final_module(self) -> None:
        builder = self._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _LinkOnlyLibrary(_Library):
    """Only becomes LLVM code for its callers."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to set it in

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    """A `pipeline_class` for `numba.njit`, without the passes for features that kernels do not use."""

    library: type = _Library
    _UNUSED_PASSES = (
        untyped_passes.WithLifting,
        untyped_passes.InlineClosureLikes,
        untyped_passes.MakeFunctionToJitFunction,
        untyped_passes.InlineInlinables,
        untyped_passes.LiteralUnroll,
        untyped_passes.LiteralPropagationSubPipelinePass,
        untyped_passes.DeadBranchPrune,
        typed_passes.InlineOverloads,
        typed_passes.NopythonRewrites,
    )

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in self._UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class CalleeCompiler(KernelCompiler):
    """Likewise for a function that only compiled code calls."""

    library = _LinkOnlyLibrary


def for_any_constants(dispatcher: Any) -> Any:
    """Numba would compile a callee again for each constant that it is given, which inlining does by itself."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher


# The hooks for a disk cache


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
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))

        return self._store.load(_variant(signature, context), rebuild)

    def save_overload(self, signature: Any, result: Any) -> None:
        code = None if result.library.has_dynamic_globals else serialize.dumps(result._reduce())
        self._store.save(_variant(signature, result.target_context), code)

    def flush(self) -> None:
        pass


def _variant(signature: Any, context: Any) -> str:
    def spelled(kind: Any) -> str:  # a named tuple's own text leaves out its fields' names
        members = map(spelled, getattr(kind, "types", ()))
        return f"{kind}{getattr(kind, 'fields', '')}{list(members)}"

    return repr((list(map(spelled, getattr(signature, "args", signature))), context.codegen().magic_tuple()))


def cached(dispatcher: Any, store: Store) -> Any:
    """Have a function from `numba.njit` keep its code in `store`."""
    dispatcher._cache = _Cache(store)
    return dispatcher


def cached_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any], store: Store) -> Any:
    """`numba.cfunc`, which compiles at once and so leaves no moment to call `cached`."""
    types = signature.args, signature.return_type
    made = ccallback.CFunc(function, types, locals={}, options=options, pipeline_class=KernelCompiler)
    cached(made, store).compile()
    return made
