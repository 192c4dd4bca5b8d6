"""What the counting models share: kinds of job, a cap on batches, and reading a solution."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from batchshop.instances.limited_wait import Shop
from batchshop.models.pins import Pins, numbered_batches
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.limited_wait import lay_out
from batchshop.solvers.backends.protocol import Model, Value

BACK_TO_BACK = "a batch's jobs run back to back on the machine, and batches keep the oven's order"
_NOISE = 1e-9


def kinds(shop: Shop, scope: Scope) -> dict[str, list[int]]:
    """Groups jobs under the id of the first: by their time if the model is reduced, else singly."""
    alike = defaultdict(list)
    for job, time in enumerate(shop.time.tolist()):
        alike[time if scope.reduced else job].append(job)
    return {shop.ids[jobs[0]]: jobs for jobs in alike.values()}


def most_batches(shop: Shop, scope: Scope) -> int:
    """Returns how many batches fit: each has a job, and the last leaves in time for it."""
    if not scope.reduced or not shop.batch_time:
        return len(shop)
    return min(math.floor((scope.horizon - shop.time.min()) / shop.batch_time + _NOISE), len(shop))


def late_wait(shop: Shop, scope: Scope) -> float | None:
    """Returns the wait, in the user's unit, if it matters only once an addition delays a job.

    The shop caps its wait at the total time, which no job of the unchanged problem needs to wait.
    """
    wait = shop.instance.max_wait
    if scope.reduced or (wait is not None and wait < math.fsum(j.time for j in shop.instance.jobs)):
        return None
    return math.inf if wait is None else wait


def allows_overtaking(shop: Shop) -> bool:
    """Returns whether a job may wait while the next batch bakes and one of its jobs is done."""
    instance = shop.instance
    needed = instance.batch_time + min(job.time for job in instance.jobs)
    return instance.max_wait is None or instance.max_wait >= needed * (1 - _NOISE)


def regroups_jobs(shop: Shop) -> bool:
    """Returns whether jobs may have to change batches for the machine to keep the oven's order.

    With no limit on the wait, the machine can simply take the batches in turn. With one, the k-th
    job on the machine moves to the k-th place in the oven, which keeps each wait within it.
    """
    return allows_overtaking(shop) and shop.instance.max_wait is not None


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates a model's size from its pairs of a kind and a batch."""
    return 12 * len(kinds(shop, scope)) * most_batches(shop, scope)


def read(shop: Shop, model: Model, value: Value, per_tick: float) -> Schedule:
    """Returns the schedule in which each batch's jobs run back to back until it is done."""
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


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns each batch's counts and times. Of jobs that end together, any may be its last."""
    if (batches := numbered_batches(schedule, len(model.batches))) is None:
        return None
    kind_of = {shop.ids[job]: kind for kind, jobs in model.members.items() for job in jobs}
    ends = {each.job: each.end for each in schedule if each.stage == 2}
    decisions, times = [], []
    for j, batch in batches.items():
        done = max(ends[each.job] for each in batch)
        count = Counter(kind_of[each.job] for each in batch)
        last = {kind_of[each.job] for each in batch if ends[each.job] == done}
        decisions += [(model.count[kind, j], count[kind]) for kind in count]
        decisions += [(model.last[kind, j], 0) for kind in count if kind not in last]
        times += [(model.leaves[j], batch[0].end), (model.done[j], done)]
    return Pins(decisions, times)
