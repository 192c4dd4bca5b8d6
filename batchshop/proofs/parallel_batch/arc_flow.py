"""An arc-flow MILP for the least total time of one stage's batches (Trindade et al., 2021).

There is a graph for each distinct processing time, whose nodes are the loads of an oven. A batch is
a path from load 0 in the graph of its longest time: an arc for each job, and then a loss arc that
closes it. Deterioration is left out, so the optimum, divided by the number of ovens, is a lower
bound on the makespan. With one oven and nothing to do at the other stage, it is the makespan.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.parallel_batch.decoding import from_batches
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.lp_branch_and_bound import BranchAndBound
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_MOST_ARCS = 30_000
_MOST_NODES = 500  # unless the load is the makespan
_NODES_PER_STEP = 100


class Arc(NamedTuple):
    """The step that adds a job of some size to a batch with some load. Size 0 is the loss arc."""

    time: float
    load: int
    size: int


class Model(NamedTuple):
    """The MILP's columns, from the longest time to the shortest.

    Branching takes counts and spares first, since integer flows are easy to find once those are.
    """

    matrix: Matrix
    flows: dict[Arc, int]
    counts: list[int]  # of the batches at least that long
    spares: list[int]  # of the places of a size that those batches keep for shorter jobs


def fits(shop: Shop) -> bool:
    """Returns whether times and sizes are whole, and the graphs are small enough."""
    kinds = max(len(np.unique(time)) for time in shop.time) * (len(np.unique(shop.size)) + 1)
    return shop.whole and shop.whole_sizes and kinds * shop.capacity <= _MOST_ARCS


def bound_by_stage(shop: Shop, search: Search[Plan], stage: int) -> Lane:
    """Proves the bound, and offers the batches that attain it."""
    model, ovens, other = _model(shop, stage), shop.machines[stage], shop.time[1 - stage]
    priorities = [
        np.array(priority) for priority in (model.counts, model.spares, list(model.flows.values()))
    ]
    tree = BranchAndBound(model.matrix, priorities, shop.grid.round_up)
    exact = ovens == 1 and not other.any()
    for node in itertools.count(1) if exact else range(1, _MOST_NODES + 1):
        cutoff = float(search.value - 1 - other.min()) * ovens + 1  # no such load beats the plan
        if search.stopped or tree.bound >= min(tree.best, cutoff):
            return
        if (values := tree.step(cutoff, search.solver_seconds)) is not None:
            flows = {arc: int(values[column]) for arc, column in model.flows.items()}
            search.offer(from_batches(shop, _batches(shop, stage, flows)))
        search.prove(tree.bound / ovens + other.min())
        if node % _NODES_PER_STEP == 0:
            yield


def _arcs(time: float, sizes: list[int], capacity: int) -> Iterator[Arc]:
    """Yields one graph's arcs. Jobs come by falling size, so each starts where larger ones end."""
    reached, arcs = {0}, set[Arc]()
    for size in sorted(sizes, reverse=True):
        starts = [load for load in reached if load + size <= capacity]
        arcs.update(Arc(time, load, size) for load in starts)
        reached.update(load + size for load in starts)
    yield from sorted(arcs)
    yield from (Arc(time, load, 0) for load in sorted(reached) if load)


def _model(shop: Shop, stage: int) -> Model:
    model, sizes, capacity = Model(Matrix(), {}, [], []), shop.size.astype(int), int(shop.capacity)
    matrix = model.matrix
    new_column = partial(matrix.add_column, upper=len(shop), integer=True)
    carried: dict[int, int] = {}  # by size: the column of its spare places in longer batches
    loss_arcs: list[tuple[int, float]] = []  # its sum is the number of batches so far
    for time in np.unique(shop.time[stage])[::-1].tolist():
        balance, job_arcs = defaultdict(list), defaultdict(list)
        for arc in _arcs(time, sizes[shop.time[stage] <= time].tolist(), capacity):
            column = model.flows[arc] = new_column(0.0 if arc.size else time)
            balance[arc.load].append((column, -1.0))
            if arc.size:
                balance[arc.load + arc.size].append((column, 1.0))
                job_arcs[arc.size].append((column, 1.0))
            else:
                loss_arcs.append((column, 1.0))
        needed = int(sizes[shop.time[stage] >= time].sum())
        model.counts.append(count := new_column(lower=math.ceil(needed / capacity)))
        matrix.add_row([*loss_arcs, (count, -1.0)], 0, 0)
        loss_arcs = [(count, 1.0)]
        for load, entries in balance.items():
            if load:
                matrix.add_row(entries, 0, 0)
        for size, entries in job_arcs.items():
            spare = [(carried[size], 1.0)] if size in carried else []
            carried[size] = new_column()
            model.spares.append(carried[size])
            jobs = int(np.sum((sizes == size) & (shop.time[stage] == time)))
            matrix.add_row([*entries, *spare, (carried[size], -1.0)], jobs, jobs)
        _limit_spares(matrix, {size: carried[size] for size in job_arcs}, count, needed, capacity)
    return model


def _limit_spares(
    matrix: Matrix, spares: dict[int, int], count: int, needed: int, capacity: int
) -> None:
    """Adds rounding cuts, which keep the LP from filling spare room with a fraction of a job.

    The longer jobs leave some room in their fewest batches, and each further batch adds its
    capacity. The spare places must fit in that. Measured in any unit, their sizes and the room may
    be rounded down, if the capacity is rounded up.
    """
    fewest = math.ceil(needed / capacity)
    room = fewest * capacity - needed
    for unit in spares:
        if room % unit:
            each = math.ceil(capacity / unit)
            entries = [(spares[size], float(size // unit)) for size in spares if size >= unit]
            matrix.add_row([*entries, (count, -each)], -math.inf, room // unit - each * fewest)


def _batches(shop: Shop, stage: int, flows: dict[Arc, int]) -> list[list[int]]:
    """Decomposes the flow into paths, longest batches first.

    Each arc takes the longest remaining job of its size.
    """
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
                if waiting[size]:
                    batch.append(waiting[size].pop())
                load += size
            batches.append(batch)
    return [batch for batch in batches if batch]
