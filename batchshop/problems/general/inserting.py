"""A plan from an order of jobs, each of which is inserted among those before it."""

from functools import partial

import numpy as np

from batchshop.heuristics.general.dispatch import INSERTION_RULES, InsertionRule, inserted, plan_of
from batchshop.instances.general import Shop, support
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan, objective

_WAITING = (
    InsertionRule(end_share=1.0, machine_time=0.0, push=0.5),
    InsertionRule(end_share=0.02, machine_time=4.0, push=0.01),
)


def by_insertion(shop: Shop, order: list[int]) -> Plan:
    """Returns the best plan of a few rules, which differ in how readily a run waits to fill."""
    support.DISPATCH.require(shop)
    if not shop.task_count:
        return Plan.of([], [])
    drafts = (inserted(shop, np.array(order), rule) for rule in (*INSERTION_RULES, *_WAITING))
    plans = [plan for plan in map(plan_of, drafts) if plan is not None]
    if not plans:
        raise InfeasiblePlan("inserting the jobs in that order breaks a deadline or another rule")
    return min(plans, key=partial(objective, shop))
