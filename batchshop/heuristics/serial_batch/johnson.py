"""Johnson's rule on lots, and the list scheduling that turns any order of lots into a plan."""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence

from batchshop.bounds.serial_batch import lot_order
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan, releases
from batchshop.solvers.search import Search


def run(shop: Shop, search: Search[Plan]) -> None:
    search.offer(list_schedule(shop, lot_order(shop).tolist()))


def list_schedule(shop: Shop, order: Iterable[int]) -> Plan:
    """Lots in order on the first free machine, then jobs in order of release likewise."""
    run_time = shop.run.tolist()
    sequences: list[list[int]] = [[] for _ in range(shop.machines[0])]
    free = [(0.0, machine) for machine in range(shop.machines[0])]
    order = list(order)
    for lot in order:
        clock, machine = free[0]
        sequences[machine].append(lot)
        heapq.heapreplace(free, (clock + run_time[lot], machine))
    return Plan(sequences, _shares(shop, order, releases(shop, sequences)))


def _shares(shop: Shop, order: Sequence[int], release: Sequence[float]) -> list[Counter[int]]:
    count, time2 = shop.count.tolist(), shop.time2.tolist()
    shares: list[Counter[int]] = [Counter() for _ in range(shop.machines[1])]
    free = [(0.0, machine) for machine in range(shop.machines[1])]
    for lot in sorted(order, key=release.__getitem__):
        for _ in range(count[lot]):
            clock, machine = free[0]
            shares[machine][lot] += 1
            heapq.heapreplace(free, (max(clock, release[lot]) + time2[lot], machine))
    return shares
