"""Compile a kernel and its helpers as one piece.

Numba would optimise each helper and make its machine code, and then do both again for every caller above it. Here a
helper stays LLVM code until a kernel needs it, which more than halves the time to compile.
"""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

NEEDLESS_PASSES = {
    *("WithLifting", "InlineInlinables", "FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"),
    *("NopythonRewrites", "NoPythonSupportedFeatureValidation", "DumpParforDiagnostics"),
}
CLOSURE_PASSES = {"InlineClosureLikes", "MakeFunctionToJitFunction"}


class _Code(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """That is left until all is together."""
        module.data_layout = self.codegen._data_layout


class _HelperCode(_Code):
    def finalize(self) -> None:
        self._finalized = True

    def with_all_it_calls(self) -> list[Any]:
        return list(dict.fromkeys([self, *self._linking_libraries]))


class _KernelCode(_Code):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                # LLVM may then change its arguments, or drop it. An "internal" one would keep its name in the machine
                # code, and LLVM's loader would hand it to whatever else is compiled later with the same helper.
                function.linkage = "private"
        # Our loops are too short for LLVM to gain by working on several turns at once. Where that pays, we use lanes.
        passes, builder = self.codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        """Leave out the passes for what kernels never use."""
        (pipeline,) = super().define_pipelines()
        has_closures = any(map(inspect.iscode, self.state.func_id.code.co_consts))
        needless = NEEDLESS_PASSES | (set() if has_closures else CLOSURE_PASSES)
        pipeline.passes = [own for own in pipeline.passes if own[0].__name__ not in needless]
        return [pipeline]


class KernelCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Helper:
    """A function as kernels see it. It is compiled once for each set of argument types."""

    def __init__(self, function: Callable[..., Any], inline: bool = False, allocates: bool = False) -> None:
        self.function, self._inline, self._allocates = function, inline, allocates
        self._signatures = dict[tuple, Any]()
        self.__doc__, self._numba_type_ = function.__doc__, _HelperType(self)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    def signature_for(self, arguments: tuple) -> Any:
        if arguments not in self._signatures:
            flags, target = compiler.Flags(), cpu_target.target_context
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.error_model, flags.nrt, flags.forceinline = "numpy", self._allocates, self._inline
            code = _HelperCode(target.codegen(), self.function.__qualname__)
            result = compiler.compile_extra(
                cpu_target.typing_context, target, self.function, arguments, None, flags, {}, code, _Compiler
            )
            target.insert_user_function(self, result.fndesc, code.with_all_it_calls())
            self._signatures[arguments] = result.signature
        return self._signatures[arguments]

    @cached_property
    def _for_python(self) -> Callable[..., Any]:
        return numba.njit(self.function, no_cfunc_wrapper=True, error_model="numpy", _nrt=self._allocates)


class _HelperType(types.Callable, types.Dummy):
    def __init__(self, helper: Helper) -> None:
        self.helper = helper
        super().__init__(f"helper({helper.function.__qualname__})")

    @property
    def key(self) -> Helper:
        return self.helper

    def get_call_type(self, _context: Any, arguments: tuple, keywords: Any) -> Any:
        return None if keywords else self.helper.signature_for(tuple(map(_widened, arguments)))

    def get_call_signatures(self) -> tuple[list, bool]:
        return [], True

    def get_impl_key(self, _signature: Any) -> Helper:
        return self.helper


def _widened(kind: Any) -> Any:
    """So that one version of a helper serves constants, and indices of all sizes."""
    kind = types.unliteral(kind)
    return types.int64 if kind in (types.int16, types.int32, types.uint32) else kind


numba.extending.register_model(_HelperType)(numba.extending.models.OpaqueModel)
