"""A schedule that knows what its numbers stand for, and what had happened when it was made."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from typing import NamedTuple, Self

from batchshop.instances.fields import Document, plain
from batchshop.instances.general import General
from batchshop.instances.general.clock import time_until
from batchshop.instances.general.parts import Placement
from batchshop.instances.general.values import SECONDS_IN, Unit
from batchshop.schedules.schedule import Operation, Schedule

_LARGEST_DENOMINATOR = 10**7  # milliseconds written as hours need 3,600,000


class Legend(NamedTuple):
    """What a schedule's numbers stand for. Whatever is empty is not known."""

    machines: Mapping[str, Sequence[str]] = {}  # by stage
    origin: datetime | None = None
    unit: Unit | None = None

    @classmethod
    def of(cls, shop: General) -> Self:
        """Returns the shop's names and clock."""
        machines = {stage.id: [each.id for each in stage.equipped()] for stage in shop.stages}
        return cls(machines, shop.clock_origin, shop.unit)

    @property
    def time_unit(self) -> Unit | None:
        """The unit that times count in. Beside an origin, it is minutes unless another is given."""
        return self.unit or ("min" if self.origin else None)

    def time_in(self, other: "Legend", time: float) -> float:
        """Returns the same moment by the other's clock."""
        units = self.time_unit, other.time_unit
        shift = (
            time_until(self.origin, other.origin) if self.origin and other.origin else timedelta()
        )
        if not (units[0] and units[1]) or (units[0] == units[1] and not shift):
            return time
        seconds = Fraction(time).limit_denominator(_LARGEST_DENOMINATOR) * SECONDS_IN[units[0]]
        seconds += Fraction(shift // timedelta(microseconds=1), 10**6)
        return float(seconds / SECONDS_IN[units[1]])


class Situation(NamedTuple):
    """What replanning added to the shop. `fixed` has the plan's rows of history and pins.

    Of that history, the steps in `assumed` rest on an older plan alone. The jobs that are `over`
    were still in the shop, but done before its time 0. The `former` ones had left it.
    """

    now: float
    fixed: Schedule
    previous: tuple[Placement, ...] = ()
    move_cost: float | None = None
    assumed: tuple[tuple[str, int], ...] = ()  # by piece and step
    over: tuple[str, ...] = ()
    former: tuple[str, ...] = ()

    def to_dict(self) -> Document:
        """Returns the situation as a saved result holds it."""
        return {
            "now": plain(self.now),
            "move_cost": None if self.move_cost is None else plain(self.move_cost),
            "fixed": self.fixed.to_rows(),
            "previous": [row.model_dump(mode="json") for row in self.previous],
            "assumed": [{"job": piece, "step": step} for piece, step in self.assumed],
            "over": [{"job": job} for job in self.over],
            "former": [{"job": job} for job in self.former],
        }


class Report(NamedTuple):
    """What was written on one line of a plan's work lists. Times are by the plan's clock."""

    pieces: tuple[str, ...]
    step: int
    start: float | None
    end: float | None
    status: str | None
    quantity: float | None
    place: str


class Marks(NamedTuple):
    """What people have done to a saved plan: the steps that they moved, and their reports."""

    moved: frozenset[tuple[str, int]] = frozenset()  # by piece and step
    reports: tuple[Report, ...] = ()


class SavedPlan(Schedule):
    """A schedule with its legend and situation. It equals the plain schedule of its rows."""

    legend: Legend = Legend()
    situation: Situation | None = None
    marks: Marks = Marks()

    @classmethod
    def of(
        cls, rows: Iterable[Operation], legend: Legend, situation: Situation | None = None
    ) -> Self:
        """Returns the rows as a plan with that legend and situation."""
        plan = cls(rows)
        plan.legend, plan.situation = legend, situation
        return plan


class NamedRow(NamedTuple):
    """A row of a schedule, by names that outlast a change to the shop."""

    job: str
    step: int | None
    stage: str
    machine: str
    batch: str | None
    start: float
    end: float


def legend_of(schedule: Schedule) -> Legend:
    """Returns the schedule's legend, which is empty for a plain schedule."""
    return schedule.legend if isinstance(schedule, SavedPlan) else Legend()


def situation_of(schedule: Schedule) -> Situation | None:
    """Returns what replanning added to the schedule's shop, if it came from replanning."""
    return schedule.situation if isinstance(schedule, SavedPlan) else None


def marks_of(schedule: Schedule) -> Marks:
    """Returns what was changed or filled in on the workbook that the schedule was read from."""
    return schedule.marks if isinstance(schedule, SavedPlan) else Marks()


def jobs_known_to(schedule: Schedule) -> set[str]:
    """Returns the jobs of a plan, and those of the plans before it."""
    situation = situation_of(schedule)
    earlier = (*situation.over, *situation.former) if situation else ()
    return {*(job_of_piece(row.job) for row in schedule), *earlier}


def job_of_piece(piece: str) -> str:
    """Returns a piece's name without its number."""
    job, _, number = piece.rpartition("#")
    return job if job and number.isdecimal() else piece


def named(rows: Iterable[Operation], legend: Legend, shop: General) -> Iterator[NamedRow]:
    """Yields the rows with names for their numbers, and with times by the shop's clock.

    Where the legend has no names, the numbers are taken as the shop's.
    """
    today = Legend.of(shop)
    stages = dict(enumerate((legend.machines or today.machines).items(), 1))
    converted = cache(lambda time: legend.time_in(today, time))
    for row in rows:
        stage, own = stages.get(row.stage, (f"stage {row.stage}", ()))
        is_known = 1 <= row.machine <= len(own)
        machine = own[row.machine - 1] if is_known else f"former {stage} {row.machine}"
        times = converted(row.start), converted(row.end)
        yield NamedRow(row.job, getattr(row, "step", None), stage, machine, row.batch, *times)


def numbered(rows: Iterable[NamedRow], shop: General) -> Schedule:
    """Returns the rows in the shop's numbers. What it lacks gets a number past its last."""
    names = Legend.of(shop).machines
    stages = {stage: number for number, stage in enumerate(names, 1)}
    machines = {(stage, name): k for stage, own in names.items() for k, name in enumerate(own, 1)}
    return Schedule.from_rows(
        row._asdict()
        | {
            "stage": stages.get(row.stage, len(stages) + 1),
            "machine": machines.get((row.stage, row.machine), len(names.get(row.stage, ())) + 1),
        }
        for row in rows
    )
