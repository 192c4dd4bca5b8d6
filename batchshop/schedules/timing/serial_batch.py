"""Timing for serial-batch.

A plan is each stage-1 machine's sequence of lots, and each stage-2 machine's share of every lot.
A stage-2 machine takes its jobs in order of release, which no other order finishes sooner.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from batchshop.instances.serial_batch import Shop
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing import InfeasiblePlan, require_each_once


class Plan(NamedTuple):
    """The lots of each machine at stage 1, and the jobs of each machine at stage 2."""

    sequences: Sequence[Sequence[int]]  # by stage-1 machine
    shares: Sequence[Mapping[int, int]]  # by stage-2 machine: a number of jobs by lot


class Block(NamedTuple):
    """Jobs of one lot that run back to back on one machine. Machines count from 0."""

    lot: int
    machine: int
    jobs: int
    start: float


def releases(shop: Shop, sequences: Sequence[Sequence[int]]) -> list[float]:
    """Returns when each lot ends stage 1."""
    run, ends = shop.run.tolist(), [0.0] * len(shop)
    for sequence in sequences:
        clock = 0.0
        for lot in sequence:
            ends[lot] = clock = clock + run[lot]
    return ends


def timeline(shop: Shop, plan: Plan) -> tuple[list[Block], list[Block]]:
    """Returns the blocks of each stage, as early as they can be."""
    release = releases(shop, plan.sequences)
    count, run, time2 = shop.count.tolist(), shop.run.tolist(), shop.time2.tolist()
    first = [
        Block(lot, machine, count[lot], release[lot] - run[lot])
        for machine, sequence in enumerate(plan.sequences)
        for lot in sequence
    ]
    second = []
    for machine, share in enumerate(plan.shares):
        clock = 0.0
        for lot in sorted(share, key=release.__getitem__):
            if share[lot]:
                start = max(clock, release[lot])
                second.append(Block(lot, machine, share[lot], start))
                clock = start + share[lot] * time2[lot]
    return first, second


def objective(shop: Shop, plan: Plan) -> float:
    """Returns the plan's makespan in ticks, or raises `InfeasiblePlan`."""
    require_each_once((lot for sequence in plan.sequences for lot in sequence), len(shop), "lot")
    time2, placed, makespan = shop.time2.tolist(), [0] * len(shop), 0.0
    for lot, _, jobs, start in timeline(shop, plan)[1]:
        placed[lot] += jobs
        makespan = max(makespan, start + jobs * time2[lot])
    if placed != shop.count.tolist():
        raise InfeasiblePlan("the plan does not hold each job exactly once at stage 2")
    return makespan


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    """Returns the plan's schedule, with everything as early as it allows."""
    return lay_out(shop, *timeline(shop, plan))


def lay_out(shop: Shop, first: Iterable[Block], second: Iterable[Block]) -> Schedule:
    """Returns the schedule of both stages' blocks, in the user's ids and unit."""
    value, operations = shop.grid.value, []
    for stage, blocks, time in ((1, first, shop.time1.tolist()), (2, second, shop.time2.tolist())):
        numbered = [0] * len(shop)
        for lot, machine, jobs, start in blocks:
            label = shop.ids[lot] if stage == 1 else None
            for k in range(jobs):
                numbered[lot] += 1
                span = value(start + k * time[lot]), value(start + (k + 1) * time[lot])
                job = f"{shop.ids[lot]}#{numbered[lot]}"
                operations.append(Operation(job, stage, machine + 1, label, *span))
    return Schedule(operations)


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """Returns a valid schedule's sequences of lots and shares of jobs."""
    first, second = (
        [
            Counter(shop.index[operation.job.rpartition("#")[0]] for operation in sequence)
            for sequence in schedule.sequences(stage).values()
        ]
        for stage in (1, 2)
    )
    return Plan([list(lots) for lots in first], second)
