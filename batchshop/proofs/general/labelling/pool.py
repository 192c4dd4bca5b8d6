"""Keeping labels: those that no other dominates, in a queue by their bounds."""

import numpy as np

from batchshop.instances.general.ticks import NEVER
from batchshop.proofs.general.labelling.bits import lowest
from batchshop.proofs.general.labelling.bounding import place_of
from batchshop.proofs.general.labelling.state import (
    FIRST_SLOT,
    MAKESPAN,
    NONE,
    NOW,
    TARDINESS,
    State,
    Times,
)
from batchshop.solvers.kernels.compiled import inlined, subkernel
from batchshop.solvers.kernels.heap import heap_pop, heap_push

_MIX = np.uint64(0x9E3779B97F4A7C15)


@subkernel
def bucket_of(state: State, done: int, times: Times) -> int:
    key = np.uint64(done) * _MIX
    for machine in range(len(state.model.machines)):
        key = (
            key ^ key >> np.uint64(29) ^ np.uint64(times[place_of(state, machine) + 1] + 1)
        ) * _MIX
    return int(np.uint32(key >> np.uint64(32))) & (len(state.pool.buckets) - 1)


@inlined
def dominates(state: State, done: int, first: Times, saving: float, second: Times) -> bool:
    """Whether whatever can follow the second can follow the first, and costs no more in all."""
    model, now = state.model, second[NOW]
    if first[NOW] > now:
        return False
    for machine in range(len(model.machines)):
        at = place_of(state, machine)
        if first[at] > second[at] or first[at + 1] != second[at + 1]:
            return False
    for route in range(len(model.routes)):
        own, other = first[FIRST_SLOT + route], second[FIRST_SLOT + route]
        if own != other:
            left = model.routes[route].piece & ~done
            if not left:
                if own > max(other, now):
                    return False
            elif own > other:
                if own + model.tasks[lowest(left)].min_wait > now:
                    return False
            elif model.tasks[lowest(left)].max_wait < NEVER:
                return False
    later = model.price.makespan * max(first[MAKESPAN] - second[MAKESPAN], 0)
    return saving >= later + model.price.max_tardiness * max(
        first[TARDINESS] - second[TARDINESS], 0
    )


@subkernel
def admit(state: State, done: int, cost: float, bound: float) -> int:
    """Queues the scratch child, unless a label dominates it. Those that it dominates are closed."""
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
        counters.cutoff = min(counters.cutoff, bound)
        return NONE
    if counters.free == NONE:
        new, counters.used = counters.used, counters.used + 1
    else:
        new, counters.free = counters.free, pool.labels[counters.free].sibling
    counters.live += 1
    label = pool.labels[new]
    label.done, label.cost, label.bound, label.is_open, label.is_listed = (
        done,
        cost,
        bound,
        True,
        True,
    )
    label.sibling, pool.buckets[bucket] = pool.buckets[bucket], new
    for at in range(len(pool.child)):
        pool.times[new, at] = pool.child[at]
    _push(state, new, bound)
    return new


@subkernel
def _push(state: State, label: int, bound: float) -> None:
    counters = state.pool.counters[0]
    heap_push(state.pool.queue, counters.queued, bound, label)
    counters.queued += 1


@subkernel
def pop(state: State) -> int:
    """Removes the label with the least bound from the queue, and returns its number."""
    counters = state.pool.counters[0]
    label = heap_pop(state.pool.queue, counters.queued)
    counters.queued -= 1
    return label


@subkernel
def release(state: State, number: int) -> None:
    """A label that has no children, and is neither queued nor listed."""
    counters = state.pool.counters[0]
    state.pool.labels[number].sibling, counters.free = counters.free, number
    counters.live -= 1


@subkernel
def sweep_out(state: State) -> None:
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
