"""How a kernel's steps are compiled: once for each kind of argument, and no further than needed.

numba has no public interface for this, which is one reason why pyproject.toml caps its version.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ildyn.numerics.indexing import as_direct


class _Unfinished(JITCodeLibrary):
    """A step's code. numba would optimise and assemble it, and then again within each caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = self._codegen._function_pass_manager(opt=1)
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # numba finds a callee's code by its entry point, which must be some built-in method.
        name = object().__sizeof__
        compiled.target_context.insert_user_function(name, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=name)


def steps_with(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator for functions that only compiled code calls."""

    def decorate(function: Callable[..., Any]) -> Any:
        step: Any = numba.njit(pipeline_class=_StepCompiler, **options)(function)
        specialise = step.get_call_template
        # numba would compile a step anew for each whole number that is written into a call.
        step.get_call_template = lambda kinds, named: specialise(
            [as_direct(numba.types.unliteral(kind)) for kind in kinds], named
        )
        return step

    return decorate
