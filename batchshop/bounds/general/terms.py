"""Bounds on each term of the objective, and on their weighted sum."""

import numpy as np

from batchshop.bounds.general.pooling import pools
from batchshop.bounds.general.runs import RunCounter, Setups
from batchshop.bounds.general.spans import Spans, spans
from batchshop.bounds.general.workload import Workload
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms

_MOST_PARTS = 6  # of a stage's machines, that are bounded by themselves
_TASKS_IN_PARTS = 20_000
_NOISE = 1e-9
_NOTHING = Terms(*[0.0] * len(Terms._fields))
_WHOLE = "makespan", "max_tardiness"  # each is a whole number of ticks


def lower_bounds(shop: Shop) -> dict[str, float]:
    """`routes` takes each job alone. `workload` adds what the busiest machines force."""
    limits = spans(shop)
    routes = _routes(shop, limits)
    workload = _workload(shop, limits, routes)
    return {
        "routes": float(np.dot(shop.price, routes)),
        "workload": float(np.dot(shop.price, workload)),
    }


def least_terms(shop: Shop) -> Terms:
    """A bound on each term that the objective has, in that term's ticks."""
    limits = spans(shop)
    return _workload(shop, limits, _routes(shop, limits))


def _routes(shop: Shop, limits: Spans) -> Terms:
    weight, tardiness = shop.jobs.weight, (limits.done - shop.jobs.due).clip(min=0)
    return _NOTHING._replace(
        makespan=float(limits.done.max()),
        weighted_completion=float(weight @ limits.done),
        weighted_tardiness=float(weight @ tardiness),
        tardy_jobs=float(weight @ (tardiness > 0)),
        max_tardiness=float(tardiness.max()),
    )


def _workload(shop: Shop, limits: Spans, routes: Terms) -> Terms:
    """The stages' runs add up. For the terms of completions, the worst pool counts."""
    least, counter, stages = routes._asdict(), RunCounter(shop), shop.stages
    parts = min(_MOST_PARTS, _TASKS_IN_PARTS // shop.task_count)
    for stage, is_oven in enumerate(stages.is_oven):
        runs = counter.fewest(np.flatnonzero(shop.tasks.stage == stage))
        least["oven_time"] += float(runs.length.sum() * is_oven)
        for term, table in ("setup_time", stages.setup_time), ("setup_cost", stages.setup_cost):
            setups = Setups(shop, stage, table)
            least[term] += setups.least(runs, setups.free_machines)
        for pool in pools(shop, stage, parts):
            for term, bound in Workload(shop, limits, counter, pool).bounds().items():
                least[term] = max(least[term], bound)
    for term in _WHOLE:
        least[term] = float(np.ceil(least[term] - _NOISE * min(shop.horizon, 0.5 / _NOISE)))
    return Terms(**least)
