"""Compiling a subkernel only as far as its callers need it.

Numba optimises each function with all that it calls, and makes machine code of it. Deep calls are
so compiled once for each level. A subkernel is only ever linked into a kernel, which does all that
again, so leaving it out makes a first run several times as quick.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler
from numba.core.untyped_passes import IRProcessing

from batchshop.solvers.kernels.switches import FoldSwitches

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


class _OutOfLineLibrary(_LinkOnlyLibrary):
    def add_ir_module(self, module: Any) -> None:
        next(each for each in module.functions if not each.is_declaration).attributes.add(
            "noinline"
        )
        super().add_ir_module(module)


class _LinkOnly(compiler.Compiler):
    _library = _LinkOnlyLibrary

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, self._library(target.codegen(), "subkernel"), *others)

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(FoldSwitches, IRProcessing)
        passes.finalize()
        return [passes]


class _OutOfLine(_LinkOnly):
    _library = _OutOfLineLibrary


_IS_TESTED = numba.version_info.short <= _TESTED_UP_TO
PIPELINE, OUT_OF_LINE = (_LinkOnly, _OutOfLine) if _IS_TESTED else (compiler.Compiler,) * 2
