"""The exchange neighbourhood of simulated annealing: moves of a few jobs between two batches."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.groups import END, Groups, transfer
from batchshop.heuristics.parallel_batch.smoothed_makespan import (
    SmoothedSchedule,
    least_increase,
    measure,
)
from batchshop.heuristics.randomness import Stream, below, uniform
from batchshop.instances.grid import Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.solvers.kernels.compiled import subkernel

_NEIGHBOURS = 40
_MOST_PAIRS = 1_000_000
_MOST_MOVED = 5
_NEAR_SHARE = 0.88  # of exchanges; the others are with any batch, which may be empty
_SWAP_SHARE = 0.4  # of the exchanges in which the first job would fit without one in return


class Exchange(NamedTuple):
    """The exchange that is being tried, and the jobs that are alike."""

    near: Ints  # by job: those most like it, nearest first
    batches: Ints  # the two
    moved: Ints  # the jobs that change sides
    leaving: Ints  # scratch, by job: 1 while it is among them


def new_exchange(shop: Shop) -> Exchange:
    """Returns room for a shop's exchanges."""
    scratch = (np.zeros(length, dtype=np.int64) for length in (2, _MOST_MOVED, len(shop)))
    return Exchange(_neighbours(shop), *scratch)


def _neighbours(shop: Shop) -> Ints:
    """Returns by job those that last about as long. Among very many, only some are compared."""
    jobs = len(shop)
    times = shop.time / np.array(shop.machines)[:, None]
    times /= times.mean(axis=1).max() or 1.0
    slowdown = shop.rate * np.log1p(shop.fewest_batches / min(shop.machines))
    order = np.lexsort((times.sum(axis=0), slowdown))
    width = min(max(_MOST_PAIRS // jobs, _NEIGHBOURS), jobs)
    start = np.clip(np.argsort(order) - width // 2, 0, jobs - width)
    others = order[start[:, None] + np.arange(width)]
    distance = sum(np.abs(axis[others] - axis[:, None]) for axis in (*times, 1.5 * slowdown))
    nearest = np.argsort(distance, axis=1, kind="stable")[:, min(1, jobs - 1) : _NEIGHBOURS + 1]
    return np.ascontiguousarray(np.take_along_axis(others, nearest, axis=1))


@subkernel
def _staying_job(groups: Groups, leaving: Ints, stream: Stream, batch: int) -> int:
    """Draws a job of a batch that is not leaving; END if all are."""
    count, job = 0, groups.first[batch]
    while job != END:
        count, job = count + 1 - leaving[job], groups.following[job]
    skipped, job = below(stream, count), groups.first[batch]
    while job != END and (leaving[job] or skipped):
        skipped, job = skipped - 1 + leaving[job], groups.following[job]
    return job


@subkernel
def _increase(
    state: SmoothedSchedule, groups: Groups, exchange: Exchange, batch: int, count: int
) -> float:
    first, second, steepest, rate = 0.0, 0.0, END, -1.0
    member = groups.first[batch]
    while member != END or count:
        if member != END:
            job, member = member, groups.following[member]
            inside = not exchange.leaving[job]
        else:
            job, count = exchange.moved[count - 1], count - 1
            inside = groups.group[job] != batch
        if inside:
            first, second = max(first, state.time[0, job]), max(second, state.time[1, job])
            if state.rate[job] > rate:
                steepest, rate = job, state.rate[job]
    return least_increase(state, state.place[batch], first, second, steepest)


@subkernel
def propose(
    state: SmoothedSchedule, groups: Groups, exchange: Exchange, stream: Stream, allowed: float
) -> int:
    """Sends a job to another batch, and more from whichever is too full until both fit.

    Returns how many would move, or 0 if the energy is sure to rise by more than is allowed.
    """
    job = below(stream, len(state.size))
    source, target = groups.group[job], below(stream, len(state.load))
    if uniform(stream) < _NEAR_SHARE:
        target = groups.group[
            exchange.near[job, int(uniform(stream) ** 2 * exchange.near.shape[1])]
        ]
    if source == target:
        return 0
    exchange.batches[0], exchange.batches[1] = source, target
    count, sent, increase = 0, 0.0, np.inf
    swap = state.steepest[target] != END and uniform(stream) < _SWAP_SHARE
    while job != END and count < _MOST_MOVED:
        exchange.moved[count], exchange.leaving[job], count = job, 1, count + 1
        sent += state.size[job] if groups.group[job] == source else -state.size[job]
        if state.load[target] + sent > state.capacity or (swap and count == 1):
            job = _staying_job(groups, exchange.leaving, stream, target)
        elif state.load[source] - sent > state.capacity:
            job = _staying_job(groups, exchange.leaving, stream, source)
        else:
            increase = _increase(state, groups, exchange, source, count)
            increase += _increase(state, groups, exchange, target, count)
            break
    for each in range(count):
        exchange.leaving[exchange.moved[each]] = 0
    return count if increase <= allowed else 0


@subkernel
def apply_exchange(state: SmoothedSchedule, groups: Groups, exchange: Exchange, count: int) -> bool:
    """Makes the exchange, and returns whether both batches fit. Repeating the call undoes it."""
    source, target = exchange.batches[0], exchange.batches[1]
    for each in range(count):
        job = exchange.moved[each]
        transfer(groups, job, source + target - groups.group[job])
    measure(state, groups, source)
    measure(state, groups, target)
    return max(state.load[source], state.load[target]) <= state.capacity
