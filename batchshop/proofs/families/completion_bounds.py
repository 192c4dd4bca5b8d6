"""Completion bounds for the dynamic programme: lower bounds on the cost of the remaining jobs."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import ratio
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import subkernel


class WeightSplits(NamedTuple):
    """Three splits of the weights, one in each row, as in `weight_splitting`.

    Row 0 gives all weight to the machine, and row 2 all to the oven. Row 1 is the split found.
    """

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


def weight_splits_of(shop: Shop, split: Floats) -> WeightSplits:
    """Returns the three splits, given the machine's weights in the one that was found."""
    machine = np.array([shop.weight, split, np.zeros(len(shop))])
    oven = shop.weight - machine
    return WeightSplits(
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
def machine_bound(data: WeightSplits, row: int, done: int) -> tuple[float, float]:
    """Returns LB3 of the remaining jobs, from the machine's next start, and their total weight."""
    clock = cost = weight = 0.0
    for place in range(len(data.time)):
        job = data.machine_order[row, place]
        if not done >> job & 1:
            clock += data.time[job]
            cost += data.machine_weight[row, job] * clock
            weight += data.machine_weight[row, job]
    return cost, weight


@subkernel
def oven_bound(data: WeightSplits, row: int, done: int, placed: Ints, oven: float) -> float:
    """Returns the bound `by-family` of the remaining jobs.

    A family's heaviest jobs fill the vacancies of its open batch, which needs no more oven time.
    """
    cost, count, batches = 0.0, 0, data.batches
    for family in range(len(data.batch_time)):
        first, last = data.edges[family], data.edges[family + 1]
        vacancies = -placed[family] % data.capacity
        batch_count, is_new = 1 if vacancies else 0, False
        for place in range(first, last):
            job = data.heaviest[row, place]
            if not done >> job & 1:
                if not vacancies:
                    batches[count, 0], batches[count, 1] = data.batch_time[family], 0.0
                    vacancies, is_new = data.capacity, True
                    batch_count, count = batch_count + 1, count + 1
                vacancies -= 1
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
                    * (clock + (batch_count - 1) / 2 * data.time[job])
                    / batch_count
                )
    # In Smith's order, each pair of batches costs the lesser of its two delays.
    for one in range(count):
        cost += batches[one, 0] * batches[one, 1]
        for other in range(one):
            cost += min(batches[one, 0] * batches[other, 1], batches[other, 0] * batches[one, 1])
    return cost
