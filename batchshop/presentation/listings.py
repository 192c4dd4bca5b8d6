"""A schedule as tables that people read: batches for a paper's shop, else jobs and runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, time, timedelta
from functools import cache
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.parts import Job
from batchshop.instances.general.values import SECONDS_IN
from batchshop.instances.wording import figure, some, tidy
from batchshop.presentation.tables import Table
from batchshop.results.delays.causes import IN_WORDS
from batchshop.results.delays.spans import Delays, Total
from batchshop.results.machines import MachineFigures
from batchshop.results.values import entries
from batchshop.schedules.checker.general import Floor, Run
from batchshop.schedules.outcome import (
    Delivery,
    families,
    fixed_as,
    machine_name,
    measures,
    paused_time,
    shares,
)
from batchshop.schedules.schedule import Operation, Schedule

MOST_JOBS_A_ROW = 12
DATED_YEARS = range(1901, 9999)  # in which spreadsheets agree on a date
SHARE_COLUMNS = ("fill", "busy", "mean fill")
_FEWEST_HOURS = 2  # a shorter time is easier to read in the shop's own minutes or seconds
_FEWEST_DAYS = 2  # likewise, in hours

Cell = str | float | date | None
Moment = Callable[[float], Cell]
"""How a time is shown: as text, or as a workbook's date."""


class Listing(NamedTuple):
    """A table whose cells are still numbers and dates, so that a workbook can take them."""

    header: list[str]
    rows: list[list[Cell]]

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Cell]]) -> "Listing":
        """Returns the records as a listing, without the columns that are empty throughout."""
        names = records[0] if records else ()
        header = [name for name in names if any(row[name] not in (None, "") for row in records)]
        return cls(header, [[row[name] for name in header] for row in records])

    def table(self, *, without: Iterable[str] = ()) -> Table:
        """Returns the listing as text, `without` the columns of those names."""
        shown = [(at, name) for at, name in enumerate(self.header) if name not in without]
        rows = [[_text(row[at], name) for at, name in shown] for row in self.rows]
        return Table([name for _, name in shown], rows)


def _text(cell: Cell, column: str) -> str:
    if isinstance(cell, int | float):
        return f"{cell:.0%}" if column in SHARE_COLUMNS else figure(cell)
    if isinstance(cell, date):
        return f"{cell:%a %Y-%m-%d}"
    return "" if cell is None else str(cell)


def with_unit(heading: str, instance: General) -> str:
    """Returns a column's heading with the shop's unit, if it has one."""
    return f"{heading} ({instance.unit or 'min'})" if instance.unit or instance.origin else heading


def latest_first(jobs: Iterable[Delivery]) -> list[Delivery]:
    """Returns the late jobs, the latest first, and then the others as they are done."""
    return sorted(jobs, key=lambda each: (-each.late_by, each.done))


def due_days(instance: General) -> dict[float, date]:
    """Returns the day of each due date, if all jobs are due at the end of a day.

    To show 00:00 of the next day would mislead.
    """
    days = {}
    for due in {job.due for job in instance.jobs if job.due is not None}:
        moment = instance.date_of(due)
        if moment is None or moment.time() != time() or moment.year not in DATED_YEARS:
            return {}
        days[due] = moment.date() - timedelta(days=1)
    return days


def rounded(length: float) -> float:
    """Rounds a mean or a sum for people: to two decimals, or to three digits if it is small."""
    return round(length, 2) if abs(length) >= 1 else float(f"{length:.3g}")


def roughly(instance: General, length: float) -> str:
    """Returns a duration to take in at a glance, such as 2 d 3 h for 3060 min."""
    if unit := instance.unit or (instance.origin and "min"):
        hours = length * SECONDS_IN[unit] / SECONDS_IN["h"]
        if hours >= _FEWEST_DAYS * 24 and unit != "d":
            days, rest = divmod(round(hours), 24)
            return f"{days:,} d" + f" {rest} h" * bool(rest)
        if hours >= _FEWEST_HOURS and unit in ("min", "s"):
            return f"{figure(round(hours, 1))} h"
    return instance.how_long(rounded(length))


def cause_text(instance: General, total: Total | None) -> str:
    """Returns a cause of delay in words, with its length and its machine."""
    if total is None:
        return ""
    may_be_forced = total.cause == "choice" and instance.variants
    words = "the variant, or nothing" if may_be_forced else IN_WORDS[total.cause]
    words = f"short of {total.resource}" if total.resource else words
    return f"{words}: {roughly(instance, total.length)} at {total.machine}"


def largest_causes(floor: Floor, jobs: Iterable[Delivery]) -> dict[str, str]:
    """Returns the largest cause of delay of each job that is late, by the job's id."""
    if not (late := [each.job for each in jobs if each.late_by]):
        return {}
    delays = Delays(floor)
    return {job.id: largest_cause(floor, delays, job) for job in late}


def largest_cause(floor: Floor, delays: Delays, job: Job) -> str:
    """Returns a job's largest cause of delay in words, after saying if it was overdue anyway."""
    cause = cause_text(floor.instance, delays.largest(job))
    is_open = any(stay.key not in floor.history for stay in delays.route(job))
    if is_open and job.due is not None and job.due < floor.now:
        return "; ".join(filter(None, ["overdue when the plan began", cause]))
    return cause


def _machine_label(instance: General, figures: MachineFigures) -> str:
    stage = next(stage for stage in instance.stages if stage.id == figures.stage)
    return machine_name(stage, figures.machine)


def machine_listing(instance: General, machines: Sequence[MachineFigures]) -> Listing:
    """Returns a row of figures for each machine."""
    with_setups, powered = any(m.setups for m in machines), any(m.energy for m in machines)
    priced = powered and instance.tariff is not None
    records: list[dict[str, Cell]] = [
        {
            "machine": _machine_label(instance, each),
            "busy": round(each.busy_share, 4),
            with_unit("available", instance): rounded(each.available),
            "runs": each.runs,
            "setups": each.setups if with_setups else None,
            with_unit("setup time", instance): rounded(each.setup_time) if with_setups else None,
            "mean fill": each.mean_fill and round(each.mean_fill, 4),
            with_unit("queue", instance): rounded(each.queue),
            "energy": rounded(each.energy) if powered else None,
            "energy cost": rounded(each.energy_cost) if priced else None,
        }
        for each in machines
    ]
    return Listing.of(records)


def job_listing(
    instance: General, jobs: Sequence[Delivery], moment: Moment, causes: Mapping[str, str] = {}
) -> Listing:
    """Returns a row for each job, with its largest cause of delay if `causes` has one."""
    in_pieces, weighted = any(j.job.count > 1 for j in jobs), any(j.job.weight != 1 for j in jobs)
    late, days = with_unit("late by", instance), due_days(instance)
    due, has_unit = "due (end of day)" if days else "due", late != "late by"
    records: list[dict[str, Cell]] = [
        {
            "job": job.id,
            "family": job.family,
            "quantity": instance.booking(job.id).quantity,
            "pieces": job.count if in_pieces else None,
            "weight": job.weight if weighted else None,
            "start": moment(start),
            "done": moment(done),
            due: None if job.due is None else days.get(job.due) or moment(job.due),
            "late by": roughly(instance, late_by) if late_by and has_unit else None,
            late: None if job.due is None else tidy(late_by),
            "deadline": None if job.deadline is None else moment(job.deadline),
            "largest cause": causes.get(job.id),
        }
        for job, start, done, late_by in jobs
    ]
    return Listing.of(records)


def declined_listing(floor: Floor, moment: Moment) -> Listing:
    """Returns a row for each job that is declined, the dearest first."""
    instance, days = floor.instance, due_days(floor.instance)
    records: list[dict[str, Cell]] = [
        {
            "job": job.id,
            "family": job.family,
            "quantity": instance.booking(job.id).quantity or (job.count if job.count > 1 else None),
            "due": None if job.due is None else days.get(job.due) or moment(job.due),
            "penalty": job.penalty,
        }
        for job in sorted(floor.declined.values(), key=lambda job: -(job.penalty or 0.0))
    ]
    return Listing.of(records)


def in_figures(instance: General) -> set[str]:
    """Returns the heading of lateness in the shop's unit, where the listing has it in words too."""
    return {with_unit("late by", instance)} - {"late by"}


def with_booked_columns(listing: Listing, instance: General) -> Listing:
    """Returns a listing of jobs followed by the unused columns of the shop's own table."""
    booked = [dict(instance.booking(str(row[0])).columns) for row in listing.rows]
    names = list(dict.fromkeys(name for own in booked for name in own))
    header = [f"{name} (as booked)" if name in listing.header else name for name in names]
    rows = [[*row, *map(own.get, names)] for row, own in zip(listing.rows, booked, strict=True)]
    return Listing([*listing.header, *header], rows)


def value_listing(values: Mapping[str, object]) -> Listing:
    """Returns a row for each entry of a variant's variables."""
    rows: list[list[Cell]] = [
        [name, ", ".join(map(str, index)), value] for name, index, value in entries(values)
    ]
    return Listing(["variable", "index", "value"], rows)


def run_listing(
    instance: General, runs: Iterable[Run], moment: Moment, most_jobs: int | None = None
) -> Listing:
    """Returns a row for each run, which names up to `most_jobs` of its jobs."""
    moment = cache(moment)
    setup, records = with_unit("setup", instance), list[dict[str, Cell]]()
    works, pauses = with_unit("works", instance), with_unit("pauses", instance)
    for run in runs:
        paused = paused_time(run)
        capacity = run.machine.capacity if run.stage.kind == "oven" else None
        records.append(
            {
                "machine": machine_name(run.stage, run.machine.id),
                "start": moment(run.start),
                "end": moment(run.end),
                works: tidy(run.working_time) if paused else None,
                pauses: tidy(paused) if paused else None,
                "fixed": fixed_as(run),
                "family": ", ".join(families(run)),
                "load": tidy(run.load) if capacity else None,
                "fill": round(run.load / capacity, 4) if capacity else None,
                "measures": ", ".join(measures(run)),
                setup: run.setup_time or None,
                "batch": run.stays[0].row.batch if capacity else None,
                "pieces": some(_pieces(instance, run), most_jobs),
            }
        )
    return Listing.of(records)


def _pieces(instance: General, run: Run) -> list[str]:
    if len(run.stays) == 1 and instance.booking(run.stays[0].job.id).quantity is None:
        return [run.stays[0].row.job]
    return [share.as_booked(instance) for share in shares(run)]


def batch_table(schedule: Schedule) -> Table:
    """Returns a paper's batches by their start, each with its jobs in their order at stage 2."""
    second = {operation.job: operation for operation in schedule if operation.stage == 2}
    batches: dict[str, list[Operation]] = {}
    for operation in sorted(schedule, key=lambda operation: operation.start):
        if operation.stage == 1:
            label = operation.batch or operation.job.rpartition("#")[0]
            batches.setdefault(label, []).append(operation)
    several = [len({o.machine for o in schedule if o.stage == stage}) > 1 for stage in (1, 2)]
    rows = []
    for label, first in batches.items():
        later = sorted((second[operation.job] for operation in first), key=lambda o: o.start)
        jobs = some([operation.job for operation in later], MOST_JOBS_A_ROW)
        rows.append((label, _span(first, several[0]), _span(later, several[1]), jobs))
    return Table(("batch", "stage 1", "stage 2", "jobs"), rows)


def _span(operations: list[Operation], with_machines: bool) -> str:
    span = f"{figure(operations[0].start)} to {figure(max(o.end for o in operations))}"
    machines = ",".join(map(str, sorted({operation.machine for operation in operations})))
    return f"{span} on {machines}" if with_machines else span
