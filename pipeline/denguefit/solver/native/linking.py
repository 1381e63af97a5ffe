"""A Numba pipeline for functions that only compiled code calls.

Numba optimizes each function, with all that it calls, and makes machine code of it. For a solver that is ten calls
deep, nine tenths of that work is thrown away. Here it is done once, for the outermost function.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from denguefit.core.interrupts import take_interrupts


class _LinkedOnly(JITCodeLibrary):
    """A code library that skips optimization and machine code, and is only linked into its caller.

    If a later Numba renames these methods, it will run those steps again, which is slower but still correct.
    """

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class InnerCompiler(Compiler):
    """A Numba compiler that leaves a function unoptimized until its outermost caller is compiled."""

    def compile_extra(self, function: Any) -> Any:
        take_interrupts()  # LLVM is idle between two functions, so it is safe to stop here.
        context = self.state.targetctx
        self.state.library = _LinkedOnly(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        entry_point = object().__sizeof__  # Callers find the code under this key, which must be a built-in method.
        context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)
