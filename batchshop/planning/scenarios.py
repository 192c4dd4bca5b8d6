"""`what_if`: several shops, solved so that each profits from the others' plans."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError, unknown
from batchshop.instances.general import General
from batchshop.pipeline.given import Rows, as_schedule
from batchshop.pipeline.result import Progress, Result
from batchshop.pipeline.solve import checked_limits, solve
from batchshop.planning import times
from batchshop.planning.carrying import carried, with_due_ends
from batchshop.planning.side_by_side import WhatIf
from batchshop.problems import problem_of
from batchshop.results.situations import changed, situated
from batchshop.schedules.checker.general import Floor
from batchshop.schedules.checker.rules import Violation
from batchshop.schedules.saved_plans import Legend, SavedPlan, Situation, numbered, situation_of
from batchshop.schedules.schedule import Schedule

_FIRST_SHARE = 0.6  # of a shop's time; the rest comes when every other shop has a plan
_FLOAT_NOISE = 1e-9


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
    """A `Result` for each name. The others are compared with the first.

    `time_limit` is for each shop. Each search starts from the others' plans, and from `plan`, and
    each shop ends with the best of them all that is valid for it. If `plan` came from `replan`,
    every shop begins at its `now`, with its history and its pins.
    """
    if not isinstance(instances, Mapping) or not instances:
        raise InputError("instances: should be a dict from names to instances, with at least one")
    limit = checked_limits(time_limit, gap, workers, seed)["time_limit"]
    plans = [] if plan is None else [as_schedule(plan)]
    shops = {str(name): at_the_time_of(plans, each) for name, each in instances.items()}
    results: dict[str, Result] = {}
    interrupted = False
    for is_first in (True, False):
        for name, shop in shops.items():
            before = results.get(name)
            if before and (interrupted or _is_settled(before, gap)):
                continue
            seconds = limit - before.seconds if before else limit * _FIRST_SHARE
            result = solve(
                shop,
                time_limit=0 if interrupted else max(seconds, 0.0),
                gap=gap,
                workers=workers,
                seed=seed if is_first else seed ^ 1,
                start=_best_for(shop, plans)[1],
                progress=progress,
            )
            interrupted |= result.interrupted
            results[name] = _joined(before, result) if before else result
            plans += [] if result.schedule is None else [result.schedule]
    final = {name: _with_best_of(plans, result) for name, result in results.items()}
    if plan is not None and situation_of(plans[0]):
        final = {name: _with_own_history(result) for name, result in final.items()}
    return WhatIf({name: replace(each, interrupted=interrupted) for name, each in final.items()})


def promised(
    instance: Instance, dates: Mapping[str, times.Moment], day_first: bool | None = None
) -> General:
    """The shop with those deadlines. A date alone means the end of that day."""
    shop = General.of(instance)
    jobs = {job.id: job for job in shop.jobs}
    for name, date in dates.items():
        if (job := jobs.get(name)) is None:
            raise InputError(f"promise: {str(unknown('job', name, jobs)).partition(' Choose')[0]}")
        time = times.moment(shop, f"promise {name}", date, day_first=day_first, end_of_day=True)
        deadline = time if job.deadline is None else min(time, job.deadline)
        jobs[name] = job.model_copy(update={"deadline": deadline})
    return changed(shop, jobs=tuple(jobs.values()))


def at_the_time_of(plans: list[Schedule], instance: Instance) -> Instance:
    """Moving is free here, so that the shops are compared by their own objective."""
    problem_of(instance)  # refuses what is no instance
    if not (plans and isinstance(plan := plans[0], SavedPlan) and plan.situation):
        return instance
    free = SavedPlan.of(plan, plan.legend, plan.situation._replace(move_cost=None))
    return situated(instance, free)[0]


def _with_own_history(result: Result) -> Result:
    if result.schedule is None or not isinstance(shop := result.instance, General):
        return result
    stays = Floor(shop, result.schedule).stays
    fixed = Schedule(stays[row.job, row.step].row for row in shop.fixed or ())
    situation = Situation(shop.now or 0.0, fixed)
    return replace(result, schedule=SavedPlan.of(result.schedule, Legend.of(shop), situation))


def _is_settled(result: Result, gap: float) -> bool:
    return result.status in ("optimal", "infeasible") or (
        result.gap is not None and result.gap <= gap
    )


def _best_for(shop: Instance, plans: Iterable[Schedule]) -> tuple[float, Schedule | None]:
    """The latest of the best, since a later search began with what an earlier one found."""
    best: tuple[float, Schedule | None] = float("inf"), None
    for version in (version for plan in plans for version in _versions(shop, plan)):
        value = problem_of(shop).verdict(shop, version)
        if not isinstance(value, Violation) and value <= best[0]:
            best = value, version
    return best


def _versions(shop: Instance, plan: Schedule) -> list[Schedule]:
    """By its numbers, by its names, and with the ends that other shifts or times would give it."""
    if not isinstance(shop, General):
        return [Schedule(plan)]
    by_names = numbered(carried(plan, shop).rows.values(), shop)
    versions = dict.fromkeys([Schedule(plan), with_due_ends(shop, by_names), by_names])
    return [SavedPlan.of(version, Legend.of(shop)) for version in versions]


def _joined(first: Result, second: Result) -> Result:
    """Two searches of one shop, of which the second began with the first's plan."""
    joined = replace(
        second,
        lower_bound=max(first.lower_bound, second.lower_bound),
        proved_by=max(second, first, key=_proven_bound).proved_by,
        seconds=first.seconds + second.seconds,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        history=first.history
        + tuple(
            each._replace(
                seconds=first.seconds + each.seconds,
                lower_bound=max(each.lower_bound, first.lower_bound),
            )
            for each in second.history
        ),
    )
    return _judged(joined)


def _proven_bound(result: Result) -> tuple[bool, float]:
    return result.status == "infeasible", result.lower_bound


def _with_best_of(plans: Iterable[Schedule], result: Result) -> Result:
    if result.status in ("optimal", "infeasible"):
        return result
    value, best = _best_for(result.instance, plans)
    if best is None or (result.objective is not None and value >= result.objective):
        return result
    return _judged(replace(result, schedule=best, objective=value))


def _judged(result: Result) -> Result:
    """With the status that its objective and its bound now earn."""
    if result.objective is None or result.status == "optimal":
        return result
    if result.objective <= result.lower_bound * (1 + _FLOAT_NOISE):
        return replace(result, status="optimal", lower_bound=result.objective)
    return replace(result, status="feasible")
