"""The preemptive relaxation: machines pooled into one, which may interrupt tasks and share itself.

A task's *work* is its time, and in an oven that times its size. The pool does as much work in a
tick as its open machines could.
"""

import heapq
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints

_NOISE = 1e-11


class Served(NamedTuple):
    """By task, on a clock that counts work."""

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
    """Some machines of one stage, and the tasks that can go nowhere else."""

    def __init__(self, shop: Shop, machines: Ints, tasks: Ints) -> None:
        self.machines, self.tasks = machines, tasks
        self.stage = int(shop.machines.stage[machines[0]])
        is_oven = shop.stages.is_oven[self.stage]
        self.work = shop.shortest[tasks].astype(float) * (shop.tasks.size[tasks] if is_oven else 1)
        speeds = shop.machines.capacity.clip(min=1).astype(float)
        self.speed = float(speeds[machines].sum())
        owner = shop.calendars.owner
        own = np.isin(owner, machines)
        edges = np.r_[0, shop.horizon, shop.calendars.opens[own], shop.calendars.closes[own]]
        moments, place = np.unique(edges.clip(0, shop.horizon), return_inverse=True)
        change = np.bincount(place, np.r_[0, 0, speeds[owner[own]], -speeds[owner[own]]])
        self._moments = moments.astype(float)
        self._supply = np.r_[0, (change.cumsum()[:-1] * np.diff(moments)).cumsum()]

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
    found = [Pool(shop, machines[usable.max(axis=0)[column]], tasks)]
    confined = usable[(usable != usable.any(axis=0)).any(axis=1)]
    parts, counts = np.unique(confined, axis=0, return_counts=True)
    tasks_a_machine = counts / (parts @ np.bincount(column))
    for part in parts[np.argsort(-tasks_a_machine, kind="stable")[:most_parts]]:
        found.append(Pool(shop, machines[part[column]], tasks[(usable <= part).all(axis=1)]))
    return found
