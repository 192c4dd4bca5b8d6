"""The preemptive relaxation: machines pooled into one, which may interrupt tasks and share itself.

A task's *work* is its time, and in an oven that times its size. The pool does as much work in a
tick as its open machines could. A resource is such a pool too: its speed is its amount, and a
task's work is its time, times what it holds and its share of what its run needs.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import owners
from batchshop.instances.grid import Floats, Ints

_NOISE = 1e-11


class Served(NamedTuple):
    """How each task is served, on a clock that counts work."""

    end: Floats
    middle: Floats  # the mean moment of its work


def serve(ready: Floats, work: Floats, rank: Floats) -> Served:
    """Always works on the ready task of the lowest rank."""
    order = np.argsort(rank, kind="stable")
    arrivals = np.argsort(ready[order], kind="stable")
    moments, left = [*ready[order][arrivals].tolist(), np.inf], work[order].tolist()
    end, moment_sum, waiting = [0.0] * len(left), [0.0] * len(left), list[int]()
    for task, now, until in zip(arrivals.tolist(), moments, moments[1:], strict=False):
        heapq.heappush(waiting, task)
        while waiting and now < until:
            first = waiting[0]
            piece = min(left[first], until - now)
            moment_sum[first] += piece * (now + piece / 2)
            if piece < left[first]:
                left[first] -= piece
                break
            end[heapq.heappop(waiting)] = now = now + piece
    back = order.argsort()
    middle = np.divide(np.array(moment_sum)[back], work, out=ready.copy(), where=work > 0)
    return Served(np.where(work > 0, np.array(end)[back], ready), middle)


class Pool:
    """Some machines of one stage or one resource, and the tasks that cannot do without it."""

    def __init__(
        self,
        shop: Shop,
        tasks: Ints,
        work: Floats,
        edges: Ints,
        changes: Floats,
        machines: Ints | None,
    ) -> None:
        """Makes a pool whose speed makes those `changes` at those `edges`."""
        self.tasks, self.work, self.machines = tasks, work, machines
        moments, place = np.unique(
            np.r_[0, shop.horizon, edges].clip(0, shop.horizon), return_inverse=True
        )
        speeds = np.bincount(place, np.r_[0, 0, changes]).cumsum()[:-1].clip(min=0)
        self.speed = float(speeds.max(initial=0)) or 1.0
        self._moments = moments.astype(float)
        self._supply = np.r_[0, (speeds * np.diff(moments)).cumsum()]

    @classmethod
    def of_machines(cls, shop: Shop, machines: Ints, tasks: Ints) -> "Pool":
        """A machine works in its open windows or, if it pauses, in its staffed ones."""
        is_oven = shop.stages.is_oven[shop.machines.stage[machines[0]]]
        work = shop.shortest[tasks].astype(float) * (shop.tasks.size[tasks] if is_oven else 1)
        speeds, edges, changes = shop.machines.capacity.clip(min=1).astype(float), [], []
        for calendars, pauses in (shop.hours.open, False), (shop.hours.staffed, True):
            owner = calendars.owner
            own = np.isin(owner, machines) & (shop.hours.pauses[owner] == pauses)
            free = shop.machines.free[owner[own]]
            edges += [
                np.maximum(calendars.opens[own], free),
                np.maximum(calendars.closes[own], free),
            ]
            changes += [speeds[owner[own]], -speeds[owner[own]]]
        return cls(shop, tasks, work, np.concatenate(edges), np.concatenate(changes), machines)

    def supply(self, moment: Ints | Floats) -> Floats:
        """The work that the open windows hold before each moment."""
        return np.interp(moment, self._moments, self._supply)

    def moment(self, supply: Floats) -> Floats:
        """When they first hold so much. Noise must not carry it over a closed stretch."""
        return np.interp(supply * (1 - _NOISE) - _NOISE, self._supply, self._moments)


def pools(shop: Shop, stage: int, most_parts: int) -> list[Pool]:
    """The whole stage, and then the sets of machines that the most tasks are confined to."""
    tasks, machines = np.flatnonzero(shop.tasks.stage == stage), np.array(shop.machines_at(stage))
    if not tasks.size:
        return []
    column = shop.machines.column[machines]
    usable = shop.tasks.time[tasks, : column.max() + 1] > 0
    found = [Pool.of_machines(shop, machines[usable.max(axis=0)[column]], tasks)]
    confined = usable[(usable != usable.any(axis=0)).any(axis=1)]
    parts, counts = np.unique(confined, axis=0, return_counts=True)
    tasks_a_machine = counts / (parts @ np.bincount(column))
    for part in parts[np.argsort(-tasks_a_machine, kind="stable")[:most_parts]]:
        found.append(
            Pool.of_machines(shop, machines[part[column]], tasks[(usable <= part).all(axis=1)])
        )
    return found


def resource_pools(shop: Shop, most: int) -> Iterator[Pool]:
    """Yields a pool for each of the resources that have the most work for their largest amount."""
    (amounts, needs, holds), (machine, time) = shop.resources, shop.options
    if not len(amounts.since):
        return
    size = shop.tasks.size[:, None] / shop.machines.capacity[machine].clip(min=1)
    share = np.where(shop.stages.is_oven[shop.tasks.stage, None], size, 1.0)
    needer, holder, found = owners(needs.first), owners(holds.first), []
    for resource in range(len(amounts.first) - 1):
        needed, held = needs.resource == resource, holds.resource == resource
        by_machine = np.bincount(needer[needed], needs.run[needed], len(shop.copies))
        rate = np.bincount(holder[held], holds.amount[held], shop.task_count).astype(float)
        if needed.any():
            rate += np.where(time > 0, by_machine[machine] * share, np.inf).min(axis=1)
        own = slice(*amounts.first[resource : resource + 2])
        if len(tasks := np.flatnonzero(rate)):
            work = (rate * shop.shortest)[tasks]
            found.append((work.sum() / max(amounts.amount[own].max(), 1), tasks, work, own))
    for _, tasks, work, own in sorted(found, key=lambda each: -each[0])[:most]:
        changes = np.diff(amounts.amount[own], prepend=0).astype(float)
        yield Pool(shop, tasks, work, amounts.since[own], changes, None)
