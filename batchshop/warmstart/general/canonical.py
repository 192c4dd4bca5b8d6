"""A plan in the form that a reduced model's symmetry cuts allow, with the same runs and times."""

from itertools import pairwise

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints


def with_pieces_in_order(shop: Shop, run: Ints, start: Ints, end: Ints) -> Ints:
    """Returns each task's run, once pieces begin each step in the order that they left the last.

    `run` is by task, and the times are by run.
    """
    tasks, run = shop.tasks, run.copy()
    firsts = np.flatnonzero(
        np.diff(tasks.job, prepend=-1) | np.diff(tasks.step, prepend=-1)
    ).tolist()
    left = start[:0]  # when the pieces left the step before
    for first, last in pairwise([*firsts, len(run)]):
        own = run[first:last]
        if not shop.has_like_pieces[tasks.job[first]]:
            continue
        if tasks.step[first] == 0 or len(left) != len(own):
            left = np.zeros_like(own)
        own[np.argsort(left, kind="stable")] = own[np.argsort(start[own], kind="stable")]
        left = end[own]
    return run


def with_twins_in_order(shop: Shop, machine: Ints, leader: Ints) -> Ints:
    """Returns each run's machine, once twins are in the order of their first leaders.

    `machine` and `leader` are by run.
    """
    first = np.full(len(shop.machines.twin), shop.task_count)
    np.minimum.at(first, machine, leader)
    renamed = np.empty_like(shop.machines.twin)
    renamed[np.lexsort((first, shop.machines.twin))] = np.argsort(shop.machines.twin, kind="stable")
    return renamed[machine]
