"""Compiling a subkernel only as far as its callers need it.

Numba optimises each function with all that it calls, and makes machine code of it. Deep calls are
so compiled once for each level. A subkernel is only ever linked into a kernel, which does all that
again, so leaving it out makes a first run several times as quick.

This rests on Numba's internals, which is why the package allows only versions that we have run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler
from numba.core.untyped_passes import IRProcessing

from batchshop.solvers.kernels.naming import types_digest
from batchshop.solvers.kernels.switches import FoldSwitches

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


class NamedByContent(compiler.Compiler):
    """Numba's pipeline, with the arguments' types in each symbol in place of a counter."""

    def _compile_bytecode(self) -> Any:
        self.state.func_id.unique_id = types_digest(self.state.args)
        return super()._compile_bytecode()


class LinkOnly(NamedByContent):
    """The pipeline of a subkernel, which folds switches and makes no machine code."""

    _library = _LinkOnlyLibrary

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = self._library(target.codegen(), "subkernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(FoldSwitches, IRProcessing)
        passes.finalize()
        return [passes]


class OutOfLine(LinkOnly):
    """The pipeline of a subkernel that is never inlined."""

    _library = _OutOfLineLibrary
