"""Dynamic programming over the sets of completed jobs, run as a beam search of growing width.

A label is a partial sequence: its set of jobs, the machine's time and the cost so far. Labels are
extended in layers by the number of jobs, and pruned by dominance and by completion bounds. A beam
that holds every label that might beat the incumbent is an exact search. Where a beam has to discard
labels, the least bound among those discarded is still a valid lower bound.

Once a beam would take more work than the `lagrangian` bound, that bound is computed. It prunes far
more labels than the `completion_bounds` do.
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
from batchshop.proofs.families.completion_bounds import (
    WeightSplits,
    machine_bound,
    oven_bound,
    weight_splits_of,
)
from batchshop.proofs.families.lagrangian import (
    LagrangianBound,
    fits_in_memory,
    no_lagrangian_bound,
    raise_bound,
    work_of,
)
from batchshop.proofs.families.shortest_paths import cost_to_go
from batchshop.proofs.families.weight_splitting import ascend
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search
from batchshop.solvers.search.clock import spend
from batchshop.solvers.search.threads import Lane, checkpoint

MOST_JOBS = 63  # a set is the bits of one integer
_SECONDS_A_BOUND_TERM = 6e-9
_FIRST_WIDTH = 32
_GROWTH = 8
_WIDEST = 1_100_000  # about 1 GB
_CHILDREN_PER_CALL = 100_000
_WORK_PER_CHILD = 250  # in the units of `work_of`


class Labels(NamedTuple):
    """Partial sequences, as columns."""

    done: Ints
    time: Floats
    cost: Floats
    bound: Floats
    origin: Ints  # 64 * the parent's place in its layer + the job added

    @classmethod
    def zeros(cls, size: int) -> "Labels":
        """Returns that many empty labels."""
        done, origin = np.zeros((2, size), dtype=np.int64)
        return cls(done, np.zeros(size), np.zeros(size), np.zeros(size), origin)

    def take(self, chosen: Ints | NDArray[np.bool_]) -> "Labels":
        """Returns the chosen labels."""
        return Labels(*(column[chosen] for column in self))  # type: ignore[arg-type]


class CompletionBounds(NamedTuple):
    """The data of both kinds of bound on the remaining jobs."""

    splits: WeightSplits
    lagrangian: LagrangianBound


def run(shop: Shop, search: Search[Plan]) -> None:
    """Runs the method `dp`, or refuses a shop with too many jobs."""
    if len(shop) > MOST_JOBS:
        raise InputError(
            f"method dp: {len(shop):,} jobs have 2^{len(shop)} sets, and the limit is {MOST_JOBS} "
            "jobs. Use the method auto, which gives a schedule and a gap at any size."
        )
    deque(beam_searches(shop, search), maxlen=0)


def beam_searches(shop: Shop, search: Search[Plan]) -> Lane:
    """Yields after each of ever wider beam searches, until one is exact or the widest is done."""
    *_, (_, machine_weight) = ascend(shop, 10 * len(shop))
    splits = weight_splits_of(shop, machine_weight)
    predecessors = np.zeros(len(shop), dtype=np.int64)
    for first, second in precedences(shop):
        predecessors[second] = 1 << first
    lagrangian = no_lagrangian_bound(shop)
    lagrangian_work = work_of(shop) if fits_in_memory(shop) else math.inf
    for width in (_FIRST_WIDTH * _GROWTH**number for number in count()):
        if width > _WIDEST or search.closed:
            return
        if width * len(shop) ** 2 * _WORK_PER_CHILD > lagrangian_work and search.best is not None:
            lagrangian = yield from raise_bound(shop, search, machine_weight)
            lagrangian_work = math.inf
        _Beam(shop, search, CompletionBounds(splits, lagrangian), predecessors, width).sweep()
        yield


class _Beam:
    """One beam search of a given width."""

    def __init__(
        self,
        shop: Shop,
        search: Search[Plan],
        bounds: CompletionBounds,
        predecessors: Ints,
        width: int,
    ):
        self._shop = shop
        self._search = search
        self._bounds = bounds
        self._predecessors = predecessors
        self._width, self._least_discarded = width, math.inf

    def sweep(self) -> None:
        """Extends the labels layer by layer, proves their bounds, and offers the best sequence."""
        layer, origins = Labels.zeros(1), list[NDArray[np.int32]]()
        while len(layer.done) and len(origins) < len(self._shop):
            layer = self._next(layer)
            origins.append(layer.origin.astype(np.int32))
            self._search.prove(layer.bound.min(initial=self._least_discarded))
        if len(layer.done):
            order, place = [], int(layer.cost.argmin())
            for origin in reversed(origins):
                place, job = divmod(int(origin[place]), 64)
                order.append(job)
            self._search.offer(order[::-1])

    def _next(self, parents: Labels) -> Labels:
        limit = cutoff(self._shop, self._search.value)
        self._least_discarded = min(self._least_discarded, limit)
        per_call = min(_CHILDREN_PER_CALL // len(self._shop), len(parents.done))
        buffer = Labels.zeros(per_call * len(self._shop))
        placed = np.zeros(len(self._shop.families), dtype=np.int64)
        parts: list[Labels] = []
        for first in range(0, len(parents.done), per_call):
            checkpoint()
            last = min(first + per_call, len(parents.done))
            spend((last - first) * len(self._shop) ** 2 * _SECONDS_A_BOUND_TERM)
            size = _expand(
                self._bounds, self._predecessors, parents, first, last, limit, placed, buffer
            )
            parts.append(buffer.take(np.arange(size)))
            if sum(len(part.done) for part in parts) > 2 * self._width or last == len(parents.done):
                kept, limit = self._narrowed(parts, limit)
                parts = [kept]
        return parts[0]

    def _narrowed(self, parts: list[Labels], limit: float) -> tuple[Labels, float]:
        """Returns the undominated labels that fit the beam, and the bound from which none would."""
        labels = Labels(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
        labels = labels.take(np.argsort(labels.done, kind="stable"))
        keep = np.ones(len(labels.done), dtype=np.bool_)
        _mark_dominated(labels, self._shop.weight, keep)
        labels = labels.take(keep)
        if len(labels.done) > self._width:
            ranked = np.argpartition(labels.bound, self._width)
            limit = float(labels.bound[ranked[self._width]])
            self._least_discarded = min(self._least_discarded, limit)
            labels = labels.take(np.sort(ranked[: self._width]))
        return labels, limit


@kernel
def _expand(
    bounds: CompletionBounds,
    predecessors: Ints,
    parents: Labels,
    first: int,
    last: int,
    limit: float,
    placed: Ints,
    children: Labels,
) -> int:
    """Extends each of those parents by each job. Returns how many children are under the limit."""
    data, (space, table, multiplier) = bounds
    size, jobs, shortest_batch = 0, len(data.time), np.inf
    for family in range(len(placed)):
        shortest_batch = min(shortest_batch, data.batch_time[family])
    for parent in range(first, last):
        before, oven_before, vacancies_before = parents.done[parent], 0.0, 0
        for family in range(len(placed)):
            placed[family] = 0
        state, multipliers_left = 0, 0.0
        for job in range(jobs):
            placed[data.family[job]] += before >> job & 1
            multipliers_left += multiplier[job] * (1 - (before >> job & 1))
        for family in range(len(placed)):
            vacancies = -placed[family] % data.capacity
            oven_before += (placed[family] + vacancies) // data.capacity * data.batch_time[family]
            vacancies_before += vacancies
            state += placed[family] * space.stride[family] if len(table) else 0
        for job in range(jobs):
            if before >> job & 1 or predecessors[job] & ~before:
                continue
            family, done = data.family[job], before | 1 << job
            opens = placed[family] % data.capacity == 0
            oven = oven_before + opens * data.batch_time[family]
            time = max(parents.time[parent], oven) + data.time[job]
            cost = parents.cost[parent] + data.machine_weight[0, job] * time
            # If every batch is full, the next job also waits for one more batch.
            all_full = vacancies_before + opens * data.capacity == 1
            resumes = max(time, oven + shortest_batch) if all_full else time
            placed[family] += 1
            bound = parents.bound[parent]
            if len(table):
                rest = cost_to_go(space, table, state + space.stride[family], time)
                bound = max(bound, cost + rest + multipliers_left - multiplier[job])
            for row in range(len(data.oven_weight)):
                if bound < limit:
                    rest, weight = machine_bound(data, row, done) if row < 2 else (0.0, 0.0)
                    rest += oven_bound(data, row, done, placed, oven) if row else 0.0
                    bound = max(bound, cost + rest + weight * resumes)
            placed[family] -= 1
            if bound < limit:
                children.done[size], children.time[size], children.cost[size] = done, time, cost
                children.bound[size], children.origin[size] = bound, 64 * parent + job
                size += 1
    return size


@kernel
def _mark_dominated(labels: Labels, weight: Floats, keep: NDArray[np.bool_]) -> None:
    """Clears `keep` for the dominated labels.

    Among labels with the same jobs, a dominates b if

        cost[a] + max(time[a] - time[b], 0) * (the remaining weight) <= cost[b],

    since ending later by d delays each remaining job by at most d.
    """
    first = 0
    while first < len(keep):
        last, left = first, 0.0
        while last < len(keep) and labels.done[last] == labels.done[first]:
            last += 1
        for job in range(len(weight)):
            left += weight[job] * (1 - (labels.done[first] >> job & 1))
        for label in range(first, last):
            for other in range(first, last):
                if other != label and keep[other]:
                    delay = max(labels.time[other] - labels.time[label], 0.0)
                    if labels.cost[other] + delay * left <= labels.cost[label]:
                        keep[label] = False
                        break
        first = last
