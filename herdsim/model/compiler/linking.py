"""Compiling a kernel's helper functions only as far as is needed to link them into it.

Numba makes machine code for every function, with a copy of all that it calls, and does so again for each of
its callers. A helper is never called from Python, so its own machine code is never run. Here it stops at
LLVM's intermediate form. It is still optimised on its own first, or the herd kernel runs a sixth slower.

This overrides private methods of Numba's. If they are renamed, compiling takes longer and gives the same.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    _final_module: Any

    def _finalize_final_module(self) -> None:
        # Numba stores each function's environment in a global variable, so that much must be loaded.
        whole = self._final_module
        self._final_module = llvm.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        environments = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module.link_in(llvm.parse_assembly("\n".join(environments)))
        super()._finalize_final_module()
        self._loaded_module = self._final_module  # the engine unloads a module that is no longer referred to
        self._final_module = whole


class _LinkOnlyCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def for_linking(function: Any, **options: Any) -> Any:
    """A `function` that only compiled code can call, compiled with these `options` of `numba.njit`."""
    dispatcher = numba.njit(no_cpython_wrapper=True, pipeline_class=_LinkOnlyCompiler, **options)(function)
    template_for = dispatcher.get_call_template

    # Numba would compile `draw(key, 0)` and `draw(key, 1)` apart. LLVM folds the constants all the same.
    def template_for_any_constants(args: Any, keywords: Any) -> Any:
        return template_for(tuple(numba.types.unliteral(arg) for arg in args), keywords)

    dispatcher.get_call_template = template_for_any_constants
    return dispatcher
