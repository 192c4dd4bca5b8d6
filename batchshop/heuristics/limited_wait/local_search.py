"""Simulated annealing for limited-wait: jobs move between batches, and batches are reinserted."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.groups import (
    END,
    Groups,
    copy_into,
    exchange,
    members_of,
    new_groups,
    shift,
)
from batchshop.heuristics.limited_wait import bbsp, lpt
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search


class BatchOrder(NamedTuple):
    """The order of the batches with their times, and the best plan so far."""

    capacity: int
    batch_time: float
    max_wait: float
    time: Floats
    order: Ints  # batches, some of them empty
    total: Floats  # by batch
    queue: Floats  # by batch: its total less its longest job
    best_group: Ints
    best_order: Ints


class LimitedWaitWalk:
    """A round of moves of jobs and batches."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        batches = [*search.plan, []]
        self._search, self._groups = search, new_groups(batches, len(shop))
        order = np.arange(len(batches))
        self._state = BatchOrder(
            capacity=shop.capacity,
            batch_time=shop.batch_time,
            max_wait=shop.max_wait,
            time=shop.time,
            order=order,
            total=np.zeros(len(order)),
            queue=np.zeros(len(order)),
            best_group=self._groups.group.copy(),
            best_order=order.copy(),
        )
        self.moves, self.work = 200 * len(shop), len(batches) + 4 * len(shop) // len(batches) + 20
        self.hot = (0.1, 0.02)[number % 2] * float(shop.time.mean()) or 1.0
        self.cold = self.hot / 100

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        state, incumbent = self._state, self._search.value
        if _anneal(state, self._groups, stream, temperature, moves, incumbent) < incumbent:
            members = members_of(state.best_group, len(state.order))
            self._search.offer([members[batch] for batch in state.best_order if members[batch]])


@subkernel
def _measure(state: BatchOrder, groups: Groups, batch: int) -> bool:
    """Updates a batch's total and queue, and returns whether it is feasible."""
    size, longest, queue = 0, 0.0, 0.0
    job = groups.first[batch]
    while job != END:
        size += 1
        queue += min(longest, state.time[job])
        longest = max(longest, state.time[job])
        job = groups.following[job]
    state.total[batch], state.queue[batch] = queue + longest, queue
    return size <= state.capacity and queue <= state.max_wait


@subkernel
def _makespan(state: BatchOrder, groups: Groups) -> float:
    leaves = done = 0.0
    for batch in state.order:
        if groups.first[batch] != END:
            leaves = max(leaves + state.batch_time, done + state.queue[batch] - state.max_wait)
            done = max(done, leaves) + state.total[batch]
    return done


@subkernel
def _pick_job(state: BatchOrder, groups: Groups, stream: Stream) -> int:
    """Draws a job, often of the last batch, whose work counts in full behind a busy oven."""
    if uniform(stream) < 0.8:
        return below(stream, len(state.time))
    place = len(state.order) - 1
    while groups.first[state.order[place]] == END:
        place -= 1
    return groups.first[state.order[place]]


@kernel
def _anneal(
    state: BatchOrder,
    groups: Groups,
    stream: Stream,
    temperature: float,
    moves: int,
    incumbent: float,
) -> float:
    """Returns the incumbent's value. If it improves on that, it stores the plan in the state."""
    batches = len(state.order)
    for batch in range(batches):
        _measure(state, groups, batch)
    current = _makespan(state, groups)
    for _ in range(moves):
        kind, limit = uniform(stream), current + tolerance(stream, temperature)
        if kind < 0.05:
            source, target = below(stream, batches), below(stream, batches)
            shift(state.order, source, target)
            value = _makespan(state, groups)
            if value > limit:
                shift(state.order, target, source)
        else:
            job, back, also = _pick_job(state, groups, stream), below(stream, len(state.time)), END
            source, target = groups.group[job], groups.group[back]
            if kind < 0.25:
                back, target = END, below(stream, batches)
            elif kind < 0.45:
                also = groups.following[back]
            if source == target:
                continue
            exchange(groups, source, target, job, back, also)
            fits = _measure(state, groups, source) and _measure(state, groups, target)
            value = _makespan(state, groups) if fits else np.inf
            if value > limit:
                exchange(groups, target, source, job, back, also)
                _measure(state, groups, source)
                _measure(state, groups, target)
        if value <= limit:
            current = value
            if value < incumbent:
                incumbent = value
                copy_into(state.best_group, groups.group)
                copy_into(state.best_order, state.order)
    return incumbent


run = annealing.method(LimitedWaitWalk, bbsp.run, lpt.run)
