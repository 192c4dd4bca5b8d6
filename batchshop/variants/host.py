"""The general shop that holds any problem's variant, and schedules to and from it."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.families import Families
from batchshop.instances.general import General
from batchshop.instances.general.parts import FixedStep, Job, Stage, Step
from batchshop.instances.limited_wait import LimitedWait
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.serial_batch import SerialBatch
from batchshop.schedules.schedule import Operation, Schedule, StepOperation
from batchshop.schedules.steps import with_steps

TaskKey = tuple[str, int]  # a piece's id, or a lot's job's, and the step from 1


class Task(NamedTuple):
    """A piece at one of its steps, or a whole lot."""

    key: TaskKey
    job: Job
    step: Step
    stage: Stage
    machines: tuple[str, ...]  # those that its step allows
    history: FixedStep | None

    @property
    def family(self) -> str | None:
        """The family that decides which tasks it may share a run with."""
        return None if self.stage.mix_families else self.step.family or self.job.family


class Host:
    """A plain shop of any problem as a general one, less the rules that are waived.

    What a general shop cannot say of a paper's is left out too, and `definitions` adds it as rows.
    """

    def __init__(self, plain: Instance, waived: frozenset[str]) -> None:
        if isinstance(plain, General) and plain.has_penalties:
            raise InputError(
                "penalty: a variant or a front needs times for every job, and a declined job has "
                "none. Leave out the penalties, or add your rows to the model from build."
            )
        self.plain, self.waived = plain, waived
        self.general = _as_general(with_room(plain) if "capacity" in waived else plain)
        self.has_zero_times = (
            not isinstance(plain, General) and _with_positive_times(plain) != plain
        )
        slows = isinstance(plain, ParallelBatch) and any(job.deterioration for job in plain.jobs)
        self.free_lengths = "length" in waived or self.has_zero_times or slows
        if "length" in waived:
            self.general = _without_max_times(self.general)

    @cached_property
    def tasks(self) -> dict[TaskKey, Task]:
        """Every task, history included, in the order of the jobs."""
        stages = {stage.id: stage for stage in self.general.stages}
        history = {(row.job, row.step): row for row in self.general.history}
        tasks = {}
        for job in self.general.jobs:
            for number, step in enumerate(job.steps, 1):
                stage = stages[step.stage]
                machines = tuple(m for m in self.machines[stage.id] if step.time_on(m) is not None)
                for piece in job.piece_ids:
                    key = job.id if stage.kind == "lot" else piece, number
                    tasks[key] = Task(key, job, step, stage, machines, history.get((piece, number)))
        return tasks

    @cached_property
    def machines(self) -> dict[str, list[str]]:
        """The ids of each stage's machines, by the stage's id."""
        return {stage.id: [each.id for each in stage.equipped()] for stage in self.general.stages}

    @cached_property
    def task_of(self) -> dict[TaskKey, Task]:
        """The task of each piece's step, by the names that the plain shop's schedules have."""
        return {
            (self._plain_name(job, piece), step): self.tasks.get((piece, step))
            or self.tasks[job.id, step]
            for job in self.general.jobs
            for piece in job.piece_ids
            for step in range(1, len(job.steps) + 1)
        }

    def length(self, task: Task) -> float:
        """Returns the time that one of a paper's tasks takes by itself, which may be 0."""
        plain, row, step = self.plain, self._rows[task.job.id], task.key[1]
        if isinstance(plain, LimitedWait):
            return plain.batch_time if step == 1 else row.time
        if isinstance(plain, Families):
            return plain.batch_time[row.family] if step == 1 else row.time
        return row.time1 * task.job.count if step == 1 else row.time2

    def to_general(self, schedule: Schedule) -> Schedule:
        """Returns a schedule of the plain shop as one of the general shop."""
        if isinstance(self.plain, General):
            return in_order(Schedule(with_steps(self.plain, schedule)))
        spans = defaultdict[TaskKey, list[float]](list)  # a lot's pieces have its run's times
        for row in schedule:
            spans[self.task_of[row.job, row.stage].key] += [row.start, row.end]
        rows = []
        for row in schedule:
            task = self.task_of[row.job, row.stage]
            piece = task.job.id if task.job.count == 1 else row.job
            times = min(spans[task.key]), max(spans[task.key])
            rows.append(StepOperation(piece, row.stage, row.stage, row.machine, row.batch, *times))
        return in_order(Schedule(rows))

    def to_plain(self, schedule: Schedule) -> Schedule:
        """Returns a schedule of the general shop as one of the plain shop."""
        if isinstance(self.plain, General):
            return schedule
        labels = {row.job: row.batch for row in schedule if row.stage == 1}
        rows = []
        for row in schedule:
            job, number = self._pieces[row.job]
            batch, start, end = labels[row.job], row.start, row.end
            if isinstance(self.plain, SerialBatch) and row.stage == 1:
                share = (end - start) / job.count
                batch, start, end = job.id, start + number * share, start + (number + 1) * share
            elif row.stage == 2 and not isinstance(self.plain, ParallelBatch):
                batch = None
            name = self._plain_name(job, row.job)
            rows.append(Operation(name, row.stage, row.machine, batch, start, end))
        return Schedule(rows)

    @cached_property
    def _rows(self) -> dict[str, Any]:
        return {row.id: row for row in self.plain.rows}

    @cached_property
    def _pieces(self) -> dict[str, tuple[Job, int]]:
        jobs = self.general.jobs
        return {piece: (job, k) for job in jobs for k, piece in enumerate(job.piece_ids)}

    def _plain_name(self, job: Job, piece: str) -> str:
        return f"{piece}#1" if isinstance(self.plain, SerialBatch) and job.count == 1 else piece


def in_order(schedule: Schedule) -> Schedule:
    """Returns the rows by their times, so that a run of length 0 precedes one that starts then."""
    return Schedule(sorted(schedule, key=lambda row: (row.start, row.end)))


def with_room(plain: Instance) -> Instance:
    """Returns the shop with ovens that hold all of its jobs at once."""
    if isinstance(plain, SerialBatch):
        return plain
    if isinstance(plain, LimitedWait | Families):
        return plain.model_copy(update={"capacity": plain.job_count})
    room = 2 * math.fsum(row.size * getattr(row, "count", 1) * _visits(row) for row in plain.rows)
    if not isinstance(plain, General):
        return plain.model_copy(update={"capacity": room})
    document = plain.to_dict()
    for stage in document["stages"]:
        if stage["kind"] == "oven":
            listed = stage["machines"] if isinstance(stage["machines"], list) else []
            for part in stage, *listed:
                part["capacity"] = max(room, part.get("capacity", 0), stage.get("capacity", 0))
    return General(**document)


def _visits(row: object) -> int:
    return len(row.steps) if isinstance(row, Job) else 1


def _without_max_times(shop: General) -> General:
    """Leaves out each `max_time`, which a general shop holds against the lengths that it knows."""
    if any(machine.pauses for stage in shop.stages for machine in stage.equipped()):
        raise InputError(
            "waives: a run's length cannot be stated anew where machines pause between shifts"
        )
    jobs = [
        job.model_copy(
            update={"steps": tuple(s.model_copy(update={"max_time": None}) for s in job.steps)}
        )
        for job in shop.jobs
    ]
    return shop.model_copy(update={"jobs": tuple(jobs)})


def _with_positive_times(plain: Instance) -> Instance:
    """Returns a paper's shop with each time of 0 replaced by the longest, or by 1."""
    document = plain.to_dict()
    oven = document.get("batch_time")
    places = [(row, key) for row in document[plain.rows_key] for key in row if key[:4] == "time"]
    if oven is not None:
        places += (
            [(oven, k) for k in oven] if isinstance(oven, dict) else [(document, "batch_time")]
        )
    longest = max(part[key] for part, key in places) or 1
    for part, key in places:
        part[key] = part[key] or longest
    return type(plain)(**document).with_reading_of(plain)


def _as_general(plain: Instance) -> General:
    if isinstance(plain, General):
        return plain
    plain = _with_positive_times(plain)
    if not isinstance(plain, ParallelBatch):
        return General.of(plain)
    stages = [
        {"id": name, "kind": "oven", "machines": count, "capacity": plain.capacity}
        for name, count in zip(("first", "second"), plain.machines, strict=True)
    ]
    jobs = [
        {"id": job.id, "size": job.size}
        | {"steps": [{"stage": "first", "time": job.time1}, {"stage": "second", "time": job.time2}]}
        for job in plain.jobs
    ]
    return General(stages=stages, jobs=jobs)
