"""A rule or a cost of the user's own, and the note of it that an instance carries."""

import copy
import hashlib
import inspect
import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from types import CodeType
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, PrivateAttr

from batchshop.instances.errors import InputError, InputNotice, unknown
from batchshop.instances.fields import NO_DATA, Data, Label, jsonable

if TYPE_CHECKING:
    from batchshop.instances.base import Instance

InstanceT = TypeVar("InstanceT", bound="Instance")

WAIVABLE = ("length", "capacity")
"""The rules of a shop that a variant may state anew."""

_DIGEST_LENGTH = 12
_LONGEST_REPR = 80


class Variant:
    """A twist on a shop: write `constrain`, and solve `Twist().of(instance)`.

    With `keeps_objective` False, the cost alone is minimised. `waives` names the shop's own rules
    that `constrain` states anew: a run's `length`, or an oven's `capacity`.
    """

    keeps_objective: bool = True
    waives: Collection[str] | None = None
    _arguments: tuple[tuple[object, ...], dict[str, object]]

    def __new__(cls, *arguments: object, **keywords: object) -> Self:
        variant = super().__new__(cls)
        object.__setattr__(variant, "_arguments", (arguments, keywords))  # it may be frozen
        return variant

    def __init__(self) -> None:
        pass  # or unknown parameters would be swallowed

    def constrain(self, model: Any, instance: Any) -> Any:
        """Adds Pyomo variables, linear rows and disjunctions, and may return a linear cost.

        `model` has `start[piece, step]`, `end[piece, step]`, `done[job]`, `on[piece, step,
        machine]`, `same_run(a, b)`, `precedes(a, b)`, `position(a)` and `terms[name]`.
        """
        raise InputError(f"{type(self).__name__} has no method constrain(model, instance)")

    def violations(self, instance: Any, schedule: Any) -> Iterable[object] | None:
        """Gives a message for each way in which a schedule breaks the twist. It is optional."""
        return ()

    def cost(self, instance: Any, schedule: Any) -> float:
        """Returns the cost that the twist adds to a schedule's objective. It is optional."""
        return 0.0

    def of(self, instance: InstanceT) -> InstanceT:
        """Returns the instance with this twist, on top of any others.

        If the instance was read from a file that names this variant, it now gets the code.
        """
        if not hasattr(instance, "variants"):
            raise InputError(f"expected an instance, not {type(instance).__name__}")
        twists, twist = list(instance.variants or ()), Twist.of(self)
        awaited = [each.name == twist.name and not each.is_loaded for each in twists]
        place = awaited.index(True) if any(awaited) else len(twists)
        if any(awaited) and twists[place].parameters != twist.parameters:
            raise InputError(f"this shop was saved with the variant {twists[place]}, not {twist}")
        if any(awaited) and twists[place].digest != twist.digest:
            changed = f"the source of the variant {twist} has changed since this shop was saved"
            warnings.warn(changed, InputNotice, stacklevel=2)
        twists[place : place + 1] = [twist]
        return instance.model_copy(update={"variants": tuple(twists)})


class Twist(BaseModel):
    """A variant's name, parameters and source digest. One read from a file lacks the code."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    name: Label
    parameters: Data = NO_DATA
    digest: str = ""
    _variant: Variant | None = PrivateAttr(None)

    @classmethod
    def of(cls, variant: Variant) -> Self:
        """Returns the note of a variant, with the variant as it is now."""
        kind = type(variant)
        waived_by(variant)
        twist = cls(name=kind.__name__, parameters=_parameters(variant), digest=_digest(kind))
        twist._variant = copy.copy(variant)
        return twist

    @property
    def is_loaded(self) -> bool:
        """Whether the variant's code is at hand."""
        return self._variant is not None

    @property
    def variant(self) -> Variant:
        """The variant itself. Without its code, this raises an `InputError`."""
        if self._variant is None:
            settings = "".join(f":{name}={value}" for name, value in self.parameters.items())
            raise InputError(
                f"this shop has the variant {self}, whose code is not loaded: opening a file runs "
                f"none. Give --variant FILE.py:{self.name}{settings}, or in Python {self}.of(shop)."
            )
        return self._variant

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.name}({settings})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Twist) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.name, self.digest))


def waived_by(variant: Variant) -> frozenset[str]:
    """Returns the rules that a variant waives, or raises an `InputError` for an unknown one."""
    given = variant.waives or ()
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    for name in names:
        if name not in WAIVABLE:
            raise InputError(f"{type(variant).__name__}.waives: {unknown('rule', name, WAIVABLE)}")
    return frozenset(map(str, names))


def overrides(variant: Variant, method: str) -> bool:
    """Returns whether a variant has a method of its own by that name."""
    own = getattr(variant, method)
    return callable(own) and getattr(own, "__func__", own) is not getattr(Variant, method)


def _parameters(variant: Variant) -> dict[str, object]:
    """Returns the constructor's arguments by name, with its defaults, as a file can hold them."""
    arguments, keywords = variant._arguments
    bound = inspect.signature(type(variant).__init__).bind_partial(variant, *arguments, **keywords)
    bound.apply_defaults()
    named: dict[str, object] = {}
    for name, value in list(bound.arguments.items())[1:]:
        is_spread = bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
        named |= value if is_spread else {name: value}
    return {name: _storable(value) for name, value in named.items()}


def _storable(value: object) -> object:
    """Returns the value as JSON, or else a text that is the same in every process."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _storable(entry) for key, entry in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(_storable, value), key=repr)
    if isinstance(value, list | tuple | range):
        return list(map(_storable, value))
    try:
        return jsonable(value)
    except ValueError:
        text = getattr(value, "__qualname__", None) or repr(value).partition(" at 0x")[0]
        return text if len(text) <= _LONGEST_REPR else f"{type(value).__name__} {_hash([text])}"


def _digest(kind: type[Variant]) -> str:
    """Returns a hash of the files that define a class and its bases, or else of their code."""
    parts: list[str] = []
    for base in kind.__mro__[: kind.__mro__.index(Variant)]:
        for member in vars(base).values():
            if inspect.isfunction(member) and not member.__code__.co_filename.startswith("<string"):
                parts.append(_source(member.__code__))
    return _hash(dict.fromkeys(parts))


def _source(code: CodeType) -> str:
    try:
        return "\n".join(Path(code.co_filename).read_text("utf-8", "replace").splitlines())
    except OSError:  # as in a notebook
        constants = (_source(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts)
        return " ".join([code.co_code.hex(), *code.co_names, *constants])


def _hash(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:_DIGEST_LENGTH]
