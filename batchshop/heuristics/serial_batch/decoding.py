"""Decoding an order of lots into a plan, by list scheduling."""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence

from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan, releases


def from_order(shop: Shop, order: Iterable[int]) -> Plan:
    """Returns the plan in which each lot, and then each job, takes the first free machine."""
    run_time = shop.run.tolist()
    sequences: list[list[int]] = [[] for _ in range(shop.machines[0])]
    free = [(0.0, machine) for machine in range(shop.machines[0])]
    order = list(order)
    for lot in order:
        clock, machine = free[0]
        sequences[machine].append(lot)
        heapq.heapreplace(free, (clock + run_time[lot], machine))
    return Plan(sequences, first_free(shop, order, releases(shop, sequences)))


def first_free(shop: Shop, order: Iterable[int], release: Sequence[float]) -> list[Counter[int]]:
    """Returns each stage-2 machine's jobs by lot, where jobs take the first free one by release."""
    count, time2 = shop.count.tolist(), shop.time2.tolist()
    shares: list[Counter[int]] = [Counter() for _ in range(shop.machines[1])]
    free = [(0.0, machine) for machine in range(shop.machines[1])]
    for lot in sorted(order, key=release.__getitem__):
        for _ in range(count[lot]):
            clock, machine = free[0]
            shares[machine][lot] += 1
            heapq.heapreplace(free, (max(clock, release[lot]) + time2[lot], machine))
    return shares
