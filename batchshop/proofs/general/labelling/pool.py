"""Keeping labels: those that no other dominates, in a queue by their bounds."""

import numpy as np

from batchshop.instances.general.ticks import NEVER
from batchshop.proofs.general.labelling.bits import lowest
from batchshop.proofs.general.labelling.bounding import slots_of
from batchshop.proofs.general.labelling.state import (
    FAMILY,
    FIRST_ROUTE,
    FREE,
    MAKESPAN,
    NONE,
    NOW,
    TARDINESS,
    LabellingState,
    Times,
)
from batchshop.solvers.kernels.compiled import inlined, subkernel
from batchshop.solvers.kernels.heap import heap_pop, heap_push

_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, for Fibonacci hashing


@subkernel
def bucket_of(state: LabellingState, done: int, times: Times) -> int:
    """Returns a label's bucket, by its tasks and its machines' last families."""
    key = np.uint64(done) * _MIX
    for machine in range(len(state.shop.machines)):
        family = times[slots_of(state, machine) + FAMILY]
        key = (key ^ (key >> np.uint64(29)) ^ np.uint64(family + 1)) * _MIX
    return int(np.uint32(key >> np.uint64(32))) & (len(state.pool.buckets) - 1)


@inlined
def dominates(state: LabellingState, done: int, first: Times, saving: float, second: Times) -> bool:
    """Returns whether all that can follow the second can follow the first, at no more cost.

    Both have run the tasks `done`, and the first has cost `saving` less so far.
    """
    shop, now = state.shop, second[NOW]
    if first[NOW] > now:
        return False
    for machine in range(len(shop.machines)):
        at = slots_of(state, machine)
        if first[at + FREE] > second[at + FREE] or first[at + FAMILY] != second[at + FAMILY]:
            return False
    for route in range(len(shop.routes)):
        own, other = first[FIRST_ROUTE + route], second[FIRST_ROUTE + route]
        if own != other:
            left = shop.routes[route].piece & ~done
            if not left:  # this end may yet be its job's completion
                if own > max(other, now):
                    return False
            elif own > other:  # a later end is harmless only if its min_wait is over
                if own + shop.tasks[lowest(left)].min_wait > now:
                    return False
            elif shop.tasks[lowest(left)].max_wait < NEVER:  # which would run out sooner
                return False
    longer = shop.price.makespan * max(first[MAKESPAN] - second[MAKESPAN], 0)
    later = shop.price.max_tardiness * max(first[TARDINESS] - second[TARDINESS], 0)
    return saving >= longer + later


@subkernel
def admit(state: LabellingState, done: int, cost: float, bound: float) -> int:
    """Queues the pool's `child` and returns its number, or NONE if it is dominated or has no room.

    The labels that it dominates are closed, and taken out of their bucket.
    """
    pool, counters = state.pool, state.pool.counters[0]
    bucket = bucket_of(state, done, pool.child)
    other, before = pool.buckets[bucket], NONE
    while other != NONE:
        label = pool.labels[other]
        counters.work += 4
        if label.done == done:
            if label.cost <= cost and dominates(
                state, done, pool.times[other], cost - label.cost, pool.child
            ):
                return NONE
            if cost <= label.cost and dominates(
                state, done, pool.child, label.cost - cost, pool.times[other]
            ):
                label.is_open = label.is_listed = False
        if label.is_listed:
            before = other
        elif before == NONE:
            pool.buckets[bucket] = label.sibling
        else:
            pool.labels[before].sibling = label.sibling
        other = label.sibling
    if counters.free == NONE and counters.used == len(pool.labels):
        counters.cutoff = min(counters.cutoff, bound)  # no room, so no more can be proven
        return NONE
    if counters.free == NONE:
        new, counters.used = counters.used, counters.used + 1
    else:
        new, counters.free = counters.free, pool.labels[counters.free].sibling
    counters.live += 1
    label = pool.labels[new]
    label.done, label.cost, label.bound = done, cost, bound
    label.is_open = label.is_listed = True
    label.sibling, pool.buckets[bucket] = pool.buckets[bucket], new
    for at in range(len(pool.child)):
        pool.times[new, at] = pool.child[at]
    _push(state, new, bound)
    return new


@subkernel
def _push(state: LabellingState, label: int, bound: float) -> None:
    counters = state.pool.counters[0]
    heap_push(state.pool.queue, counters.queued, bound, label)
    counters.queued += 1


@subkernel
def pop(state: LabellingState) -> int:
    """Removes the label with the least bound from the queue, and returns its number."""
    counters = state.pool.counters[0]
    label = heap_pop(state.pool.queue, counters.queued)
    counters.queued -= 1
    return label


@subkernel
def release(state: LabellingState, number: int) -> None:
    """Frees a label that has no children, and is neither queued nor listed."""
    counters = state.pool.counters[0]
    state.pool.labels[number].sibling, counters.free = counters.free, number
    counters.live -= 1


@subkernel
def drop_hopeless(state: LabellingState) -> None:
    """Frees the queued labels that are dominated, or have reached the cutoff."""
    pool, counters = state.pool, state.pool.counters[0]
    queued, counters.queued = counters.queued, 0
    for at in range(queued):
        number = pool.queue[at].number
        label = pool.labels[number]
        if label.is_open and label.bound < counters.cutoff:
            _push(state, number, label.bound)
        else:
            label.is_open = label.is_listed = False
            release(state, number)
    for bucket in range(len(pool.buckets)):
        pool.buckets[bucket] = NONE
    for number in range(counters.used):
        label = pool.labels[number]
        if label.is_listed:
            bucket = bucket_of(state, label.done, pool.times[number])
            label.sibling, pool.buckets[bucket] = pool.buckets[bucket], number
