"""Heads and tails: when each task can run, by its own job's route alone, in every schedule."""

from collections.abc import Callable
from functools import cache
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.general.values import MOST_STEPS
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import calendars

_MOST_INTERPRETED = 300_000  # fittings into calendars; more are worth loading Numba for


class HeadsAndTails(NamedTuple):
    """What each route needs before and after each task, in ticks.

    They hold of the jobs that are made. A head past the shop's horizon, which means that its job
    cannot be, is cut to it.
    """

    head: Ints  # by task, its earliest start
    tail: Ints  # by task, the least time from its end to its job's completion
    latest_end: Ints  # by task, for its job's deadline; NEVER if there is none
    done: Ints  # by job, its earliest completion


@once_a_shop
def heads_and_tails(shop: Shop) -> HeadsAndTails:
    """Returns the limits on each task's times that its own route and the calendars set."""
    tasks = shop.tasks
    order = np.argsort(tasks.step, kind="stable")
    layers = np.split(order, np.flatnonzero(np.diff(tasks.step[order])) + 1)
    all_pieces, tail = _turns(shop) * shop.shortest, np.zeros(shop.task_count, np.int64)
    for own in reversed(layers):
        after, after_last = tasks.after[own].T
        work = np.where(after_last - after > 1, all_pieces[after], shop.shortest[after])
        tail[own] = (tasks.min_wait[after] + work + tail[after]) * (after < after_last)
    head, last_end = _heads(shop, layers, all_pieces, shop.earliest_start)
    if len(shop.after):
        ready = _after_earlier_jobs(shop, shop.latest_by_job(last_end + tail), all_pieces + tail)
        earliest = np.maximum(shop.earliest_start, ready[tasks.job] * (tasks.step == 0))
        head, last_end = _heads(shop, layers, all_pieces, earliest)
    deadline = shop.jobs.deadline[tasks.job]
    latest_end = np.where(deadline < NEVER, deadline - tail, NEVER)
    return HeadsAndTails(head, tail, latest_end, shop.latest_by_job(last_end + tail))


def _heads(shop: Shop, layers: list[Ints], all_pieces: Ints, earliest: Ints) -> tuple[Ints, Ints]:
    """Returns each task's earliest start, and the earliest end of its job's last piece there."""
    tasks, fitter = shop.tasks, _Fitter(shop)
    head, end, last_end = np.zeros((3, shop.task_count), np.int64)
    for own in layers:
        before, after_last = tasks.before[own].T
        waited = (last_end[before] + tasks.min_wait[own]) * (before < after_last)
        last_ready = np.maximum(waited, earliest[own])
        ready = np.maximum(end[before] + tasks.min_wait[own], earliest[own])
        ready = np.where(after_last - before == 1, ready, last_ready)
        head[own], end[own] = fitter.earliest(own, ready)
        last_piece = fitter.earliest(own, last_ready)[1] if (ready < last_ready).any() else 0
        last_end[own] = np.maximum(np.maximum(end[own], last_piece), head[own] + all_pieces[own])
    return head, last_end


def _after_earlier_jobs(shop: Shop, done: Ints, rest: Ints) -> Ints:
    """Returns when the jobs before each job can be done. `rest` is from each task's start."""
    route = np.zeros(len(shop), np.int64)
    np.maximum.at(route, shop.tasks.job, rest * (shop.tasks.step == 0))
    earlier, ends, lengths = shop.earlier_jobs, done.tolist(), route.tolist()
    ready = [0] * len(shop)
    for job in TopologicalSorter(earlier).static_order():
        ready[job] = max((ends[each] for each in earlier.get(job, ())), default=0)
        if lengths[job]:
            ends[job] = min(max(ends[job], ready[job] + lengths[job]), shop.horizon)
    return np.array(ready)


def longest_windows(shop: Shop) -> Ints:
    """Returns each machine's longest open window, or 0 if it is never open."""
    windows, longest = shop.calendars, np.zeros(len(shop.machines.stage), np.int64)
    np.maximum.at(longest, windows.owner, windows.closes - windows.opens)
    return longest


def _turns(shop: Shop) -> Ints:
    """The runs that some machine needs for a task and its job's other pieces at that step."""
    tasks, (machine, time) = shop.tasks, shop.options
    room = shop.machines.capacity[machine] // tasks.size.clip(min=1)[:, None]
    pieces = np.unique(tasks.job * MOST_STEPS + tasks.step, return_counts=True)[1]
    pieces = np.where(shop.jobs.is_named[tasks.job], 1, np.repeat(pieces, pieces))
    room = np.where((shop.stages.is_oven[tasks.stage] & (tasks.size == 0))[:, None], NEVER, room)
    at_once = (room.clip(1, pieces[:, None]) * shop.copies[machine] * (time > 0)).sum(axis=1)
    return -(-pieces // at_once.clip(min=1))


class _Fitter:
    """Fits tasks into the calendars of all their machines at once."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self._longest = shop, longest_windows(shop)
        self._limited = ~shop.hours.unlimited
        pinned = shop.tasks.stage[shop.tasks.pin_machine != NONE]  # its setup may precede `now`
        self._now = shop.now * (np.bincount(pinned, minlength=len(shop.stages.is_oven)) == 0)
        many = (self._limited[shop.options.machine] & (shop.options.time > 0)).sum()
        self._lists = shop.hours.as_lists() if many <= _MOST_INTERPRETED else None

    def earliest(self, own: Ints, ready: Ints) -> tuple[Ints, Ints]:
        """The first start and the first end of these tasks, each on the machine best for it."""
        shop, tasks = self._shop, self._shop.tasks
        machine, time = shop.options.machine[own], shop.options.time[own]
        last = shop.machines.last_family[machine]
        stage = shop.machines.stage[machine]
        family = tasks.family[own, None] * (time > 0)
        group = shop.machines.setup_group[machine]
        as_first = setup_between(shop.stages.setup_time, group, last, family)
        setup = np.minimum(shop.setup_range[0][own, None], as_first)
        fits = (time > 0) & (setup + time <= self._longest[machine])  # some window, at least
        free = np.maximum(shop.machines.free[machine], self._now[stage])
        start = np.where(fits, np.maximum(ready[:, None], free + setup), NEVER)
        end, most = start + time, np.broadcast_to(tasks.max_time[own, None], time.shape)
        if (limited := fits & self._limited[machine]).any():
            columns = (each[limited] for each in (machine, start, setup, time, 0 * end, most))
            start[limited], end[limited] = self._fitted(*columns)
        return start.min(axis=1).clip(max=shop.horizon), end.min(axis=1).clip(max=shop.horizon)

    def _fitted(self, *columns: Ints) -> tuple[Ints, Ints]:
        if self._lists is None:
            return compiled_time_each()(self._shop.hours, *columns)
        return calendars.time_each(self._lists, *(column.tolist() for column in columns))


@cache
def compiled_time_each() -> Callable[..., tuple[Ints, Ints]]:
    from batchshop.solvers.kernels.compiled import kernel, shared

    for function, inline in calendars.FOR_KERNELS.items():
        shared(function, inline)
    return kernel(calendars.time_each)
