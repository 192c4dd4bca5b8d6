"""Compiling a subkernel only as far as its callers need it.

Numba optimises each function with all that it calls, and makes machine code of it. Deep calls are
so compiled once for each level. A subkernel is only ever linked into a kernel, which does all that
again, so leaving it out makes a first run several times as quick.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_TESTED_UP_TO = (0, 68)  # it rests on Numba's internals, so later versions get the usual way
_ENVIRONMENT = "_ZN08NumbaEnv"


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Sets the code aside for linking, and leaves only the globals that Numba fills in."""
        self._finalized = True
        self._get_module_for_linking()
        names = (each.name for each in self._final_module.global_variables)
        stubs = (
            f'@"{name}" = common global i8* null' for name in names if name.startswith(_ENVIRONMENT)
        )
        header = str(self._codegen._create_empty_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([header, *stubs]))


class _LinkOnly(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "subkernel"), *others)


PIPELINE = _LinkOnly if numba.version_info.short <= _TESTED_UP_TO else compiler.Compiler
