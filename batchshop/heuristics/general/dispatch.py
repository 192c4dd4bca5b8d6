"""Priority rules: the jobs are put in an order, and each is inserted where it fits best."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.lns.estimates import estimates_of
from batchshop.heuristics.general.lns.insertion import insert_routes
from batchshop.heuristics.general.lns.state import State, new_state
from batchshop.heuristics.general.priorities import (
    apparent_tardiness_cost,
    as_before,
    in_campaigns,
    made_possible,
    static_orders,
    usual_campaign,
)
from batchshop.heuristics.general.timetable.snapshots import Snapshot
from batchshop.heuristics.randomness import new_stream
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_SHARE_OF_TIME = 0.25  # after which it is content with any plan
_WORK_IN_ALL = 20_000_000  # over all rules, so that a large shop tries fewer
_MOST_PUSHING = 3000  # work for each task, after which a draft keeps to the gaps
_WORK_A_DRAFT = 400_000  # around its kernel


class InsertionRule(NamedTuple):
    """The parts of a `Style` that differ between drafts."""

    end_share: float
    machine_time: float
    push: float
    keeps_places: bool = False  # those of the previous plan, whatever that costs


INSERTION_RULES = (
    InsertionRule(1.0, 1.0, math.inf),
    InsertionRule(0.1, 2.0, 0.3),
    InsertionRule(0.5, 30.0, 0.1),
    InsertionRule(1.0, 0.0, math.inf),
)
_AS_BEFORE = InsertionRule(1.0, 0.0, math.inf, keeps_places=True)


def run(shop: Shop, search: Search[Plan]) -> None:
    if not shop.task_count:
        if shop.resources.amounts.amount.min(initial=0) >= 0:
            search.offer(Plan.of([], []))
        return
    search = search.view(search.source, seconds=search.remaining * _SHARE_OF_TIME)
    for draft in drafts(shop):
        _offer(draft, search)
        if search.stopped and search.best is not None:
            return


def keep_previous(shop: Shop, search: Search[Plan]) -> None:
    """Offers the previous plan, as far as it still holds."""
    _offer(inserted(shop, as_before(shop), _AS_BEFORE), search)


def _offer(draft: State, search: Search[Plan]) -> None:
    if (plan := plan_of(draft)) is not None:
        search.offer(plan)


def plan_of(draft: State) -> Plan | None:
    """If it breaks no rule."""
    return None if any(faults(draft)) else Snapshot.of(draft.table).plan()


def faults(draft: State) -> tuple[int, float, int]:
    """Its tasks that have no place, by how much it breaks rules, and how many."""
    totals = draft.table.totals[0]
    return totals.unplaced, totals.excess, totals.broken


def drafts(shop: Shop) -> Iterator[State]:
    """Each keeps the waits, windows and capacities. It may break deadlines and minimum loads."""
    if len(shop.previous.start):
        yield inserted(shop, as_before(shop), _AS_BEFORE)
    campaign, statics = usual_campaign(shop), static_orders(shop)
    yield (first := inserted(shop, in_campaigns(shop, statics[0], campaign), INSERTION_RULES[0]))
    length = max(float(first.table.done.max() - shop.jobs.release.min()), 1.0)
    orders = [apparent_tardiness_cost(shop, length, 4 + campaign / 4), *statics]
    work = first.table.scratch[0].work
    tried = product(INSERTION_RULES, dict.fromkeys([campaign, 1.0, len(shop)]), orders)
    for rule, stretch, order in tried:
        yield (state := inserted(shop, in_campaigns(shop, order, stretch), rule))
        work += state.table.scratch[0].work + _WORK_A_DRAFT
        if work > _WORK_IN_ALL:
            return


def inserted(shop: Shop, jobs: Ints, rule: InsertionRule) -> State:
    """With those jobs, in that order."""
    state = new_state(shop, estimates_of(shop, shop.price), new_stream(0))
    style, tables = state.style[0], state.table.shop
    style.haste, style.machine_time, style.push, keeps_places = rule
    style.per_move = float(shop.horizon) if keeps_places else style.per_move
    job = shop.tasks.job[tables.routes.tasks[tables.routes.first[:-1]]]
    routes = np.argsort(np.argsort(made_possible(shop, jobs))[job], kind="stable")
    while len(routes := routes[insert_routes(state, routes) :]):
        if state.table.scratch[0].work > _MOST_PUSHING * shop.task_count:
            style.push = math.inf
    return state
