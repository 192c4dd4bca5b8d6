"""What the search works out from a shop to steer by. None of it decides what is valid."""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.heuristics.general.priorities import stage_loads
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, Calendars, Hours, Terms
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general import Timeline
from batchshop.schedules.timing.general.calendars import earliest_start, paused_end

_SHARE_OF_A_MAXIMUM = 0.15  # that a typical task's delay reaches
_SHARE_OF_A_RUN = 0.3  # that a typical move saves or adds
_PASSED_ON = 0.75  # the factor on the squared ratio of flow time to processing time
MOST_CONGESTION = 6.0  # the most by which queues raise the first temperature


class Estimates(NamedTuple):
    """A shop's typical times and costs, its bottlenecks, and each task's own dates."""

    length: float  # of a typical task
    dearest: float  # what a typical move costs, in the term in which that is most
    cheapest: float  # and in the term in which it is least
    rate_of_maxima: float  # what a tick of a task's delay costs in the terms that are maxima
    scarcity: Floats  # by machine: about 1 at the bottleneck, and less where there is slack
    due: Ints  # by task: its operation due date
    deadline: Ints  # likewise

    @property
    def rate(self) -> float:
        """What a tick of a typical task's delay costs."""
        return self.dearest / self.length


def estimates_of(shop: Shop, price: Terms) -> Estimates:
    """Returns the estimates for moves that are to be judged by those prices."""
    length, weight = float(shop.shortest.mean()), float(shop.jobs.weight.mean())
    maxima = (price.makespan + price.max_tardiness) * _SHARE_OF_A_MAXIMUM
    in_ovens = shop.shortest[shop.stages.is_oven[shop.tasks.stage]]
    times, costs = shop.stages.setup_time.entry, shop.stages.setup_cost.entry
    energy = price.energy_cost * _mean(shop.machines.power) * _mean(shop.tariff.price)
    move = [
        (price.weighted_completion + price.weighted_tardiness) * weight * length,
        price.tardy_jobs * weight * _SHARE_OF_A_RUN,
        maxima * length,
        price.weighted_earliness * weight * length,
        energy * length * _SHARE_OF_A_RUN,
        price.moved,
        price.oven_time * _mean(in_ovens) * _SHARE_OF_A_RUN,
        (price.setup_time * _mean(times) + price.setup_cost * _mean(costs)) * _SHARE_OF_A_RUN,
    ]
    move = [cost for cost in move if cost] or [price.penalties * _mean(shop.jobs.penalty) or length]
    return Estimates(length, max(move), min(move), maxima, *_of_structure(shop))


def congestion(shop: Shop, times: Timeline) -> float:
    """Returns how many times dearer a plan's queues make a typical move, in a sum over the jobs.

    A delay is passed on until its queue has emptied. What that costs grows with the square of the
    ratio of flow time to processing time.
    """
    price, before = shop.price, shop.tasks.before
    if not (price.weighted_completion or price.weighted_tardiness):
        return 1.0
    end, is_made = times.task_ends, times.runs.of_task != NONE
    ready = np.where(before[:, 0] < before[:, 1], end[before[:, 0]], shop.earliest_start)
    flow = (end - ready)[is_made].sum(dtype=float) / max(shop.shortest[is_made].sum(dtype=float), 1)
    return float(np.clip(_PASSED_ON * flow**2, 1.0, MOST_CONGESTION))


def _mean(values: Ints | Floats) -> float:
    """Returns the mean of the values above 0, or 0 if there are none."""
    return float(values[values > 0].mean()) if values.any() else 0.0


@once_a_shop
def _of_structure(shop: Shop) -> tuple[Floats, Ints, Ints]:
    """Returns the estimates that no price changes: `scarcity`, `due` and `deadline`."""
    pins = np.where(shop.tasks.pin_machine != NONE, shop.earliest_start + shop.shortest, NEVER)
    due, deadline = (
        _by_step(shop, _by_job(shop, dates)) for dates in (shop.jobs.due, shop.jobs.deadline)
    )
    return _scarcity(shop), due, np.minimum(deadline, _by_step(shop, pins))


def _by_job(shop: Shop, dates: Ints) -> Ints:
    """Returns by task its job's date, or less if the jobs that come after it need the time."""
    limits, dates = heads_and_tails(shop), dates.copy()
    route = shop.latest_by_job(shop.shortest + limits.tail) * (shop.jobs.floor == 0)
    for job in reversed(list(TopologicalSorter(shop.earlier_jobs).static_order())):
        if dates[job] < NEVER and (earlier := shop.earlier_jobs.get(job)):
            dates[earlier] = np.minimum(dates[earlier], dates[job] - route[job])
    return dates[shop.tasks.job]


def _scarcity(shop: Shop) -> Floats:
    """Returns by machine its stage's load over the busiest's, times its relative capacity."""
    stage, speed = shop.machines.stage, shop.machines.capacity.clip(min=1).astype(float)
    _, load = stage_loads(shop)
    return (load / load.max() * np.bincount(stage) / np.bincount(stage, speed))[stage] * speed


def _by_step(shop: Shop, dates: Ints) -> Ints:
    """Returns each task's last end that meets its own and later dates, on its quickest machine."""
    tasks, start, end = shop.tasks, dates.copy(), dates.copy()
    if end.min() == NEVER:
        return end
    machine = np.where(shop.options.time > 0, shop.options.time, NEVER).argmin(axis=1)
    machine = shop.options.machine[np.arange(len(end)), machine]
    hours = shop.hours
    backwards = Hours(_in_reverse(hours.open), _in_reverse(hours.staffed), hours.pauses.tolist())
    limited = ~hours.unlimited[machine]
    order = np.argsort(-tasks.step, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(tasks.step[order])) + 1):
        after, after_last = tasks.after[own].T
        begins = start[after] - tasks.min_wait[after]
        end[own] = np.where(after < after_last, np.minimum(begins, end[own]), end[own])
        start[own] = end[own] - shop.shortest[own]
        own = own[limited[own] & (end[own] < shop.horizon)]
        for task, *run in np.stack([own, machine[own], end[own], shop.shortest[own]], 1).tolist():
            start[task], end[task] = _latest_times(backwards, *run)
    return end


def _latest_times(backwards: Hours, machine: int, end: int, length: int) -> tuple[int, int]:
    """Returns about the last start and end by `end`: open and staffed hours get one look each."""
    staffed, last = backwards.staffed, earliest_start(backwards.open, machine, -end, 0, length)
    if backwards.pauses[machine]:
        last = earliest_start(staffed, machine, last, 0, 0)
        first = paused_end(staffed, machine, last, length, -NEVER)
    else:
        first = earliest_start(staffed, machine, last + length, 0, 0)
        last = first - length
    return (-first, -last) if max(first, last) < NEVER else (end - length, end)


def _in_reverse(calendars: Calendars) -> Calendars:
    """Returns the calendars with time reversed, so that an earliest start is a latest end."""
    order = np.lexsort((-calendars.closes, -calendars.opens, calendars.owner))
    return Calendars(calendars.first, -calendars.closes[order], -calendars.opens[order]).as_lists()
