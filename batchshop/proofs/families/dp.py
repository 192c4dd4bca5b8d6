"""A dynamic programme over the set of jobs done, in layers of its size.

A label is a time and a cost. Beams grow until one holds every label that might beat the best
schedule. Where a beam is cut, the least bound cut off is still a valid bound. Before the beams
grow costly, the jobs are priced, which bounds labels far more tightly.
"""

import math
from collections import deque
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.errors import InputError
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.models.families.structure import precedences
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.families.dp_bounds import Splits, machine_part, oven_part, splits_of
from batchshop.proofs.families.paths import cost_from
from batchshop.proofs.families.pricing import Prices, affordable, no_prices, priced, work_of
from batchshop.proofs.families.splitting import ascend
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.compiled import kernel
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, checkpoint

MOST_JOBS = 63  # a set is the bits of one integer
_FIRST_WIDTH = 32
_GROWTH = 8
_WIDEST = 1_100_000  # about 1 GB
_CHILDREN_PER_CALL = 100_000
_WORK_PER_CHILD = 250  # in the units of `work_of`


class Labels(NamedTuple):
    done: Ints
    time: Floats
    cost: Floats
    bound: Floats
    origin: Ints  # 64 * the parent's place in its layer + the job added

    @classmethod
    def zeros(cls, size: int) -> "Labels":
        done, origin = np.zeros((2, size), dtype=np.int64)
        return cls(done, np.zeros(size), np.zeros(size), np.zeros(size), origin)

    def take(self, chosen: Ints | NDArray[np.bool_]) -> "Labels":
        return Labels(*(column[chosen] for column in self))  # type: ignore[arg-type]


class Bounds(NamedTuple):
    splits: Splits
    prices: Prices


def run(shop: Shop, search: Search[Plan]) -> None:
    if len(shop) > MOST_JOBS:
        raise InputError(
            f"method dp: {len(shop):,} jobs have 2^{len(shop)} sets, and the limit is {MOST_JOBS} "
            "jobs. Use the method auto, which gives a schedule and a gap at any size."
        )
    deque(beams(shop, search), maxlen=0)


def beams(shop: Shop, search: Search[Plan]) -> Lane:
    *_, (_, share) = ascend(shop, 10 * len(shop))
    splits = splits_of(shop, share)
    needs = np.zeros(len(shop), dtype=np.int64)
    for first, second in precedences(shop):
        needs[second] = 1 << first
    prices, pricing = no_prices(shop), work_of(shop) if affordable(shop) else math.inf
    for width in (_FIRST_WIDTH * _GROWTH**number for number in count()):
        if width > _WIDEST or search.closed:
            return
        if width * len(shop) ** 2 * _WORK_PER_CHILD > pricing and search.best is not None:
            prices, pricing = (yield from priced(shop, search, share)), math.inf
        _Beam(shop, search, Bounds(splits, prices), needs, width).sweep()
        yield


class _Beam:
    def __init__(self, shop: Shop, search: Search[Plan], bounds: Bounds, needs: Ints, width: int):
        self._shop, self._search, self._bounds, self._needs = shop, search, bounds, needs
        self._width, self._least_lost = width, math.inf

    def sweep(self) -> None:
        layer, origins = Labels.zeros(1), list[NDArray[np.int32]]()
        while len(layer.done) and len(origins) < len(self._shop):
            layer = self._next(layer)
            origins.append(layer.origin.astype(np.int32))
            self._search.prove(layer.bound.min(initial=self._least_lost))
        if len(layer.done):
            order, place = [], int(layer.cost.argmin())
            for origin in reversed(origins):
                place, job = divmod(int(origin[place]), 64)
                order.append(job)
            self._search.offer(order[::-1])

    def _next(self, parents: Labels) -> Labels:
        limit = cutoff(self._shop, self._search.value)
        self._least_lost = min(self._least_lost, limit)
        per_call = min(_CHILDREN_PER_CALL // len(self._shop), len(parents.done))
        buffer = Labels.zeros(per_call * len(self._shop))
        placed = np.zeros(len(self._shop.families), dtype=np.int64)
        parts: list[Labels] = []
        for first in range(0, len(parents.done), per_call):
            checkpoint()
            last = min(first + per_call, len(parents.done))
            size = _expand(self._bounds, self._needs, parents, first, last, limit, placed, buffer)
            parts.append(buffer.take(np.arange(size)))
            if sum(len(part.done) for part in parts) > 2 * self._width or last == len(parents.done):
                kept, limit = self._narrowed(parts, limit)
                parts = [kept]
        return parts[0]

    def _narrowed(self, parts: list[Labels], limit: float) -> tuple[Labels, float]:
        """The undominated labels that fit the beam, and the bound from which on none would."""
        labels = Labels(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
        labels = labels.take(np.argsort(labels.done, kind="stable"))
        keep = np.ones(len(labels.done), dtype=np.bool_)
        _mark_dominated(labels, self._shop.weight, keep)
        labels = labels.take(keep)
        if len(labels.done) > self._width:
            ranked = np.argpartition(labels.bound, self._width)
            limit = float(labels.bound[ranked[self._width]])
            self._least_lost = min(self._least_lost, limit)
            labels = labels.take(np.sort(ranked[: self._width]))
        return labels, limit


@kernel
def _expand(
    bounds: Bounds,
    needs: Ints,
    parents: Labels,
    first: int,
    last: int,
    limit: float,
    placed: Ints,
    children: Labels,
) -> int:
    """Adds each job to each of those parents. Returns how many children stay under the limit."""
    data, (lattice, table, price) = bounds
    size, jobs, shortest_batch = 0, len(data.time), np.inf
    for family in range(len(placed)):
        shortest_batch = min(shortest_batch, data.batch_time[family])
    for parent in range(first, last):
        before, oven_before, seats_before = parents.done[parent], 0.0, 0
        for family in range(len(placed)):
            placed[family] = 0
        state, unearned = 0, 0.0
        for job in range(jobs):
            placed[data.family[job]] += before >> job & 1
            unearned += price[job] * (1 - (before >> job & 1))
        for family in range(len(placed)):
            seats = -placed[family] % data.capacity
            oven_before += (placed[family] + seats) // data.capacity * data.batch_time[family]
            seats_before += seats
            state += placed[family] * lattice.stride[family] if len(table) else 0
        for job in range(jobs):
            if before >> job & 1 or needs[job] & ~before:
                continue
            family, done = data.family[job], before | 1 << job
            opens = placed[family] % data.capacity == 0
            oven = oven_before + opens * data.batch_time[family]
            time = max(parents.time[parent], oven) + data.time[job]
            cost = parents.cost[parent] + data.machine_weight[0, job] * time
            # With no seat open, the next job also waits for one more batch.
            no_seat = seats_before + opens * data.capacity == 1
            resumes = max(time, oven + shortest_batch) if no_seat else time
            placed[family] += 1
            bound = parents.bound[parent]
            if len(table):
                rest = cost_from(lattice, table, state + lattice.stride[family], time)
                bound = max(bound, cost + rest + unearned - price[job])
            for row in range(len(data.oven_weight)):
                if bound < limit:
                    rest, weight = machine_part(data, row, done) if row < 2 else (0.0, 0.0)
                    rest += oven_part(data, row, done, placed, oven) if row else 0.0
                    bound = max(bound, cost + rest + weight * resumes)
            placed[family] -= 1
            if bound < limit:
                children.done[size], children.time[size], children.cost[size] = done, time, cost
                children.bound[size], children.origin[size] = bound, 64 * parent + job
                size += 1
    return size


@kernel
def _mark_dominated(labels: Labels, weight: Floats, keep: NDArray[np.bool_]) -> None:
    """Ending later by d delays each job left by at most d. A label that saves that much wins."""
    first = 0
    while first < len(keep):
        last, left = first, 0.0
        while last < len(keep) and labels.done[last] == labels.done[first]:
            last += 1
        for job in range(len(weight)):
            left += weight[job] * (1 - (labels.done[first] >> job & 1))
        for label in range(first, last):
            for rival in range(first, last):
                if rival != label and keep[rival]:
                    delay = max(labels.time[rival] - labels.time[label], 0.0)
                    if labels.cost[rival] + delay * left <= labels.cost[label]:
                        keep[label] = False
                        break
        first = last
