"""The pricing problem of both Lagrangian relaxations: batches of least reduced cost, by knapsacks.

A batch's profit is the sum of its jobs' dual values minus its cost, so it is the negative of its
reduced cost. A batch's leader is its job with the highest deterioration rate, and the problem is
solved once for each leader. The cost must not fall as the batch's two processing times rise. It is
then enough to enumerate limits on those times, and to solve a 0-1 knapsack over the jobs within
each pair of limits.

A level is an index into the sorted distinct values of a time or of the rate.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.knapsack import add_item
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Flag
from batchshop.solvers.search.threads import OutOfTime

_FINEST_CAPACITY = 120
_MOST_LEVELS = 1000

Tables = Callable[[int], tuple[Floats, Floats]]
"""For a level of deterioration, each stage's cost by level of time and by transfer time.

A batch passes from stage 1 to stage 2 at its transfer time, and costs the least sum of the two
costs at one such time. With a later transfer, stage 1's cost never rises and stage 2's never falls.
"""


class BestBatches(NamedTuple):
    """The most profitable batch of each leader."""

    profit: Floats  # the dual values less the cost, or 0 if no batch has a profit
    level: Ints  # then by stage: the level of the batch's longest time
    members: Ints  # then by slot, with -1 after the last; a very large batch is cut short


class PricingData(NamedTuple):
    """The jobs as the kernel reads them, with its scratch space."""

    capacity: int
    size: Ints
    level: Ints  # by maximum (time 1, time 2, rate), then job
    by_time2: Ints
    rank: Ints  # by job: a batch's leader has its highest
    candidates: Ints  # scratch: the jobs that may join the leader, by time 2
    surplus: Floats  # scratch, by candidate
    tried: Ints  # scratch, by level of time 1: the last leader to try it
    best: Floats  # scratch, by candidates considered and room
    halt: Flag


class Pricer:
    """The pricing problem of one shop, for any costs and dual values."""

    def __init__(self, shop: Shop, halt: Flag) -> None:
        jobs = len(shop)
        self.values, levels = zip(*map(_levels, (*shop.time, shop.rate)), strict=True)
        self.level = np.array(levels, dtype=np.int64)
        room, size = int(shop.capacity), shop.size
        if not shop.whole_sizes or room > _FINEST_CAPACITY:
            # Sizes rounded down only allow more batches, so a bound stays valid.
            room, size = _FINEST_CAPACITY, shop.size * (_FINEST_CAPACITY / shop.capacity)
        whole = size.astype(np.int64)
        order = np.lexsort(self.level[[1, 0, 2]])
        self._leaders = np.split(order, np.flatnonzero(np.diff(self.level[2, order])) + 1)
        self.most_members = min(int(np.sum(np.cumsum(np.sort(whole)) <= room)), _FINEST_CAPACITY)
        self._data = PricingData(
            capacity=room,
            size=whole,
            level=self.level,
            by_time2=np.argsort(self.level[1], kind="stable"),
            rank=np.argsort(order),
            candidates=np.zeros(jobs, dtype=np.int64),
            surplus=np.zeros(jobs),
            tried=np.zeros(len(self.values[0]), dtype=np.int64),
            best=np.zeros((jobs + 1, room + 1)),
            halt=halt,
        )

    def solve(self, tables: Tables, job_dual: Floats, count_dual: float = 0.0) -> BestBatches:
        """Finds each leader's most profitable batch. Every batch also earns the `count_dual`.

        A job leads at most one batch. So any partition into batches costs at least the dual
        values that it earns minus the sum of these profits.
        """
        jobs = len(job_dual)
        found = BestBatches(
            np.zeros(jobs), np.zeros((jobs, 2), np.int64), np.full((jobs, self.most_members), -1)
        )
        self._data.tried[:] = -1
        for rate, leaders in enumerate(self._leaders):
            _price_leaders(self._data, leaders, *tables(rate), job_dual, count_dual, found)
            if self._data.halt[0]:
                raise OutOfTime
        return found


def _levels(values: Floats) -> tuple[Floats, Ints]:
    """Returns the distinct values, and each job's. If there are too many, some are rounded down."""
    levels = np.unique(values)
    levels = levels[:: -(-len(levels) // _MOST_LEVELS)].copy()
    return levels, np.searchsorted(levels, values, side="right") - 1


@subkernel
def _least_cost(first: Floats, second: Floats, time1: int, time2: int) -> float:
    """Returns a lower bound on `_cost`, in which each stage has its own best transfer time."""
    return first[time1, first.shape[1] - 1] + second[time2, 0]


@subkernel
def _cost(first: Floats, second: Floats, time1: int, time2: int) -> float:
    cost = np.inf
    for moment in range(first.shape[1]):
        cost = min(cost, first[time1, moment] + second[time2, moment])
    return cost


@subkernel
def _reduce(
    data: PricingData,
    leader: int,
    first: Floats,
    second: Floats,
    job_dual: Floats,
    allowance: float,
) -> int:
    """Lists the jobs that can be in a batch that beats the leader alone, and returns their number.

    Such a batch costs less than the other jobs' dual values plus `allowance`. A job's surplus is
    its dual value minus its share, by size, of the cost above `allowance` that it would have with
    the leader alone. The surpluses of such a batch have a positive sum.
    """
    room, count, rows = data.capacity - data.size[leader], 0, 0
    own1, own2 = data.level[0, leader], data.level[1, leader]
    for job in data.by_time2:
        if data.rank[job] < data.rank[leader] and data.size[job] <= room and job_dual[job] > 0:
            time1, time2 = max(own1, data.level[0, job]), max(own2, data.level[1, job])
            cost = _least_cost(first, second, time1, time2)
            if cost < np.inf:
                surplus = job_dual[job] - max(cost - allowance, 0.0) * data.size[job] / max(room, 1)
                data.candidates[count], data.surplus[count], count = job, surplus, count + 1
                if surplus > 0:
                    add_item(data.best, rows, data.size[job], surplus, room)
                    rows += 1
    kept = 0
    for candidate in range(count):
        job = data.candidates[candidate]
        if data.surplus[candidate] + data.best[rows, room - data.size[job]] > 0:
            data.candidates[kept], kept = job, kept + 1
    return kept


@subkernel
def _scan(
    data: PricingData,
    leader: int,
    count: int,
    time1: int,
    first: Floats,
    second: Floats,
    job_dual: Floats,
    leader_value: float,
    found: BestBatches,
) -> None:
    """Tries each limit on time 2, under one on time 1. `leader_value` is what the leader earns."""
    room, rows = data.capacity - data.size[leader], 0
    for candidate in range(count):
        job = data.candidates[candidate]
        if data.level[0, job] > time1:
            continue
        add_item(data.best, rows, data.size[job], job_dual[job], room)
        rows += 1
        time2 = max(data.level[1, job], data.level[1, leader])
        improvement = leader_value + data.best[rows, room] - found.profit[leader]
        rose = data.best[rows, room] > data.best[rows - 1, room]
        if rose and improvement > _least_cost(first, second, time1, time2):
            improvement -= _cost(first, second, time1, time2)
            if improvement > 0:
                found.profit[leader] += improvement
                found.level[leader, 0], found.level[leader, 1] = time1, time2


@subkernel
def _recover_members(
    data: PricingData, leader: int, count: int, job_dual: Floats, found: BestBatches
) -> None:
    """Solves the knapsack again under the best limits, and reads off its jobs."""
    room, rows = data.capacity - data.size[leader], 0
    time1, time2 = found.level[leader, 0], found.level[leader, 1]
    for candidate in range(count):
        job = data.candidates[candidate]
        if data.level[0, job] <= time1 and data.level[1, job] <= time2:
            add_item(data.best, rows, data.size[job], job_dual[job], room)
            data.candidates[rows], rows = job, rows + 1
    found.members[leader, 0], slot = leader, 1
    for row in range(rows - 1, -1, -1):
        if data.best[row + 1, room] > data.best[row, room] and slot < found.members.shape[1]:
            found.members[leader, slot], slot = data.candidates[row], slot + 1
            room -= data.size[data.candidates[row]]


@kernel
def _price_leaders(
    data: PricingData,
    leaders: Ints,
    first: Floats,
    second: Floats,
    job_dual: Floats,
    count_dual: float,
    found: BestBatches,
) -> None:
    for leader in leaders:
        if data.halt[0]:
            return
        own1 = data.level[0, leader]
        own2 = data.level[1, leader]
        leader_value = job_dual[leader] + count_dual
        found.level[leader, 0], found.level[leader, 1] = own1, own2
        found.profit[leader] = max(leader_value - _cost(first, second, own1, own2), 0.0)
        count = _reduce(data, leader, first, second, job_dual, leader_value - found.profit[leader])
        for candidate in range(count):
            time1 = max(own1, data.level[0, data.candidates[candidate]])
            if data.tried[time1] != leader and not data.halt[0]:
                data.tried[time1] = leader
                _scan(data, leader, count, time1, first, second, job_dual, leader_value, found)
        if found.profit[leader] > 0:
            _recover_members(data, leader, count, job_dual, found)
