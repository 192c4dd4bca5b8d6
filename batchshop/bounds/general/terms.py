"""Bounds on each term of the objective, and on their weighted sum."""

from itertools import chain

import numpy as np

from batchshop.bounds.general import declining
from batchshop.bounds.general.delay_terms import least_earliness, least_energy_cost, least_moved
from batchshop.bounds.general.heads_and_tails import heads_and_tails
from batchshop.bounds.general.preemptive import pools, resource_pools
from batchshop.bounds.general.run_counts import RunCounter, Setups
from batchshop.bounds.general.workload import Workload
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.subsets import without_jobs
from batchshop.instances.general.values import DELAY_TERMS
from batchshop.schedules.timing.general.costs import JOB_SUMS, job_cost, job_terms

_MOST_PARTS = 6  # of a stage's machines, that are bounded by themselves
_TASKS_IN_PARTS = 20_000
_NOISE = 1e-9
_WHOLE = "makespan", "max_tardiness"  # each is a whole number of ticks
_NO_SUMS = *_WHOLE, *DELAY_TERMS


def lower_bounds(shop: Shop) -> dict[str, float]:
    """`routes` takes each job alone. `workload` adds what the busiest machines force."""
    if shop.may_decline.any():
        return {name: _with_declining(shop, name, terms) for name, terms in _bounds(shop).items()}
    return {name: float(np.dot(shop.price, terms)) for name, terms in _bounds(shop).items()}


def _with_declining(shop: Shop, name: str, terms: Terms) -> float:
    """Returns a bound of that name, given its terms for the jobs that must be made."""
    others = float(np.dot(shop.price, terms._replace(makespan=0.0)))
    bound = others + declining.with_last_job(shop, terms.makespan)
    if name == "routes":
        return bound
    left_out = shop.price._replace(makespan=0.0, oven_time=0.0, **dict.fromkeys(JOB_SUMS, 0.0))
    return max(bound, float(np.dot(left_out, terms)) + declining.with_shares_of_runs(shop))


def least_terms(shop: Shop) -> Terms:
    """A bound on each term that the objective has, in that term's ticks."""
    return Terms(*np.max([shop.proven, *_bounds(shop).values()], axis=0).tolist())


def beside_the_sums(shop: Shop) -> float:
    """A bound on the part of the objective that the Lagrangian bounds leave out."""
    left_out = shop.price._replace(**dict.fromkeys(set(Terms._fields) - set(_NO_SUMS), 0.0))
    return float(np.dot(left_out, least_terms(shop)))


def finished_cost(shop: Shop, price: Terms) -> float:
    """What the jobs that history has finished add to the sums."""
    jobs = shop.jobs
    return float(
        job_cost(price, jobs.weight, jobs.due, jobs.floor) @ (np.diff(jobs.first_task) == 0)
    )


@once_a_shop
def _bounds(shop: Shop) -> dict[str, Terms]:
    """Bounds each term by the jobs that must be made, whether the others are made or not."""
    made = without_jobs(shop, shop.may_decline)
    parts = {support.ROUTES: ("routes", _routes), support.WORKLOAD: ("workload", _workload)}
    return {name: bound(made) for name, bound in support.admitted(shop, parts)}


def _routes(shop: Shop) -> Terms:
    least = job_terms(shop.jobs, heads_and_tails(shop).done)
    return least._replace(weighted_earliness=least_earliness(shop), moved=least_moved(shop))


def _workload(shop: Shop) -> Terms:
    """The stages' runs add up. For the terms of completions, the worst pool counts."""
    least, counter, stages = _routes(shop)._asdict(), RunCounter(shop), shop.stages
    limits = heads_and_tails(shop)
    parts = min(_MOST_PARTS, _TASKS_IN_PARTS // max(shop.task_count, 1))
    if shop.price.energy_cost:
        least["energy_cost"] = least_energy_cost(shop, counter)
    for stage, is_oven in enumerate(stages.is_oven):
        runs = counter.fewest(np.flatnonzero(shop.tasks.stage == stage))
        least["oven_time"] += float(runs.length.sum() * is_oven)
        for term, table in ("setup_time", stages.setup_time), ("setup_cost", stages.setup_cost):
            if getattr(shop.price, term):
                setups = Setups(shop, stage, table)
                least[term] += setups.least(runs, setups.free_machines)
    of_machines = (
        pool for stage in range(len(stages.is_oven)) for pool in pools(shop, stage, parts)
    )
    for pool in chain(of_machines, resource_pools(shop, 1 + parts)):
        for term, bound in Workload(shop, limits, counter, pool).bounds().items():
            least[term] = max(least[term], bound)
    for term in _WHOLE:
        least[term] = float(np.ceil(least[term] - _NOISE * min(shop.horizon, 0.5 / _NOISE)))
    return Terms(**least)
