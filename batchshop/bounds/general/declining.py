"""Bounds where jobs may be declined: each such job costs its penalty, or its own part."""

import numpy as np

from batchshop.bounds.general.heads_and_tails import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general.costs import job_cost

_NOISE = 1e-9


def penalties(shop: Shop) -> Floats:
    """Returns by job what declining it adds to the objective, or infinity if it must be made."""
    return np.where(shop.may_decline, shop.price.penalties * shop.jobs.penalty, np.inf)


def least_costs(shop: Shop) -> Floats:
    """Returns by job the least that it adds to the sums over jobs, or else its penalty."""
    return np.minimum(_if_made(shop), penalties(shop))


def with_last_job(shop: Shop, least_makespan: float) -> float:
    """Bounds the makespan, with the sums of the jobs that may be declined.

    Whatever the makespan is, each job that cannot be done by then pays its penalty.
    """
    own = np.flatnonzero(shop.may_decline)
    own = own[np.argsort(-heads_and_tails(shop).done[own])]
    least, makespan = least_costs(shop)[own], np.append(heads_and_tails(shop).done[own], 0)
    too_late = np.append(0, (penalties(shop)[own] - least).cumsum())
    totals = shop.price.makespan * makespan.clip(min=least_makespan) + too_late
    return float(least.sum() + totals.min()) * (1 - _NOISE)


def with_shares_of_runs(shop: Shop) -> float:
    """Bounds the makespan, the oven time and the sums, by what each job takes of the machines.

    A task fills its share of a run. The makespan is at least the mean work of a stage's machines.
    """
    tasks, (machine, time) = shop.tasks, shop.options
    in_oven = shop.stages.is_oven[tasks.stage]
    share = np.where(
        in_oven[:, None], tasks.size[:, None] / shop.machines.capacity[machine].clip(1), 1
    )
    work = np.where(time > 0, time * share, np.inf).min(axis=1)
    made = _if_made(shop) + np.bincount(tasks.job, shop.price.oven_time * work * in_oven, len(shop))
    length = shop.price.makespan * work / np.diff(shop.stages.first_machine)[tasks.stage]
    by_stage = (
        np.minimum(
            made + np.bincount(tasks.job, length * (tasks.stage == stage), len(shop)),
            penalties(shop),
        )
        for stage in np.unique(tasks.stage)
    )
    return float(max(costs.sum() for costs in by_stage)) * (1 - _NOISE)


def _if_made(shop: Shop) -> Floats:
    """Returns by job its least part of the sums, or infinity if it has to be declined."""
    jobs, done = shop.jobs, heads_and_tails(shop).done
    cost = job_cost(shop.price, jobs.weight, jobs.due, done)
    return np.where(shop.may_decline & (done > jobs.deadline), np.inf, cost)
