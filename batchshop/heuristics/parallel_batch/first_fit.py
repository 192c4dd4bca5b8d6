"""First-fit batching and list scheduling, which give a first schedule in time n log n.

Similar jobs share a batch, and the batches that deteriorate fastest go first.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from batchshop.bounds.johnson import johnson_order
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Lists, Plan, maxima
from batchshop.solvers.search import Search

_OPEN_BATCHES = 8


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers the first-fit plan."""
    search.offer(sequenced(shop, _batches(shop)))


def sequenced(shop: Shop, batches: Lists) -> Plan:
    """Returns the list schedule in which each batch goes to the first free oven.

    The batches that a later position would lengthen most go first. Johnson's rule breaks ties.
    """
    longest, rate = (np.array(values) for values in maxima(shop, batches))
    middle = len(batches) / (2 * min(shop.machines)) + 1
    slope = longest.sum(axis=0) * rate * middle**rate
    order = johnson_order(longest[0], longest[1])
    order = order[np.argsort(-slope[order], kind="stable")].tolist()
    ends = [0.0] * len(batches)
    first = _list_schedule(order, ends, longest[0].tolist(), rate.tolist(), shop.machines[0])
    order.sort(key=ends.__getitem__)
    second = _list_schedule(order, ends, longest[1].tolist(), rate.tolist(), shop.machines[1])
    return Plan(batches, (first, second))


def _batches(shop: Shop) -> Lists:
    """Returns batches by first fit into the last few, in a serpentine order by rate and times."""
    bands = max(round((len(shop) * shop.size.mean() / shop.capacity) ** (1 / 3)), 1)
    rate_band, time_band = (
        np.searchsorted(np.sort(values), values) * bands // len(shop)
        for values in (shop.rate, shop.time[1])
    )
    winding = np.where(time_band % 2, shop.time[0], -shop.time[0])
    size = shop.size.tolist()
    batches: list[list[int]] = []
    loads: list[float] = []
    for job in np.lexsort((winding, -time_band, -rate_band)).tolist():
        recent = range(max(len(batches) - _OPEN_BATCHES, 0), len(batches))
        chosen = next((k for k in recent if loads[k] + size[job] <= shop.capacity), len(batches))
        if chosen == len(batches):
            batches.append([])
            loads.append(0.0)
        batches[chosen].append(job)
        loads[chosen] += size[job]
    return batches


def _list_schedule(
    order: Sequence[int], ends: list[float], time: list[float], rate: list[float], ovens: int
) -> Lists:
    """Returns each oven's batches at one stage, and updates `ends` from arrivals to completions."""
    sequences: list[list[int]] = [[] for _ in range(ovens)]
    free = [(0.0, oven) for oven in range(ovens)]
    for batch in order:
        clock, oven = free[0]
        sequences[oven].append(batch)
        length = time[batch] * math.pow(len(sequences[oven]), rate[batch])
        ends[batch] = max(clock, ends[batch]) + length
        heapq.heapreplace(free, (ends[batch], oven))
    return sequences
