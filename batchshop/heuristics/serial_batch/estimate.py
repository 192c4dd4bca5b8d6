"""A lower bound on the makespan, once every lot's release is known. Times are whole ticks."""

import math
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.solvers.compiled import subkernel

_BITS = 62


class Lots(NamedTuple):
    first_machines: int
    second_machines: int
    jobs: Ints
    run: Floats
    time2: Floats
    work: Floats  # at stage 2
    tail: Floats


def whole_lots(shop: Shop) -> Lots:
    """Data off the grid are rounded down, which keeps bounds valid."""
    run, time2 = np.floor(shop.run), np.floor(shop.time2)
    tail = time2 * np.ceil(shop.count / shop.machines[1])
    return Lots(*shop.machines, shop.count, run, time2, time2 * shop.count, tail)


@subkernel
def add_loads(lots: Lots, lot: int, loads: int) -> int:
    """The bits of `loads` are the small loads that a machine can have. Adds this lot's jobs."""
    time = int(min(lots.time2[lot], _BITS))
    if 0 < time < _BITS:
        for _ in range(min(lots.jobs[lot], _BITS // time)):
            loads |= (loads & (1 << _BITS - time) - 1) << time
    return loads


@subkernel
def least_span(lots: Lots, work: float, loads: int) -> float:
    """Some machine has the mean load or more, and its load is a sum of whole jobs."""
    span = float(math.ceil(work / lots.second_machines))
    while span < _BITS and not loads >> int(span) & 1:
        span += 1
    return span


@subkernel
def bounds_by_release(lots: Lots, order: Ints, release: Floats, bounds: Floats) -> float:
    """For each place in the order of release, a bound from the lots from there on; and the best.

    `release` and `bounds` are by place. A machine cannot start on those lots before a job of its
    own is released, so the m earliest jobs' releases count too (Carlier, 1987).
    """
    machines, best = lots.second_machines, 0.0
    work, span, loads = 0.0, 0.0, 1
    for place in range(len(order) - 1, -1, -1):
        lot = order[place]
        work += lots.work[lot]
        if work < _BITS * machines:
            loads = add_loads(lots, lot, loads)
        span = max(span, lots.tail[lot], least_span(lots, work, loads))
        idle, waiting, later = 0.0, machines - lots.jobs[lot], place + 1
        while waiting > 0 and later < len(order) and work:
            idle += waiting * (release[later] - release[later - 1])
            waiting, later = waiting - lots.jobs[order[later]], later + 1
        bounds[place] = release[place] + max(span, (work + idle) / machines)
        best = max(best, bounds[place])
    return float(math.ceil(best))
