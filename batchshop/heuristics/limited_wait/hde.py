"""HDE: differential evolution that starts with BBSP's schedule (Shi, Huang and Shi, 2017)."""

from dataclasses import dataclass

import numpy as np

from batchshop.heuristics.engines.differential_evolution import Evolution
from batchshop.heuristics.engines.driver import (
    Keys,
    Population,
)
from batchshop.heuristics.limited_wait.bbsp import bbsp
from batchshop.heuristics.limited_wait.decoding import from_order
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search


@dataclass(frozen=True, kw_only=True)
class Hde(Evolution):
    """HDE. Its population is twice the number of jobs, unless it is set."""

    patience: Count | None = 30

    def run(self, shop: Shop, search: Search[Plan]) -> None:
        start = bbsp(shop)
        search.offer(start)  # decoding its keys need not give the same batches back
        rng, decoder = np.random.default_rng(search.seed), Decoder(shop)
        group = Population.random(decoder, rng, self.population or max(2 * len(shop), 4))
        group.keys[0, [job for batch in start for job in batch]] = np.linspace(1, 0, len(shop))
        group.values[:1] = decoder.values(group.keys[:1])
        self._evolve(search, decoder, group, rng)


class Decoder:
    """Random keys: jobs fill batches by falling key, and batches run by falling total time."""

    def __init__(self, shop: Shop) -> None:
        self.size, self._shop = len(shop), shop

    def values(self, individuals: Keys) -> Floats:
        shop, orders = self._shop, np.argsort(-individuals, axis=1)
        values, totals, queues = np.zeros(len(orders)), np.zeros(self.size), np.zeros(self.size)
        shop_values = shop.time, shop.capacity, shop.batch_time, shop.max_wait
        _makespans(orders, *shop_values, totals, queues, values)
        return values

    def plan(self, individual: Keys) -> Plan:
        batches = from_order(self._shop, np.argsort(-individual).tolist())
        return sorted(batches, key=lambda batch: -self._shop.time[list(batch)].sum())


@kernel
def _makespans(
    orders: Ints,
    time: Floats,
    capacity: int,
    batch_time: float,
    max_wait: float,
    totals: Floats,
    queues: Floats,
    values: Floats,
) -> None:
    jobs = len(time)
    for row in range(len(orders)):
        batches = place = 0
        while place < jobs:
            first, queue, longest = place, 0.0, 0.0
            while place < jobs and place - first < capacity:
                own = time[orders[row, place]]
                if queue + min(longest, own) > max_wait:
                    break
                queue, longest, place = queue + min(longest, own), max(longest, own), place + 1
            turn = batches
            while turn and totals[turn - 1] < queue + longest:
                totals[turn], queues[turn] = totals[turn - 1], queues[turn - 1]
                turn -= 1
            totals[turn], queues[turn] = queue + longest, queue
            batches += 1
        leaves = done = 0.0
        for batch in range(batches):
            leaves = max(leaves + batch_time, done + queues[batch] - max_wait)
            done = max(done, leaves) + totals[batch]
        values[row] = done
