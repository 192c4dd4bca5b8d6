"""What is wrong with a shop's history, and its pinned and pending steps."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from batchshop.instances.errors import Fault
from batchshop.instances.general.faults import unknown_name
from batchshop.instances.general.parts import FixedStep, Job, PendingStep, Stage

_TOLERANCE = 1e-6  # the checker's, so that the rows of any valid schedule can be history

_When = Callable[[float], str]  # a time as people read it


class _Row(NamedTuple):
    place: int
    given: FixedStep
    job: Job
    stage: Stage

    @property
    def end(self) -> float:
        return self.given.start if self.given.end is None else self.given.end

    @property
    def family(self) -> str | None:
        return self.job.steps[self.given.step - 1].family or self.job.family

    def __str__(self) -> str:
        return f"step {self.given.step} of {self.given.job}"

    def fault(self, cause: str, *key: str) -> Fault:
        return Fault(("fixed", self.place, *key), cause)


def fixed_faults(
    stages: Sequence[Stage],
    jobs: Sequence[Job],
    fixed: Sequence[FixedStep],
    now: float,
    when: _When,
) -> Iterator[Fault]:
    if not fixed:
        return
    pieces = {piece: job for job in jobs for piece in job.piece_ids}
    named = {stage.id: (stage, {each.id: None for each in stage.equipped()}) for stage in stages}
    rows: dict[tuple[str, int], _Row] = {}
    for place, given in enumerate(fixed):
        if fault := _row_fault(given, pieces, named, now, when):
            yield Fault(("fixed", place, fault[0]), fault[1])
            continue
        job = pieces[given.job]
        row = _Row(place, given, job, named[job.steps[given.step - 1].stage][0])
        if rows.setdefault((given.job, given.step), row) is not row:
            yield row.fault(f"{row} is fixed twice")
    if len(rows) == len(fixed):
        history = {key: row for key, row in rows.items() if row.given.start < now}
        yield from _route_faults(history, when)
        yield from _bygone_faults(list(history.values()))
        yield from _machine_faults(list(history.values()))
        yield from _lot_faults(list(rows.values()), now)


def pending_faults(jobs: Sequence[Job], pending: Sequence[PendingStep]) -> Iterator[Fault]:
    pieces = {piece: job for job in jobs for piece in job.piece_ids} if pending else {}
    for place, row in enumerate(pending):
        if fault := _step_fault(row, pieces):
            yield Fault(("pending", place, fault[0]), fault[1])


def _step_fault(row: FixedStep | PendingStep, pieces: Mapping[str, Job]) -> tuple[str, str] | None:
    """Returns the key and the cause of a fault, if the row names no step of a piece."""
    if (job := pieces.get(row.job)) is None:
        if several := pieces.get(f"{row.job}#1"):
            return "job", f"has {several.count} pieces, so name one, such as '{row.job}#1'"
        return "job", unknown_name("piece", row.job, pieces)
    if row.step > len(job.steps):
        return "step", f"should be 1 to {len(job.steps)}, the steps of its route, not {row.step}"
    return None


def _row_fault(
    row: FixedStep,
    pieces: Mapping[str, Job],
    stages: Mapping[str, tuple[Stage, Mapping[str, None]]],
    now: float,
    when: _When,
) -> tuple[str, str] | None:
    """Returns the key and the cause of a fixed row's fault, if it has one."""
    if fault := _step_fault(row, pieces):
        return fault
    stage, machines = stages[pieces[row.job].steps[row.step - 1].stage]
    if row.machine not in machines:
        return "machine", unknown_name(f"{stage.id} machine", row.machine, machines)
    if row.start >= now:
        cause = f"only history has one, and this step does not start before now ({when(now)})"
        return None if row.end is None else ("end", cause)
    if row.end is None:
        return "end", f"is missing: a step that starts before now ({when(now)}) is history"
    if row.end <= row.start:
        return "end", f"{when(row.end)} should be after the start {when(row.start)}"
    return None


def _bygone_faults(history: Sequence[_Row]) -> Iterator[Fault]:
    """No term of the objective can count a job that was done before time 0."""
    bygone = Counter[str]()
    for row in history:
        if row.end < 0 and row.given.step == len(row.job.steps):
            bygone[row.job.id] += 1
            if bygone[row.job.id] == row.job.count:
                yield row.fault("lies before time 0. Leave out a job that was done by then.", "end")


def _route_faults(history: Mapping[tuple[str, int], _Row], when: _When) -> Iterator[Fault]:
    for (piece, step), row in history.items():
        if step > 1 and (before := history.get((piece, step - 1))) is None:
            yield row.fault(f"{row} is history, but skips its step {step - 1}")
        elif step > 1 and before and row.given.start < before.end - _TOLERANCE:
            cause = f"is out of order: it starts before {before} ends at {when(before.end)}"
            yield row.fault(f"{row} {cause}", "start")


def _machine_faults(history: Sequence[_Row]) -> Iterator[Fault]:
    on = defaultdict[tuple[str, str], list[_Row]](list)
    for row in sorted(history, key=lambda row: (row.given.start, row.end)):
        on[row.stage.id, row.given.machine].append(row)
    for (_, machine), rows in on.items():
        for before, row in pairwise(rows):
            if not _share_a_run(before, row):
                if row.given.start < before.end - _TOLERANCE:
                    yield row.fault(f"{row} overlaps {before} on {machine}", "start")
            elif row.family != before.family and not row.stage.mix_families:
                families = f"families {row.family} and {before.family}"
                yield row.fault(f"{row} shares a run with {before}, which mixes the {families}")


def _share_a_run(first: _Row, second: _Row) -> bool:
    apart = max(abs(first.given.start - second.given.start), abs(first.end - second.end))
    one_lot = first.job is second.job and first.given.step == second.given.step
    return apart <= _TOLERANCE and {"oven": True, "lot": one_lot}.get(first.stage.kind, False)


def _lot_faults(rows: Sequence[_Row], now: float) -> Iterator[Fault]:
    """A lot is one run, so one of its pieces pins it, and only all of them can have begun."""
    lots = defaultdict[tuple[str, int], list[_Row]](list)
    for row in (row for row in rows if row.stage.kind == "lot"):
        lots[row.job.id, row.given.step].append(row)
    for first, *others in lots.values():
        begun = sum(row.given.start < now for row in (first, *others))
        if 0 < begun < first.job.count:
            share = f"{begun} of its {first.job.count} pieces"
            yield first.fault(f"{first} is in a lot, of which only {share} are history")
        for row in () if begun else others:
            if (row.given.machine, row.given.start) != (first.given.machine, first.given.start):
                yield row.fault(f"{row} is in one lot with {first}, but is pinned elsewhere")
