"""Leaving out of a kernel the code that its state has switched off.

A subclass of a state's NamedTuple may list, as `OFF`, fields that are always False in it. Branches
on those are then dropped before types are inferred, so nothing that they call is compiled.
"""

from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions


@register_pass(mutates_CFG=False, analysis_only=False)
class FoldSwitches(FunctionPass):
    """Replaces by False each read of a switch from a state that has it off."""

    _name = "batchshop_fold_switches"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code, changed = state.func_ir, False
        code._definitions = build_definitions(code.blocks)
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if _is_attribute(read := statement.value):
                    owner = getattr(_type_of(read.value, state), "instance_class", None)
                    if read.attr in getattr(owner, "OFF", ()):
                        statement.value, changed = ir.Const(False, read.loc), True
        code._definitions = build_definitions(code.blocks)
        return changed


def _is_attribute(value: Any) -> bool:
    return isinstance(value, ir.Expr) and value.op == "getattr"


def _type_of(value: Any, state: Any) -> Any:
    """Returns the type of an argument, or of a field of one at any depth, or else None."""
    if isinstance(value, ir.Arg):
        kind = state.args[value.index]
        return getattr(kind, "target", kind)  # a reference has the fields of its target
    if isinstance(value, ir.Var):
        definitions = state.func_ir._definitions[value.name]
        return _type_of(definitions[0], state) if len(definitions) == 1 else None
    if _is_attribute(value):
        owner = _type_of(value.value, state)
        if hasattr(owner, "instance_class") and value.attr in getattr(owner, "fields", ()):
            return owner.types[owner.fields.index(value.attr)]
    return None
