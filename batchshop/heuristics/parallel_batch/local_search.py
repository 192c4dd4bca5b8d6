"""Annealing for parallel-batch.

Batches stand in one order that both stages follow, and each place in it names its two ovens. A
move then changes few positions, where a dispatching rule would reshuffle all that come after it.
"""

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
from batchshop.heuristics.parallel_batch import first_fit
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.fields import Count
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan, timeline
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_TABLE_ENTRIES = 2_000_000
_MAKESPAN_SHARE = 0.5


def run(
    shop: Shop, search: Search[Plan], *, patience: Count | None = 8, rounds: Count | None = None
) -> None:
    first_fit.run(shop, search)
    annealing.run(shop, search, Walk, patience, rounds)


class State(NamedTuple):
    capacity: float
    first_ovens: int
    time: Floats
    size: Floats
    rate: Floats
    slowdown: Floats  # by job, then position from 0: a table for the first positions
    longest: Floats  # by batch, then stage
    steepest: Ints  # by batch: the job that deteriorates fastest, or END if it is empty
    layout: Ints  # by place: its batch, its stage-1 oven and its stage-2 oven, as three rows
    clock: Floats  # by oven, stage 1's first
    position: Ints  # by oven
    best_group: Ints
    best_layout: Ints


class Walk:
    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        plan, (first_ovens, second_ovens) = search.plan, shop.machines
        first, second = timeline(shop, plan)
        places = sorted(
            range(len(first)), key=lambda batch: (second[batch].start, first[batch].end)
        )
        rows = [(batch, first[batch].oven, first_ovens + second[batch].oven) for batch in places]
        spare = 2
        rows += [(len(first) + k, 0, first_ovens) for k in range(spare)]
        layout = np.array(rows, dtype=np.int64).T.copy()
        positions = np.arange(1.0, min(len(rows), _TABLE_ENTRIES // len(shop), len(shop)) + 1)

        self._search = search
        self._groups = new_groups([*plan.batches, *[[]] * spare], len(shop))
        self._state = State(
            capacity=shop.capacity,
            first_ovens=first_ovens,
            time=shop.time,
            size=shop.size,
            rate=shop.rate,
            slowdown=positions ** shop.rate[:, None],
            longest=np.zeros((len(rows), 2)),
            steepest=np.zeros(len(rows), dtype=np.int64),
            layout=layout,
            clock=np.zeros(first_ovens + second_ovens),
            position=np.zeros(first_ovens + second_ovens, dtype=np.int64),
            best_group=self._groups.group.copy(),
            best_layout=layout.copy(),
        )
        self.moves = 1000 * len(shop)
        self.work = 2 * len(rows) + sum(shop.machines) + 4 * len(shop) // len(rows) + 20
        self.hot = (0.06, 0.02)[number % 2] * search.value / len(first) or 1.0
        self.cold = self.hot / 20

    def anneal(self, stream: Stream, temperature: float, moves: int) -> None:
        state, record = self._state, self._search.value
        if _anneal(state, self._groups, stream, temperature, moves, record) < record:
            members = members_of(state.best_group, len(state.steepest))
            batches: list[list[int]] = []
            ovens: list[list[int]] = [[] for _ in state.clock]
            for batch, first, second in state.best_layout.T.tolist():
                if members[batch]:
                    ovens[first].append(len(batches))
                    ovens[second].append(len(batches))
                    batches.append(members[batch])
            by_stage = ovens[: state.first_ovens], ovens[state.first_ovens :]
            self._search.offer(Plan(batches, by_stage))


@subkernel
def _measure(state: State, groups: Groups, batch: int) -> bool:
    """Updates a batch's three maxima, and returns whether it fits an oven."""
    load = first = second = 0.0
    job = steepest = groups.first[batch]
    while job != END:
        load += state.size[job]
        first, second = max(first, state.time[0, job]), max(second, state.time[1, job])
        if state.rate[job] > state.rate[steepest]:
            steepest = job
        job = groups.following[job]
    state.longest[batch, 0], state.longest[batch, 1] = first, second
    state.steepest[batch] = steepest
    return load <= state.capacity


@subkernel
def _evaluate(state: State) -> tuple[float, float]:
    """The makespan, and an energy that also rewards ovens which are not the last to end."""
    clock, position, tabled = state.clock, state.position, state.slowdown.shape[1]
    for oven in range(len(clock)):
        clock[oven], position[oven] = 0.0, 0
    for place in range(state.layout.shape[1]):
        batch = state.layout[0, place]
        job, end = state.steepest[batch], 0.0
        if job != END:
            for stage in range(2):
                oven = state.layout[stage + 1, place]
                before = position[oven]
                slowdown = (
                    state.slowdown[job, before]
                    if before < tabled
                    else (before + 1.0) ** state.rate[job]
                )
                end = max(end, clock[oven]) + state.longest[batch, stage] * slowdown
                clock[oven], position[oven] = end, before + 1
    makespan = total = 0.0
    for oven in range(len(clock)):
        makespan = max(makespan, clock[oven])
        total += clock[oven]
    return makespan, _MAKESPAN_SHARE * makespan + (1 - _MAKESPAN_SHARE) * total / len(clock)


@subkernel
def _rearrange(state: State, kind: float, here: int, there: int, row: int, oven: int) -> int:
    """Changes the layout. Repeating it with the places swapped and the oven returned undoes it."""
    layout = state.layout
    if kind < 0.08:
        layout[0, here], layout[0, there] = layout[0, there], layout[0, here]
    elif kind < 0.14:
        for each in range(3):
            shift(layout[each], here, there)
    elif kind < 0.17:
        layout[row, here], layout[row, there] = layout[row, there], layout[row, here]
    elif kind < 0.19:
        layout[row, min(here, there)], oven = oven, layout[row, min(here, there)]
    else:
        # Two ovens trade everything from this place on, so that few positions change.
        own = layout[row, min(here, there)]
        for place in range(min(here, there), layout.shape[1]):
            if layout[row, place] == own or layout[row, place] == oven:
                layout[row, place] = own + oven - layout[row, place]
        oven = own
    return oven


@kernel
def _anneal(
    state: State, groups: Groups, stream: Stream, temperature: float, moves: int, record: float
) -> float:
    """Returns the record, and stores the plan if it has broken it."""
    places = state.layout.shape[1]
    for batch in range(places):
        _measure(state, groups, batch)
    _, current = _evaluate(state)
    for _ in range(moves):
        kind, limit = uniform(stream), current + tolerance(stream, temperature)
        here = below(stream, places)
        there = (here + 1 + int(uniform(stream) ** 2 * (places - 1))) % places
        if uniform(stream) < 0.5:
            here, there = there, here
        if kind < 0.22:
            row = 1 + below(stream, 2)
            low, high = (
                (0, state.first_ovens) if row == 1 else (state.first_ovens, len(state.clock))
            )
            oven = _rearrange(state, kind, here, there, row, low + below(stream, high - low))
            makespan, energy = _evaluate(state)
            if energy > limit:
                _rearrange(state, kind, there, here, row, oven)
        else:
            source, target = state.layout[0, here], state.layout[0, there]
            job = groups.first[source]
            if job == END:
                continue
            job, back, also = _any_job(groups, stream, source), END, END
            if kind > 0.35:
                back = _any_job(groups, stream, target)
            if kind > 0.75:
                also = _any_job(groups, stream, target)
                also = END if also == back else also
            exchange(groups, source, target, job, back, also)
            makespan = energy = np.inf
            if _measure(state, groups, source) and _measure(state, groups, target):
                makespan, energy = _evaluate(state)
            if energy > limit:
                exchange(groups, target, source, job, back, also)
                _measure(state, groups, source)
                _measure(state, groups, target)
        if energy <= limit:
            current = energy
            if makespan < record * (1 - 1e-12):
                record = makespan
                copy_into(state.best_group, groups.group)
                for row in range(3):
                    copy_into(state.best_layout[row], state.layout[row])
    return record


@subkernel
def _any_job(groups: Groups, stream: Stream, batch: int) -> int:
    """A random job of the batch, or END if it is empty."""
    size, job = 0, groups.first[batch]
    while job != END:
        size, job = size + 1, groups.following[job]
    job = groups.first[batch]
    for _ in range(below(stream, size)):
        job = groups.following[job]
    return job
