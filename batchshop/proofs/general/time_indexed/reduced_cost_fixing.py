"""Reduced-cost fixing: dropping the arcs, runs and slots that a Lagrangian bound rules out.

The bound is worked out anew on the networks, so any multipliers will do. Whatever raises it past
the limit, once it is forced, is in no solution within that limit.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.proofs.general.time_indexed.network import Arc, Member, Network, Node, Pattern
from batchshop.solvers.search.threads import checkpoint

_NOISE = 1e-9  # of the sum of the multipliers' sizes


class Certificate(NamedTuple):
    """A part of the objective, with its multipliers."""

    tardy_price: float  # for a late job of weight 1
    others: bool  # whether the other terms count
    task_dual: Floats
    setup_duals: dict[int, Floats]  # by the first of each set of twins, and state
    limit: float  # the most that it can be in a better schedule


def fix(shop: Shop, networks: list[Network], certificate: Certificate) -> None:
    """Drops from the networks whatever would lift the certificate's bound past its limit."""
    priced = [_PricedNetwork(shop, network, certificate) for network in networks]
    leading = np.zeros(shop.task_count)  # a task leads one run at most
    for each in priced:
        for pattern in each.network.untimed:
            leading[pattern.leader.task] = min(
                leading[pattern.leader.task], each.untimed_value(pattern)
            )
    bound = (
        certificate.task_dual.sum()
        + leading.sum()
        + sum(each.shortest_path(leading) for each in priced)
    )
    slack = certificate.limit - bound + _NOISE * (np.abs(certificate.task_dual).sum() + 1)
    for each in priced:
        each.keep_within(slack, leading)


class _PricedNetwork:
    """One machine's network, at a certificate's multipliers."""

    def __init__(self, shop: Shop, network: Network, certificate: Certificate) -> None:
        self.network, self._others_count = network, certificate.others
        self._setup = network.setups.price * certificate.others
        setup_dual = certificate.setup_duals.get(
            shop.machines.twin[network.machine], np.zeros(len(self._setup))
        )
        self._setup_dual = setup_dual.tolist()
        self._best_setup = (self._setup + setup_dual[:, None]).min(axis=0) - setup_dual[:-1]
        self._task_dual = certificate.task_dual.tolist()
        self._tardy_cost = (certificate.tardy_price * shop.jobs.weight).tolist()
        self._values: dict[Pattern, float] = {}
        self._excess: list[float] = []  # by arc, of the cheapest path through it

    def untimed_value(self, pattern: Pattern) -> float:
        """Returns the reduced cost of an untimed run, after its cheapest setup."""
        return self._value(pattern) + self._best_setup[self.network.state[pattern.leader.task]]

    def shortest_path(self, leading: Floats) -> float:
        """Returns the cheapest path's value, and notes how much more each arc's costs."""
        network, arcs = self.network, self.network.arcs
        prices = [self._price(arc, leading) for arc in arcs]
        before = defaultdict(lambda: np.inf, {network.source: 0.0})
        after = defaultdict[Node, float](lambda: np.inf)
        after.update((node, -self._setup_dual[state]) for state, node in network.exits.items())
        for arc, price in zip(arcs, prices, strict=True):
            before[arc.target] = min(before[arc.target], before[arc.source] + price)
        for arc, price in zip(reversed(arcs), reversed(prices), strict=True):
            after[arc.source] = min(after[arc.source], price + after[arc.target])
        best = after[network.source]
        self._excess = [
            before[arc.source] + price + after[arc.target] - best
            for arc, price in zip(arcs, prices, strict=True)
        ]
        return best

    def keep_within(self, slack: float, leading: Floats) -> None:
        """Drops the arcs, untimed runs and slots that cost more than the slack."""
        network, spare = self.network, defaultdict[Pattern, float](float)
        kept = [pair for pair in zip(network.arcs, self._excess, strict=True) if pair[1] <= slack]
        for arc, excess in kept:
            if arc.pattern:
                spare[arc.pattern] = max(spare[arc.pattern], slack - excess)
        cut = {pattern: self._cut(pattern, most) for pattern, most in spare.items()}
        network.arcs = [arc._replace(pattern=arc.pattern and cut[arc.pattern]) for arc, _ in kept]
        network.untimed = [
            self._cut(pattern, most)
            for pattern in network.untimed
            if (most := slack - self.untimed_value(pattern) + leading[pattern.leader.task]) >= 0
        ]

    def _price(self, arc: Arc, leading: Floats) -> float:
        if arc.pattern:
            return self._value(arc.pattern) - leading[arc.pattern.leader.task]
        if arc.detour:
            return self._setup_dual[arc.target.state] - self._setup_dual[arc.source.state]
        return self._setup[arc.source.state, arc.target.state] if arc.target.set_up else 0.0

    def _value(self, pattern: Pattern) -> float:
        if (value := self._values.get(pattern)) is None:
            run = (
                self._others_count * self.network.run_price * self.network.time[pattern.leader.task]
            )
            value = self._values[pattern] = (
                run - self._profit(pattern.leader) - self._earned(pattern)[-1]
            )
        return value

    def _profit(self, member: Member) -> float:
        return (
            self._task_dual[member.task]
            - self._others_count * member.cost
            - member.late * self._tardy_cost[member.task]
        )

    def _earned(self, pattern: Pattern) -> Floats:
        """Returns the most that the leader's others earn, by the room that they get."""
        checkpoint()
        best = np.zeros(max(self.network.room(pattern), 0) + 1)
        for member in pattern.others:
            if (profit := self._profit(member)) > 0:
                size = self.network.size[member.task]
                best[size:] = np.maximum(best[size:], best[: len(best) - size] + profit)
        return best

    def _cut(self, pattern: Pattern, spare: float) -> Pattern:
        """Returns the pattern without the tasks whose slots cost more than there is to spare."""
        best, size = self._earned(pattern).tolist(), self.network.size
        least = best[-1] - spare
        others = (
            member
            for member in pattern.others
            if self._profit(member) + best[-1 - size[member.task]] >= least
        )
        return Pattern(pattern.leader, tuple(others))
