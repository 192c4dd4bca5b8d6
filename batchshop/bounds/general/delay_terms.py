"""Bounds on the terms that can gain from a delay."""

import numpy as np

from batchshop.bounds.general.heads_and_tails import heads_and_tails
from batchshop.bounds.general.run_counts import RunCounter
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, owners
from batchshop.instances.grid import Floats, Ints

_NOISE = 1e-12


def least_earliness(shop: Shop) -> float:
    """Returns the earliness of jobs that are done, or whose deadlines precede their due dates."""
    jobs = shop.jobs
    latest = np.maximum(jobs.floor, jobs.deadline * (np.diff(jobs.first_task) > 0))
    return float(jobs.weight @ (jobs.early_before - latest).clip(min=0))


def least_moved(shop: Shop) -> float:
    """The previous rows at whose time or on whose machine their step can no longer start."""
    previous, task = shop.previous, owners(shop.previous.first)
    known = previous.machine != NONE
    allowed = known & (shop.tasks.time[task, shop.machines.column[previous.machine] * known] > 0)
    in_time = (heads_and_tails(shop).head[task] <= previous.start) & (
        previous.start <= shop.latest_start[task]
    )
    return float((~(allowed & in_time)).sum())


def least_energy_cost(shop: Shop, counter: RunCounter) -> float:
    """Each stage's fewest runs, at its least power, in the cheapest time that its machines have."""
    head, total = heads_and_tails(shop).head, 0.0
    for stage in np.unique(shop.tasks.stage).tolist():
        own = np.flatnonzero(shop.tasks.stage == stage)
        machines = [m for m in shop.machines_at(stage) if shop.copies[m] and shop.time_on(m).any()]
        last = int(heads_and_tails(shop).latest_end[own].max())
        price, ticks = _tariff_between(shop, int(head[own].min()), last)
        work = float(counter.fewest(own).length.sum()) / shop.copies[machines].sum()
        paid = np.interp(work, np.r_[0, ticks.cumsum()], np.r_[0, (price * ticks).cumsum()])
        total += paid * shop.copies[machines].sum() * shop.machines.power[machines].min()
    return total * (1 - _NOISE)


def _tariff_between(shop: Shop, first: int, last: int) -> tuple[Floats, Floats]:
    """Returns the tariff's prices, lowest first, and how long each holds before the horizon."""
    edges: Ints = np.append(shop.tariff.since, shop.horizon).clip(
        first, max(min(last, shop.horizon), first)
    )
    order = np.argsort(shop.tariff.price, kind="stable")
    return shop.tariff.price[order], np.diff(edges)[order].astype(float)
