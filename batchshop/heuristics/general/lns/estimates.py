"""What the search works out from a shop to steer by. None of it decides what is valid."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.priorities import stage_loads
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Calendars, Terms
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general.calendars import fit_each

_SHARE_OF_A_MAXIMUM = 0.15  # that a typical task's delay reaches
_SHARE_OF_A_RUN = 0.3  # that a typical move saves or adds


class Estimates(NamedTuple):
    length: float  # of a typical task
    dearest: float  # what a typical move costs, in the term in which that is most
    cheapest: float  # and in the term in which it is least
    rate_of_maxima: float  # what a tick of a task's delay costs in those terms
    scarcity: Floats  # by machine: about 1 at the bottleneck, and less where there is slack
    due: Ints  # by task: its operation due date
    deadline: Ints  # likewise

    @property
    def rate(self) -> float:
        """What a tick of a typical task's delay costs."""
        return self.dearest / self.length


def estimates_of(shop: Shop, price: Terms) -> Estimates:
    """For moves that are to be judged by those prices."""
    length, weight = float(shop.shortest.mean()), float(shop.jobs.weight.mean())
    maxima = (price.makespan + price.max_tardiness) * _SHARE_OF_A_MAXIMUM
    in_ovens = shop.shortest[shop.stages.is_oven[shop.tasks.stage]]
    times, costs = shop.stages.setup_time.entry, shop.stages.setup_cost.entry
    move = [
        (price.weighted_completion + price.weighted_tardiness) * weight * length,
        price.tardy_jobs * weight * _SHARE_OF_A_RUN,
        maxima * length,
        price.oven_time * _mean(in_ovens) * _SHARE_OF_A_RUN,
        (price.setup_time * _mean(times) + price.setup_cost * _mean(costs)) * _SHARE_OF_A_RUN,
    ]
    move = [cost for cost in move if cost] or [length]
    return Estimates(length, max(move), min(move), maxima, *_of_structure(shop))


def _mean(values: Ints | Floats) -> float:
    return float(values[values > 0].mean()) if values.any() else 0.0


@once_a_shop
def _of_structure(shop: Shop) -> tuple[Floats, Ints, Ints]:
    return _scarcity(shop), _by_step(shop, shop.jobs.due), _by_step(shop, shop.jobs.deadline)


def _scarcity(shop: Shop) -> Floats:
    """Its stage's load against the busiest stage's, times its share of its stage's capacity."""
    stage, speed = shop.machines.stage, shop.machines.capacity.clip(min=1).astype(float)
    _, load = stage_loads(shop)
    return (load / load.max() * np.bincount(stage) / np.bincount(stage, speed))[stage] * speed


def _by_step(shop: Shop, dates: Ints) -> Ints:
    """Each task's last end that meets its job's date, on the machine on which it is quickest."""
    tasks, end = shop.tasks, dates[shop.tasks.job]
    if end.min() == NEVER:
        return end
    machine = np.where(shop.options.time > 0, shop.options.time, NEVER).argmin(axis=1)
    machine = shop.options.machine[np.arange(len(end)), machine]
    backwards, limited = _in_reverse(shop.calendars), ~shop.calendars.always_open[machine]
    order = np.argsort(-tasks.step, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(tasks.step[order])) + 1):
        after, after_last = tasks.after[own].T
        begins = end[after] - shop.shortest[after] - tasks.min_wait[after]
        end[own] = np.where(after < after_last, begins, end[own])
        own = own[limited[own] & (end[own] < shop.horizon)]
        columns = machine[own], -end[own], 0 * own, shop.shortest[own]
        fitted = -np.array(fit_each(backwards, *(each.tolist() for each in columns)), np.int64)
        end[own] = np.where(fitted > -NEVER, fitted, end[own])
    return end


def _in_reverse(calendars: Calendars) -> Calendars:
    """With time running backwards, so that an earliest start is a latest end."""
    order = np.lexsort((-calendars.opens, calendars.owner))
    return Calendars(calendars.first, -calendars.closes[order], -calendars.opens[order]).as_lists()
