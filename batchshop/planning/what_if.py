"""`what_if`: several shops, solved so that each profits from the others' plans."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.general import General
from batchshop.pipeline.given import Rows, as_schedule
from batchshop.pipeline.result import Progress
from batchshop.pipeline.solve import checked_limits
from batchshop.planning import times
from batchshop.planning.scenario import Scenario
from batchshop.planning.side_by_side import WhatIf
from batchshop.problems import problem_of
from batchshop.results.situations import changed, situated, with_situation
from batchshop.results.variant_plans import require_variants_of
from batchshop.schedules.saved_plans import SavedPlan, situation_of
from batchshop.schedules.schedule import Schedule

_FIRST_SHARE = 0.6  # of a shop's time; the rest comes when every other shop has a plan
_FIRST_TRIALS_SHARE = 0.2  # of a shop's time, at most, for trying plans before its first search


def what_if(
    instances: Mapping[str, Instance],
    *,
    time_limit: float | None = 60,
    gap: float = 0.0,
    workers: int | None = None,
    seed: int = 0,
    plan: Rows | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> WhatIf:
    """Solves several shops, and returns a `Result` for each name, to compare with the first.

    `time_limit` is for each shop. Each search starts from the others' plans, and from `plan`, and
    each shop ends with the best of them all that is valid for it. If `plan` came from `replan`,
    every shop begins at its `now`, with its history and its pins.

    Ctrl-C ends the searches, and the results so far come back with `interrupted` set.
    """
    if not isinstance(instances, Mapping) or not instances:
        raise InputError("instances: should be a dict from names to instances, with at least one")
    limits = checked_limits(time_limit, gap, workers, seed)
    given = None if plan is None else as_schedule(plan)
    named = {
        str(name): Scenario(at_the_time_of(given, instance), limits, progress)
        for name, instance in instances.items()
    }
    scenarios = list(named.values())
    if given is not None:
        require_variants_of(given, next(iter(instances.values())))
    try:
        interrupted = _search_twice(scenarios, given)
    except KeyboardInterrupt:
        interrupted = True
    if interrupted:
        with suppress(KeyboardInterrupt):  # after another, the remaining shops go without a plan
            _finish_quickly(scenarios, given)
    try:
        return _results(named, given, interrupted)
    except KeyboardInterrupt:
        return _results(named, given, True)


def promised(
    instance: Instance, dates: Mapping[str, times.Moment], day_first: bool | None = None
) -> General:
    """Returns the shop in which those jobs must be made by then. A date alone means its end."""
    shop = General.of(instance)
    jobs = {job.id: job for job in shop.jobs}
    for name, date in dates.items():
        if (job := jobs.get(name)) is None:
            raise InputError(f"promise: {str(unknown('job', name, jobs)).partition(' Choose')[0]}")
        time = times.moment(shop, f"promise {name}", date, day_first=day_first, end_of_day=True)
        deadline = time if job.deadline is None else min(time, job.deadline)
        jobs[name] = job.model_copy(update={"deadline": deadline, "penalty": None})
    return changed(shop, jobs=tuple(jobs.values()))


def at_the_time_of(plan: Schedule | None, instance: Instance) -> Instance:
    """Returns the shop with the `now`, history and pins of a plan that came from replanning.

    Moving is free here, so that the shops are compared by their own objective.
    """
    problem_of(instance)  # refuses what is no instance
    if not (isinstance(plan, SavedPlan) and plan.situation):
        return instance
    free = SavedPlan.of(plan, plan.legend, plan.situation._replace(move_cost=None))
    return situated(instance, free)[0]


def _search_twice(scenarios: Sequence[Scenario], given: Schedule | None) -> bool:
    """Searches each shop before and after the others have plans. Returns whether Ctrl-C came."""
    for each in scenarios:
        limit = each.seconds_left
        each.try_plans(_plans(scenarios, given), limit * _FIRST_TRIALS_SHARE)
        each.search(limit * _FIRST_SHARE - each.seconds_spent)
        if each.result.interrupted:
            return True
    for number, each in enumerate(scenarios):
        each.try_plans(_plans(scenarios, given), each.seconds_left)
        plans_to_come = sum(not later.is_settled for later in scenarios[number + 1 :])
        seconds = each.seconds_for_search(plans_to_come)
        if seconds > 0 and not each.is_settled:
            each.search(seconds)
        if each.result.interrupted:
            return True
    for each in scenarios:
        each.try_plans(_plans(scenarios, given), each.seconds_left)
    return False


def _finish_quickly(scenarios: Sequence[Scenario], given: Schedule | None) -> None:
    """Gives the shops that have not been searched their bounds, and a plan if one is quick."""
    for each in scenarios:
        if not each.searches:
            each.try_plans(_plans(scenarios, given), 0.0)
            each.search(0.0)
    for each in scenarios:
        each.try_plans(_plans(scenarios, given), 0.0)


def _plans(scenarios: Iterable[Scenario], given: Schedule | None) -> list[Schedule]:
    """Returns the plan that was given, and then the best that each shop's own searches found."""
    found = sorted((each for each in scenarios if each.found), key=lambda each: each.objective)
    return [plan for plan in (given, *(each.found for each in found)) if plan]


def _results(named: Mapping[str, Scenario], given: Schedule | None, interrupted: bool) -> WhatIf:
    results = WhatIf()
    for name, each in named.items():
        shop, schedule = each.result.instance, each.result.schedule
        about = None if given is None else situation_of(given)
        if about and schedule is not None and isinstance(shop, General):
            schedule = with_situation(shop, schedule, about._replace(previous=(), move_cost=None))
        warnings = each.result.warnings
        if not interrupted and each.untried(_plans(named.values(), given)):
            warnings += ("the time ran out before every other shop's plan was tried on this one",)
        results[name] = replace(
            each.result, schedule=schedule, warnings=warnings, interrupted=interrupted
        )
    return results
