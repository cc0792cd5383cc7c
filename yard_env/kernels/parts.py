"""Compiles a kernel that another one calls as a mere part of its caller.

Numba would wrap each for Python, optimise it and make its machine code, and then do the last two
again inside every caller. That was most of a first run's wait. A part stops at LLVM's IR, and the
kernel that Python calls takes in all of its parts and is optimised once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.datamodel import models
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin, lower_cast, register_model

_Library: Any = codegen.JITCodeLibrary
_Compiler: Any = compiler.Compiler
_NumbaFlags: Any = compiler.Flags
_DEFAULT_FLAGS = _NumbaFlags().values()
POSSIBLE = all(
    hasattr(_Library, step)
    for step in ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")
) and all(hasattr(codegen.JITCPUCodegen, n) for n in ("_pass_builder", "_module_pass_manager"))
"""These steps are private to Numba. Without them, kernels compile the usual way."""

_UNUSED_PASSES = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function"),
    *("find_literally", "literal_unroll", "LiteralPropagation", "inline_overloads"),
    *("Rewrite dynamic raises", "nopython_rewrites"),
}
"""Numba's passes for what kernels that allocate nothing never do."""


class _WholeLibrary(_Library):
    def _optimize_functions(self, module: Any) -> None:
        """Only what shrinks the code that has to be linked."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def add_linking_library(self, library: Any) -> None:
        """A library must be linked before those that it calls, or they are dropped as unused."""
        for one in (
            library,
            *(library._linking_libraries if type(library) is _PartLibrary else ()),
        ):
            if one in self._linking_libraries:
                self._linking_libraries.remove(one)
            super().add_linking_library(one)


class _PlainLoopsLibrary(_WholeLibrary):
    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_WholeLibrary):
    def finalize(self) -> None:
        self._finalized = True


class Pipeline(_Compiler):
    library_type = _WholeLibrary

    def define_pipelines(self) -> Any:
        state, [pipeline] = self.state, super().define_pipelines()
        if not state.flags.nrt:
            pipeline.passes = [
                one for one in pipeline.passes if one[0].name() not in _UNUSED_PASSES
            ]
            pipeline.finalize()
        if state.library is None:
            name = state.func_id.func_qualname
            state.library = self.library_type(state.targetctx.codegen(), name)
            state.library.enable_object_caching()
        return [pipeline]


class PlainLoopsPipeline(Pipeline):
    library_type = _PlainLoopsLibrary


class _Flags(_NumbaFlags):
    """Numba compares flags at each call of `min` and the like, and reads them slowly."""

    def values(self) -> dict[str, Any]:
        return {**_DEFAULT_FLAGS, **self._values}


class _Bundle(types.NamedTuple):
    """A named tuple that a part takes as one argument.

    Numba would take it apart into a hundred scalars at each call, and put it together again.
    """


@register_model(_Bundle)
class _BundleModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@lower_cast(types.NamedTuple, _Bundle)
def _as_bundle(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return value


def part_type(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The Numba type under which kernels call `function`."""
    target: Any = registry.cpu_target

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = _Flags()
        target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _PartLibrary(target.target_context.codegen(), function.__qualname__)
        source = target.typing_context, target.target_context, function, arguments
        return compiler.compile_extra(*source, None, flags, {}, library, Pipeline)

    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            widened = tuple(map(_widened, arguments))
            return signature(compiled(widened).signature.return_type, *widened)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        part = compiled(tuple(called.args))
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, part.signature, arguments)

    return types.Function(Call)


def _widened(kind: Any) -> Any:
    """The type that a part is compiled for. One compilation serves all signed integers."""
    kind = types.unliteral(kind)
    if type(kind) is types.NamedTuple:
        return _Bundle(kind.types, kind.instance_class)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
