"""When an order can ship, at no other order's cost."""

from collections.abc import Callable
from dataclasses import replace

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.general import General
from batchshop.instances.general.faults import unknown_name
from batchshop.instances.general.parts import Job
from batchshop.pipeline.given import Rows, as_schedule
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, solve_within
from batchshop.planning.carrying import carried, with_own_ends
from batchshop.planning.what_if import at_the_time_of
from batchshop.results.situations import changed
from batchshop.schedules.checker.general import Floor, verdict, violations
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.saved_plans import numbered
from batchshop.schedules.schedule import Schedule

_PRESENT_SHARE = 0.5  # of the time limit, if a present plan has to be made first


def earliest_finish(
    instance: Instance,
    job: object,
    *,
    plan: Rows | None = None,
    time_limit: float | None = 60,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Returns a plan that finishes a job as soon as it can. Its `objective` is that time.

    No other job ends later than both its due date and its end in the present `plan`. That need not
    have the job itself. Without a plan that still holds for the others, one is solved for first.
    """
    given = None if plan is None else as_schedule(plan)
    shop, name = General.of(at_the_time_of(given, instance)), str(getattr(job, "id", job))
    if shop.variants:
        raise InputError("the earliest finish cannot be sought under a variant. Promise a date.")
    if name not in (jobs := {each.id: each for each in shop.jobs}):
        raise InputError(f"job: {unknown_name('job', name, jobs)}")
    limits, spent = checked_limits(time_limit, 0, workers, seed), 0.0
    if given is None or (present := _carried_over(given, shop, name)) is None:
        share = limits | {"time_limit": _PRESENT_SHARE * limits["time_limit"]}
        first = solve_within(shop, share, progress=progress)
        if first.interrupted:
            raise KeyboardInterrupt
        if first.schedule is None:
            return first
        present, spent = first.schedule, first.seconds
    done = Floor(shop, present).completions()
    guarded = [_guarded(each, done.get(each.id), each.id == name) for each in shop.jobs]
    shop = changed(shop, jobs=guarded, objective="weighted_completion", then=None)
    start = None if isinstance(verdict(shop, present), Violation) else present
    left = limits | {"time_limit": max(limits["time_limit"] - spent, 0.0)}
    result = solve_within(shop, left, start=start, progress=progress)
    return replace(result, seconds=result.seconds + spent)


def _carried_over(plan: Schedule, shop: General, name: str) -> Schedule | None:
    """Returns the plan in the shop's numbers, if it holds but for lacking the job of that name."""
    own = {piece for job in shop.jobs if job.id == name for piece in job.piece_ids}
    schedule = with_own_ends(shop, numbered(carried(plan, shop).rows.values(), shop))
    holds = all(each.rule == "missing" and each.job in own for each in violations(shop, schedule))
    return schedule if holds else None


def _guarded(job: Job, done: float | None, is_asked_for: bool) -> Job:
    """Returns the job with all the weight, or else with none and with its latest end."""
    if is_asked_for:
        return job.model_copy(update={"weight": 1.0, "penalty": None})
    if done is None:  # it is declined, and may stay so for nothing
        return job.model_copy(update={"weight": 0.0, "penalty": 0.0})
    latest = max(done, job.due or 0.0)
    deadline = latest if job.deadline is None else min(latest, job.deadline)
    return job.model_copy(update={"weight": 0.0, "deadline": deadline, "penalty": None})
