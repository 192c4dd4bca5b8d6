"""Heads and tails: when each task can run, by its own job's route alone, in every schedule."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import calendars

_MOST_INTERPRETED = 300_000  # fittings into calendars; more are worth loading Numba for


class HeadsAndTails(NamedTuple):
    """In ticks. A head past the shop's horizon, which means no schedule, is cut to it."""

    head: Ints  # by task, its earliest start
    tail: Ints  # by task, the least time from its end to its job's completion
    latest_end: Ints  # by task, for its job's deadline; NEVER if there is none
    done: Ints  # by job, its earliest completion


@once_a_shop
def heads_and_tails(shop: Shop) -> HeadsAndTails:
    tasks, jobs = shop.tasks, shop.jobs
    order = np.argsort(tasks.step, kind="stable")
    layers = np.split(order, np.flatnonzero(np.diff(tasks.step[order])) + 1)
    fitter, all_pieces = _Fitter(shop), _turns(shop) * shop.shortest
    head, end, last_end, tail = np.zeros((4, shop.task_count), np.int64)
    for own in layers:
        before, after_last = tasks.before[own].T
        release, is_first = jobs.release[tasks.job[own]], before == after_last
        last_ready = np.where(is_first, release, last_end[before]) + tasks.min_wait[own]
        ready = np.where(after_last - before == 1, end[before] + tasks.min_wait[own], last_ready)
        head[own], end[own] = fitter.earliest(own, ready)
        last_piece = fitter.earliest(own, last_ready)[1] if (ready < last_ready).any() else 0
        last_end[own] = np.maximum(np.maximum(end[own], last_piece), head[own] + all_pieces[own])
    for own in reversed(layers):
        after, after_last = tasks.after[own].T
        work = np.where(after_last - after > 1, all_pieces[after], shop.shortest[after])
        tail[own] = (tasks.min_wait[after] + work + tail[after]) * (after < after_last)
    deadline = jobs.deadline[tasks.job]
    done = np.maximum.reduceat(last_end + tail, jobs.first_task[:-1])
    return HeadsAndTails(head, tail, np.where(deadline < NEVER, deadline - tail, NEVER), done)


def longest_windows(shop: Shop) -> Ints:
    """By machine; 0 if it is never open."""
    windows, longest = shop.calendars, np.zeros(len(shop.machines.stage), np.int64)
    np.maximum.at(longest, windows.owner, windows.closes - windows.opens)
    return longest


def _turns(shop: Shop) -> Ints:
    """The runs that some machine needs for a task and its job's other pieces at that step."""
    tasks, (machine, time) = shop.tasks, shop.options
    room = shop.machines.capacity[machine] // tasks.size.clip(min=1)[:, None]
    pieces = np.diff(np.flatnonzero(np.append(tasks.piece, 0) == 0))
    pieces = np.repeat(pieces, pieces)
    room = np.where((shop.stages.is_oven[tasks.stage] & (tasks.size == 0))[:, None], NEVER, room)
    at_once = (room.clip(1, pieces[:, None]) * shop.copies[machine] * (time > 0)).sum(axis=1)
    return -(-pieces // at_once.clip(min=1))


class _Fitter:
    """Fits tasks into the calendars of all their machines at once."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self._longest = shop, longest_windows(shop)
        self._limited = ~shop.calendars.always_open
        many = (self._limited[shop.options.machine] & (shop.options.time > 0)).sum()
        self._lists = shop.calendars.as_lists() if many <= _MOST_INTERPRETED else None

    def earliest(self, own: Ints, ready: Ints) -> tuple[Ints, Ints]:
        """The first start and the first end of these tasks, each on the machine best for it."""
        shop, tasks = self._shop, self._shop.tasks
        machine, time = shop.options.machine[own], shop.options.time[own]
        last = shop.machines.last_family[machine]
        stage = shop.machines.stage[machine]
        as_first = setup_between(
            shop.stages.setup_time, stage, last, tasks.family[own, None] * (time > 0)
        )
        setup = np.minimum(shop.setup_range[0][own, None], as_first)
        fits = (time > 0) & (setup + time <= self._longest[machine])  # some window, at least
        start = np.where(fits, np.maximum(ready[:, None], setup), NEVER)
        if (limited := fits & self._limited[machine]).any():
            start[limited] = self._fitted(
                *(each[limited] for each in (machine, start, setup, time))
            )
        first, end = start.min(axis=1), (start + time).min(axis=1)
        return first.clip(max=shop.horizon), end.clip(max=shop.horizon)

    def _fitted(self, *columns: Ints) -> Ints:
        if self._lists is None:
            return compiled_fit_each()(self._shop.calendars, *columns)
        return calendars.fit_each(self._lists, *(column.tolist() for column in columns))


@cache
def compiled_fit_each() -> Callable[..., Ints]:
    from batchshop.solvers.compiled import kernel, shared

    shared(calendars.first_window_until)
    shared(calendars.earliest_start)
    return kernel(calendars.fit_each)
