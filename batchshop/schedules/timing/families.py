"""Timing for families. A plan is the order of jobs on the machine.

That order decides everything: a family's first b jobs form its first batch, and the oven runs
batches as they are first needed. No other batching releases any prefix of the order sooner.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from batchshop.instances.families import Shop
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Plan = Sequence[int]


class Batched(list[int]):
    """A plan that keeps batches of its own, as a paper's heuristic does.

    A search or a model that starts from it takes the order alone, which is never worse.
    """

    def __init__(self, order: Iterable[int], batches: list[list[int]]) -> None:
        super().__init__(order)
        self.batches = batches


class Timeline(NamedTuple):
    """The batches of a plan, when they leave the oven, and when each job is done."""

    batches: list[list[int]]  # in oven order
    leaves: list[float]  # by batch
    done: list[float]  # by job


def timeline(shop: Shop, plan: Plan) -> Timeline:
    """Returns the batches and the earliest times that an order of jobs gives."""
    family, time, batch_time = shop.family.tolist(), shop.time.tolist(), shop.batch_time.tolist()
    batches: list[list[int]] = []
    leaves, done = [], [0.0] * len(shop)
    newest: dict[int, list[int]] = {}
    oven = machine = 0.0
    for job in plan:
        batch = newest.get(family[job])
        if batch is None or len(batch) == shop.capacity:
            batch = newest[family[job]] = []
            oven += batch_time[family[job]]
            batches.append(batch)
            leaves.append(oven)
        batch.append(job)
        done[job] = machine = max(machine, oven) + time[job]
    return Timeline(batches, leaves, done)


def _own_timeline(shop: Shop, plan: Plan) -> Timeline:
    if not isinstance(plan, Batched):
        return timeline(shop, plan)
    for number, batch in enumerate(plan.batches, 1):
        if len(batch) > shop.capacity or len(set(shop.family[batch].tolist())) != 1:
            raise InfeasiblePlan(f"batch {number} should hold 1 to {shop.capacity} of one family")
    leaves = shop.batch_time[[shop.family[batch[0]] for batch in plan.batches]].cumsum().tolist()
    release = {job: end for batch, end in zip(plan.batches, leaves, strict=True) for job in batch}
    time, done, clock = shop.time.tolist(), [0.0] * len(shop), 0.0
    for job in plan:
        done[job] = clock = max(clock, release[job]) + time[job]
    return Timeline(plan.batches, leaves, done)


def objective(shop: Shop, plan: Plan) -> float:
    """Returns the plan's weighted sum of completion times in ticks, or raises `InfeasiblePlan`."""
    require_each_once(plan, len(shop), "job")
    return float(shop.weight @ _own_timeline(shop, plan).done)


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    """Returns the plan's schedule, with everything as early as it allows."""
    return lay_out(shop, _own_timeline(shop, plan))


def lay_out(shop: Shop, times: Timeline) -> Schedule:
    """Returns the schedule of a timeline, in the user's ids and unit."""
    value, time = shop.grid.value, shop.time.tolist()
    oven = []
    for number, (batch, leaves) in enumerate(zip(times.batches, times.leaves, strict=True), 1):
        baking = value(leaves - shop.batch_time[shop.family[batch[0]]]), value(leaves)
        oven += [Operation(shop.ids[job], 1, 1, str(number), *baking) for job in batch]
    machine = [
        Operation(shop.ids[job], 2, 1, None, value(done - time[job]), value(done))
        for job, done in enumerate(times.done)
    ]
    return Schedule(oven + sorted(machine, key=lambda operation: operation.start + operation.end))


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """Returns the order of a valid schedule's jobs on the machine."""
    return [shop.index[operation.job] for operation in schedule.sequences(2)[1]]
