"""Passing a NamedTuple between kernels by reference.

Numba passes one by value, as seven words for each of its arrays. For a search's whole state, that
costs more than most functions' own work, and multiplies the time to compile them.
"""

from typing import Any, TypeVar

from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from batchshop.solvers.kernels.naming import types_digest

State = TypeVar("State", bound=tuple[object, ...])


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}_{types_digest([target])}")

    def field(self, name: str) -> Any:
        kind = self.target.types[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    if isinstance(field := kind.field(name), _Reference):
        return place
    return imputils.impl_ret_borrowed(context, builder, field, builder.load(place))


def by_reference(state: State) -> State:
    """Returns, in a kernel, a pointer with the same attributes, to hand straight to a subkernel.

    Numba cannot tell that it is an alias of the kernel's argument, and may drop stores through it.
    """
    return state


@type_callable(by_reference)
def _type_of_reference(context: Any) -> Any:
    return lambda state: _Reference(state)


@lower_builtin(by_reference, types.BaseNamedTuple)
def _address_on_the_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])
