"""Raising the bound: the prices follow a smoothed dual as it cools, on ever finer grids.

Only a sweep without heat gives a bound, so no step can make one invalid.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.bounds.general.terms import beside_the_sums, finished_cost
from batchshop.heuristics.annealing import cooling_progress
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import spread
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.building import (
    Layout,
    SeatKeys,
    cost_of_end,
    routes_of,
)
from batchshop.proofs.general.decomposition.network import Network
from batchshop.proofs.general.decomposition.softmin import Heat
from batchshop.proofs.general.decomposition.sweeps import sweep
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_STRIDE = 0.1  # twice that can set long chains of like runs swinging
_MOST_WORK, _WORK_A_STEP = 4e6, 2e5
_CHECKS = 12  # of the bound, in a round
_NOISE = 1e-9  # of the size of a bound's terms
_REACH = 1.15  # times the last end in the plan at hand
_FIRST_DELAY, _MARGIN = 1.5, 1.25
_NODE_BITS = 26
_COARSER, _FINEST = 1.3, 200  # steps in a typical task


class Round(NamedTuple):
    work: float  # of a sweep, which decides the grid
    sweeps: int
    hot: float  # as shares of the gap for each task
    cold: float


_ROUNDS = Round(4e4, 400, 1.5, 0.1), Round(1.6e5, 400, 0.4, 0.03), Round(6e5, 400, 0.12, 0.004)


class Prices(NamedTuple):
    layout: Layout
    network: Network
    keys: SeatKeys


def suits(shop: Shop) -> bool:
    """A route that is never dearer for being late would pay no price."""
    price = shop.price
    return bool(price.weighted_completion or price.weighted_tardiness or price.tardy_jobs)


def lane(shop: Shop, search: Search[Plan]) -> Lane:
    """Yields after each round. They get finer and longer without end. It needs a plan."""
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
    if number < len(_ROUNDS):
        return _ROUNDS[number]
    work, sweeps, hot, cold = _ROUNDS[-1]
    more = number + 1 - len(_ROUNDS)
    return Round(min(work * 2**more, _MOST_WORK), int(sweeps * 1.5**more), hot, cold / (1 + more))


class Ascent:
    """Its prices outlast each round. No step of its grids is longer than `coarsest`.

    Ovens that hold up to `most_room` units are filled exactly. On a large shop, the same work
    gains more if it goes into a finer grid.
    """

    def __init__(self, shop: Shop, coarsest: int, most_room: int = 0) -> None:
        self._most_room = most_room
        self._shop, self._limits, self._coarsest = shop, heads_and_tails(shop), coarsest
        self._constant = beside_the_sums(shop) + finished_cost(shop, shop.price)
        self._ends = self._limits.head + shop.shortest
        self._least = cost_of_end(shop, np.arange(shop.task_count), self._ends)
        self._free_until = self._last_end_within(self._least)
        self.prices: Prices | None = None

    def run(self, effort: Round, search: Search[Plan]) -> Lane:
        """Yields after every few milliseconds. It does nothing if no grid is coarse enough."""
        shop, routes = self._shop, routes_of(self._shop)
        gap = (
            search.value - self._constant - self._least[routes.task[routes.first_visit[:-1]]].sum()
        )
        search.prove((search.value - gap) * (1 - _NOISE))
        layout = self._layout(self._last_starts(search.plan), effort.work) if gap > 0 else None
        if layout is None:
            return
        old, self.prices = self.prices, Prices(layout, *layout.network())
        if old is not None:
            _carry_over(old, self.prices)
        hot = _ROUNDS[0].hot if old is None else effort.hot
        network, per_step = self.prices.network, max(int(_WORK_A_STEP / layout.work), 1)
        checks = 1
        for done, progress in enumerate(cooling_progress(search, 1 / effort.sweeps), 1):
            temperature = hot * (effort.cold / hot) ** progress * gap / shop.task_count
            sweep(network, Heat.of(temperature), _STRIDE)
            if progress * _CHECKS >= checks:
                checks += 1
                search.prove(self._constant + bound_of(network))
            if search.stopped:
                return
            if done % per_step == 0:
                yield
        search.prove(self._constant + bound_of(network))

    def _last_starts(self, plan: Plan) -> Ints:
        """Prices matter until a route would rather be that late than pay them."""
        shop, job = self._shop, self._shop.tasks.job
        done = timing.timeline(shop, plan).done
        if self.prices is None:
            late = done[job] - self._limits.tail - self._free_until
            delay = _FIRST_DELAY * np.quantile(late[late > 0], 0.9) if late.max() > 0 else 0.0
        else:
            routes, value = routes_of(shop), np.zeros(shop.task_count)
            value[routes.task] = np.repeat(
                self.prices.network.route_value, np.diff(routes.first_visit)
            )
            delay = _MARGIN * (self._last_end_within(value) - self._free_until)
        last = self._free_until + delay + np.median(shop.shortest)
        last = np.minimum(last, _REACH * done.max() - self._limits.tail)
        return last.astype(np.int64) - shop.shortest

    def _last_end_within(self, cost: Floats) -> Ints:
        """By task, the last end at which its route costs no more, by bisection."""
        own, low = np.arange(self._shop.task_count), self._ends
        high = low.clip(min=self._shop.horizon)
        while (low < high).any():
            middle = (low + high + 1) // 2
            within = cost_of_end(self._shop, own, middle) <= cost
            low, high = np.where(within, middle, low), np.where(within, high, middle - 1)
        return low

    def _layout(self, last_start: Ints, most: float) -> Layout | None:
        """On the finest grid that keeps the work within the limit."""
        shop, typical = self._shop, int(np.median(self._shop.shortest))
        starts = float((last_start - self._limits.head).clip(min=1).sum(dtype=float))
        step = max(min(typical // _FINEST, self._coarsest), int(starts / most), 1)
        step = max(step, (int(last_start.max()) + int(shop.tasks.time.max())) >> _NODE_BITS)
        before = self.prices.layout.step if self.prices else 1
        while step <= self._coarsest:
            steps = np.linspace(step, step * _COARSER, 50).astype(np.int64).tolist()
            steps.append(max(step, before))
            step = min(min(steps, key=self._rounding), self._coarsest)
            if (layout := Layout(shop, step, last_start, self._most_room)).work <= most:
                return layout
            step = math.ceil(step * _COARSER)
        return None

    def _rounding(self, step: int) -> int:
        """What a grid takes off the tasks' times. A coarser one can take less."""
        return int((self._shop.shortest % step).sum())


def bound_of(network: Network) -> float:
    """It leaves each route's least cost from each start on in the network."""
    routes, machines = sweep(network, Heat.of(0.0), 0.0)
    return routes + machines - _NOISE * (routes - machines)


def _carry_over(old: Prices, new: Prices) -> None:
    """Each seat takes its prices from the same task's, on the same machine, in the nearest run."""
    lengths = np.unique(np.concatenate([old.keys.length, new.keys.length]))
    visit = np.argsort(routes_of(new.layout.shop).task)
    had, has = (
        (visit[keys.task] * len(new.layout.shop.copies) + keys.machine) * len(lengths)
        + np.searchsorted(lengths, keys.length)
        for keys in (old.keys, new.keys)
    )
    seats, source = new.network.seats, (np.searchsorted(had, has, "right") - 1).clip(min=0)
    source += had[source] // len(lengths) != has // len(lengths)
    seat, node = spread(seats["low"], seats["width"])
    before = old.network.seats
    offset = node * new.layout.step // old.layout.step - before["low"][source][seat]
    known = (offset < before["width"][source][seat]) & (seats["nodes"] > 0)[seat]
    place = before["prices"][source][seat] + offset
    new.network.price[known] = old.network.price[place[known]]
