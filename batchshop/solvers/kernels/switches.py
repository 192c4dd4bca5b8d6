"""Leaving out of a kernel the code that its state has switched off.

A subclass of a state's NamedTuple may list, as `OFF`, fields that are always False in it. Branches
on those are then dropped before types are inferred, so nothing that they call is compiled.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions


def _switched_off(kinds: Iterable[Any]) -> Iterator[str]:
    for kind in (getattr(each, "target", each) for each in kinds):
        if hasattr(kind, "fields") and hasattr(kind, "instance_class"):
            yield from getattr(kind.instance_class, "OFF", ())
            yield from _switched_off(kind.types)


@register_pass(mutates_CFG=False, analysis_only=False)
class FoldSwitches(FunctionPass):
    _name = "batchshop_fold_switches"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        off, code = set(_switched_off(state.args)), state.func_ir
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                value = statement.value
                if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr in off:
                    statement.value = ir.Const(False, value.loc)
        code._definitions = build_definitions(code.blocks)
        return bool(off)
