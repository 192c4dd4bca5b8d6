"""Dynamic programming over subsets for one machine that never waits, from the last job backwards.

A *label* is a set of jobs that end the sequence. It is dropped once its cost plus a bound on the
jobs before it reaches the best plan's. The bound is the Lagrangian bound of the
`pseudo_schedules`, which holds for any multipliers. Where a layer has too many labels, the worst
are dropped too, and no more than their least bound is proven.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.pseudo_schedules import cheapest_sequences, jobs_until
from batchshop.proofs.volume import ascend
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, checkpoint

_MOST_JOBS = 128
_MOST_CELLS = 2_000_000  # jobs times ticks
_ITERATIONS_A_JOB = 25
_WIDTHS = 300, 5_000, 60_000, 300_000  # labels of each size
_NOISE = 1e-12  # of the sum of the multipliers' sizes


def suits(shop: Shop) -> bool:
    """Returns whether each job is one task, and the tables are small enough."""
    one_each = shop.task_count == len(shop) <= _MOST_JOBS
    return one_each and shop.horizon * len(shop) <= _MOST_CELLS


def lane(shop: Shop, search: Search[Plan], widths: tuple[int, ...] = _WIDTHS) -> Lane:
    """Raises the bound, and then yields after each of ever wider beam searches. It needs a plan."""
    relaxed = _StateSpaceRelaxation(shop)
    dual = relaxed.cost[np.arange(len(shop)), relaxed.time]
    steps = ascend(relaxed.solve, dual, lambda: search.value, lowest=-np.inf, patience=10)
    for step in islice(steps, _ITERATIONS_A_JOB * len(shop)):
        dual = step.multipliers
        search.prove(step.bound)
        if search.stopped:
            return
    relaxed.solve(dual)
    for width in widths:
        order, bound = _beam_search(relaxed, dual, cutoff(shop, search.value), width)
        if order:
            search.offer(Plan.of([[[job] for job in order]]))
        search.prove(bound)
        yield


class _StateSpaceRelaxation:
    """The pseudo-schedules that fill the machine's time, with the last tables for them."""

    def __init__(self, shop: Shop) -> None:
        jobs, price, self.time = shop.jobs, shop.price, shop.shortest
        end = np.arange(self.time.sum() + 1)
        cost = job_cost(price, jobs.weight[:, None], jobs.due[:, None], end)
        cost += price.makespan * end[-1] / len(shop)
        self.cost = np.asfortranarray(np.where(end <= jobs.deadline[:, None], cost, np.inf))
        self.value = np.zeros((len(end), 2))  # by tick, the best, and the best with another last
        self.last = np.zeros((len(end), 2), np.int64)  # their last jobs

    def solve(self, dual: Floats) -> tuple[float, Floats]:
        """Returns the bound that these multipliers prove, and a subgradient."""
        cheapest_sequences(self.cost.T, self.time, dual, self.value, self.last)
        jobs = [job for job, _ in jobs_until(len(self.value) - 1, self.time, self.last)]
        uncovered = (1 - np.bincount(jobs, minlength=len(dual))).astype(np.float64)
        return float(dual.sum() + self.value[-1, 0] - _NOISE * np.abs(dual).sum()), uncovered


class _Labels(NamedTuple):
    """One layer of labels, as columns."""

    left: NDArray[np.uint64]  # by label, words whose bits are the jobs still to place
    start: Ints  # of the jobs that are placed
    cost: Floats
    dual_sum: Floats  # the multipliers of the jobs left
    bound: Floats
    parent: Ints
    job: Ints  # its first

    def take(self, chosen: Ints) -> "_Labels":
        return _Labels._make(column[chosen] for column in self)


def _beam_search(
    relaxed: _StateSpaceRelaxation, dual: Floats, limit: float, width: int
) -> tuple[list[int], float]:
    """Returns the best order found that costs less than the limit, if any, and a bound."""
    count, zero = len(dual), np.zeros(1, np.int64)
    words = math.ceil(count / 64)
    everyone = np.packbits(np.arange(64 * words) < count, bitorder="little").view("<u8")
    labels = _Labels(
        left=everyone[None],
        start=np.array([relaxed.time.sum()]),
        cost=np.zeros(1),
        dual_sum=np.array([dual.sum() - _NOISE * np.abs(dual).sum()]),
        bound=np.zeros(1),
        parent=zero,
        job=zero,
    )
    trail, bound = [], limit
    for _ in range(count):
        labels, dropped = _grow(relaxed, dual, labels, limit, width)
        bound = min(bound, dropped)
        if not labels.job.size:
            return [], bound
        trail.append((labels.parent.astype(np.int32), labels.job.astype(np.uint8)))
    order, label = [], 0
    for parent, job in reversed(trail):
        order.append(int(job[label]))
        label = parent[label]
    return order, min(bound, float(labels.cost[0]))


def _grow(
    relaxed: _StateSpaceRelaxation, dual: Floats, labels: _Labels, limit: float, width: int
) -> tuple[_Labels, float]:
    """Returns the labels with one more job, and the least bound of those that found no room.

    A job that costs no more at the end than at its best may as well go there, since the others
    then only move forward. So it is the label's only way on.
    """
    cost, jobs = relaxed.cost, range(len(dual))
    bits = [np.uint64(1 << job % 64) for job in jobs]
    forced = np.full(len(labels.job), -1)
    for job in jobs:
        free = cost[job, labels.start] <= cost[job, relaxed.time[job]]
        forced[free & (labels.left[:, job // 64] & bits[job] > 0)] = job
    parts, dropped = [], np.inf
    for job in jobs:
        checkpoint()
        allowed = (labels.left[:, job // 64] & bits[job] > 0) & ((forced < 0) | (forced == job))
        parent = np.flatnonzero(allowed)
        end = labels.start[parent]
        start, paid = end - relaxed.time[job], labels.cost[parent] + cost[job, end]
        dual_sum = labels.dual_sum[parent] - dual[job]
        second_best = relaxed.last[start, 0] == job  # the best path would repeat the job
        before = dual_sum + relaxed.value[start, second_best.astype(np.int64)]
        bound = np.maximum(paid + before.clip(min=0), labels.bound[parent])
        left = labels.left[parent]
        left[:, job // 64] ^= bits[job]
        grown = _Labels(left, start, paid, dual_sum, bound, parent, np.full(len(parent), job))
        parts.append(grown.take(np.flatnonzero(bound < min(limit, dropped))))
        if job == jobs[-1] or sum(len(part.job) for part in parts) > 2 * width:
            merged = _cheapest_of_each_set(_Labels(*map(np.concatenate, zip(*parts, strict=True))))
            if len(merged.job) > width:
                order = np.argpartition(merged.bound, width)
                dropped = min(dropped, float(merged.bound[order[width]]))
                merged = merged.take(order[:width])
            parts = [merged]
    return parts[0], dropped


def _cheapest_of_each_set(labels: _Labels) -> _Labels:
    order = np.lexsort((labels.cost, *labels.left.T))
    first = np.ones(len(order), bool)
    first[1:] = np.diff(labels.left[order], axis=0).any(axis=1)
    return labels.take(order[first])
