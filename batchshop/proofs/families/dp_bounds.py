"""Lower bounds on what the jobs outside a set will cost, for the dynamic programme."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import ratio
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.compiled import subkernel


class Splits(NamedTuple):
    """Rows are splits of the weights between oven and machine, as in `splitting`."""

    capacity: int
    batch_time: Floats
    family: Ints
    time: Floats
    edges: Ints  # family k's jobs are at places edges[k] to edges[k + 1] of the next two
    heaviest: Ints  # by oven weight
    smith: Ints  # by Smith's ratio on oven weights
    machine_order: Ints
    oven_weight: Floats
    machine_weight: Floats
    batches: Floats  # scratch: the length and weight of each batch still to come


def splits_of(shop: Shop, share: Floats) -> Splits:
    machine = np.array([shop.weight, share, np.zeros(len(shop))])
    oven = shop.weight - machine
    return Splits(
        capacity=shop.capacity,
        batch_time=shop.batch_time,
        family=shop.family,
        time=shop.time,
        edges=np.concatenate([[0], np.cumsum(np.bincount(shop.family))]),
        heaviest=np.array([np.lexsort((-weight, shop.family)) for weight in oven]),
        smith=np.array([np.lexsort((ratio(shop.time, weight), shop.family)) for weight in oven]),
        machine_order=np.array([np.argsort(ratio(shop.time, weight)) for weight in machine]),
        oven_weight=oven,
        machine_weight=machine,
        batches=np.zeros((len(shop), 2)),
    )


@subkernel
def machine_part(data: Splits, row: int, done: int) -> tuple[float, float]:
    """LB3 of the jobs left, counted from the machine's next start, and their weight."""
    clock = cost = weight = 0.0
    for place in range(len(data.time)):
        job = data.machine_order[row, place]
        if not done >> job & 1:
            clock += data.time[job]
            cost += data.machine_weight[row, job] * clock
            weight += data.machine_weight[row, job]
    return cost, weight


@subkernel
def oven_part(data: Splits, row: int, done: int, placed: Ints, oven: float) -> float:
    """`by-family` of the jobs left. A family's heaviest fill its open batch, which is paid for."""
    cost, count, batches = 0.0, 0, data.batches
    for family in range(len(data.batch_time)):
        first, last = data.edges[family], data.edges[family + 1]
        seats = -placed[family] % data.capacity
        groups, is_new = 1 if seats else 0, False
        for place in range(first, last):
            job = data.heaviest[row, place]
            if not done >> job & 1:
                if not seats:
                    batches[count, 0], batches[count, 1] = data.batch_time[family], 0.0
                    seats, groups, count, is_new = data.capacity, groups + 1, count + 1, True
                seats -= 1
                cost += data.oven_weight[row, job] * oven
                if is_new:
                    batches[count - 1, 1] += data.oven_weight[row, job]
        clock = 0.0
        for place in range(first, last):
            job = data.smith[row, place]
            if not done >> job & 1:
                clock += data.time[job]
                cost += (
                    data.oven_weight[row, job]
                    * (clock + (groups - 1) / 2 * data.time[job])
                    / groups
                )
    # In Smith's order, each pair of batches costs the lesser of its two delays.
    for one in range(count):
        cost += batches[one, 0] * batches[one, 1]
        for other in range(one):
            cost += min(batches[one, 0] * batches[other, 1], batches[other, 0] * batches[one, 1])
    return cost
