"""Decoding an order of jobs, or a list of batches, into a plan."""

from collections.abc import Sequence

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Lists, Plan, maxima


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    """Returns the plan of next fit: each batch takes the next jobs for as long as they fit."""
    size = shop.size.tolist()
    batches: list[list[int]] = []
    load = 0.0
    for job in order:
        if not batches or load + size[job] > shop.capacity:
            batches.append([])
            load = 0.0
        batches[-1].append(job)
        load += size[job]
    return from_batches(shop, batches)


def from_batches(shop: Shop, batches: Lists) -> Plan:
    """Returns the list schedule in which each batch goes to the oven that completes it first.

    Stage 1 takes the batches in the order given, and stage 2 in the order of their arrival.
    """
    longest, rate = maxima(shop, batches)
    ends = np.zeros(len(batches))
    first = _dispatch(longest[0], rate, ends, shop.machines[0])
    return Plan(batches, (first, _dispatch(longest[1], rate, ends, shop.machines[1])))


def _dispatch(time: list[float], rate: list[float], ends: Floats, count: int) -> Lists:
    """Schedules one stage. `ends` holds the arrival times, and is updated to the completions."""
    ovens: list[list[int]] = [[] for _ in range(count)]
    clock, position = np.zeros(count), np.ones(count)
    for batch in np.argsort(ends, kind="stable").tolist():
        finish = np.maximum(clock, ends[batch]) + time[batch] * position ** rate[batch]
        oven = finish.argmin()
        ovens[oven].append(batch)
        ends[batch] = clock[oven] = finish[oven]
        position[oven] += 1
    return ovens
