"""Validating the arguments of a call."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Annotated, Any, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError

from batchshop.instances.errors import Fault, InputError, faults_of, unknown
from batchshop.instances.fields import Whole

Seed = Annotated[Whole, Field(ge=0, lt=2**63)]


def checked(name: str, kind: Any, value: object) -> Any:
    """Returns the value as that kind, or raises an `InputError` that names it."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as error:
        faults = [Fault((name, *place), cause) for place, cause in faults_of(error)]
        raise InputError.from_faults(faults, {}) from None


def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Returns a kind's validator. Making one takes far longer than using it, so most are kept."""
    try:
        hash(kind)
    except TypeError:
        return TypeAdapter(kind)
    return _kept_adapter(kind)


@lru_cache
def _kept_adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def defaults(function: Callable[..., object]) -> dict[str, object]:
    """Returns a function's keyword-only arguments, which are its own parameters, with defaults."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def checked_params(
    function: Callable[..., object],
    params: Mapping[str, object],
    owner: str,
    also: Iterable[str] = (),
) -> dict[str, object]:
    """Returns the parameters, validated against the function's annotations.

    `also` names those that the caller has taken out itself, so that an error offers them too.
    """
    known = defaults(function)
    for name in params:
        if name not in known:
            raise unknown(f"{owner} parameter", name, [*known, *also])
    kinds = get_type_hints(function, include_extras=True) if params else {}
    return {name: checked(name, kinds[name], value) for name, value in params.items()}
