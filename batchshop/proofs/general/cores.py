"""Bounds from cores: a few jobs that are in each other's way, solved by themselves.

**What is relaxed.** All other jobs are left out, as `subshops` allows, and only the sums over jobs
count. Every other rule stays, crews and pauses too.

**Why it is a bound.** A schedule of the whole is one of the core, so the core's jobs cost at least
its optimum together. Give each core a *share*, such that no job's shares add up to more than 1. A
schedule then costs at least those shares of the optima, plus what it costs with each job's weight
and penalty cut by its shares. Any bound will do for that remainder.

Which jobs make a core, and which shares they get, can make the bound weak but not wrong.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.bounds.general.declining import penalties
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.instances.general.values import PENALTIES
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Timeline, declined_jobs
from batchshop.schedules.timing.general.costs import JOB_SUMS, job_cost
from batchshop.solvers.search.state import PartBound

_AT_THE_SEED = 4.0  # times as much as at any other of the core's jobs


def only_sums(shop: Shop) -> Shop:
    """Returns the shop with only the terms that are sums over its jobs."""
    sums = *JOB_SUMS, PENALTIES
    price = NO_TERMS._replace(**{term: getattr(shop.price, term) for term in sums})
    return replace(shop, price=price, proven=NO_TERMS)


def costs_in(shop: Shop, times: Timeline) -> Floats:
    """Returns by job its part of those sums in a timed plan."""
    cost = job_cost(shop.price, shop.jobs.weight, shop.jobs.due, times.done)
    return np.where(declined_jobs(shop, times.runs.of_task), penalties(shop), cost)


def growth(shop: Shop, seed: int) -> Iterator[int]:
    """Yields a job, and then always the one that is most in the way of those before it.

    Each task's load is spread over the window in which it costs nothing more. Two tasks are in each
    other's way by the product of their densities, for as long as their windows overlap at a stage.
    """
    tasks, jobs, limits = shop.tasks, shop.jobs, heads_and_tails(shop)
    is_free = np.minimum(jobs.due, jobs.deadline) * (not shop.price.weighted_completion)
    last = np.maximum(is_free.clip(max=shop.horizon), limits.done)[tasks.job] - limits.tail
    opens, closes = limits.head, np.maximum(last, limits.head + shop.shortest)
    density = shop.stage_time / np.maximum(closes - opens, 1)
    in_the_way = np.where(np.diff(jobs.first_task) > 0, 0.0, -np.inf)
    job = seed
    while in_the_way[job] >= 0:
        yield job
        for own in range(jobs.first_task[job], jobs.first_task[job + 1]):
            overlap = np.minimum(closes, closes[own]) - np.maximum(opens, opens[own])
            clash = overlap.clip(min=0) * (tasks.stage == tasks.stage[own]) * density * density[own]
            in_the_way += np.bincount(tasks.job, clash, len(shop)) * _AT_THE_SEED ** (job == seed)
        in_the_way[job] = -np.inf
        job = int(in_the_way.argmax())


def best_shares(cores: Sequence[PartBound], least: Floats) -> tuple[Floats, Floats]:
    """Returns the shares that gain most over jobs that cost `least`, and those jobs' new costs.

    Those costs solve the covering LP, with a row for each core. The shares are its duals.
    """
    from batchshop.solvers.backends.highs import new_highs, rerun

    gains = np.array([core.bound - least[core.members].sum() for core in cores])
    if gains.max(initial=0.0) <= 0:
        return np.zeros(len(cores)), least
    lp, count = new_highs(threads=1), len(least)
    lp.addVars(count, np.zeros(count), np.full(count, np.inf))
    lp.changeColsCost(count, np.arange(count, dtype=np.int32), np.ones(count))
    for (members, _), gain in zip(cores, gains / gains.max(), strict=True):
        lp.addRow(gain, np.inf, len(members), members.astype(np.int32), np.ones(len(members)))
    rerun(lp)
    solution = lp.getSolution()
    shares = np.array(solution.row_dual).clip(min=0)
    shares /= max(_covered(cores, shares, count).max(), 1.0)  # whatever the solver's tolerance
    return shares, least + np.array(solution.col_value) * gains.max()


def remainder(shop: Shop, cores: Sequence[PartBound], shares: Floats) -> tuple[float, Shop]:
    """Returns the shares of the cores' bounds, and the shop whose cost comes on top of that."""
    left = (1 - _covered(cores, shares, len(shop))).clip(min=0)
    jobs = shop.jobs._replace(weight=shop.jobs.weight * left, penalty=shop.jobs.penalty * left)
    proven = float(np.dot(shares, [core.bound for core in cores]))
    return proven, replace(shop, jobs=jobs, proven=NO_TERMS)


def _covered(cores: Sequence[PartBound], shares: Floats, jobs: int) -> Floats:
    """Returns by job the sum of its cores' shares."""
    covered = np.zeros(jobs)
    for core, share in zip(cores, shares, strict=True):
        covered[core.members] += share
    return covered
