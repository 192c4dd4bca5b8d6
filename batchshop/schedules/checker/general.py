"""The rules of a general shop."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from batchshop.instances.general import General
from batchshop.instances.general.parts import Equipped, Job, Stage, Step
from batchshop.instances.general.values import Term
from batchshop.schedules.checker.rules import TOLERANCE, Violation, differ, exceeds
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.steps import with_steps

_FLOAT_NOISE = 1e-12


@dataclass(frozen=True)
class StepViolation(Violation):
    """`place` has the names and dates that the user knows."""

    step: int = 0
    place: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class Stay(NamedTuple):
    """A row of the schedule, with what it stands for."""

    row: StepOperation
    job: Job
    step: Step

    @property
    def family(self) -> str | None:
        return self.step.family or self.job.family


class Run(NamedTuple):
    stage: Stage
    machine: Equipped
    stays: list[Stay]
    setup_time: float
    setup_cost: float

    @property
    def start(self) -> float:
        return self.stays[0].row.start

    @property
    def end(self) -> float:
        return self.stays[0].row.end

    @property
    def load(self) -> float:
        return math.fsum(stay.job.size for stay in self.stays)


class Floor:
    """A schedule set against its shop: each piece's stays, and each machine's runs in order."""

    def __init__(self, instance: General, schedule: Schedule) -> None:
        self.instance = instance
        self.machines = [stage.equipped() for stage in instance.stages]
        self.stays: dict[tuple[str, int], Stay] = {}  # by piece and step
        self.strays: list[Violation] = []
        jobs = {piece: job for job in instance.jobs for piece in job.piece_ids}
        for row in with_steps(instance, schedule):
            if stray := self._stray(row, jobs.get(row.job)):
                self.strays.append(self.broken(stray[0], row, stray[1]))
            else:
                job = jobs[row.job]
                self.stays[row.job, row.step] = Stay(row, job, job.steps[row.step - 1])
        self.sequences = list(self._sequences())

    def broken(self, rule: str, row: StepOperation, message: str) -> Violation:
        where = f"stage {row.stage}"
        if 1 <= row.stage <= len(self.machines):
            own = self.machines[row.stage - 1]
            stage = self.instance.stages[row.stage - 1].id
            where = own[row.machine - 1].id if 1 <= row.machine <= len(own) else stage
        place = f"job {row.job}, step {row.step}, {where}, at {self.instance.when(row.start)}"
        numbers = row.job, row.stage, row.machine, row.start, row.step
        return StepViolation(rule, message, *numbers, place)

    def completions(self) -> dict[str, float]:
        """When each job's last piece is done."""
        done: dict[str, float] = {}
        for row, job, _ in self.stays.values():
            done[job.id] = max(done.get(job.id, row.end), row.end)
        return done

    def _stray(self, row: StepOperation, job: Job | None) -> tuple[str, str] | None:
        stages = self.instance.stages
        if job is None:
            return "unknown-job", "is not a piece of this instance"
        if not 1 <= row.stage <= len(stages):
            return "unknown-stage", f"the stages are 1 to {len(stages)}"
        if not 1 <= row.step <= len(job.steps):
            return "unknown-step", "is no step of its route"
        if (wanted := job.steps[row.step - 1].stage) != stages[row.stage - 1].id:
            return "wrong-stage", f"this step of its route is at {wanted}"
        if not 1 <= row.machine <= (count := len(self.machines[row.stage - 1])):
            return "unknown-machine", f"no such machine: this stage has {count}, counted from 1"
        if (row.job, row.step) in self.stays:
            return "repeated", "is scheduled more than once for this step"
        return None

    def _sequences(self) -> Iterator[list[Run]]:
        on: dict[tuple[int, int], dict[object, list[Stay]]] = defaultdict(lambda: defaultdict(list))
        for stay in sorted(self.stays.values(), key=lambda stay: stay.row.start):
            row, kind = stay.row, self.instance.stages[stay.row.stage - 1].kind
            shared = (stay.job.id, row.step) if kind == "lot" else row.batch or row.start
            on[row.stage, row.machine][row if kind == "single" else shared].append(stay)
        for (at, number), groups in sorted(on.items()):
            stage, machine = self.instance.stages[at - 1], self.machines[at - 1][number - 1]
            runs: list[Run] = []
            setups = cache(stage.setup)
            for stays in groups.values():
                before = runs[-1].stays[0].family if runs else machine.last_family
                setup = setups(before, stays[0].family) if runs or before else (0.0, 0.0)
                runs.append(Run(stage, machine, stays, *setup))
            yield runs


def violations(instance: General, schedule: Schedule) -> Iterator[Violation]:
    return _violations(Floor(instance, schedule))


def verdict(instance: General, schedule: Schedule) -> Violation | float:
    """The first rule that it breaks, or else its objective."""
    floor = Floor(instance, schedule)
    return next(_violations(floor), None) or _objective(floor)


def _violations(floor: Floor) -> Iterator[Violation]:
    yield from floor.strays
    for job in floor.instance.jobs:
        for piece in job.piece_ids:
            yield from _route(floor, job, piece)
        yield from _lots(floor, job)
    for runs in floor.sequences:
        for run in runs:
            yield from _contents(floor, run)
        yield from _turns(floor, runs)
        yield from _opening_hours(floor, runs)


def _route(floor: Floor, job: Job, piece: str) -> Iterator[Violation]:
    when, how_long = floor.instance.when, floor.instance.how_long
    ready: float | None = job.release
    for number, step in enumerate(job.steps, 1):
        if (piece, number) not in floor.stays:
            stage = 1 + [each.id for each in floor.instance.stages].index(step.stage)
            place = f"job {piece}, step {number}, {step.stage}"
            message = "is missing from the schedule"
            yield StepViolation("missing", message, piece, stage, step=number, place=place)
            ready = None
            continue
        row = floor.stays[piece, number].row
        if ready is not None:
            waits = f"waits {how_long(row.start - ready)}"
            if exceeds(ready, row.start):
                event = "its release" if number == 1 else f"its step {number - 1} ends"
                rule = "release" if number == 1 else "precedence"
                yield floor.broken(rule, row, f"starts before {event} at {when(ready)}")
            elif exceeds(ready + step.min_wait, row.start):
                message = f"{waits}, under the min_wait of {how_long(step.min_wait)}"
                yield floor.broken("min-wait", row, message)
            elif step.max_wait is not None and exceeds(row.start, ready + step.max_wait):
                message = f"{waits}, over the max_wait of {how_long(step.max_wait)}"
                yield floor.broken("wait", row, message)
        ready = row.end
        if number == len(job.steps) and job.deadline is not None and exceeds(ready, job.deadline):
            message = f"ends at {when(ready)}, after its deadline of {when(job.deadline)}"
            yield floor.broken("deadline", row, message)


def _lots(floor: Floor, job: Job) -> Iterator[Violation]:
    """A lot's pieces share a machine. That they share its times is a rule of every run."""
    pieces = job.piece_ids
    for number in range(1, len(job.steps) + 1) if job.count > 1 else ():
        rows = [floor.stays[p, number].row for p in pieces if (p, number) in floor.stays]
        for row in rows:
            if (
                floor.instance.stages[row.stage - 1].kind == "lot"
                and row.machine != rows[0].machine
            ):
                yield floor.broken("split-lot", row, f"is not on the machine of {rows[0].job}")


def _contents(floor: Floor, run: Run) -> Iterator[Violation]:
    first, how_long = run.stays[0], floor.instance.how_long
    in_oven, longest = run.stage.kind == "oven", 0.0
    for stay in run.stays:
        row, time = stay.row, stay.step.time_on(run.machine.id)
        if differ(row.start, run.start) or differ(row.end, run.end):
            name = f"batch {row.batch}" if in_oven and row.batch else "one run"
            message = f"is in {name} with {first.row.job}, but does not start and end with it"
            yield floor.broken("split-batch" if in_oven else "split-lot", row, message)
        if time is None:
            yield floor.broken("eligibility", row, "may not use this machine")
        longest = max(longest, math.inf if time is None else time)
        if in_oven and not run.stage.mix_families and stay.family != first.family:
            message = f"is of family {stay.family}, but its run is of family {first.family}"
            yield floor.broken("family", row, message)
        if in_oven and (most := stay.step.max_time) and exceeds(row.end, row.start + most):
            message = (
                f"stays {how_long(row.end - row.start)}, over its max_time of {how_long(most)}"
            )
            yield floor.broken("max-time", row, message)
    length = longest * (first.job.count if run.stage.kind == "lot" else 1)
    if math.isfinite(length) and differ(run.end, run.start + length):
        message = f"lasts {how_long(run.end - run.start)}, but should last {how_long(length)}"
        yield floor.broken("duration", first.row, message)
    if in_oven:
        load, most, least = run.load, run.machine.capacity or 0.0, run.machine.min_load
        if exceeds(load, most):
            message = f"its run holds {load:.12g}, over the capacity of {most:.12g}"
            yield floor.broken("capacity", first.row, message)
        if exceeds(least, load):
            message = f"its run holds {load:.12g}, under the min_load of {least:.12g}"
            yield floor.broken("min-load", first.row, message)


def _turns(floor: Floor, runs: Sequence[Run]) -> Iterator[Violation]:
    when, latest = floor.instance.when, None
    for run in runs:
        row, free = run.stays[0].row, latest.end if latest else 0.0
        if latest and exceeds(free, run.start):
            span = f"{when(latest.start)} to {when(latest.end)}"
            yield floor.broken("overlap", row, f"overlaps job {latest.stays[0].row.job} ({span})")
        elif run.setup_time and exceeds(free + run.setup_time, run.start):
            setup = floor.instance.how_long(run.setup_time)
            message = (
                f"leaves no room for its setup of {setup}: the machine is free at {when(free)}"
            )
            yield floor.broken("setup", row, message)
        if latest is None or run.end > latest.end:
            latest = run


def _opening_hours(floor: Floor, runs: Sequence[Run]) -> Iterator[Violation]:
    windows = runs[0].machine.open
    if windows is None:
        return
    when, openings = floor.instance.when, [opens for opens, _ in windows]
    for run in runs:
        begins = run.start - run.setup_time
        # Of the windows that open by then, the last lasts longest.
        number = bisect_right(openings, begins + TOLERANCE + _FLOAT_NOISE * abs(begins))
        closes = windows[number - 1][1] if number else -math.inf
        if closes is not None and (not number or exceeds(run.end, closes)):
            what = "its run and its setup do" if run.setup_time else "its run does"
            hours = [f"closes at {when(closes)}"] if number else []
            hours += [f"opens at {when(opens)}" for opens in openings[number : number + 1]]
            cause = " and ".join(hours) or "is never open"
            message = f"{what} not lie inside one open window: the machine {cause}"
            yield floor.broken("closed", run.stays[0].row, message)


def tardiness(job: Job, done: float) -> float:
    """The time past its due date, without a float's noise."""
    if job.due is None or done - job.due <= _FLOAT_NOISE * abs(job.due):
        return 0.0
    return done - job.due


def terms(instance: General, schedule: Schedule) -> dict[Term, float]:
    """Every term's value for a valid schedule, whatever the objective is."""
    return _terms(Floor(instance, schedule))


def _terms(floor: Floor) -> dict[Term, float]:
    instance = floor.instance
    done, runs = floor.completions(), [run for runs in floor.sequences for run in runs]
    late = [(job.weight, tardiness(job, done[job.id])) for job in instance.jobs]
    return {
        "makespan": max(done.values()),
        "weighted_completion": math.fsum(job.weight * done[job.id] for job in instance.jobs),
        "weighted_tardiness": math.fsum(weight * time for weight, time in late),
        "tardy_jobs": math.fsum(weight for weight, time in late if time),
        "max_tardiness": max(time for _, time in late),
        "oven_time": math.fsum(run.end - run.start for run in runs if run.stage.kind == "oven"),
        "setup_time": math.fsum(run.setup_time for run in runs),
        "setup_cost": math.fsum(run.setup_cost for run in runs),
    }


def objective(instance: General, schedule: Schedule) -> float:
    return _objective(Floor(instance, schedule))


def _objective(floor: Floor) -> float:
    values = _terms(floor)
    return math.fsum(values[term] * factor for term, factor in floor.instance.multipliers.items())
