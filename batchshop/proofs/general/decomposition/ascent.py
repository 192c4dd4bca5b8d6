"""Raising the bound: the prices follow a smoothed dual as it cools, on ever finer grids.

Only a sweep at a temperature of 0 gives a bound, so no step can make one invalid.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.bounds.general.terms import beside_the_sums, finished_cost
from batchshop.heuristics.annealing import cooling_progress
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import spread
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import stretched
from batchshop.proofs.general.decomposition.building import (
    AssignmentKeys,
    Layout,
)
from batchshop.proofs.general.decomposition.grids import finest_layout
from batchshop.proofs.general.decomposition.network import Network
from batchshop.proofs.general.decomposition.route_costs import (
    cost_of_end,
    penalty_shares,
    routes_of,
)
from batchshop.proofs.general.decomposition.softmin import Smoothing
from batchshop.proofs.general.decomposition.sweeps import sweep
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane

_SECONDS_A_YIELD = 0.004
_STRIDE = 0.1  # of a price's move; twice that can set long chains of like runs swinging
_MOST_WORK = 4e6  # of a sweep, which also limits the network's memory
_WORK_A_YIELD = 2e5
_BOUNDS_A_ROUND = 12
_NOISE = 1e-9  # of the size of a bound's terms

# How late a start still has a price:
_REACH = 1.15  # times as far from the origin as the end of the plan at hand, at most
_FIRST_DELAY, _DELAY_QUANTILE = 1.5, 0.9  # at first, so many times this quantile of its delays
_DELAY_MARGIN = 1.25  # later, so many times the delay that costs a route as much as its prices


class Round(NamedTuple):
    """The effort of one round of cooling, on one grid."""

    work: float  # of a sweep, which decides the grid
    sweeps: int
    hot: float  # the first temperature, as a share of the gap for each task
    cold: float  # the last


_ROUNDS = Round(4e4, 400, 1.5, 0.1), Round(1.6e5, 400, 0.4, 0.03), Round(6e5, 400, 0.12, 0.004)


class Prices(NamedTuple):
    """A network with its prices, and what its nodes and assignments stand for."""

    layout: Layout
    network: Network
    keys: AssignmentKeys


def suits(shop: Shop) -> bool:
    """Returns whether a job costs more for being late. If not, no route would pay a price."""
    price = shop.price
    return bool(price.weighted_completion or price.weighted_tardiness or price.tardy_jobs)


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Proves bounds in ever finer and longer rounds, and yields after each. It needs a plan."""
    ascent = Ascent(shop, coarsest=int(shop.shortest.mean()))
    for number in count():
        effort = _round(number)
        for _ in ascent.run(effort, search):
            pass
        if search.stopped or (ascent.prices is None and effort.work >= _MOST_WORK):
            return
        if ascent.prices is not None:
            yield


def _round(number: int) -> Round:
    """Returns a listed round or, past those, one that is finer, longer and colder than the last."""
    if number < len(_ROUNDS):
        return _ROUNDS[number]
    work, sweeps, hot, cold = _ROUNDS[-1]
    more = number + 1 - len(_ROUNDS)
    return Round(min(work * 2**more, _MOST_WORK), int(sweeps * 1.5**more), hot, cold / (1 + more))


class Ascent:
    """The search for good prices, which carries them over from each round to the next.

    No step of its grids is longer than `coarsest`. No oven is filled exactly, since on a large shop
    the same work gains more if it goes into a finer grid.
    """

    def __init__(self, shop: Shop, coarsest: int) -> None:
        self._shop, self._limits = shop, heads_and_tails(shop)
        self._coarsest = coarsest
        self._constant = beside_the_sums(shop) + finished_cost(shop, shop.price)
        self._earliest_end = self._limits.head + shop.shortest
        self._least_cost = cost_of_end(shop, np.arange(shop.task_count), self._earliest_end)
        self._free_until = self._last_end_within(self._least_cost)  # by task: no delay costs yet
        self.prices: Prices | None = None

    def run(self, effort: Round, search: Search[Plan]) -> Lane:
        """Runs one round, and yields every few milliseconds. It ends at once if no grid fits."""
        shop, routes = self._shop, routes_of(self._shop)
        first_tasks = routes.task[routes.first_visit[:-1]]
        least = np.minimum(self._least_cost, penalty_shares(shop))
        gap = search.value - self._constant - least[first_tasks].sum()
        search.prove((search.value - gap) * (1 - _NOISE))
        if gap <= 0:
            return
        last_step = self.prices.layout.step if self.prices else 1
        last_start = self._last_starts(search.plan)
        layout = finest_layout(shop, last_start, effort.work, self._coarsest, last_step=last_step)
        if layout is None:
            return
        old, self.prices = self.prices, Prices(layout, *layout.network())
        if old is not None:
            _carry_over(old, self.prices)
        hot = _ROUNDS[0].hot if old is None else effort.hot
        network, sweeps_a_yield = self.prices.network, max(int(_WORK_A_YIELD / layout.work), 1)
        next_bound = 1
        for done, progress in enumerate(cooling_progress(search, 1 / effort.sweeps), 1):
            temperature = hot * (effort.cold / hot) ** progress * gap / shop.task_count
            sweep(network, Smoothing.at(temperature), _STRIDE)
            spend(layout.work / _WORK_A_YIELD * _SECONDS_A_YIELD)
            if progress * _BOUNDS_A_ROUND >= next_bound:
                next_bound += 1
                search.prove(self._constant + bound_of(network))
            if search.stopped:
                return
            if done % sweeps_a_yield == 0:
                yield
        search.prove(self._constant + bound_of(network))

    def _last_starts(self, plan: Plan) -> Ints:
        """Returns each task's last priced start: about where a route would rather be that late."""
        shop, tail = self._shop, self._limits.tail
        done = np.maximum(timing.timeline(shop, plan).done, self._limits.done)
        if self.prices is None:
            delays = done[shop.tasks.job] - tail - self._free_until
            delays = delays[delays > 0]
            delay = _FIRST_DELAY * np.quantile(delays, _DELAY_QUANTILE) if len(delays) else 0.0
        else:
            routes, value = routes_of(shop), np.zeros(shop.task_count)
            route_value = self.prices.network.route_value
            value[routes.task] = np.repeat(route_value, np.diff(routes.first_visit))
            delay = _DELAY_MARGIN * (self._last_end_within(value) - self._free_until)
        last_end = self._free_until + delay + np.median(shop.shortest)
        last_end = np.minimum(last_end, stretched(shop, done.max(), _REACH) - tail)
        return last_end.astype(np.int64) - shop.shortest

    def _last_end_within(self, cost: Floats) -> Ints:
        """Returns each task's last end at which its route costs no more than this, by bisection."""
        tasks, low = np.arange(self._shop.task_count), self._earliest_end
        high = low.clip(min=self._shop.horizon)
        while (low < high).any():
            middle = (low + high + 1) // 2
            within = cost_of_end(self._shop, tasks, middle) <= cost
            low, high = np.where(within, middle, low), np.where(within, high, middle - 1)
        return low


def bound_of(network: Network) -> float:
    """Returns the bound that the prices prove, and leaves exact values in the network's tables."""
    routes, machines = sweep(network, Smoothing.at(0.0), 0.0)
    return routes + machines - _NOISE * (routes - machines)  # the machines' value is 0 or less


def _carry_over(old: Prices, new: Prices) -> None:
    """Starts each assignment from the old prices of its task and machine, in the nearest length."""
    shop, lengths = new.layout.shop, np.union1d(old.keys.length, new.keys.length)
    visit_of = np.argsort(routes_of(shop).task)

    def ranks(keys: AssignmentKeys) -> Ints:
        """Returns a rising number for each assignment, which means the same in both networks."""
        pair = visit_of[keys.task] * len(shop.copies) + keys.machine
        return pair * len(lengths) + np.searchsorted(lengths, keys.length)

    old_rank, new_rank = ranks(old.keys), ranks(new.keys)
    nearest = (np.searchsorted(old_rank, new_rank, "right") - 1).clip(min=0)
    is_other_pair = old_rank[nearest] // len(lengths) != new_rank // len(lengths)
    nearest[is_other_pair] += 1  # the pair had only longer runs
    assignments, source = new.network.assignments, old.network.assignments[nearest]
    owner, node = spread(assignments["low"], assignments["width"])
    offset = node * new.layout.step // old.layout.step - source["low"][owner]
    known = (offset < source["width"][owner]) & (assignments["nodes"] > 0)[owner]
    place = source["prices"][owner] + offset
    new.network.price[known] = old.network.price[place[known]]
