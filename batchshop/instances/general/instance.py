"""A general shop, as the user's validated data."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, ClassVar

from pydantic import field_validator

from batchshop.instances.base import Instance, Row
from batchshop.instances.errors import Fault
from batchshop.instances.fields import NonNegative
from batchshop.instances.general.clock import in_zone, wall_clock
from batchshop.instances.general.conversion import general_document
from batchshop.instances.general.faults import faults
from batchshop.instances.general.fixed_faults import fixed_faults, pending_faults
from batchshop.instances.general.link_faults import link_faults
from batchshop.instances.general.parts import (
    FixedStep,
    Job,
    PendingStep,
    Placement,
    Resource,
    Stage,
)
from batchshop.instances.general.values import (
    PENALTIES,
    SECONDS_IN,
    Objective,
    Origin,
    Profile,
    Term,
    TimeZone,
    Unit,
)


class General(Instance):
    """Jobs follow their own routes through stages of ovens or of ordinary machines.

    Time 0 is the `origin`, and a time of 1 is one `unit`, where people are to be shown dates.
    """

    problem: ClassVar[str] = "general"
    row_type: ClassVar[type[Row]] = Job

    origin: Origin | None = None
    time_zone: TimeZone | None = None
    unit: Unit | None = None
    objective: Objective = "makespan"
    stages: tuple[Stage, ...]
    jobs: tuple[Job, ...]
    resources: tuple[Resource, ...] | None = None
    tariff: Profile | None = None
    now: NonNegative | None = None
    fixed: tuple[FixedStep, ...] | None = None
    previous: tuple[Placement, ...] | None = None
    then: tuple[Term, ...] | None = None
    pending: tuple[PendingStep, ...] | None = None

    if TYPE_CHECKING:  # its parts may also be given as dicts

        def __init__(self, **document: object) -> None: ...

    @field_validator("resources", "fixed", "previous", "pending")
    @classmethod
    def _none_if_empty(cls, rows: tuple[object, ...] | None) -> tuple[object, ...] | None:
        """A sheet without rows could not tell the two apart."""
        return rows or None

    @classmethod
    def of(cls, instance: Instance) -> "General":
        """The same shop as a paper's instance, or an `InputError` that says what would differ."""
        return instance if isinstance(instance, General) else cls(**general_document(instance))

    @property
    def job_count(self) -> int:
        return sum(job.count for job in self.jobs)

    @property
    def multipliers(self) -> dict[Term, float]:
        """The terms that count in the objective."""
        if not isinstance(self.objective, Mapping):
            return {self.objective: 1.0}
        return {term: multiplier for term, multiplier in self.objective.items() if multiplier}

    @property
    def has_penalties(self) -> bool:
        """Whether some job has a price at which it may be declined."""
        return any(job.penalty is not None for job in self.jobs)

    @property
    def history(self) -> list[FixedStep]:
        return [row for row in self.fixed or () if row.start < (self.now or 0.0)]

    @property
    def pinned(self) -> list[FixedStep]:
        return [row for row in self.fixed or () if row.start >= (self.now or 0.0)]

    @property
    def clock_origin(self) -> datetime | None:
        """Time 0 as a date, in the shop's time zone if it has one."""
        return None if self.origin is None else in_zone(self.origin, self.time_zone)

    def date_of(self, time: float) -> datetime | None:
        """A time on the wall clock. None if there is no origin, or no calendar reaches so far."""
        if (origin := self.clock_origin) is None:
            return None
        try:
            return wall_clock(origin, timedelta(seconds=time * SECONDS_IN[self.unit or "min"]))
        except OverflowError:
            return None

    def when(self, time: float) -> str:
        """A time as people read it."""
        date = self.date_of(time)
        if date is None:
            return f"{time:.12g}"
        return f"{date:%a %Y-%m-%d %H:%M}" + f":{date:%S}" * bool(date.second)

    def how_long(self, length: float) -> str:
        """A duration as people read it."""
        return f"{length:.12g} {self.unit or 'min' * bool(self.origin)}".rstrip()

    def _faults(self) -> Iterator[Fault]:
        if found := list(faults(self.stages, self.jobs)):
            yield from found
        else:
            yield from link_faults(self.stages, self.jobs, self.resources or (), self.tariff)
            yield from fixed_faults(
                self.stages, self.jobs, self.fixed or (), self.now or 0.0, self.when
            )
            yield from pending_faults(self.jobs, self.pending or ())


def objective_terms(shop: General) -> list[tuple[str, float]]:
    """Returns the objective's terms with their multipliers, and last any penalties."""
    return [*shop.multipliers.items(), *[(PENALTIES, 1.0)] * shop.has_penalties]
