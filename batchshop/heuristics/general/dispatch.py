"""Priority rules: the jobs are put in an order, and each is inserted where it fits best.

A *draft* is the timetable that one order and one insertion rule give. It may break soft rules.
"""

import math
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.lns.estimates import estimates_of
from batchshop.heuristics.general.lns.insertion import insert_routes
from batchshop.heuristics.general.lns.state import InsertionState, new_state
from batchshop.heuristics.general.priorities import (
    apparent_tardiness_cost,
    as_before,
    in_campaigns,
    made_possible,
    static_orders,
    usual_campaign,
)
from batchshop.heuristics.general.timetable.snapshots import Snapshot
from batchshop.heuristics.general.timetable.state import decline_at_once
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend

_SHARE_OF_TIME = 0.25  # of the limit, after which `run` is content with any plan
_WORK_IN_ALL = 20_000_000  # over all rules, so that a large shop tries fewer
_MOST_PUSHING = 3000  # work for each task, after which a draft keeps to the gaps
_WORK_A_DRAFT = 400_000  # in Python, around its kernel
_SECONDS_A_DRAFT, _SECONDS_FOR_WORK = 5e-4, 2e-8
_LOOK_AHEAD = 4  # ATC's, in typical jobs; a quarter of a campaign is added


class InsertionRule(NamedTuple):
    """The `ScoreWeights` that differ between drafts."""

    end_share: float
    machine_time: float
    push: float
    keeps_places: bool = False  # whether it keeps to the previous plan, whatever that costs


INSERTION_RULES = (
    InsertionRule(end_share=1.0, machine_time=1.0, push=math.inf),  # an early, cheap gap
    InsertionRule(end_share=0.1, machine_time=2.0, push=0.3),  # by its job's cost
    InsertionRule(end_share=0.5, machine_time=30.0, push=0.1),  # full ovens and few setups
    InsertionRule(end_share=1.0, machine_time=0.0, push=math.inf),  # the earliest gap
)
_AS_BEFORE = InsertionRule(end_share=1.0, machine_time=0.0, push=math.inf, keeps_places=True)


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers the plan of each draft that breaks no rule."""
    offer_drafts(shop, search, None)


def offer_drafts(shop: Shop, search: Search[Plan], most: int | None) -> None:
    """Offers the plans of so many drafts at most."""
    if not shop.task_count:
        if shop.resources.amounts.amount.min(initial=0) >= 0:
            search.offer(Plan.of([], []))
        return
    search = search.view(search.source, seconds=search.remaining * _SHARE_OF_TIME)
    for draft in islice(drafts(shop), most):
        spend(_SECONDS_A_DRAFT + draft.table.scratch[0].work * _SECONDS_FOR_WORK)
        _offer(draft, search)
        if search.stopped and search.best is not None:
            return


def keep_previous(shop: Shop, search: Search[Plan]) -> None:
    """Offers the previous plan, as far as it still holds."""
    _offer(inserted(shop, as_before(shop), _AS_BEFORE), search)


def _offer(draft: InsertionState, search: Search[Plan]) -> None:
    if (plan := plan_of(draft)) is not None:
        search.offer(plan)


def plan_of(draft: InsertionState) -> Plan | None:
    """Returns a draft's plan, or None if it breaks a rule."""
    return None if any(faults(draft)) else Snapshot.of(draft.table).plan()


def faults(draft: InsertionState) -> tuple[int, float, int]:
    """Returns a draft's unplaced tasks, its violation, and how many rules it breaks."""
    totals = draft.table.totals[0]
    return totals.unplaced, totals.violation, totals.broken


def drafts(shop: Shop) -> Iterator[InsertionState]:
    """Yields drafts, the most promising first, until they have taken their share of work.

    Each keeps the waits, windows and capacities. It may break deadlines and minimum loads.
    """
    if len(shop.previous.start):
        yield inserted(shop, as_before(shop), _AS_BEFORE)
    campaign, statics = usual_campaign(shop), static_orders(shop)
    first = inserted(shop, in_campaigns(shop, statics[0], campaign), INSERTION_RULES[0])
    yield first
    if shop.may_decline.any():  # it keeps rules that the others break, if any plan does
        yield inserted(shop, statics[0], INSERTION_RULES[0], declining=True)
    length = max(float(first.table.done.max() - shop.jobs.release.min()), 1.0)
    orders = [apparent_tardiness_cost(shop, length, _LOOK_AHEAD + campaign / 4), *statics]
    work = first.table.scratch[0].work
    tried = product(INSERTION_RULES, dict.fromkeys([campaign, 1.0, len(shop)]), orders)
    for rule, stretch, order in tried:
        draft = inserted(shop, in_campaigns(shop, order, stretch), rule)
        yield draft
        work += draft.table.scratch[0].work + _WORK_A_DRAFT
        if work > _WORK_IN_ALL:
            return


def inserted(
    shop: Shop, jobs: Ints, rule: InsertionRule, declining: bool = False
) -> InsertionState:
    """Returns the draft that comes of inserting the jobs in that order.

    With `declining`, it has only those that must be made.
    """
    state = new_state(shop, estimates_of(shop, shop.price), new_stream(0))
    decline_at_once(state.table, shop.may_decline & declining)
    weights, tables = state.weights[0], state.table.shop
    weights.end_share, weights.machine_time, weights.push, keeps_places = rule
    if keeps_places:
        weights.per_move = float(shop.horizon)
    job = shop.tasks.job[tables.routes.tasks[tables.routes.first[:-1]]]
    routes = np.argsort(np.argsort(made_possible(shop, jobs))[job], kind="stable")
    routes = routes[insert_routes(state, routes) :]
    while len(routes):
        if state.table.scratch[0].work > _MOST_PUSHING * shop.task_count:
            weights.push = math.inf
        routes = routes[insert_routes(state, routes) :]
    return state
