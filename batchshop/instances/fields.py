"""The kinds of value that an instance holds, and their limits."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Annotated, Any, TypeVar, cast

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

Document = dict[str, Any]  # what JSON holds, which has no types

MOST_JOBS = 200_000
MOST_MACHINES = 10_000
LARGEST_NUMBER = 10**15
SMALLEST_NUMBER = 1e-15

Entry = TypeVar("Entry")


class FrozenMap(Mapping[str, Entry]):
    """Values by name, read-only so that an instance is immutable throughout."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, name: str) -> Entry:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


def plain(number: float) -> float:
    """A whole number as an int, so that files show 7 and not 7.0."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def jsonable(value: object) -> object:
    """Returns a value as JSON holds it, or raises a `ValueError` if it cannot."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return float(value)
    if isinstance(value, list | tuple):
        return [jsonable(each) for each in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: jsonable(each) for key, each in value.items()}
    if hasattr(value, "tolist") and not isinstance(value, Real):  # NumPy's arrays and booleans
        return jsonable(value.tolist())
    raise ValueError(
        f"should hold only text, finite numbers, lists and dicts with text keys, not {value!r:.40}"
    )


class FreeData(FrozenMap[Any]):
    """Whatever a user attaches to a part of a shop, for a variant or a heuristic to read.

    Keys often come from a table's headings, so "learning_rate" also finds "Learning rate".
    """

    def __getitem__(self, name: str) -> Any:
        if name not in self._entries and isinstance(name, str):
            alike = [key for key in self._entries if _spelling(key) == _spelling(name)]
            if len(alike) == 1:
                return self._entries[alike[0]]
        return self._entries[name]

    def __hash__(self) -> int:
        return 0  # shops that differ only in their data can be equal


def _spelling(key: str) -> list[str]:
    return key.casefold().replace("_", " ").split()


def without_data(document: Document) -> Document:
    """Returns an instance's document without the `data` of its jobs, steps, stages and machines."""

    def bare(value: object) -> object:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return [without_data(part) for part in value]
        return value

    return {key: bare(value) for key, value in document.items() if key != "data"}


def _data(value: object) -> FreeData:
    if value is None:
        return NO_DATA
    if not isinstance(value, Mapping):
        raise ValueError("should be a dict")
    return FreeData(cast(Document, jsonable(value)))


def _number(value: object) -> object:
    if type(value) in (int, float):  # asking the abstract types costs ten times as much
        return value
    # Text and booleans would convert, but in a document they are more likely to be mistakes.
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError("should be a number")
    return int(value) if isinstance(value, Integral) else float(value)


def _within_range(value: float) -> float:
    if value > LARGEST_NUMBER or 0 < value < SMALLEST_NUMBER:
        raise ValueError(f"should be 0 or between {SMALLEST_NUMBER:g} and {LARGEST_NUMBER:g}")
    return value + 0.0  # turns -0.0 into 0.0


def _label(value: object) -> object:
    if not isinstance(value, str | bool) and isinstance(value, Integral):
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError("should be text that is not blank")
    return value


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("should be two numbers of machines, one a stage, such as [2, 3]")
    return value


Number = Annotated[
    float, Field(allow_inf_nan=False), BeforeValidator(_number), PlainSerializer(plain, Any)
]
NonNegative = Annotated[Number, Field(ge=0), AfterValidator(_within_range)]
Positive = Annotated[NonNegative, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(ge=1, le=LARGEST_NUMBER)]
Label = Annotated[str, Field(min_length=1), BeforeValidator(_label)]
MachineCount = Annotated[Whole, Field(ge=1, le=MOST_MACHINES)]
NO_DATA = FreeData({})
Data = Annotated[
    Mapping[str, Any],
    PlainValidator(_data),
    PlainSerializer(jsonable),
    Field(exclude_if=lambda data: not data),
]
Machines = Annotated[tuple[MachineCount, MachineCount], BeforeValidator(_pair)]
