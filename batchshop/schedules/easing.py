"""The limits that a schedule passes: those that a planner may ease when no plan keeps them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from batchshop.instances.fields import Document, FrozenMap, plain
from batchshop.instances.general import General
from batchshop.instances.general.parts import Job, Machine, Stage
from batchshop.instances.wording import tidy
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.checker.rules import exceeds

EasedRule = Literal["deadline", "max_wait", "within", "min_load"]
EASED_RULES: tuple[EasedRule, ...] = get_args(EasedRule)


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


class _Place(NamedTuple):
    """One limit of a job."""

    rule: EasedRule
    job: str
    step: int | None = None
    since: int | None = None  # the earlier step that a `within` counts from


def has_limits_to_ease(shop: General) -> bool:
    """Returns whether the shop has any of the rules that can be eased."""
    return any(machine.min_load for stage in shop.stages for machine in stage.equipped()) or any(
        job.deadline is not None or any(s.max_wait is not None or s.within for s in job.steps)
        for job in shop.jobs
    )


def passed_limits(floor: Floor) -> tuple[EasedLimit, ...]:
    """Returns each limit that a schedule passes, by the most that any piece does, largest first."""
    most: dict[tuple[EasedRule, str, int | None], float] = {}
    for (rule, job, step, _), by in _excesses(floor):
        most[rule, job, step] = max(most.get((rule, job, step), 0.0), tidy(by))
    return tuple(EasedLimit(*key, most[key]) for key in sorted(most, key=lambda key: -most[key]))


def burden(limits: Sequence[EasedLimit]) -> tuple[int, float]:
    """Returns how many jobs are eased, and by how much in all. Less is better, in that order."""
    return len({limit.job for limit in limits}), sum(limit.by for limit in limits)


def eased_to_fit(floor: Floor) -> General:
    """Returns the shop with each limit eased just so far that the schedule keeps it."""
    shop, by = floor.instance, dict[_Place, float]()
    for place, excess in _excesses(floor):
        by[place] = max(by.get(place, 0.0), tidy(excess))
    jobs = tuple(_eased_job(job, by) for job in shop.jobs)
    stages = tuple(_eased_stage(stage, floor) for stage in shop.stages)
    return shop.model_copy(update={"jobs": jobs, "stages": stages})


def _excesses(floor: Floor) -> Iterator[tuple[_Place, float]]:
    for (piece, number), (row, job, step) in floor.stays.items():
        if (piece, number) in floor.history:
            continue
        limits = [(_Place("max_wait", job.id, number), number - 1, step.max_wait)]
        limits += [(_Place("within", job.id, number, k), k, most) for k, most in step.lags]
        for place, earlier, most in limits:
            ready = floor.ready_since(piece, job, earlier) or 0.0
            if most is not None and exceeds(row.start, ready + most):
                yield place, row.start - ready - most
        if number == len(job.steps) and job.deadline is not None and exceeds(row.end, job.deadline):
            yield _Place("deadline", job.id), row.end - job.deadline
    for run in (run for runs in floor.sequences for run in runs if not run.is_history):
        if exceeds(least := run.machine.min_load, run.load):
            for row, job, _ in run.stays:
                yield _Place("min_load", job.id, row.step), least - run.load


def _eased_job(job: Job, by: dict[_Place, float]) -> Job:
    def eased(limit: float, place: _Place) -> float:
        return tidy(limit + by[place]) if place in by else limit

    steps = []
    for number, step in enumerate(job.steps, 1):
        wait = step.max_wait
        wait = None if wait is None else eased(wait, _Place("max_wait", job.id, number))
        lags = {str(k): eased(most, _Place("within", job.id, number, k)) for k, most in step.lags}
        within = step.within and FrozenMap(lags)
        steps.append(step.model_copy(update={"max_wait": wait, "within": within}))
    deadline = None if job.deadline is None else eased(job.deadline, _Place("deadline", job.id))
    return job.model_copy(update={"deadline": deadline, "steps": tuple(steps)})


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
