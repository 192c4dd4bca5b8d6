"""Simulated annealing for families, on the machine's sequence of jobs.

The moves are insertion, interchange, and the interchange of blocks that start where a batch opens.
Evaluation is incremental: only the part of the schedule that a move changes is timed again.
"""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.families import ratio
from batchshop.heuristics import annealing
from batchshop.heuristics.annealing import improves
from batchshop.heuristics.families import batch_sequencing, gbds
from batchshop.heuristics.groups import copy_into, shift
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search


class JobSequence(NamedTuple):
    """The machine's sequence with its times, a trial sequence, and the best so far."""

    capacity: int
    batch_time: Floats
    family: Ints
    time: Floats
    weight: Floats
    ratio: Floats
    order: Ints
    trial: Ints  # the order with a move applied
    best: Ints
    slot: Ints  # by place: how many jobs of its batch come before it
    oven: Floats  # by place, from 1: the oven's work so far
    done: Floats  # by place, from 1
    next_slot: Ints  # by family, while re-timing


class FamiliesWalk:
    """A round of moves in the machine's sequence.

    Every other round starts from a new sequence of batches, and is cooler so as to keep it.
    """

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        jobs, order = len(shop), np.array(search.plan, dtype=np.int64)
        self._shop, self._search = shop, search
        self._resequence = number % 2 == 1 and batch_sequencing.worth_resequencing(shop)
        self._state = JobSequence(
            capacity=shop.capacity,
            batch_time=shop.batch_time,
            family=shop.family,
            time=shop.time,
            weight=shop.weight,
            ratio=ratio(shop.time, shop.weight),
            order=order,
            trial=order.copy(),
            best=order.copy(),
            slot=np.zeros(jobs, dtype=np.int64),
            oven=np.zeros(jobs + 1),
            done=np.zeros(jobs + 1),
            next_slot=np.zeros(len(shop.families), dtype=np.int64),
        )
        self.moves, self.work = 200 * jobs, jobs + 20
        swap = float(
            shop.weight.mean() * max(shop.time.mean(), shop.batch_time.mean() / shop.capacity)
        )
        self.hot = (2.0, 1.0)[number % 2] * swap or 1.0
        self.cold = self.hot / 40

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        if self._resequence:
            order = batch_sequencing.resequenced(self._shop, self._search.plan, stream)
            self._state.order[:], self._state.trial[:], self._resequence = order, order, False
            self._search.offer(order.tolist())
        incumbent = self._search.value
        if _anneal(self._state, stream, temperature, moves, incumbent) < incumbent:
            self._search.offer(self._state.best.tolist())


@subkernel
def _retime(state: JobSequence, low: int, high: int, keep: bool) -> float:
    """Returns the change in cost if places low to high take the trial's jobs.

    After them the oven has done the same work as before, so only the machine can differ, and only
    until it next waits for the oven.
    """
    change = 0.0
    for place in range(high, low - 1, -1):
        job = state.order[place]
        state.next_slot[state.family[job]] = state.slot[place]
        change -= state.weight[job] * state.done[place + 1]
    oven, done = state.oven[low], state.done[low]
    for place in range(low, high + 1):
        job = state.trial[place]
        family = state.family[job]
        slot = state.next_slot[family]
        state.next_slot[family] = slot + 1 if slot + 1 < state.capacity else 0
        if slot == 0:
            oven += state.batch_time[family]
        done = max(done, oven) + state.time[job]
        change += state.weight[job] * done
        if keep:
            state.order[place], state.slot[place] = job, slot
            state.oven[place + 1], state.done[place + 1] = oven, done
    for place in range(high + 1, len(state.order)):
        job = state.order[place]
        done = max(done, state.oven[place + 1]) + state.time[job]
        if done == state.done[place + 1]:
            break
        change += state.weight[job] * (done - state.done[place + 1])
        if keep:
            state.done[place + 1] = done
    return change


@subkernel
def _insert_by_ratio(state: JobSequence, place: int) -> int:
    """Slides a job of the trial towards its turn by Smith's ratio, between two batch openings."""
    own, target = state.ratio[state.trial[place]], place
    while state.slot[target] and state.ratio[state.trial[target - 1]] > own:
        target -= 1
    while (
        target + 1 < len(state.trial)
        and state.slot[target + 1]
        and state.ratio[state.trial[target + 1]] < own
    ):
        target += 1
    shift(state.trial, place, target)
    return target


@subkernel
def _opening(state: JobSequence, place: int) -> int:
    """Returns the first place from there on whose job opens a batch, or the end."""
    while place < len(state.slot) and state.slot[place]:
        place += 1
    return place


@subkernel
def _swap_blocks(state: JobSequence, low: int, middle: int, resume: int, end: int) -> None:
    """Makes the trial the order with [low, middle) and [resume, end) swapped."""
    place = low
    for first, last in ((resume, end), (middle, resume), (low, middle)):
        for source in range(first, last):
            state.trial[place] = state.order[source]
            place += 1


@subkernel
def _propose(state: JobSequence, stream: Stream) -> tuple[int, int]:
    """Applies a random move to the trial, and returns the first and last place that it touches."""
    jobs, kind = len(state.order), uniform(stream)
    here = below(stream, jobs)
    span = state.capacity * (1 if kind < 0.3 else 2 * len(state.batch_time))
    reach = 1 + int(uniform(stream) ** 2 * min(span + 4, jobs))
    there = min(max(here + reach if uniform(stream) < 0.5 else here - reach, 0), jobs - 1)
    low, high = min(here, there), max(here, there)
    if kind < 0.3:
        shift(state.trial, here, there)
    elif kind < 0.95:
        family = state.family[state.order[low]]
        while kind < 0.9 and high + 1 < jobs and state.family[state.order[high]] != family:
            high += 1
        state.trial[low], state.trial[high] = state.trial[high], state.trial[low]
        if uniform(stream) < 0.8:
            first, second = _insert_by_ratio(state, low), _insert_by_ratio(state, high)
            low, high = min(low, first, second), max(high, first, second)
    else:
        low = _opening(state, max(low - state.capacity + 1, 0))
        middle = min(_opening(state, low + 1), jobs)
        resume = max(_opening(state, max(high - state.capacity + 1, 0)), middle)
        end = min(_opening(state, resume + 1), jobs)
        if kind < 0.965:
            middle = low
        elif kind < 0.98:
            resume = end
        _swap_blocks(state, low, middle, resume, end)
        high = end - 1
    return low, high


@kernel
def _anneal(
    state: JobSequence, stream: Stream, temperature: float, moves: int, incumbent: float
) -> float:
    """Returns the incumbent's value. If it improves on that, it stores the sequence in `best`."""
    jobs = len(state.order)
    for place in range(jobs):
        state.slot[place], state.done[place + 1] = 0, 0.0
    current = _retime(state, 0, jobs - 1, True)
    for _ in range(moves):
        low, high = _propose(state, stream)
        if _retime(state, low, high, False) <= tolerance(stream, temperature):
            current += _retime(state, low, high, True)
            if improves(current, incumbent):
                incumbent = current
                copy_into(state.best, state.order)
        else:
            for place in range(low, high + 1):
                state.trial[place] = state.order[place]
    return incumbent


run = annealing.method(FamiliesWalk, gbds.run)
