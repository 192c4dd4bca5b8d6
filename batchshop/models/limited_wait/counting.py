"""What the counting models share: kinds of job, a cap on batches, and reading a solution."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from batchshop.instances.limited_wait import Shop
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.limited_wait import lay_out
from batchshop.solvers.backends.protocol import Model, Value

BACK_TO_BACK = "a batch's jobs run back to back on the machine, and batches keep the oven's order"


def kinds(shop: Shop, scope: Scope) -> dict[str, list[int]]:
    """Interchangeable jobs, under the id of the first. Jobs of equal time are; others are not."""
    alike = defaultdict(list)
    for job, time in enumerate(shop.time.tolist()):
        alike[time if scope.reduced else job].append(job)
    return {shop.ids[jobs[0]]: jobs for jobs in alike.values()}


def most_batches(shop: Shop, scope: Scope) -> int:
    """No batch is empty, and the last must leave the oven in time for one job."""
    if not scope.reduced or not shop.batch_time:
        return len(shop)
    return min(math.floor((scope.horizon - shop.time.min()) / shop.batch_time + 1e-9), len(shop))


def late_wait(shop: Shop, scope: Scope) -> float | None:
    """The wait, in the user's unit, where it matters only once an added constraint delays a job.

    The shop caps its wait at the total time, which no job of the unchanged problem needs to wait.
    """
    wait = shop.instance.max_wait
    if scope.reduced or (wait is not None and wait < math.fsum(j.time for j in shop.instance.jobs)):
        return None
    return math.inf if wait is None else wait


def nonzeros(shop: Shop, scope: Scope) -> int:
    return 12 * len(kinds(shop, scope)) * most_batches(shop, scope)


def read(shop: Shop, model: Model, value: Value, per_tick: float) -> Schedule:
    left: Mapping[str, Iterable[int]] = {kind: iter(jobs) for kind, jobs in model.members.items()}
    batches, times = [], []
    for j in model.batches:
        batch: list[int] = []
        for kind in sorted(left, key=lambda kind: value(model.last[kind, j])):
            count = round(value(model.count[kind, j]))
            batch += [job for _, job in zip(range(count), left[kind], strict=False)]
        if batch:
            batches.append(batch)
            times.append((value(model.leaves[j]) / per_tick, value(model.done[j]) / per_tick))
    return lay_out(shop, batches, times)
