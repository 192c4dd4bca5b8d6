"""Simulated annealing for identical parallel machines with release dates, P | r_j | Cmax.

That is stage 2 once stage 1 is fixed, and it is stage 1 if stage 2 takes no time.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.groups import END, Groups, copy_into, exchange, new_groups
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import kernel, subkernel


class Items(NamedTuple):
    """The items to schedule, the machines' loads, and the best assignment so far."""

    size: Floats  # ascending, so that neighbours make small changes when they are swapped
    release_rank: Ints  # by item: the rank of its release
    release: Floats  # by rank
    load: Floats  # by machine, then rank of release
    finish: Floats  # by machine
    best: Ints  # by item: its machine


class ParallelMachines:
    """An annealer that starts from a list schedule: the latest items first, to the least load."""

    def __init__(self, size: Floats, release: Floats, machines: int) -> None:
        self._order = np.argsort(size, kind="stable")
        releases, release_rank = np.unique(release[self._order], return_inverse=True)
        load, best = np.zeros((machines, len(releases))), np.zeros(len(size), dtype=np.int64)
        self._items = Items(
            size[self._order], release_rank, releases, load, np.zeros(machines), best
        )
        self._groups = new_groups([[]] * machines, len(size))
        self.makespan = _list_schedule(
            self._items, self._groups, np.argsort(release_rank, kind="stable")
        )
        self.work = 2 * len(releases) + len(size) // machines + 40

    @property
    def machines(self) -> Ints:
        """Each item's machine in the best schedule so far."""
        return self._items.best[np.argsort(self._order)]

    def anneal(self, stream: Stream, target: float, temperature: float, moves: int) -> None:
        """Lowers the sum of the machines' overruns of the target, and stops once it is met."""
        self.makespan = _anneal(
            self._items, self._groups, stream, target, temperature, moves, self.makespan
        )


@subkernel
def _finish(items: Items, machine: int) -> float:
    clock = 0.0
    for release_rank in range(len(items.release)):
        clock = max(clock, items.release[release_rank]) + items.load[machine, release_rank]
    return clock


@subkernel
def _makespan(items: Items) -> float:
    makespan = 0.0
    for finish in items.finish:
        makespan = max(makespan, finish)
    return makespan


@kernel
def _list_schedule(items: Items, groups: Groups, by_release: Ints) -> float:
    for place in range(len(by_release) - 1, -1, -1):
        item, lightest = by_release[place], 0
        for machine in range(len(items.finish)):
            if items.finish[machine] < items.finish[lightest]:
                lightest = machine
        items.finish[lightest] += items.size[item]
        items.load[lightest, items.release_rank[item]] += items.size[item]
        groups.group[item] = items.best[item] = lightest
        groups.following[item], groups.first[lightest] = groups.first[lightest], item
    for machine in range(len(items.finish)):
        items.finish[machine] = _finish(items, machine)
    return _makespan(items)


@subkernel
def _shift_load(items: Items, item: int, source: int, target: int) -> None:
    if item != END:
        items.load[source, items.release_rank[item]] -= items.size[item]
        items.load[target, items.release_rank[item]] += items.size[item]


@subkernel
def _shift_loads(items: Items, source: int, target: int, item: int, back: int, also: int) -> None:
    _shift_load(items, item, source, target)
    _shift_load(items, back, target, source)
    _shift_load(items, also, target, source)


@kernel
def _anneal(
    items: Items,
    groups: Groups,
    stream: Stream,
    target: float,
    temperature: float,
    moves: int,
    incumbent: float,
) -> float:
    count, finish = len(items.size), items.finish
    for _ in range(moves):
        if incumbent <= target:
            break
        kind, item, back, also = uniform(stream), below(stream, count), below(stream, count), END
        if kind < 0.5:
            reach = 1 + int(uniform(stream) ** 3 * count / 2)
            back = min(item + reach, count - 1)
        here, there = groups.group[item], groups.group[back]
        if kind > 0.9:
            back, there = END, below(stream, len(finish))
        elif kind > 0.65:
            also = groups.following[back] if kind > 0.7 else groups.first[there]
            also = END if also == back else also
        if here == there:
            continue
        _shift_loads(items, here, there, item, back, also)
        new_here, new_there = _finish(items, here), _finish(items, there)
        change = max(new_here, target) + max(new_there, target)
        change -= max(finish[here], target) + max(finish[there], target)
        if change > 0 and (change > 12 * temperature or change > tolerance(stream, temperature)):
            _shift_loads(items, there, here, item, back, also)
            continue
        exchange(groups, here, there, item, back, also)
        was_last = max(finish[here], finish[there]) >= incumbent > max(new_here, new_there)
        finish[here], finish[there] = new_here, new_there
        if was_last and _makespan(items) < incumbent:
            incumbent = _makespan(items)
            copy_into(items.best, groups.group)
    return incumbent
