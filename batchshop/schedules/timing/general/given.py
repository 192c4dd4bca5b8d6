"""Checking the times that a plan carries."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, Lags, owners, spread
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general.calendars import time_each
from batchshop.schedules.timing.general.runs import Runs, require


class Timeline(NamedTuple):
    """A plan's runs with their times, and when each job is done."""

    runs: Runs
    start: Ints  # by run, after its setup
    end: Ints
    done: Ints  # by job; 0 if it is declined

    @property
    def task_ends(self) -> Ints:
        """Each task's end, or 0 if its job is declined."""
        return np.append(self.end, 0)[self.runs.of_task]


def links(shop: Shop) -> tuple[Ints, Ints]:
    """Returns pairs of a task and one that its piece or lot comes from, as two arrays."""
    first, last = shop.tasks.before.T
    return spread(first, last - first)


def passed_lags(shop: Shop, run: Ints, start: Ints, end: Ints) -> Lags:
    """Returns the lags between tasks that those runs' times break."""
    lags = shop.lags.between_tasks
    return lags.where(start[run[lags.task]] - end[run[lags.earlier]] > lags.most)


def valid_ends(shop: Shop, runs: Runs, start: Ints, given: Ints | None) -> Ints:
    """Returns the runs' ends, once the starts are shown to keep orders, hours and waits."""
    tasks, run, hours = shop.tasks, runs.of_task, shop.hours
    end = start + runs.length
    if given is not None:
        end = np.where(hours.pauses[runs.machine], given, end)
    limited = np.flatnonzero(~hours.unlimited[runs.machine])
    columns = runs.machine, start, runs.setup_time, runs.length, end, np.full(len(end), NEVER)
    fitted, asked = start.copy(), end.copy()
    fitted[limited], end[limited] = time_each(
        hours.as_lists(), *(c[limited].tolist() for c in columns)
    )
    require(shop, (fitted == start)[run], "runs while its machine is closed or unstaffed")
    require(shop, (end - start)[run] <= tasks.max_time, "is in a run longer than its max_time")
    if given is not None:
        require(shop, (end == asked)[run], "is in a run that ends too soon")

    is_first = np.diff(runs.machine, prepend=-1) != 0
    free = np.where(is_first, shop.machines.free[runs.machine], np.roll(end, 1))
    is_pinned = np.bincount(run[tasks.pin_machine != NONE], minlength=len(end)) > 0
    free = np.maximum(free, shop.now * ~is_pinned)
    require(shop, (start >= free + runs.setup_time)[run], "starts before its machine is ready")
    early, overdue = start[run] < shop.earliest_start, np.zeros(shop.task_count, bool)
    task, before = links(shop)
    wait = start[run[task]] - end[run[before]]
    early[task[wait < tasks.min_wait[task]]] = overdue[task[wait > tasks.max_wait[task]]] = True
    require(shop, ~early, "starts before it is ready")
    require(shop, ~overdue, "would wait over its max_wait")
    overdue[passed_lags(shop, run, start, end).task] = True
    require(shop, ~overdue, "would start later than its within allows")
    return end


def require_jobs_in_order(shop: Shop, times: Timeline) -> None:
    """Raises `InfeasiblePlan` if a job starts before one that it comes after is done."""
    tasks, (earlier, waiting) = shop.tasks, shop.after.T
    ready = np.zeros(len(shop), np.int64)
    np.maximum.at(ready, waiting, times.done[earlier])
    in_time = (tasks.step > 0) | (times.start[times.runs.of_task] >= ready[tasks.job])
    require(shop, in_time, "starts before a job that it comes after is done")


def unmoved(shop: Shop, times: Timeline) -> NDArray[np.bool_]:
    """Returns for each row of the previous plan whether it has kept its machine and its start."""
    previous = shop.previous
    run = times.runs.of_task[owners(previous.first)]
    return (times.runs.machine[run] == previous.machine) & (times.start[run] == previous.start)
