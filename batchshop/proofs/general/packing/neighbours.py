"""The work that a stage's tasks bring to the stages before and after it. Times are in ticks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER


class Work(NamedTuple):
    """What another stage has to do before, or after, each task of this one.

    Any of that work takes at least `idle` plus its amount over `speed`.
    """

    amount: Counter[int]  # by task of this stage: time, or in ovens time by size
    speed: int
    idle: int


class Queue(NamedTuple):
    """Tasks at a stage without ovens, which start within `max_wait` of a task of this one."""

    time: Counter[int]  # by the task that it follows
    machines: int
    max_wait: int


def capacity_of(shop: Shop, machine: int) -> int:
    """Returns an oven's capacity, or the size of all its stage's tasks if that is less."""
    own = shop.tasks.stage == shop.machines.stage[machine]
    return min(int(shop.machines.capacity[machine]), int(shop.tasks.size[own].sum()))


def work_around(shop: Shop, stage: int, *, later: bool) -> Iterator[Work]:
    """Yields the work of each other stage that comes later, or earlier, on this one's routes."""
    tasks, (head, tail, _, _) = shop.tasks, heads_and_tails(shop)
    anchors, by_stage = _anchors(shop, stage, later), defaultdict(list)
    for task in anchors:
        by_stage[int(tasks.stage[task])].append(task)
    for other, own in by_stage.items():
        is_oven, machines = shop.stages.is_oven[other], shop.machines_at(other)
        amount = Counter[int]()
        for task in own:
            size = int(tasks.size[task]) if is_oven else 1
            amount[anchors[task][0]] += int(shop.shortest[task]) * size
        speed = sum(capacity_of(shop, each) for each in machines) if is_oven else len(machines)
        idle = 0  # for a task that brings no work there
        if len(amount) == np.count_nonzero(tasks.stage == stage):
            idle = min(anchors[task][1] for task in own) + int((tail if later else head)[own].min())
        yield Work(amount, speed, idle)


def _anchors(shop: Shop, stage: int, later: bool) -> dict[int, tuple[int, int]]:
    """Returns for tasks elsewhere one task of the stage on their route, and the least lag to it."""
    tasks, anchors = shop.tasks, dict[int, tuple[int, int]]()
    links, elsewhere = tasks.before if later else tasks.after, np.flatnonzero(tasks.stage != stage)
    for task in (elsewhere if later else elsewhere[::-1]).tolist():
        nearer, end = links[task].tolist()
        if nearer == end:
            continue
        wait = int(tasks.min_wait[max(task, nearer)])
        if tasks.stage[nearer] == stage:
            anchors[task] = nearer, wait
        elif nearer in anchors:
            anchor, lag = anchors[nearer]
            anchors[task] = anchor, lag + int(shop.shortest[nearer]) + wait
    return anchors


def queues_after(shop: Shop, stage: int) -> Iterator[Queue]:
    """Yields the queue at each stage without ovens that has limited waits right after this one."""
    tasks, (before, end) = shop.tasks, shop.tasks.before.T
    limited = np.flatnonzero((end - before == 1) & (tasks.max_wait < NEVER))
    limited = limited[tasks.stage[before[limited]] == stage]
    for other in np.unique(tasks.stage[limited]).tolist():
        if not shop.stages.is_oven[other]:
            own = limited[tasks.stage[limited] == other]
            time = Counter({int(before[task]): int(shop.shortest[task]) for task in own})
            yield Queue(time, len(shop.machines_at(other)), int(tasks.max_wait[own].max()))
