"""Timing for limited-wait. A plan is the batches, in oven order."""

from collections.abc import Iterator, Sequence

from batchshop.instances.limited_wait import Shop
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Plan = Sequence[Sequence[int]]


def timeline(shop: Shop, plan: Plan) -> Iterator[tuple[float, float]]:
    """Yields when each batch leaves the oven, and when the machine finishes it.

    A batch's jobs run together with the longest last, since that job's time delays no other.
    The oven holds a batch back until its last job can start within the wait.
    """
    time = shop.time.tolist()
    leaves = done = 0.0
    for number, batch in enumerate(plan, 1):
        if not 1 <= len(batch) <= shop.capacity:
            raise InfeasiblePlan(f"batch {number} should hold 1 to {shop.capacity} jobs")
        *others, longest = sorted(time[job] for job in batch)
        queue = sum(others)
        if queue > shop.max_wait:
            raise InfeasiblePlan(f"the last job of batch {number} would wait over max_wait")
        leaves = max(leaves + shop.batch_time, done + queue - shop.max_wait)
        done = max(done, leaves) + queue + longest
        yield leaves, done


def objective(shop: Shop, plan: Plan) -> float:
    """Returns the plan's makespan in ticks, or raises `InfeasiblePlan`."""
    require_each_once((job for batch in plan for job in batch), len(shop), "job")
    return max(done for _, done in timeline(shop, plan))


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    """Returns the plan's schedule, with everything as early as it allows."""
    time = shop.time.tolist()
    batches = [sorted(batch, key=time.__getitem__) for batch in plan]
    return lay_out(shop, batches, list(timeline(shop, plan)))


def lay_out(shop: Shop, batches: Plan, times: Sequence[tuple[float, float]]) -> Schedule:
    """Returns the schedule of batches with that timeline, each batch's jobs in the order given."""
    value, time = shop.grid.value, shop.time.tolist()
    oven, machine = [], []
    for number, (batch, (leaves, done)) in enumerate(zip(batches, times, strict=True), 1):
        baking = value(leaves - shop.batch_time), value(leaves)
        clock = done - sum(time[job] for job in batch)
        for job in batch:
            oven.append(Operation(shop.ids[job], 1, 1, str(number), *baking))
            start, clock = clock, clock + time[job]
            machine.append(Operation(shop.ids[job], 2, 1, None, value(start), value(clock)))
    return Schedule(oven + machine)


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """Refills the batches in machine order, which undoes any interleaving.

    All jobs have the same window after their batch, so matching the k-th start on the machine
    to the k-th place in the oven keeps every start inside its window.
    """
    order = (shop.index[operation.job] for operation in schedule.sequences(2)[1])
    return [[next(order) for _ in batch] for batch in schedule.batches(1).values()]
