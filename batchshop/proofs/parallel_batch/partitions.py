"""Branch and bound over the ways to batch a few jobs. `oven_search` schedules each that is left.

The longest job left chooses its batch. A batch that could take one more of the jobs left, without
raising its three maxima, is skipped: moving that job into it would hurt nothing. With duals,
batches are tried by how much they cost above what they win, for as long as the budget lasts. Each
further set of duals has a budget of its own, which rules out other batchings.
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
from batchshop.proofs.parallel_batch import oven_search
from batchshop.proofs.parallel_batch.budget import Budget, limit_makespan, new_budget
from batchshop.proofs.parallel_batch.oven_search import EXHAUSTED, FOUND, PAUSED, Ovens
from batchshop.proofs.parallel_batch.potentials import Priced
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

_MOST_JOBS = 62  # bits
_MOST_BATCHES = 200_000
_NODES_PER_CALL = 100_000
_CALLS_PER_STEP = 10
_RUNG = 0.004  # of the best makespan
_NODES_IN_REACH = 300_000_000


class Tree(NamedTuple):
    """Sets of jobs are bits. Candidate batches are sorted by their longest job, the leader."""

    capacity: float
    time: Floats
    size: Floats
    slowdown: Floats  # by job, then position from 0
    by_length: Ints  # by stage: jobs, longest first
    by_rate: Ints  # jobs, slowest to deteriorate first
    leaders: Ints  # jobs, in the order in which they choose
    edges: Ints  # the k-th leader's candidates are edges[k] to edges[k + 1]
    members: Ints  # by candidate
    could_add: Ints  # by candidate
    longest: Floats  # by stage, then candidate
    peaks: Ints  # by maximum (time 1, time 2, rate), then candidate: the job that has it
    cost: Floats  # by candidate
    excess: Floats  # by candidate, then budget
    spent: Floats  # by depth, then budget: a floor on the cost of every batching that starts so
    left: Ints  # by depth
    chosen: Ints  # by depth
    at: Ints  # the depth, and whether the ovens are being searched
    rows: Floats  # scratch, by batch: its time, its steepest job and its next increase
    load: Floats  # by stage: a bound on its total time


def fits(shop: Shop) -> bool:
    beyond = itertools.islice(feasible_batches(shop), _MOST_BATCHES, None)
    return len(shop) <= _MOST_JOBS and next(beyond, None) is None


def searches(shop: Shop, search: Search[Plan], priced: Sequence[Priced] = ()) -> Lane:
    """A lane, for a shop that `fits`."""
    tree, budgets = _tree(shop, list(feasible_batches(shop)), priced)
    ovens = oven_search.new_ovens(len(shop), shop.machines)
    calls = itertools.count(1)

    def refute(aim: float) -> Generator[None, None, int]:
        """Searches all makespans under the aim and the best, and returns the nodes it took."""
        tree.chosen[0], used = -1, 0
        while not search.stopped:
            limit, nodes = min(aim, cutoff(shop, search.value)), np.array([_NODES_PER_CALL])
            funds = np.array([limit_makespan(each, shop.machines, limit) for each in budgets])
            status = _resume(tree, ovens, budgets[0], limit, funds, nodes)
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
    aim, rung, before = search.bound, _RUNG * search.value, 1
    while priced and not search.stopped and (aim := aim + rung) < search.value - rung:
        used = yield from refute(aim)
        to_go = (search.value - aim) / rung * math.log(max(used, 1) / before)
        if used > _NODES_PER_CALL and math.log(used) + to_go < math.log(_NODES_IN_REACH):
            break
        before = max(used, 1)
    yield from refute(math.inf)


def _tree(
    shop: Shop, batches: list[tuple[int, ...]], priced: Sequence[Priced]
) -> tuple[Tree, list[Budget]]:
    jobs, bits = len(shop), 1 << np.arange(len(shop))
    leaders = np.argsort(-shop.time.sum(axis=0), kind="stable")
    members = np.array([sum(1 << job for job in batch) for batch in batches])
    inside = members[:, None] & bits > 0
    peaks = np.array([np.where(inside, by, -1).argmax(axis=1) for by in (*shop.time, shop.rate)])
    longest = np.take_along_axis(shop.time, peaks[:2], axis=1)
    sets: Sequence[Priced | None] = priced or [None]
    budgets, costs = zip(*(new_budget(shop, own, peaks, inside) for own in sets), strict=True)
    excess = np.column_stack([own.excess for own in costs])
    load = inside @ shop.size
    fits = (shop.size <= (shop.capacity - load)[:, None]) & ~inside
    fits &= (shop.time[:, None] <= longest[:, :, None]).all(axis=0)
    fits &= shop.rate <= shop.rate[peaks[2]][:, None]
    leader = inside[:, leaders].argmax(axis=1)
    order = np.lexsort((-(inside @ (shop.size * shop.time.sum(axis=0))), excess[:, 0], leader))
    left, chosen = np.zeros((2, jobs + 1), dtype=np.int64)
    left[0], chosen[0] = bits.sum(), -1
    tree = Tree(
        capacity=shop.capacity,
        time=shop.time,
        size=shop.size,
        slowdown=np.arange(1.0, jobs + 1) ** shop.rate[:, None],
        by_length=np.argsort(-shop.time, axis=1),
        by_rate=np.argsort(shop.rate),
        leaders=leaders,
        edges=np.searchsorted(leader[order], np.arange(jobs + 1)),
        members=members[order],
        could_add=(fits @ bits)[order],
        longest=np.ascontiguousarray(longest[:, order]),
        peaks=np.ascontiguousarray(peaks[:, order]),
        cost=costs[0].least[order],
        excess=excess[order],
        spent=np.tile([own.worth for own in costs], (jobs + 1, 1)),
        left=left,
        chosen=chosen,
        at=np.zeros(2, dtype=np.int64),
        rows=np.zeros((jobs + 1, 3)),
        load=np.zeros(2),
    )
    return tree, list(budgets)


def _plan(shop: Shop, tree: Tree, ovens: Ovens) -> Plan:
    count, depth, _ = ovens.at.tolist()
    members = tree.members[tree.chosen[:count]].tolist()
    first, second = ([list[int]() for _ in range(machines)] for machines in shop.machines)
    visits = [(oven, batch) for oven, batch in ovens.stack[: depth + 1].tolist() if batch < count]
    for number, (oven, batch) in enumerate(visits):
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
        rows[count, 1] = tree.peaks[2, tree.chosen[count]]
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
def _too_long(tree: Tree, machines: Ints, depth: int, limit: float) -> bool:
    """Of k batches on m ovens, at least k - r * m come after position r, and pay for that step."""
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
def _next_batch(tree: Tree, depth: int, funds: Floats) -> bool:
    left, leader = tree.left[depth], 0
    while not left >> tree.leaders[leader] & 1:
        leader += 1
    for candidate in range(max(tree.chosen[depth] + 1, tree.edges[leader]), tree.edges[leader + 1]):
        if tree.spent[depth, 0] + tree.excess[candidate, 0] > funds[0]:
            break
        if tree.members[candidate] & ~left or tree.could_add[candidate] & left:
            continue
        for budget in range(len(funds)):
            spent = tree.spent[depth, budget] + tree.excess[candidate, budget]
            if spent > funds[budget]:
                break
            tree.spent[depth + 1, budget] = spent
        else:
            tree.chosen[depth], tree.left[depth + 1] = candidate, left & ~tree.members[candidate]
            return True
    return False


@subkernel
def _hand_over(tree: Tree, ovens: Ovens, batches: int) -> None:
    for batch in range(batches):
        candidate = tree.chosen[batch]
        steepest, ovens.cost[batch] = tree.peaks[2, candidate], tree.cost[candidate]
        ovens.peak[batch, 0], ovens.peak[batch, 1] = steepest, tree.peaks[1, candidate]
        for stage in range(2):
            for position in range(batches):
                slowdown = tree.slowdown[steepest, position]
                ovens.duration[stage, batch, position] = tree.longest[stage, candidate] * slowdown
    oven_search.restart(ovens, batches)


@kernel
def _resume(
    tree: Tree, ovens: Ovens, budget: Budget, limit: float, funds: Floats, nodes: Ints
) -> int:
    while nodes[0] > 0:
        if tree.at[1]:
            status = oven_search.resume(ovens, budget, limit, tree.load[1], nodes)
            if status != EXHAUSTED:
                return status
            tree.at[1] = 0
        nodes[0] -= 1
        depth = tree.at[0]
        if not _next_batch(tree, depth, funds):
            if not depth:
                return EXHAUSTED
            tree.at[0] -= 1
        elif _too_long(tree, ovens.machines, depth + 1, limit):
            continue
        elif tree.left[depth + 1]:
            tree.at[0], tree.chosen[depth + 1] = depth + 1, -1
        else:
            _hand_over(tree, ovens, depth + 1)
            tree.at[1] = 1
    return PAUSED
