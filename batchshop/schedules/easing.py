"""The limits that a schedule passes: those that a planner may ease when no plan keeps them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from batchshop.instances.fields import Document, plain
from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Machine, Stage
from batchshop.instances.wording import tidy
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.checker.rules import exceeds

EasedRule = Literal["deadline", "max_wait", "min_load"]
EASED_RULES: tuple[EasedRule, ...] = "deadline", "max_wait", "min_load"


@dataclass(frozen=True)
class EasedLimit:
    """A limit of a job, and `by` how much a plan passes it. A deadline has no `step`."""

    rule: EasedRule
    job: str
    step: int | None
    by: float
    message: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.message

    def to_dict(self) -> Document:
        """Returns the limit for JSON."""
        place = {"rule": self.rule, "job": self.job, "step": self.step}
        return place | {"by": plain(self.by), "message": self.message}


def has_limits_to_ease(shop: General) -> bool:
    """Returns whether the shop has any of the rules that can be eased."""
    return any(machine.min_load for stage in shop.stages for machine in stage.equipped()) or any(
        job.deadline is not None or any(step.max_wait is not None for step in job.steps)
        for job in shop.jobs
    )


def passed_limits(floor: Floor) -> tuple[EasedLimit, ...]:
    """Returns each limit that a schedule passes, by the most that any piece does, largest first."""
    most: dict[tuple[EasedRule, str, int | None], float] = {}
    for rule, job, step, by in _excesses(floor):
        most[rule, job, step] = max(most.get((rule, job, step), 0.0), tidy(by))
    return tuple(EasedLimit(*key, most[key]) for key in sorted(most, key=lambda key: -most[key]))


def burden(limits: Sequence[EasedLimit]) -> tuple[int, float]:
    """Returns how many jobs are eased, and by how much in all. Less is better, in that order."""
    return len({limit.job for limit in limits}), sum(limit.by for limit in limits)


def eased_to_fit(floor: Floor) -> General:
    """Returns the shop with each limit eased just so far that the schedule keeps it."""
    shop, passed = floor.instance, passed_limits(floor)
    by = {(each.job, each.step): each.by for each in passed if each.rule != "min_load"}
    jobs = tuple(_eased_job(job, by) for job in shop.jobs)
    stages = tuple(_eased_stage(stage, floor) for stage in shop.stages)
    return shop.model_copy(update={"jobs": jobs, "stages": stages})


def _excesses(floor: Floor) -> Iterator[tuple[EasedRule, str, int | None, float]]:
    for (piece, number), (row, job, step) in floor.stays.items():
        if (piece, number) in floor.history:
            continue
        ready = floor.stays[piece, number - 1].row.end if number > 1 else job.release
        if step.max_wait is not None and exceeds(row.start, ready + step.max_wait):
            yield "max_wait", job.id, number, row.start - ready - step.max_wait
        if number == len(job.steps) and job.deadline is not None and exceeds(row.end, job.deadline):
            yield "deadline", job.id, None, row.end - job.deadline
    for run in (run for runs in floor.sequences for run in runs if not run.is_history):
        if exceeds(least := run.machine.min_load, run.load):
            yield from (("min_load", s.job.id, s.row.step, least - run.load) for s in run.stays)


def _eased_job(job: Job, by: dict[tuple[str, int | None], float]) -> Job:
    def eased(limit: float | None, step: int | None) -> float | None:
        return (
            limit if limit is None or (job.id, step) not in by else tidy(limit + by[job.id, step])
        )

    steps = (
        step.model_copy(update={"max_wait": eased(step.max_wait, number)})
        for number, step in enumerate(job.steps, 1)
    )
    return job.model_copy(update={"deadline": eased(job.deadline, None), "steps": tuple(steps)})


def _eased_stage(stage: Stage, floor: Floor) -> Stage:
    runs = [run for own in floor.sequences for run in own if run.stage is stage]
    light = [run for run in runs if not run.is_history and exceeds(run.machine.min_load, run.load)]
    if not light:
        return stage
    least = {run.machine.id: run.load for run in sorted(light, key=lambda run: -run.load)}
    given = [Machine()] * stage.machines if isinstance(stage.machines, int) else stage.machines
    machines = (
        own.model_copy(update={"min_load": least[each.id]}) if each.id in least else own
        for own, each in zip(given, stage.equipped(), strict=True)
    )
    return stage.model_copy(update={"machines": tuple(machines)})
