"""A whole plan from stage 1's sequences."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from batchshop.heuristics.randomness import Stream
from batchshop.heuristics.serial_batch.decoding import first_free
from batchshop.heuristics.serial_batch.packing import Packing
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
    """Offers the search the best stage 2 that so much work finds. It stops at the target."""
    release, machines = releases(shop, sequences), shop.machines[1]
    if machines * len(shop) > _LARGEST_TABLE:
        search.offer(Plan(sequences, first_free(shop, range(len(shop)), release)))
        return
    lot = np.repeat(np.arange(len(shop)), shop.count)
    packing = Packing(shop.time2[lot], np.array(release)[lot], machines)
    moves = int(work / packing.work / len(_TEMPERATURES))
    for temperature in _TEMPERATURES:
        packing.anneal(stream, target, temperature * shop.time2.mean(), moves)
    if packing.makespan < search.value:
        shares: list[Counter[int]] = [Counter() for _ in range(machines)]
        for own, machine in zip(lot.tolist(), packing.machines.tolist(), strict=True):
            shares[machine][own] += 1
        search.offer(Plan(sequences, shares))
