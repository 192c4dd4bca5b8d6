"""The kinds of value that only a general shop holds, and its limits."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from itertools import pairwise
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, TypeAdapter

from batchshop.instances.fields import (
    LARGEST_NUMBER,
    FrozenMap,
    Label,
    NonNegative,
    Number,
    plain,
)
from batchshop.instances.general.clock import zone_named
from batchshop.instances.grid import Numbers

MOST_STAGES = 100
MOST_STEPS = 200_000  # of all pieces together
MOST_CHOICES = 20_000_000  # those steps, times the machines of the widest stage
MOST_WINDOWS = 1_000_000  # of all machines together
MOST_FAMILIES = 1000  # at a stage that has ovens or setups
MOST_RESOURCES = 500
MOST_MEASURES = 8  # that ovens have limits for
MOST_CHANGES = 100_000  # of the tariff and all resources' amounts together
MOST_AFTER = 200_000  # entries of all jobs together
MOST_WITHIN = 400_000  # entries of all pieces together

ANY_FAMILY = "*"

Kind = Literal["single", "oven", "lot"]
Unstaffed = Literal["run_on", "pause"]
SetupKey = Literal["setup_time", "setup_cost"]
SETUP_KEYS: tuple[SetupKey, ...] = get_args(SetupKey)
Unit = Literal["s", "min", "h", "d"]
Term = Literal[
    "makespan",
    "weighted_completion",
    "weighted_tardiness",
    "tardy_jobs",
    "max_tardiness",
    "oven_time",
    "setup_time",
    "setup_cost",
    "weighted_earliness",
    "energy_cost",
    "moved",
]
TERMS: tuple[Term, ...] = get_args(Term)
REGULAR_TERMS, DELAY_TERMS = TERMS[:-3], TERMS[-3:]
"""Only the second can gain from a delay."""

PENALTIES = "penalties"
"""The term of the declined jobs. It is in every objective, so no user names it there."""
SECONDS_IN: Mapping[Unit, int] = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def fits(value: Numbers, limit: Numbers) -> Numbers:
    """Within a float's last digit, so that a value computed as 0.1 + 0.2 fits a limit of 0.3."""
    return value <= limit * (1 + 1e-15)


def either(one: object, many: object, container: type | tuple[type, ...]) -> PlainValidator:
    """Validates as `many` if given such a container. A union would report the faults of both."""

    @cache
    def validator(several: bool) -> Callable[[object], object]:
        return TypeAdapter[object](many if several else one).validate_python  # type: ignore[arg-type]

    return PlainValidator(lambda value: validator(isinstance(value, container))(value))


def _as_document(value: object) -> object:
    if isinstance(value, Mapping):
        return {name: _as_document(entry) for name, entry in value.items()}
    if isinstance(value, tuple):
        return [_as_document(entry) for entry in value]
    return plain(value) if isinstance(value, float) else value


Window = tuple[float, float | None]
Changes = tuple[tuple[float, float], ...]


def _in_order(windows: tuple[Window, ...]) -> tuple[Window, ...]:
    for number, (opens, closes) in enumerate(windows, 1):
        if closes is not None and closes < opens:
            raise ValueError(f"window {number} should end after it begins")
    for number, ((_, closes), (opens, _)) in enumerate(pairwise(windows), 2):
        if closes is None or opens < closes:
            raise ValueError(f"window {number} should begin after the one before it has ended")
    return windows


def _from_time_0(changes: Changes) -> Changes:
    if not changes or changes[0][0] != 0:
        raise ValueError("should begin at time 0, as in [[0, 2], [8, 1]]")
    for number, ((before, _), (since, _)) in enumerate(pairwise(changes), 2):
        if since <= before:
            raise ValueError(f"entry {number} should begin after the one before it")
    return changes


def changes_of(profile: float | Changes) -> Changes:
    """Each value of a profile, with the time from which it holds."""
    return profile if isinstance(profile, tuple) else ((0.0, profile),)


def _counts_for_something(multipliers: Mapping[str, float]) -> Mapping[str, float]:
    if not any(multipliers.values()):
        raise ValueError("should have a term with a multiplier above 0")
    return FrozenMap(multipliers)


def _without_empty_rows(table: Mapping[str, Mapping[str, float]]) -> object:
    """Drops a table's empty rows, which say nothing and which a sheet could not give back."""
    return FrozenMap({family: row for family, row in table.items() if row}) or 0.0


def _wall_clock(value: object) -> str:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is not None or isinstance(value, int | float):
        raise ValueError("should be a date and time with no zone, such as '2026-03-02T06:00'")
    return value if isinstance(value, str) else moment.isoformat()


_Frozen = AfterValidator(FrozenMap)
_Document = PlainSerializer(_as_document)
_ByName = Annotated[Mapping[Label, NonNegative], _Frozen]
_Changes = Annotated[tuple[tuple[NonNegative, NonNegative], ...], AfterValidator(_from_time_0)]
_SetupRows = Mapping[Label, Annotated[Mapping[Label, NonNegative], _Frozen]]
_SetupTable = Annotated[_SetupRows, AfterValidator(_without_empty_rows)]
_Multipliers = Annotated[Mapping[Term, NonNegative], AfterValidator(_counts_for_something)]

Time = Annotated[float | Mapping[str, float], either(NonNegative, _ByName, Mapping), _Document]
Amounts = Annotated[_ByName, _Document]
Profile = Annotated[float | Changes, either(NonNegative, _Changes, (list, tuple)), _Document]
Setup = Annotated[
    float | Mapping[str, Mapping[str, float]], either(NonNegative, _SetupTable, Mapping), _Document
]
Objective = Annotated[Term | Mapping[Term, float], either(Term, _Multipliers, Mapping), _Document]
Windows = Annotated[tuple[tuple[NonNegative, NonNegative | None], ...], AfterValidator(_in_order)]
Moment = Annotated[Number, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]  # it may lie before 0
Origin = Annotated[str, PlainValidator(_wall_clock)]
TimeZone = Annotated[str, PlainValidator(lambda name: zone_named(name).key)]
