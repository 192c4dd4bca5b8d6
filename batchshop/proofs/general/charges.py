"""What a task costs by the moment of its end, with its route cut down to a head and a tail."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import Spans
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.compiled import subkernel


class Charges(NamedTuple):
    """By task. Its cost is its share of its job's, if the job were done a tail after its end."""

    head: Ints
    latest_start: Ints
    latest_end: Ints
    longest: Ints  # its max_time
    tail: Ints
    done: Ints  # its job's earliest completion
    due: Ints
    rate: Floats  # for each tick to the completion
    late_rate: Floats  # for each tick past the due date
    fine: Floats  # for being late at all
    settled: Ints  # a task that ends here or later is charged as if it ended here


def charges(shop: Shop, spans: Spans, price: Terms, shares: Floats, reach: int) -> Charges:
    """The shares of a job's tasks sum to 1 at most. Nothing is settled later than `reach`."""
    tasks, jobs = shop.tasks, shop.jobs
    weight, due = jobs.weight[tasks.job] * shares, jobs.due[tasks.job]
    latest_start = np.where(tasks.step == 0, jobs.release[tasks.job] + tasks.max_wait, NEVER)
    latest_end = np.minimum(spans.latest_end, latest_start + tasks.time.max())
    charge = Charges(
        head=spans.head,
        latest_start=latest_start,
        latest_end=latest_end.clip(max=shop.horizon),
        longest=tasks.max_time,
        tail=spans.tail,
        done=spans.done[tasks.job],
        due=due,
        rate=weight * price.weighted_completion,
        late_rate=weight * price.weighted_tardiness,
        fine=weight * price.tardy_jobs,
        settled=np.full(shop.task_count, reach),
    )
    grows = charge.rate + charge.late_rate > 0
    changes = costs(charge, charge.settled) > costs(charge, spans.head)
    settled = np.where(grows, reach, np.minimum(due - spans.tail + 1, reach)) * changes
    return charge._replace(settled=np.where(latest_end < reach, latest_end + 1, settled))


def share_anew(charge: Charges, factor: Floats) -> None:
    """Multiplies each task's share by a positive factor, which leaves the rest as it is."""
    for each in charge.rate, charge.late_rate, charge.fine:
        each *= factor


def costs(charge: Charges, end: Ints) -> Floats:
    """Of each task, at its own end."""
    done = np.maximum(end + charge.tail, charge.done)
    late = (done - charge.due).clip(min=0)
    return charge.rate * done + charge.late_rate * late + charge.fine * (late > 0)


@subkernel
def cost(charge: Charges, task: int, end: int) -> float:
    done = max(end + charge.tail[task], charge.done[task])
    total = charge.rate[task] * done
    if done > charge.due[task]:
        total += charge.late_rate[task] * (done - charge.due[task]) + charge.fine[task]
    return total


@subkernel
def last_better_end(charge: Charges, task: int, end: int) -> int:
    """The last end before this one at which the task is cheaper, or no longer settled; else -1."""
    done, due = end + charge.tail[task], charge.due[task]
    better = charge.settled[task] - 1 if end >= charge.settled[task] else -1
    if done > charge.done[task]:
        if charge.rate[task] > 0 or (charge.late_rate[task] > 0 and done > due):
            return end - 1
        if charge.fine[task] > 0 and done > due >= charge.done[task]:
            return max(better, due - charge.tail[task])
    return better
