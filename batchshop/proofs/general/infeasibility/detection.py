"""Showing that a shop has no schedule: by counting, or by a model of a few of its jobs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from batchshop.bounds.general import heads_and_tails, least_terms
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import NO_TERMS, owners
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.models.general.latest import scope_of
from batchshop.proofs.general.subshops import recipes, with_jobs
from batchshop.schedules.timing.general import Plan, objective
from batchshop.solvers.backends.protocol import Request
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, OutOfTime

FEW_TASKS = 60  # a model of so many is tried whole
QUICK_EFFORT = 0.25  # in CP-SAT's deterministic seconds
_MOST_NONZEROS = 300_000
_SUSPECTS = 4  # of each kind
_GROUPS = (1, 4, 16)  # jobs


def plainly_impossible(shop: Shop) -> bool:
    """Returns whether a job is stuck by itself, or the machines cannot meet the deadlines."""
    if not support.COUNTING.admits(shop):
        return False
    if overdrawn(shop).any() or _slack(shop).min() < 0 or len(_underloaded(shop)):
        return True
    if shop.jobs.deadline.min() == NEVER:
        return False
    deadline = np.maximum(shop.jobs.deadline, shop.jobs.floor)  # history is not held to it
    due, price = shop.jobs._replace(due=deadline), NO_TERMS._replace(max_tardiness=1.0)
    return least_terms(replace(shop, jobs=due, price=price)).max_tardiness > 0


def has_schedule(shop: Shop, search: Search[Plan], effort: float) -> bool | None:
    """Returns whether the shop has a schedule; None if the effort or the time does not tell."""
    if plainly_impossible(shop):
        return False
    from batchshop.heuristics.general import dispatch
    from batchshop.models.general import cp_sat as model
    from batchshop.solvers.backends import cp_sat

    free = replace(shop, price=NO_TERMS)
    if not support.CP_SAT.admits(free):
        return None
    scope = scope_of(free, None)
    if model.nonzeros(free, scope) > _MOST_NONZEROS:
        return None
    quick: Search[Plan] = search.child(partial(objective, free))
    if support.DISPATCH.admits(free):
        with suppress(OutOfTime):  # a first run does not wait for this shortcut to compile
            dispatch.run(free, quick)
    if quick.record.found:
        return True
    request = Request(lambda value: None, lambda bound: None, lambda: False, effort=effort)
    outcome = cp_sat.solve(model.build(free, scope), quick, request)
    return not outcome.infeasible if outcome.finished else None


def refute_parts(shop: Shop, search: Search[Plan]) -> Lane:
    """Tries to refute the few jobs that seem hardest to place, while a large shop has no plan."""
    for jobs in suspects(shop):
        if search.record.found or search.stopped:
            return
        if has_schedule(with_jobs(shop, jobs), search, QUICK_EFFORT) is False:
            search.prove_infeasible()
    if shop.task_count > FEW_TASKS:
        yield


def suspects(shop: Shop) -> Iterator[Ints]:
    """Yields small groups of a large shop's jobs: rare families, and jobs pressed for time."""
    if shop.task_count <= FEW_TASKS or not support.SUBINSTANCES.admits(shop):
        return
    tasks, jobs, slack, recipe = shop.tasks, shop.jobs, _slack(shop), recipes(shop)
    loaded = np.isin(tasks.stage, shop.machines.stage[shop.machines.min_load > 0])
    kinds, counts = np.unique(recipe[loaded], return_counts=True)
    rarest = kinds[np.argsort(counts, kind="stable")][:_SUSPECTS]
    families = [np.unique(tasks.job[recipe == each]) for each in rarest]
    yield from (np.unique(tasks.job[recipe == each]) for each in recipe[_underloaded(shop)[:1]])

    waits = np.where(tasks.step > 0, tasks.max_wait - tasks.min_wait, NEVER)
    lags = shop.lags.between_tasks
    np.minimum.at(waits, lags.task, lags.most)
    leeway = np.minimum.reduceat(waits, jobs.first_task[:-1])
    pressed = np.argsort(slack, kind="stable")[:_SUSPECTS]
    pressed = pressed[slack[pressed] < NEVER // 2]
    tied = np.lexsort((-np.diff(jobs.first_task), leeway))[:_SUSPECTS]
    yield from (np.array([job]) for job in (*pressed, *tied[leeway[tied] < NEVER // 2]))
    yield from (group for group in families if len(group) <= max(_GROUPS))
    for size in _GROUPS[1:]:
        for job in pressed:
            apart = abs(jobs.release - jobs.release[job]) + abs(slack - slack[job])
            yield np.sort(np.argsort(apart, kind="stable")[:size])


def overdrawn(shop: Shop) -> NDArray[np.bool_]:
    """Marks each resource of which history takes more than there is, with what is kept at `now`."""
    amounts, _, holds = shop.resources
    count, first = len(amounts.first) - 1, amounts.first[:-1]
    short = np.bincount(owners(amounts.first), amounts.amount < 0, count) > 0
    return short | (np.bincount(holds.resource, holds.inherited, count) > amounts.amount[first])


def _slack(shop: Shop) -> Ints:
    """Returns how much later each job could be than its route allows. Below 0, it is stuck."""
    tasks, (head, _, latest_end, done) = shop.tasks, heads_and_tails(shop)
    own = np.minimum(shop.latest_start - head, latest_end - head - shop.shortest)
    own[head >= shop.horizon] = -1  # no window is left for it
    slack = np.where(done > shop.jobs.floor, shop.jobs.deadline - done, NEVER)
    np.minimum.at(slack, tasks.job, own)
    return np.where(shop.may_decline, NEVER, slack)


def _underloaded(shop: Shop) -> Ints:
    """Returns the tasks whose whole family is too light for each oven that can take them."""
    tasks, recipe = shop.tasks, recipes(shop)
    total = np.zeros(recipe.max(initial=0) + 1, np.int64)
    np.add.at(total, recipe, tasks.size)
    machine, time = shop.options
    least = np.where(time > 0, shop.machines.min_load[machine], NEVER).min(axis=1)
    return np.flatnonzero((total[recipe] < least) & ~shop.may_decline[tasks.job])
