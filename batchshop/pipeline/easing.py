"""A plan to hand out where the shop as stated has none."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from batchshop.instances.base import Instance
from batchshop.instances.general import General, Shop
from batchshop.instances.wording import figure
from batchshop.pipeline.result import Result
from batchshop.presentation.listings import roughly
from batchshop.problems import problem_of
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.easing import (
    EasedLimit,
    burden,
    eased_to_fit,
    has_limits_to_ease,
    passed_limits,
)
from batchshop.schedules.saved_plans import Legend, SavedPlan
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import Limits, Search
from batchshop.solvers.search.threads import OutOfTime, supervise

PATIENCE = 0.5  # of the time limit, for a plan that keeps every limit
_SEEKING_SHARE = 0.7  # of the rest, for the least easing; then the objective has its turn
_LEAST_SECONDS = 1.0

Improve = Callable[[General, Limits, Schedule], Result]
"""Solves a shop within those limits, from a valid schedule."""


def may_be_eased(instance: Instance) -> bool:
    """Returns whether the shop has limits to ease. A variant's rows may rest on them."""
    return isinstance(instance, General) and not instance.variants and has_limits_to_ease(instance)


def with_nearest(result: Result, shop: General, limits: Limits, improve: Improve) -> Result:
    """Returns a result that has no schedule with its `nearest`, if one is found in the time left.

    Should that plan need no easing after all, it is the result itself.
    """
    left = max(limits["time_limit"] - result.seconds, _LEAST_SECONDS)
    seeking = limits | {"time_limit": left * _SEEKING_SHARE, "gap": 0.0}
    least, seconds, interrupted = _least_eased(shop, seeking)
    result = replace(result, seconds=result.seconds + seconds, interrupted=interrupted)
    if least is None:
        return result
    eased = eased_to_fit(floor := Floor(shop, least))
    nearest = improve(
        eased, limits | {"time_limit": max(left - seconds, 0) * (not interrupted)}, least
    )
    passed, at_first = (
        passed_limits(Floor(shop, least if nearest.schedule is None else nearest.schedule)),
        passed_limits(floor),
    )
    if burden(passed) > burden(at_first):  # more runs use an eased min_load
        nearest, passed = _as_it_is(nearest, least), at_first
    whole = replace(nearest, instance=shop)
    if passed:
        whole = replace(result, nearest=replace(nearest, eased=_worded(shop, passed)))
    seconds, interrupted = result.seconds + nearest.seconds, interrupted or nearest.interrupted
    return replace(whole, seconds=seconds, interrupted=interrupted)


def _worded(shop: General, limits: Iterable[EasedLimit]) -> tuple[EasedLimit, ...]:
    steps = {job.id: job.steps for job in shop.jobs}

    def words(limit: EasedLimit) -> str:
        job, stage = limit.job, steps[limit.job][(limit.step or 1) - 1].stage
        if limit.rule == "deadline":
            return f"{job} is done {roughly(shop, limit.by)} after its deadline"
        if limit.rule == "max_wait":
            return f"{job} waits {roughly(shop, limit.by)} over its max_wait, before {stage}"
        if limit.rule == "within":
            return f"{job} starts {stage} {roughly(shop, limit.by)} later than its within allows"
        return f"{job} is in a run at {stage} that is {figure(limit.by)} under its min_load"

    return tuple(replace(limit, message=words(limit)) for limit in limits)


def _as_it_is(result: Result, schedule: Schedule) -> Result:
    """Returns the result with a schedule that is no better than its own."""
    problem, instance = problem_of(result.instance), result.instance
    objective = problem.checker.objective(instance, schedule)
    status = result.status if objective <= (result.objective or 0) else "feasible"
    plan = SavedPlan.of(schedule, Legend.of(General.of(instance)))
    return replace(result, schedule=plan, objective=objective, status=status)


def _least_eased(shop: General, limits: Limits) -> tuple[Schedule | None, float, bool]:
    """Returns the schedule, the seconds that it took, and whether Ctrl-C came."""
    from batchshop.problems.general.easing import Easing

    easing = Easing(Shop.of(shop))
    search = Search(easing.value, **limits)

    def work() -> None:
        with suppress(OutOfTime):
            easing.run(search)

    interrupted = supervise(search, work, lambda: None)
    return easing.schedule(search.plan) if search.best else None, search.seconds, interrupted
