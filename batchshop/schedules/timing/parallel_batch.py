"""Timing for parallel-batch. A plan is the batches, and each oven's sequence of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Lists = Sequence[Sequence[int]]


class Plan(NamedTuple):
    """The jobs of each batch, and the batches of each oven."""

    batches: Lists
    ovens: tuple[Lists, Lists]  # by stage, then oven: batch numbers in order


class Visit(NamedTuple):
    """A batch's stay in an oven. Ovens count from 0."""

    oven: int
    start: float
    end: float


def maxima(shop: Shop, batches: Lists) -> tuple[list[list[float]], list[float]]:
    """Returns each batch's longest time by stage, and its largest deterioration."""
    jobs = [job for batch in batches for job in batch]
    firsts = np.cumsum([0, *(len(batch) for batch in batches[:-1])])
    longest = np.maximum.reduceat(shop.time[:, jobs], firsts, axis=1)
    return longest.tolist(), np.maximum.reduceat(shop.rate[jobs], firsts).tolist()


def timeline(
    shop: Shop, plan: Plan, not_before: Sequence[Sequence[float]] | None = None
) -> list[list[Visit]]:
    """Returns the visits by stage and batch. `not_before`, laid out likewise, holds them back."""
    longest, rate = maxima(shop, plan.batches)
    visits = [[Visit(0, 0.0, 0.0)] * len(plan.batches) for _ in plan.ovens]
    for stage, ovens in enumerate(plan.ovens):
        for oven, sequence in enumerate(ovens):
            end = 0.0
            for position, batch in enumerate(sequence, 1):
                start = max(end, visits[0][batch].end) if stage else end
                if not_before:
                    start = max(start, not_before[stage][batch])
                end = start + longest[stage][batch] * position ** rate[batch]
                visits[stage][batch] = Visit(oven, start, end)
    return visits


def objective(shop: Shop, plan: Plan) -> float:
    """Returns the plan's makespan in ticks, or raises `InfeasiblePlan`."""
    require_each_once((job for batch in plan.batches for job in batch), len(shop), "job")
    size = shop.size.tolist()
    for number, batch in enumerate(plan.batches, 1):
        if not batch or sum(size[job] for job in batch) > shop.capacity:
            raise InfeasiblePlan(f"batch {number} is empty or over the capacity")
    for ovens in plan.ovens:
        require_each_once((batch for oven in ovens for batch in oven), len(plan.batches), "batch")
    return max(visit.end for visit in timeline(shop, plan)[1])


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    """Returns the plan's schedule, with everything as early as it allows."""
    return lay_out(shop, plan.batches, timeline(shop, plan))


def lay_out(shop: Shop, batches: Lists, visits: Sequence[Sequence[Visit]]) -> Schedule:
    """Returns the schedule of batches with those visits, in the user's ids and unit."""
    value = shop.grid.value
    order = sorted(range(len(batches)), key=lambda batch: visits[0][batch].start)
    operations = []
    for stage, stays in enumerate(visits, 1):
        for number, batch in enumerate(order, 1):
            oven, start, end = stays[batch]
            stay = stage, oven + 1, str(number), value(start), value(end)
            operations += [Operation(shop.ids[job], *stay) for job in batches[batch]]
    return Schedule(operations)


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """Returns a valid schedule's batches, and their order in each oven."""
    batches = schedule.batches(1)
    number: dict[str | None, int] = {label: index for index, label in enumerate(batches)}
    first, second = (
        [
            list(dict.fromkeys(number[operation.batch] for operation in sequence))
            for sequence in schedule.sequences(stage).values()
        ]
        for stage in (1, 2)
    )
    members = [[shop.index[operation.job] for operation in batch] for batch in batches.values()]
    return Plan(members, (first, second))
