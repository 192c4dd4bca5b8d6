"""What all instance types share."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from batchshop.instances.bookings import Booking
from batchshop.instances.errors import Fault, InputError, faults_of
from batchshop.instances.fields import MOST_JOBS, NO_DATA, Data, Document, Label, without_data
from batchshop.instances.grid import Grid
from batchshop.instances.help import BriefHelp
from batchshop.instances.variants import Twist

FORMAT = 1

IMMUTABLE = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Row(BaseModel):
    """A job or a lot: one row of a table."""

    model_config = IMMUTABLE

    id: Label
    data: Data = NO_DATA


@dataclass(frozen=True)
class _Notes:
    """The same shop is equal however it was read."""

    lines: tuple[str, ...] = field(default=(), compare=False)
    bookings: Mapping[str, Booking] = field(default_factory=dict, compare=False)


class Instance(BaseModel, metaclass=BriefHelp):
    """An immutable, validated instance of one of the problems."""

    model_config = IMMUTABLE

    problem: ClassVar[str]
    row_type: ClassVar[type[Row]]
    rows_key: ClassVar[str] = "jobs"

    name: str | None = None
    variants: tuple[Twist, ...] | None = None
    _notes: _Notes = PrivateAttr(_Notes())

    def __init__(self, /, **document: object) -> None:
        faults = self._take_header(document)
        rows = document.get(self.rows_key)
        if isinstance(rows, list | tuple):
            if not 1 <= len(rows) <= MOST_JOBS:
                cause = f"should have 1 to {MOST_JOBS:,} entries, not {len(rows):,}"
                raise InputError.from_faults([Fault((self.rows_key,), cause)], document)
            document[self.rows_key] = [self._with_id(row, k) for k, row in enumerate(rows, 1)]
        elif rows is not None:
            raise InputError.from_faults([Fault((self.rows_key,), "should be a list")], document)
        try:
            super().__init__(**document)
        except ValidationError as error:
            faults += faults_of(error)
        else:
            faults += [*self._repeated_ids(), *self._faults()]
        if faults:
            raise InputError.from_faults(faults, document)

    def __eq__(self, other: object) -> bool:
        """Only a variant reads `data`, so a plain shop is the same with a column of remarks."""
        if not isinstance(other, Instance) or type(other) is not type(self):
            return False
        if vars(self) == vars(other):
            return True
        return not self.variants and without_data(self.to_dict()) == without_data(other.to_dict())

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    @property
    def rows(self) -> tuple[Any, ...]:
        """The jobs, or the lots."""
        return getattr(self, self.rows_key)

    @property
    def job_count(self) -> int:
        return len(self.rows)

    def without_variants(self) -> Self:
        """Returns the plain shop."""
        return self.model_copy(update={"variants": None}) if self.variants else self

    @property
    def notes(self) -> tuple[str, ...]:
        """What was unusual in how it was read from a table."""
        return self._notes.lines

    def with_notes(self, notes: Iterable[str]) -> Self:
        return self._with(replace(self._notes, lines=tuple(notes)))

    def booking(self, job: str) -> Booking:
        """A job's true quantity and its unused columns, if it was read from a table."""
        return self._notes.bookings.get(job, Booking())

    def with_bookings(self, bookings: Mapping[str, Booking]) -> Self:
        return self._with(replace(self._notes, bookings=dict(bookings)))

    def with_reading_of(self, source: "Instance") -> Self:
        """Returns this shop with the notes and bookings of the one that it was derived from."""
        return self._with(source._notes)

    def _with(self, notes: _Notes) -> Self:
        noted = self.model_copy()
        noted._notes = notes
        return noted

    def to_dict(self) -> Document:
        """The instance as a document of format 1."""
        values = self.model_dump(mode="json", exclude_none=True)
        return {"format": FORMAT, "problem": self.problem, **values}

    def _faults(self) -> Iterator[Fault]:
        """What is wrong between values that are each valid alone."""
        return iter(())

    def _take_header(self, document: dict[str, object]) -> list[Fault]:
        faults = []
        for key, expected in (("format", FORMAT), ("problem", self.problem)):
            found = document.pop(key, expected)
            if found != expected or isinstance(found, bool):
                faults.append(Fault((key,), f"should be {expected!r}, not {found!r}"))
        return faults

    def _with_id(self, row: object, number: int) -> object:
        if isinstance(row, Mapping) and row.get("id") is None:
            return {**row, "id": f"{self.rows_key[0].upper()}{number}"}
        return row

    def _repeated_ids(self) -> Iterator[Fault]:
        seen = set()
        for index, row in enumerate(self.rows):
            if row.id in seen:
                yield Fault((self.rows_key, index, "id"), f"the id {row.id!r} is repeated")
            seen.add(row.id)


InstanceT = TypeVar("InstanceT", bound=Instance, covariant=True)


@dataclass(frozen=True, eq=False)
class BaseShop(Generic[InstanceT]):
    """An instance as the algorithms see it: arrays by row number, with times in ticks."""

    instance: InstanceT
    grid: Grid

    @property
    def whole(self) -> bool:
        """Whether some optimal schedule's objective is a whole number of ticks."""
        return self.grid.exact

    @property
    def objective_grid(self) -> Grid:
        return Grid(self.grid.step, self.whole)

    @cached_property
    def resolution(self) -> float:
        """The widest gap in ticks that may be called closed, however large the objective is.

        It is under the user's unit, so that whole-number data leave no gap at all.
        """
        if self.whole or _all_whole(without_data(self.instance.to_dict())):
            return 0.5 / float(self.objective_grid.step)
        return math.inf

    @cached_property
    def features(self) -> frozenset[str]:
        """What a method has to support, in a problem whose instances differ in their rules."""
        return frozenset()

    @cached_property
    def ids(self) -> list[str]:
        return [row.id for row in self.instance.rows]

    @cached_property
    def index(self) -> dict[str, int]:
        return {row_id: number for number, row_id in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self.instance.rows)


AnyShop = BaseShop[Instance]


def _all_whole(part: object) -> bool:
    if isinstance(part, dict | list):
        return all(map(_all_whole, part.values() if isinstance(part, dict) else part))
    return not isinstance(part, float) or part.is_integer()
