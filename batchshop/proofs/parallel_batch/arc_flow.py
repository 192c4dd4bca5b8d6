"""The least total time of one stage's batches, as an arc-flow MILP (Trindade et al., 2021).

A batch is a path from load 0 to the capacity, in the graph of its longest time. Deterioration is
left out, so the optimum, shared among the ovens, bounds the makespan. With one oven and nothing to
do at the other stage, it is the makespan.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.parallel_batch.decoding import from_batches
from batchshop.instances.parallel_batch import Shop
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers import highs
from batchshop.solvers.backend import Request, Value
from batchshop.solvers.matrix import Matrix
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

_MOST_ARCS = 30_000
_MOST_NODES = 20_000


class Arc(NamedTuple):
    """A job of that size goes in at that load. Size 0 closes the batch."""

    time: float
    load: int
    size: int


def fits(shop: Shop) -> bool:
    kinds = max(len(np.unique(time)) for time in shop.time) * (len(np.unique(shop.size)) + 1)
    return shop.whole and shop.whole_sizes and kinds * shop.capacity <= _MOST_ARCS


def bound_by_stage(shop: Shop, search: Search[Plan], stage: int) -> Lane:
    """Proves the bound, and offers the batches that attain it.

    The first solve keeps only the numbers of batches whole, which is quick and often enough.
    """
    matrix, _ = _model(shop, stage, whole_flows=False)
    prove = partial(_prove, shop, search, stage)
    request = Request(lambda _: None, prove, enough=lambda: search.closed, effort=_MOST_NODES)
    highs.solve(highs.Scaled(matrix, 0.0), search, request)
    yield
    while not search.stopped and _overtaken(shop, search, stage):
        yield


def _prove(shop: Shop, search: Search[Plan], stage: int, load: float) -> None:
    whole = shop.grid.round_up(load)
    search.prove(whole / shop.machines[stage] + shop.time[1 - stage].min())


def _overtaken(shop: Shop, search: Search[Plan], stage: int) -> bool:
    """Solves among the loads that could beat the best plan, which is far quicker than among all.

    Returns whether it gave up because a plan from elsewhere allows a lower ceiling.
    """

    def ceiling() -> float:
        return float(search.value - 1 - shop.time[1 - stage].min()) * shop.machines[stage]

    matrix, columns = _model(shop, stage, whole_flows=True)
    most = sought = ceiling()
    matrix.add_row([term for term in enumerate(matrix.cost) if term[1]], -math.inf, most)

    def offer(value: Value) -> None:
        nonlocal sought
        flows = {arc: round(value(column)) for arc, column in columns.items()}
        sought = sum(arc.time * flow for arc, flow in flows.items() if not arc.size) - 1
        search.offer(from_batches(shop, _batches(shop, stage, flows)))

    def prove(load: float) -> None:
        _prove(shop, search, stage, min(load, most + 1))

    request = Request(offer, prove, lambda: search.closed or ceiling() < sought, effort=_MOST_NODES)
    outcome = highs.solve(highs.Scaled(matrix, 0.0), search, request)
    if outcome.infeasible:
        prove(math.inf)
    return not outcome.finished and ceiling() < sought


def _arcs(time: float, sizes: list[int], capacity: int) -> Iterator[Arc]:
    """A batch lists its jobs by falling size, so an arc starts only where larger jobs can end."""
    reached, arcs = {0}, set[Arc]()
    for size in sorted(sizes, reverse=True):
        starts = [load for load in reached if load + size <= capacity]
        arcs.update(Arc(time, load, size) for load in starts)
        reached.update(load + size for load in starts)
    yield from sorted(arcs)
    yield from (Arc(time, load, 0) for load in sorted(reached) if load)


def _model(shop: Shop, stage: int, whole_flows: bool) -> tuple[Matrix, dict[Arc, int]]:
    matrix, columns, sizes = Matrix(), {}, shop.size.astype(int)
    carried: dict[int, int] = {}  # by size: the column of its spare seats in longer batches
    closing: list[tuple[int, float]] = []  # its sum is the number of batches so far
    for time in np.unique(shop.time[stage])[::-1].tolist():
        balance, seats = defaultdict(list), defaultdict(list)
        for arc in _arcs(time, sizes[shop.time[stage] <= time].tolist(), int(shop.capacity)):
            cost = 0.0 if arc.size else time
            column = columns[arc] = matrix.add_column(cost, upper=len(shop), integer=whole_flows)
            balance[arc.load].append((column, -1.0))
            if arc.size:
                balance[arc.load + arc.size].append((column, 1.0))
                seats[arc.size].append((column, 1.0))
            else:
                closing.append((column, 1.0))
        # The jobs this long need whole batches, and their number is the best thing to branch on.
        fewest = math.ceil(sizes[shop.time[stage] >= time].sum() / shop.capacity)
        count = matrix.add_column(lower=fewest, upper=len(shop), integer=True)
        matrix.add_row([*closing, (count, -1.0)], 0, 0)
        closing = [(count, 1.0)]
        for load, terms in balance.items():
            if load:
                matrix.add_row(terms, 0, 0)
        for size, terms in seats.items():
            spare = [(carried[size], 1.0)] if size in carried else []
            carried[size] = matrix.add_column()
            jobs = int(np.sum((sizes == size) & (shop.time[stage] == time)))
            matrix.add_row([*terms, *spare, (carried[size], -1.0)], jobs, jobs)
    return matrix, columns


def _batches(shop: Shop, stage: int, flows: dict[Arc, int]) -> list[list[int]]:
    """Follows the paths, longest batches first. A seat takes the longest job left of its size."""
    waiting = defaultdict(list)
    leaving: dict[tuple[float, int], list[int]] = defaultdict(list)
    for job in np.argsort(shop.time[stage], kind="stable").tolist():
        waiting[int(shop.size[job])].append(job)
    for arc, flow in flows.items():
        leaving[arc.time, arc.load] += [arc.size] * flow
    batches = []
    for time in sorted({arc.time for arc in flows}, reverse=True):
        while leaving[time, 0]:
            batch, load = [], 0
            while size := leaving[time, load].pop():
                batch += [waiting[size].pop()] if waiting[size] else []
                load += size
            batches.append(batch)
    return [batch for batch in batches if batch]
