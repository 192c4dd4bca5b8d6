"""Branch and bound over the partitions of a few jobs into batches.

It branches on the batch of the longest remaining job, and `oven_sequencing` schedules each complete
partition that survives. A batch is dominated if it could take one more remaining job without
raising its two times or its rate, since moving that job into it would delay nothing.

Given dual solutions of `time_relaxation`, batches are tried in order of their reduced cost in the
first, until the cost limit is passed. Each further dual solution has a cost limit of its own, which
prunes other partitions. While a proof is out of reach, the search gives a destructive bound: it
refutes one target makespan after another.
"""

import itertools
import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.models.parallel_batch.slots import feasible_batches
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.parallel_batch import oven_sequencing
from batchshop.proofs.parallel_batch.oven_sequencing import EXHAUSTED, FOUND, PAUSED, Ovens
from batchshop.proofs.parallel_batch.reduced_cost_fixing import (
    DualBound,
    new_dual_bound,
    set_makespan_limit,
)
from batchshop.proofs.parallel_batch.time_relaxation import DualSolution
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_MOST_JOBS = 62  # bits
_MOST_BATCHES = 200_000
_NODES_PER_CALL = 100_000
_CALLS_PER_STEP = 10
_TARGET_STEP = 0.004  # of the best makespan
_NODES_IN_REACH = 300_000_000


class Tree(NamedTuple):
    """The search's state. Sets of jobs are bit masks, and candidates are sorted by longest job."""

    capacity: float
    time: Floats
    size: Floats
    slowdown: Floats  # by job, then position from 0
    by_length: Ints  # by stage: jobs, longest first
    by_rate: Ints  # jobs, slowest to deteriorate first
    branching_order: Ints  # jobs, by falling total time
    edges: Ints  # the candidates of the k-th of those are edges[k] to edges[k + 1]
    members: Ints  # by candidate
    could_add: Ints  # by candidate
    longest: Floats  # by stage, then candidate
    maxima: Ints  # by maximum (time 1, time 2, rate), then candidate: the job that has it
    cost: Floats  # by candidate
    reduced_cost: Floats  # by candidate, then dual solution
    cost_bound: Floats  # by depth, then dual solution: a lower bound on the cost of any completion
    left: Ints  # by depth
    chosen: Ints  # by depth
    at: Ints  # the depth, and whether the ovens are being searched
    rows: Floats  # scratch, by batch: its time, its steepest job and its next increase
    load: Floats  # by stage: a bound on its total time


def fits(shop: Shop) -> bool:
    """Returns whether the jobs and their feasible batches are few enough to list."""
    beyond = itertools.islice(feasible_batches(shop), _MOST_BATCHES, None)
    return len(shop) <= _MOST_JOBS and next(beyond, None) is None


def run(shop: Shop, search: Search[Plan], dual_solutions: Sequence[DualSolution] = ()) -> Lane:
    """Searches a shop that `fits`, as a lane, until the optimum is proven."""
    tree, dual_bounds = _tree(shop, list(feasible_batches(shop)), dual_solutions)
    ovens = oven_sequencing.new_ovens(len(shop), shop.machines)
    calls = itertools.count(1)

    def refute(target: float) -> Generator[None, None, int]:
        """Searches all makespans under the target and the incumbent. Returns the nodes used."""
        tree.chosen[0], used = -1, 0
        while not search.stopped:
            limit, nodes = min(target, cutoff(shop, search.value)), np.array([_NODES_PER_CALL])
            cost_limits = np.array(
                [set_makespan_limit(each, shop.machines, limit) for each in dual_bounds]
            )
            status = _resume(tree, ovens, dual_bounds[0], limit, cost_limits, nodes)
            used += _NODES_PER_CALL - int(nodes[0])
            if status == FOUND:
                search.offer(_plan(shop, tree, ovens))
            if status == EXHAUSTED:
                search.prove(limit)
                break
            if next(calls) % _CALLS_PER_STEP == 0:
                yield
        return used

    # While a proof looks out of reach, refuting one makespan after another still raises the bound.
    target, step, before = search.bound, _TARGET_STEP * search.value, 1
    while dual_solutions and not search.stopped and (target := target + step) < search.value - step:
        used = yield from refute(target)
        to_go = (search.value - target) / step * math.log(max(used, 1) / before)
        if used > _NODES_PER_CALL and math.log(used) + to_go < math.log(_NODES_IN_REACH):
            break
        before = max(used, 1)
    yield from refute(math.inf)


def _tree(
    shop: Shop, batches: list[tuple[int, ...]], dual_solutions: Sequence[DualSolution]
) -> tuple[Tree, list[DualBound]]:
    jobs, bits = len(shop), 1 << np.arange(len(shop))
    branching_order = np.argsort(-shop.time.sum(axis=0), kind="stable")
    members = np.array([sum(1 << job for job in batch) for batch in batches])
    inside = members[:, None] & bits > 0
    maxima = np.array([np.where(inside, by, -1).argmax(axis=1) for by in (*shop.time, shop.rate)])
    longest = np.take_along_axis(shop.time, maxima[:2], axis=1)
    sets: Sequence[DualSolution | None] = dual_solutions or [None]
    dual_bounds, costs = zip(
        *(new_dual_bound(shop, own, maxima, inside) for own in sets), strict=True
    )
    reduced_cost = np.column_stack([own.reduced_cost for own in costs])
    load = inside @ shop.size
    fits = (shop.size <= (shop.capacity - load)[:, None]) & ~inside
    fits &= (shop.time[:, None] <= longest[:, :, None]).all(axis=0)
    fits &= shop.rate <= shop.rate[maxima[2]][:, None]
    branching_job = inside[:, branching_order].argmax(axis=1)
    order = np.lexsort(
        (-(inside @ (shop.size * shop.time.sum(axis=0))), reduced_cost[:, 0], branching_job)
    )
    left, chosen = np.zeros((2, jobs + 1), dtype=np.int64)
    left[0], chosen[0] = bits.sum(), -1
    tree = Tree(
        capacity=shop.capacity,
        time=shop.time,
        size=shop.size,
        slowdown=np.arange(1.0, jobs + 1) ** shop.rate[:, None],
        by_length=np.argsort(-shop.time, axis=1),
        by_rate=np.argsort(shop.rate),
        branching_order=branching_order,
        edges=np.searchsorted(branching_job[order], np.arange(jobs + 1)),
        members=members[order],
        could_add=(fits @ bits)[order],
        longest=np.ascontiguousarray(longest[:, order]),
        maxima=np.ascontiguousarray(maxima[:, order]),
        cost=costs[0].least[order],
        reduced_cost=reduced_cost[order],
        cost_bound=np.tile([own.dual_sum for own in costs], (jobs + 1, 1)),
        left=left,
        chosen=chosen,
        at=np.zeros(2, dtype=np.int64),
        rows=np.zeros((jobs + 1, 3)),
        load=np.zeros(2),
    )
    return tree, list(dual_bounds)


def _plan(shop: Shop, tree: Tree, ovens: Ovens) -> Plan:
    count, depth, _ = ovens.at.tolist()
    members = tree.members[tree.chosen[:count]].tolist()
    first, second = ([list[int]() for _ in range(machines)] for machines in shop.machines)
    operations = [
        (oven, batch) for oven, batch in ovens.stack[: depth + 1].tolist() if batch < count
    ]
    for number, (oven, batch) in enumerate(operations):
        (first, second)[number // count][oven].append(batch)
    return Plan(
        [[j for j in range(len(shop)) if bits >> j & 1] for bits in members], (first, second)
    )


@subkernel
def _rows(tree: Tree, stage: int, depth: int) -> int:
    """Lists the batches chosen, then the jobs left as the `split` bound batches them."""
    rows, left, gentlest = tree.rows, tree.left[depth], 0
    for count in range(depth):
        rows[count, 0] = tree.longest[stage, tree.chosen[count]]
        rows[count, 1] = tree.maxima[2, tree.chosen[count]]
    for gentlest in tree.by_rate:
        if left >> gentlest & 1:
            break
    count, room = depth, 0.0
    for place in range(len(tree.size)):
        job = tree.by_length[stage, place]
        if left >> job & 1:
            room -= tree.size[job]
            if room < -1e-10 * tree.capacity:
                rows[count, 0], rows[count, 1] = tree.time[stage, job], gentlest
                count, room = count + 1, room + tree.capacity
    return count


@subkernel
def _sum_of_least(rows: Floats, count: int, taken: int) -> float:
    total = 0.0
    for row in range(count):
        smaller = 0
        for other in range(count):
            gap = rows[row, 2] - rows[other, 2]
            smaller += gap > 0 or (gap == 0 and other < row)
        if smaller < taken:
            total += rows[row, 2]
    return total


@subkernel
def _load_reaches_limit(tree: Tree, machines: Ints, depth: int, limit: float) -> bool:
    """Returns whether a bound on either stage's load per oven reaches the limit.

    Of k batches on m ovens, at least k - r * m come after position r, and are slowed by that step.
    """
    rows = tree.rows
    for stage in range(2):
        count, load = _rows(tree, stage, depth), 0.0
        for row in range(count):
            load += rows[row, 0]
        for position in range(1, (count - 1) // machines[stage] + 1):
            for row in range(count):
                slowdown = tree.slowdown[int(rows[row, 1])]
                rows[row, 2] = rows[row, 0] * (slowdown[position] - slowdown[position - 1])
            load += _sum_of_least(rows, count, count - position * machines[stage])
        tree.load[stage] = load
        # Each oven in use also waits for, or is followed by, the other stage of a batch.
        used, shortest = min(machines[stage], count), np.inf
        for job in range(len(tree.size)):
            if tree.left[depth] >> job & 1:
                shortest = min(shortest, tree.time[1 - stage, job])
        for row in range(depth + used):
            if row < depth or (shortest < np.inf and row < len(rows)):
                count = row + 1
                rows[row, 2] = (
                    tree.longest[1 - stage, tree.chosen[row]] if row < depth else shortest
                )
        if load + _sum_of_least(rows, count, used) >= machines[stage] * limit:
            return True
    return False


@subkernel
def _next_batch(tree: Tree, depth: int, cost_limits: Floats) -> bool:
    left, job = tree.left[depth], 0
    while not left >> tree.branching_order[job] & 1:
        job += 1
    for candidate in range(max(tree.chosen[depth] + 1, tree.edges[job]), tree.edges[job + 1]):
        if tree.cost_bound[depth, 0] + tree.reduced_cost[candidate, 0] > cost_limits[0]:
            break
        if tree.members[candidate] & ~left or tree.could_add[candidate] & left:
            continue
        for number in range(len(cost_limits)):
            cost_bound = tree.cost_bound[depth, number] + tree.reduced_cost[candidate, number]
            if cost_bound > cost_limits[number]:
                break
            tree.cost_bound[depth + 1, number] = cost_bound
        else:
            tree.chosen[depth], tree.left[depth + 1] = candidate, left & ~tree.members[candidate]
            return True
    return False


@subkernel
def _start_sequencing(tree: Tree, ovens: Ovens, batches: int) -> None:
    for batch in range(batches):
        candidate = tree.chosen[batch]
        steepest, ovens.cost[batch] = tree.maxima[2, candidate], tree.cost[candidate]
        ovens.maxima[batch, 0], ovens.maxima[batch, 1] = steepest, tree.maxima[1, candidate]
        for stage in range(2):
            for position in range(batches):
                slowdown = tree.slowdown[steepest, position]
                ovens.duration[stage, batch, position] = tree.longest[stage, candidate] * slowdown
    oven_sequencing.restart(ovens, batches)


@kernel
def _resume(
    tree: Tree, ovens: Ovens, dual_bound: DualBound, limit: float, cost_limits: Floats, nodes: Ints
) -> int:
    while nodes[0] > 0:
        if tree.at[1]:
            status = oven_sequencing.resume(ovens, dual_bound, limit, tree.load[1], nodes)
            if status != EXHAUSTED:
                return status
            tree.at[1] = 0
        nodes[0] -= 1
        depth = tree.at[0]
        if not _next_batch(tree, depth, cost_limits):
            if not depth:
                return EXHAUSTED
            tree.at[0] -= 1
        elif _load_reaches_limit(tree, ovens.machines, depth + 1, limit):
            continue
        elif tree.left[depth + 1]:
            tree.at[0], tree.chosen[depth + 1] = depth + 1, -1
        else:
            _start_sequencing(tree, ovens, depth + 1)
            tree.at[1] = 1
    return PAUSED
