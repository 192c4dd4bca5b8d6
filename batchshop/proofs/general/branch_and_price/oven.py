"""One oven whose runs go back to back, in the order of their earliest due dates.

With everything ready at time 0 and no setups, that order is best for any given runs (Jackson's
rule). So only the runs are to be chosen, and each is named for its *leader*: its first piece in
that order. The makespan is the case in which everything is due at 0.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints

_MOST_PIECES = 250
_MOST_WORK = 20_000_000  # in one round of pricing


class Oven(NamedTuple):
    """An oven's pieces, in ticks, in order of due date and the longest first among equals."""

    task: Ints
    due: Ints
    time: Ints
    size: Ints
    family: Ints
    by_time: Ints  # the pieces, shortest first
    capacity: int


def suits(shop: Shop) -> bool:
    """Returns whether the shop is a small oven with one term, and no limit that could bind."""
    tasks, machines = shop.tasks, shop.machines
    return bool(
        shop.stages.is_oven[0]
        and np.count_nonzero(shop.price) == 1
        and min(tasks.max_wait.min(), shop.jobs.deadline.min()) >= shop.horizon
        and shop.task_count <= _MOST_PIECES
        and shop.task_count**2 * int(machines.capacity[0]) <= _MOST_WORK
    )


def oven_of(shop: Shop) -> Oven:
    """Returns the oven of a shop that `suits`."""
    tasks, time = shop.tasks, shop.tasks.time[:, 0]
    due = shop.jobs.due[tasks.job].clip(max=shop.horizon)  # since nothing ends later
    if not shop.price.max_tardiness:
        due = np.zeros_like(due)
    task = np.lexsort((-time, due))
    own = due[task], time[task], tasks.size[task], tasks.family[task]
    return Oven(task, *own, np.argsort(time[task], kind="stable"), int(shop.machines.capacity[0]))
