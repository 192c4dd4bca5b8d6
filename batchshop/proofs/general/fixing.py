"""Dropping the arcs, runs and seats that a Lagrangian bound rules out.

The bound is worked out anew on the networks, so any multipliers will do. Whatever raises it past
the limit, once it is forced, is in no solution within that limit.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.network import Arc, Fare, Menu, Network, Node
from batchshop.solvers.threads import checkpoint

_NOISE = 1e-9  # of the sum of the prizes' sizes


class Guide(NamedTuple):
    """A part of the objective, with its multipliers."""

    fine: float  # for a late job of weight 1
    others: bool  # whether the other terms count
    prize: Floats
    tolls: dict[int, Floats]  # by the first of each set of twins, and state
    limit: float  # the most that it can be in a better schedule


def fix(shop: Shop, networks: list[Network], guide: Guide) -> None:
    priced = [_Priced(shop, network, guide) for network in networks]
    leading = np.zeros(shop.task_count)  # a task leads one run at most
    for each in priced:
        for menu in each.network.untimed:
            leading[menu.leader.task] = min(leading[menu.leader.task], each.untimed_value(menu))
    bound = guide.prize.sum() + leading.sum() + sum(each.route(leading) for each in priced)
    slack = guide.limit - bound + _NOISE * (np.abs(guide.prize).sum() + 1)
    for each in priced:
        each.keep_within(slack, leading)


class _Priced:
    def __init__(self, shop: Shop, network: Network, guide: Guide) -> None:
        self.network, self._counts = network, guide.others
        self._setup = network.setups.price * guide.others
        toll = guide.tolls.get(shop.twin[network.machine], np.zeros(len(self._setup)))
        self._toll, self._entry = toll.tolist(), (self._setup + toll[:, None]).min(0) - toll[:-1]
        self._prize, self._fine = guide.prize.tolist(), (guide.fine * shop.jobs.weight).tolist()
        self._values: dict[Menu, float] = {}
        self._excess: list[float] = []  # by arc, of the cheapest path through it

    def untimed_value(self, menu: Menu) -> float:
        return self._value(menu) + self._entry[self.network.state[menu.leader.task]]

    def route(self, leading: Floats) -> float:
        """The cheapest path's value."""
        network, arcs = self.network, self.network.arcs
        prices = [self._price(arc, leading) for arc in arcs]
        before = defaultdict(lambda: np.inf, {network.source: 0.0})
        after = defaultdict[Node, float](lambda: np.inf)
        after.update((node, -self._toll[state]) for state, node in network.exits.items())
        for arc, price in zip(arcs, prices, strict=True):
            before[arc.head] = min(before[arc.head], before[arc.tail] + price)
        for arc, price in zip(reversed(arcs), reversed(prices), strict=True):
            after[arc.tail] = min(after[arc.tail], price + after[arc.head])
        best = after[network.source]
        self._excess = [
            before[arc.tail] + price + after[arc.head] - best
            for arc, price in zip(arcs, prices, strict=True)
        ]
        return best

    def keep_within(self, slack: float, leading: Floats) -> None:
        network, spare = self.network, defaultdict[Menu, float](float)
        kept = [pair for pair in zip(network.arcs, self._excess, strict=True) if pair[1] <= slack]
        for arc, excess in kept:
            if arc.menu:
                spare[arc.menu] = max(spare[arc.menu], slack - excess)
        cut = {menu: self._cut(menu, most) for menu, most in spare.items()}
        network.arcs = [arc._replace(menu=arc.menu and cut[arc.menu]) for arc, _ in kept]
        network.untimed = [
            self._cut(menu, most)
            for menu in network.untimed
            if (most := slack - self.untimed_value(menu) + leading[menu.leader.task]) >= 0
        ]

    def _price(self, arc: Arc, leading: Floats) -> float:
        if arc.menu:
            return self._value(arc.menu) - leading[arc.menu.leader.task]
        if arc.detour:
            return self._toll[arc.head.state] - self._toll[arc.tail.state]
        return self._setup[arc.tail.state, arc.head.state] if arc.head.set_up else 0.0

    def _value(self, menu: Menu) -> float:
        if (value := self._values.get(menu)) is None:
            run = self._counts * self.network.run_price * self.network.time[menu.leader.task]
            value = self._values[menu] = run - self._profit(menu.leader) - self._earned(menu)[-1]
        return value

    def _profit(self, fare: Fare) -> float:
        return self._prize[fare.task] - self._counts * fare.cost - fare.late * self._fine[fare.task]

    def _earned(self, menu: Menu) -> Floats:
        """The most that the others earn, by the room that they get."""
        checkpoint()
        best = np.zeros(max(self.network.room(menu), 0) + 1)
        for fare in menu.others:
            if (profit := self._profit(fare)) > 0:
                size = self.network.size[fare.task]
                best[size:] = np.maximum(best[size:], best[: len(best) - size] + profit)
        return best

    def _cut(self, menu: Menu, spare: float) -> Menu:
        """Without the tasks whose seats would cost more than there is to spare."""
        best, size = self._earned(menu).tolist(), self.network.size
        least = best[-1] - spare
        others = (f for f in menu.others if self._profit(f) + best[-1 - size[f.task]] >= least)
        return Menu(menu.leader, tuple(others))
