"""Scheduling stage 2 for given sequences at stage 1, which completes them to a plan."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from batchshop.heuristics.randomness import Stream
from batchshop.heuristics.serial_batch.decoding import first_free
from batchshop.heuristics.serial_batch.parallel_machines import ParallelMachines
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan, releases
from batchshop.solvers.search import Search

_LARGEST_TABLE = 2_000_000
_TEMPERATURES = (0.08, 0.04, 0.02)  # of the mean time at stage 2


def complete(
    shop: Shop,
    search: Search[Plan],
    sequences: Sequence[Sequence[int]],
    stream: Stream,
    target: float,
    work: float,
) -> None:
    """Offers the best plan that so much work finds. It stops early if it meets the target."""
    release, machines = releases(shop, sequences), shop.machines[1]
    if machines * len(shop) > _LARGEST_TABLE:
        search.offer(Plan(sequences, first_free(shop, range(len(shop)), release)))
        return
    lot = np.repeat(np.arange(len(shop)), shop.count)
    stage_2 = ParallelMachines(shop.time2[lot], np.array(release)[lot], machines)
    moves = int(work / stage_2.work / len(_TEMPERATURES))
    for temperature in _TEMPERATURES:
        stage_2.anneal(stream, target, temperature * shop.time2.mean(), moves)
    if stage_2.makespan < search.value:
        shares: list[Counter[int]] = [Counter() for _ in range(machines)]
        for own, machine in zip(lot.tolist(), stage_2.machines.tolist(), strict=True):
            shares[machine][own] += 1
        search.offer(Plan(sequences, shares))
