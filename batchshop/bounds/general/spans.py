"""When each task can run, from its own job's route alone. Every schedule keeps these limits."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints

_MOST_SKIPS = 8  # of windows too short for a task; stopping early only weakens its head


class Spans(NamedTuple):
    """In ticks. A head past the shop's horizon, which means no schedule, is cut to it."""

    head: Ints  # by task, its earliest start
    tail: Ints  # by task, the least time from its end to its job's completion
    latest_end: Ints  # by task, for its job's deadline; NEVER if there is none
    done: Ints  # by job, its earliest completion


def spans(shop: Shop) -> Spans:
    tasks, jobs = shop.tasks, shop.jobs
    order = np.argsort(tasks.step, kind="stable")
    layers = np.split(order, np.flatnonzero(np.diff(tasks.step[order])) + 1)
    calendar, all_pieces = _Calendar(shop), _turns(shop) * shop.shortest
    head, end, last_end, tail = np.zeros((4, shop.task_count), np.int64)
    for own in layers:
        before, after_last = tasks.before[own].T
        release, is_first = jobs.release[tasks.job[own]], before == after_last
        last_ready = np.where(is_first, release, last_end[before]) + tasks.min_wait[own]
        ready = np.where(after_last - before == 1, end[before] + tasks.min_wait[own], last_ready)
        head[own], end[own] = calendar.earliest(own, ready)
        last_piece = calendar.earliest(own, last_ready)[1] if (ready < last_ready).any() else 0
        last_end[own] = np.maximum(np.maximum(end[own], last_piece), head[own] + all_pieces[own])
    for own in reversed(layers):
        after, after_last = tasks.after[own].T
        work = np.where(after_last - after > 1, all_pieces[after], shop.shortest[after])
        tail[own] = (tasks.min_wait[after] + work + tail[after]) * (after < after_last)
    deadline = jobs.deadline[tasks.job]
    done = np.maximum.reduceat(last_end + tail, jobs.first_task[:-1])
    return Spans(head, tail, np.where(deadline < NEVER, deadline - tail, NEVER), done)


def machine_of(shop: Shop) -> Ints:
    """The machine behind each entry of `tasks.time`; any one where the entry is padding."""
    first = shop.stages.first_machine[shop.tasks.stage]
    return (first[:, None] + np.arange(shop.tasks.time.shape[1])) * (shop.tasks.time > 0)


def longest_windows(shop: Shop) -> Ints:
    """By machine; 0 if it is never open."""
    machines, longest = shop.machines, np.zeros(len(shop.machines.stage), np.int64)
    owner = np.repeat(np.arange(len(longest)), np.diff(machines.first_window))
    np.maximum.at(longest, owner, machines.closes - machines.opens)
    return longest


def _turns(shop: Shop) -> Ints:
    """The runs that some machine needs for a task and its job's other pieces at that step."""
    tasks = shop.tasks
    room = shop.machines.capacity[machine_of(shop)] // tasks.size.clip(min=1)[:, None]
    pieces = np.diff(np.flatnonzero(np.append(tasks.piece, 0) == 0))
    pieces = np.repeat(pieces, pieces)
    room = np.where((shop.stages.is_oven[tasks.stage] & (tasks.size == 0))[:, None], NEVER, room)
    at_once = (room.clip(1, pieces[:, None]) * (tasks.time > 0)).sum(axis=1)
    return -(-pieces // at_once.clip(min=1))


class _Calendar:
    """Looks up windows for many tasks and machines at once."""

    def __init__(self, shop: Shop) -> None:
        machines, stages = shop.machines, shop.stages
        self._shop, self._machine = shop, machine_of(shop)
        owner = np.repeat(np.arange(len(machines.stage)), np.diff(machines.first_window))
        self._longest = longest_windows(shop)
        self._moments = np.unique(machines.closes)
        self._keys = self._key(owner, machines.closes)
        self._opens, self._closes = np.append(machines.opens, 0), np.append(machines.closes, 0)
        known = np.arange(stages.setup_time.shape[1]) < stages.families[:, None]
        after_any = np.where(known[:, :, None], stages.setup_time, NEVER).min(axis=1)
        as_first = stages.setup_time[machines.stage, machines.last_family]
        self._least_setup = np.minimum(after_any[machines.stage], as_first)

    def earliest(self, own: Ints, ready: Ints) -> tuple[Ints, Ints]:
        """The first start and the first end of these tasks, each on the machine best for it."""
        shop = self._shop
        machine, time = self._machine[own], shop.tasks.time[own]
        setup = self._least_setup[machine, shop.tasks.family[own, None]]
        fits = (time > 0) & (setup + time <= self._longest[machine])  # some window, at least
        start = np.where(fits, ready[:, None], NEVER)
        for _ in range(_MOST_SKIPS):
            window = np.searchsorted(self._keys, self._key(machine, start + time))
            exists = window < shop.machines.first_window[machine + 1]
            start = np.where(exists, np.maximum(start, self._opens[window] + setup), NEVER)
            if (start + time <= self._closes[window])[exists].all():
                break
        first, end = start.min(axis=1), (start + time).min(axis=1)
        return first.clip(max=shop.horizon), end.clip(max=shop.horizon)

    def _key(self, machine: Ints, moment: Ints) -> Ints:
        return machine * (len(self._moments) + 1) + np.searchsorted(self._moments, moment)
