"""Recognising the shapes of general shops for which there are special methods."""

from typing import cast

import numpy as np

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.families import Families
from batchshop.instances.fields import LARGEST_NUMBER
from batchshop.instances.general import support
from batchshop.instances.general.shop import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.limited_wait import LimitedWait
from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.instances.serial_batch import SerialBatch


def is_flow_shop(shop: Shop) -> bool:
    """Every job passes all stages in order, and a stage's machines are identical."""
    tasks, count = shop.tasks, len(shop.stages.is_oven)
    return bool(
        (tasks.step == tasks.stage).all()
        and (tasks.step[shop.jobs.first_task[1:] - 1] == count - 1).all()
        and np.count_nonzero(shop.copies) == count
    )


def paper_instance(shop: Shop) -> Instance | None:
    """The same shop as an instance of a paper's problem, if it is one, with numbers in ticks.

    Each row's id is the number of its first task. A single stage gains a second that takes no time.
    """
    try:
        return _recognised(shop) if support.PAPERS.admits(shop) else None
    except InputError:  # the ticks are beyond the range of that problem's numbers
        return None


def _recognised(shop: Shop) -> Instance | None:
    stages, price, tasks = shop.stages, shop.price, shop.tasks
    if len(stages.is_oven) > 2 or np.count_nonzero(price) > 1 or stages.is_oven[1:].any():
        return None
    waits_from_release = tasks.max_wait[tasks.step == 0].min() < NEVER
    if waits_from_release or shop.horizon > LARGEST_NUMBER or not is_flow_shop(shop):
        return None
    if len(stages.is_oven) == 1:
        return _one_stage(shop) if price.makespan else None
    if stages.is_oven[0]:
        return _oven_and_machine(shop)
    return _lots_and_pieces(shop) if price.makespan else None


def _rows(ids: Ints, **columns: Ints | Floats) -> list[dict[str, object]]:
    lists = [list(map(str, ids.tolist())), *(column.tolist() for column in columns.values())]
    return [dict(zip(("id", *columns), row, strict=True)) for row in zip(*lists, strict=True)]


def _machines(shop: Shop) -> list[int]:
    return cast(list[int], [*np.diff(shop.stages.first_machine).tolist(), 1][:2])


def _one_stage(shop: Shop) -> Instance | None:
    ids, time = np.arange(shop.task_count), shop.shortest
    if not shop.stages.is_oven[0]:
        lots = _rows(ids, count=np.ones_like(time), time1=time, time2=0 * time)
        return SerialBatch(machines=_machines(shop), lots=lots)
    if np.ptp(shop.tasks.family):
        return None
    jobs = _rows(ids, time1=time, time2=0 * time, size=shop.tasks.size)
    capacity = int(shop.machines.capacity[0])
    return ParallelBatch(capacity=capacity, machines=_machines(shop), jobs=jobs)


def _lots_and_pieces(shop: Shop) -> Instance | None:
    tasks, first = shop.tasks, shop.jobs.first_task[:-1]
    count = np.diff(shop.jobs.first_task) - 1
    time1, rest = np.divmod(shop.shortest[first], count)
    if (tasks.stage == 0).sum() > len(shop) or tasks.max_wait.min() < NEVER or rest.any():
        return None
    lots = _rows(first, count=count, time1=time1, time2=shop.shortest[first + 1])
    return SerialBatch(machines=_machines(shop), lots=lots)


def _oven_and_machine(shop: Shop) -> Instance | None:
    tasks, first = shop.tasks, shop.jobs.first_task[:-1]
    if _machines(shop) != [1, 1] or shop.task_count != 2 * len(shop):
        return None
    size, family, wait = tasks.size[first], tasks.family[first], tasks.max_wait[first + 1]
    recipes = np.unique(np.stack([family, shop.shortest[first]], axis=1), axis=0).tolist()
    batch_time, time = dict(recipes), shop.shortest[first + 1]
    if np.ptp(size) or np.ptp(wait) or not size[0] or len(batch_time) < len(recipes):
        return None
    capacity = int(shop.machines.capacity[0] // size[0])
    if shop.price.makespan and len(recipes) == 1:
        max_wait = int(wait[0]) if wait[0] < shop.horizon else None
        jobs = _rows(first, time=time)
        return LimitedWait(
            capacity=capacity, batch_time=recipes[0][1], max_wait=max_wait, jobs=jobs
        )
    if shop.price.weighted_completion and wait[0] == NEVER:
        jobs = _rows(first, family=family.astype(str), time=time, weight=shop.jobs.weight)
        times = {str(number): length for number, length in recipes}
        return Families(capacity=capacity, batch_time=times, jobs=jobs)
    return None
