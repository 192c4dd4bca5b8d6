"""The options of `read`, which are also the command's flags, and parsing their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import StrictStr

from batchshop.files.notes import flag
from batchshop.files.shops.column_rules import ColumnRule
from batchshop.files.tables.columns import Kind
from batchshop.files.tables.header_matching import STAGE_MARK
from batchshop.files.tables.unit_conversion import UnitConverter
from batchshop.files.values.amounts import names_in
from batchshop.files.values.bases import EXPECTED_BASIS, PIECE, Basis, basis
from batchshop.files.values.labels import key, label, yes_or_no
from batchshop.files.values.numbers import NumberParser
from batchshop.files.values.units import INSTANCE_UNITS, SECONDS
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.fields import MOST_MACHINES
from batchshop.instances.general.clock import zone_named
from batchshop.instances.general.values import TERMS
from batchshop.pipeline.options import checked
from batchshop.schedules.schedule import Schedule

STAGE_KEYS = {
    "machines": Kind.NUMBER,
    "capacity": Kind.LOAD,
    "min_load": Kind.LOAD,
    "kind": Kind.LABEL,
    "mix_families": Kind.LABEL,
    "setup_time": Kind.DURATION,
    "min_wait": Kind.DURATION,
    "max_wait": Kind.DURATION,
    "time": Kind.DURATION,
}
_FIRST_KEY = re.compile(r":(?=[^:=]*=)")
_NEXT_KEY = re.compile(r"[,;](?!\d)")  # the comma of 2,5 is a decimal one


class StageOption(NamedTuple):
    """One --stage NAME:KEY=VALUE,..., with its values still as text."""

    name: str
    values: dict[str, str]


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source, and the values that override it. A sheet of settings adds to them."""

    problem: str | None = None
    method: str | None = None
    shop_values: Mapping[str, object] = field(default_factory=dict)  # capacity, machines and so on
    stages: Sequence[StageOption] = ()
    share: Sequence[str] | None = None  # each names stages that have the same machines
    hours: Sequence[str] | None = None  # each has days and times at which someone is there
    objective: str | Mapping[str, float] | None = None
    columns: Sequence[ColumnRule] = ()
    unit: str | None = None
    origin: object = None
    origin_place: str = ""  # its cell, if it is not from a flag
    time_zone: str | None = None
    now: object = None
    now_place: str = "--now"
    plan: Schedule | None = None  # for the steps that progress leaves out
    then: Sequence[str] | None = None
    time_per: Basis | None = None  # for the columns whose headings do not say
    size_per: Basis | None = None
    day_first: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    name: str | None = None
    has_variant: bool = False
    exact_names: bool = False  # take "steel" and "Steel" for two families, and "Total" for a job

    @property
    def general_only(self) -> list[str]:
        """The given options that no paper's problem has."""
        bases = {"time_per": self.time_per, "size_per": self.size_per}
        given = [
            name for name in ("now", "then", "share", "hours") if getattr(self, name) is not None
        ]
        return given + [name for name, own in bases.items() if own not in (None, PIECE)]

    def minimises(self, term: str) -> bool:
        """Whether the objective is that term, or is left open."""
        return self.objective in (None, term, {term: 1})

    def number(self, value: object, kind: Kind, converter: UnitConverter, option: str) -> float:
        """A value from a flag, which may carry a unit."""
        comma = self.decimal == "," and "," in str(value)
        cell = value.strip() if isinstance(value, str) else value
        numbers = NumberParser([cell], "," if comma else None)
        try:
            if kind is Kind.DURATION:
                return converter.duration(cell, numbers)
            return converter.load(cell, numbers) if kind is Kind.LOAD else numbers.read(cell)
        except ValueError as error:
            raise InputError(f"{option}: {value!r} {error}") from None

    def shop_number(self, name: str, converter: UnitConverter) -> float:
        kind = Kind.LOAD if name == "capacity" else Kind.DURATION
        return self.number(self.shop_values[name], kind, converter, flag(name))

    def batch_times(self, converter: UnitConverter) -> float | dict[str, float]:
        """One for all, or one for each family that is named."""
        if not isinstance(given := self.shop_values["batch_time"], Mapping):
            return self.shop_number("batch_time", converter)
        return {
            label(family): self.number(time, Kind.DURATION, converter, f"--batch-time {family}")
            for family, time in given.items()
        }

    def stage_values(self, stage: StageOption, converter: UnitConverter) -> dict[str, str | float]:
        values: dict[str, str | float] = {}
        for name, text in stage.values.items():
            option = f"--stage {stage.name}, {name}"
            if STAGE_KEYS[name] is not Kind.LABEL:
                values[name] = self.number(text, STAGE_KEYS[name], converter, option)
                continue
            try:
                values[name] = text.lower() if name == "kind" else yes_or_no(text)
            except ValueError as error:
                raise InputError(f"{option}: {text!r} {error}") from None
        return values


def stage_options(texts: object) -> list[StageOption]:
    texts = [texts] if isinstance(texts, str) else () if texts is None else texts
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError('stages: should be a list of texts, such as ["Wash", "Oven:capacity=6"]')
    stages, seen = [_stage_option(text) for text in texts], set()
    for stage in stages:
        if (field := STAGE_MARK + (key(stage.name) or stage.name)) in seen:
            raise InputError(
                f"--stage: {stage.name!r} is named twice. "
                "A route that comes back to a stage needs a table of steps."
            )
        seen.add(field)
    return stages


def texts_of(given: object, name: str) -> list[str] | None:
    """Returns an argument that is one text or several as a list."""
    texts = [given] if isinstance(given, str) else given
    return checked(name, list[StrictStr] | None, texts) or None


def _stage_option(text: str) -> StageOption:
    name, *rest = _FIRST_KEY.split(text, maxsplit=1)
    name, values = name.strip().removesuffix(":"), {}
    if not name or "=" in name:
        example = '"Oven:capacity=6,machines=2"'
        raise InputError(f"--stage: should be NAME or NAME:KEY=VALUE, as {example}, not {text!r}")
    for pair in filter(str.strip, _NEXT_KEY.split("".join(rest))):
        word, _, value = (part.strip() for part in pair.partition("="))
        own = next((own for own in STAGE_KEYS if key(own) == key(word)), None)
        if own is None:
            raise InputError(f"--stage {name}: {unknown('key', word, STAGE_KEYS)}")
        if own in values or not value:
            raise InputError(f"--stage {name}: {own} should have one value, as in {own}=VALUE")
        values[own] = value
    return StageOption(name, values)


def objective_of(given: object, option: str = "--objective") -> str | dict[str, float] | None:
    """Reads an objective from a term's name, NAME=2,NAME=1, or a mapping."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        parts = (part.partition("=") for part in _NEXT_KEY.split(str(given)))
        pairs = [(name.strip(), value.strip() if equals else 1) for name, equals, value in parts]
    terms: dict[str, float] = {}
    for name, multiplier in pairs:
        if (term := _term(name, option)) in terms:
            raise InputError(f"{option}: names {term} twice")
        try:
            terms[term] = NumberParser().read(multiplier)
        except ValueError as error:
            raise InputError(f"{option}: {term}: {multiplier!r} {error}") from None
    return terms if len(terms) != 1 or isinstance(given, Mapping) or "=" in str(given) else term


def terms_of(given: object, option: str) -> list[str]:
    return [_term(name, option) for name in names_in(label(given))]


def _term(name: object, option: str) -> str:
    if term := next((term for term in TERMS if key(term) == key(str(name))), None):
        return term
    raise InputError(f"{option}: {unknown('objective', name, TERMS)}")


def basis_of(given: object, option: str) -> Basis | None:
    if (found := None if given is None else basis(label(given))) or given is None:
        return found
    raise InputError(f"{option}: {given!r} {EXPECTED_BASIS}")


def unit_of(given: object, option: str = "--unit") -> str | None:
    if given is None:
        return None
    size = SECONDS.get(str(given).strip().lower().rstrip("."))
    if unit := next((name for name in INSTANCE_UNITS if SECONDS[name] == size), None):
        return unit
    raise InputError(f"{option}: {unknown('unit', given, INSTANCE_UNITS)}")


def time_zone_of(given: object, option: str = "--time-zone") -> str | None:
    try:
        return None if given is None else zone_named(label(given)).key
    except ValueError as error:
        raise InputError(f"{option}: {given!r:.60} {error}") from None


def machine_counts(given: object, option: str = "--machines") -> list[int]:
    """The number of machines at each stage."""
    counts = []
    values = given.tolist() if hasattr(given, "tolist") else given
    for stage, value in enumerate(values if isinstance(values, list | tuple) else [values], 1):
        whole = isinstance(value, int | float) or hasattr(value, "__index__")
        if not whole or isinstance(value, bool) or value not in range(1, MOST_MACHINES + 1):
            which = f"stage {stage} " * (option == "--machines")
            cause = f"{which}should have 1 to {MOST_MACHINES:,} machines, not {label(value)!r}."
            way = " For a shop of one stage, give one number and one column of times."
            raise InputError(f"{option}: {cause}{way * (value == 0 and bool(which))}")
        counts.append(int(label(value)))
    return counts
