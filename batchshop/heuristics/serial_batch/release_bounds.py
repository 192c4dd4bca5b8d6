"""Lower bounds for stage 2 as identical parallel machines with release dates, P | r_j | Cmax.

For each release date r, the makespan is at least r plus the time that the lots released from r on
need. That time is bounded by their mean load, with unavoidable idle time or earlier work added; by
the loads that are subset sums of their jobs; and by counting whole units of time in the jobs, which
is a dual feasible function. Times are whole ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.solvers.kernels.compiled import subkernel

_BITS = 62
_MOST_UNITS = 16
_FEW_JOBS = 12  # to a machine; with more, whole jobs hardly fit worse than their work


class Lots(NamedTuple):
    """A shop's lots in whole ticks, with what the bounds need of each."""

    first_machines: int
    second_machines: int
    jobs: Ints
    run: Floats
    time2: Floats
    work: Floats  # at stage 2
    tail: Floats  # the least time from the lot's release to the end of its last job
    fullest: Ints  # how many machines need that long, if the jobs are spread evenly
    units: Floats  # some of the times at stage 2
    unit_counts: Floats  # by lot, then unit: how many whole units can be cut from its jobs


def whole_lots(shop: Shop) -> Lots:
    """Returns a shop's lots. Data off the grid are rounded down, which keeps bounds valid."""
    run, time2 = np.floor(shop.run), np.floor(shop.time2)
    tail = time2 * np.ceil(shop.count / shop.machines[1])
    units = np.unique(time2[time2 > 1])[:_MOST_UNITS]
    unit_counts = shop.count[:, None] * (time2[:, None] // units)
    first, second = shop.machines
    work, fullest = np.multiply(time2, shop.count), (shop.count - 1) % second + 1
    return Lots(first, second, shop.count, run, time2, work, tail, fullest, units, unit_counts)


@subkernel
def add_loads(lots: Lots, lot: int, loads: int) -> int:
    """Adds a lot's jobs to `loads`, whose bits are the small subset sums of the jobs so far."""
    time = int(min(lots.time2[lot], _BITS))
    if 0 < time < _BITS:
        for _ in range(min(lots.jobs[lot], _BITS // time)):
            loads |= (loads & (1 << _BITS - time) - 1) << time
    return loads


@subkernel
def least_span(lots: Lots, work: float, loads: int) -> float:
    """Returns the least sum of whole jobs that reaches the mean load, which some machine must."""
    span = float(math.ceil(work / lots.second_machines))
    while span < _BITS and not loads >> int(span) & 1:
        span += 1
    return span


@subkernel
def add_unit_counts(lots: Lots, lot: int, before: Floats, after: Floats) -> float:
    """Adds a lot's units, and returns a bound: some machine has the mean number or more."""
    span = 0.0
    for unit in range(len(after)):
        after[unit] = before[unit] + lots.unit_counts[lot, unit]
        span = max(span, lots.units[unit] * np.ceil(after[unit] / lots.second_machines))
    return span


@subkernel
def _least_idle(lots: Lots, order: Ints, release: Floats, first: int) -> float:
    """Returns a bound on stage 2's idle time from a place's release on, with no earlier lots.

    By a later release, a job has run for no longer than it has been released, or than it takes.
    """
    machines, idle, jobs = lots.second_machines, 0.0, lots.jobs[order[first]]
    for later in range(first + 1, min(first + 2 * machines, len(order))):
        if jobs >= 2 * machines:
            break
        unused = machines * (release[later] - release[first])
        for place in range(first, later):
            lot = order[place]
            unused -= lots.jobs[lot] * min(lots.time2[lot], release[later] - release[place])
        idle, jobs = max(idle, unused), jobs + lots.jobs[order[later]]
    return idle


@subkernel
def _least_carry_over(lots: Lots, order: Ints, release: Floats, carry_over: Floats) -> None:
    """Fills in for each release a lower bound on the work that some earlier lot has left then.

    It is least when the lot's jobs are spread evenly. The fullest machines then need its tail.
    """
    for place in range(len(order)):
        carry_over[place] = 0.0
    for place, lot in enumerate(order):
        end, later = release[place] + lots.tail[lot], place + 1
        while later < len(order) and release[later] < end:
            carry_over[later] = max(carry_over[later], lots.fullest[lot] * (end - release[later]))
            later += 1


@subkernel
def bounds_by_release(
    lots: Lots, order: Ints, release: Floats, bounds: Floats, unit_counts: Floats
) -> float:
    """Fills `bounds` with the bound of each release date, and returns the largest.

    `release` and `bounds` are by place in the order of release, and `unit_counts` is scratch.
    """
    machines, best = lots.second_machines, 0.0
    work, span, loads, jobs = 0.0, 0.0, 1, 0
    for unit in range(len(unit_counts)):
        unit_counts[unit] = 0.0
    _least_carry_over(lots, order, release, bounds)
    for place in range(len(order) - 1, -1, -1):
        lot = order[place]
        work, jobs = work + lots.work[lot], jobs + lots.jobs[lot]
        if work < _BITS * machines:
            loads = add_loads(lots, lot, loads)
        if jobs <= _FEW_JOBS * machines:
            span = max(span, add_unit_counts(lots, lot, unit_counts, unit_counts))
        span = max(span, lots.tail[lot], least_span(lots, work, loads))
        lost = max(bounds[place], _least_idle(lots, order, release, place))
        bounds[place] = release[place] + max(span, (work + lost) / machines)
        best = max(best, bounds[place])
    return float(math.ceil(best))
