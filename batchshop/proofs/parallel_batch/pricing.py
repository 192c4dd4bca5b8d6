"""The batch that each job would best lead, when jobs carry prizes and batches have a cost.

A batch's leader is its job that deteriorates fastest. Its cost must not fall as its times rise, so
it is enough to try limits on the two times, with a knapsack of the jobs under them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.search import Flag
from batchshop.solvers.threads import OutOfTime

_FINEST_CAPACITY = 120
_MOST_LEVELS = 1000

Tables = Callable[[int], tuple[Floats, Floats]]
"""For a level of deterioration, each stage's cost by level of time and by moment of handover.

A batch costs the least sum of the two at one moment. Stage 1's cost never rises from one moment to
the next, and stage 2's never falls.
"""


class Offers(NamedTuple):
    """By leader."""

    gain: Floats  # the prizes less the cost, or 0 if no batch gains
    level: Ints  # then by stage: the level of the batch's longest time
    members: Ints  # then by seat, with -1 after the last; a very large batch is cut short


class Knapsack(NamedTuple):
    capacity: int
    size: Ints
    level: Ints  # by maximum (time 1, time 2, rate), then job
    by_time2: Ints
    rank: Ints  # by job: a batch's leader has its highest
    mates: Ints  # scratch: the jobs that may join the leader, by time 2
    surplus: Floats  # scratch, by mate
    tried: Ints  # scratch, by level of time 1: the last leader to try it
    best: Floats  # scratch, by mates considered and room
    halt: Flag


class Pricer:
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
        self.seats = min(int(np.sum(np.cumsum(np.sort(whole)) <= room)), _FINEST_CAPACITY)
        self._sack = Knapsack(
            capacity=room,
            size=whole,
            level=self.level,
            by_time2=np.argsort(self.level[1], kind="stable"),
            rank=np.argsort(order),
            mates=np.zeros(jobs, dtype=np.int64),
            surplus=np.zeros(jobs),
            tried=np.zeros(len(self.values[0]), dtype=np.int64),
            best=np.zeros((jobs + 1, room + 1)),
            halt=halt,
        )

    def offers(self, tables: Tables, prize: Floats, bonus: float = 0.0) -> Offers:
        """A job leads at most one batch, so no batching costs less than it wins minus the gains.

        A batch wins its jobs' prizes and the bonus.
        """
        jobs = len(prize)
        offers = Offers(
            np.zeros(jobs), np.zeros((jobs, 2), np.int64), np.full((jobs, self.seats), -1)
        )
        self._sack.tried[:] = -1
        for rate, leaders in enumerate(self._leaders):
            _lead(self._sack, leaders, *tables(rate), prize, bonus, offers)
            if self._sack.halt[0]:
                raise OutOfTime
        return offers


def _levels(values: Floats) -> tuple[Floats, Ints]:
    """The distinct values, and each job's. Where there are too many, some are rounded down."""
    levels = np.unique(values)
    levels = levels[:: -(-len(levels) // _MOST_LEVELS)].copy()
    return levels, np.searchsorted(levels, values, side="right") - 1


@subkernel
def _least_cost(first: Floats, second: Floats, time1: int, time2: int) -> float:
    """With each stage at its own best moment."""
    return first[time1, first.shape[1] - 1] + second[time2, 0]


@subkernel
def _cost(first: Floats, second: Floats, time1: int, time2: int) -> float:
    cost = np.inf
    for moment in range(first.shape[1]):
        cost = min(cost, first[time1, moment] + second[time2, moment])
    return cost


@subkernel
def _consider(best: Floats, row: int, size: int, prize: float, room: int) -> None:
    for load in range(room + 1):
        taken = best[row, load - size] + prize if load >= size else 0.0
        best[row + 1, load] = max(best[row, load], taken)


@subkernel
def _shortlist(
    sack: Knapsack, leader: int, first: Floats, second: Floats, prize: Floats, due: float
) -> int:
    """Lists the jobs that can be in a batch that costs less than their prizes plus `due`.

    Each is charged its share of what it would cost with the leader alone. Those of such a batch
    have a surplus between them.
    """
    room, count, rows = sack.capacity - sack.size[leader], 0, 0
    own1, own2 = sack.level[0, leader], sack.level[1, leader]
    for job in sack.by_time2:
        if sack.rank[job] < sack.rank[leader] and sack.size[job] <= room and prize[job] > 0:
            time1, time2 = max(own1, sack.level[0, job]), max(own2, sack.level[1, job])
            cost = _least_cost(first, second, time1, time2)
            if cost < np.inf:
                surplus = prize[job] - max(cost - due, 0.0) * sack.size[job] / max(room, 1)
                sack.mates[count], sack.surplus[count], count = job, surplus, count + 1
                if surplus > 0:
                    _consider(sack.best, rows, sack.size[job], surplus, room)
                    rows += 1
    kept = 0
    for mate in range(count):
        job = sack.mates[mate]
        if sack.surplus[mate] + sack.best[rows, room - sack.size[job]] > 0:
            sack.mates[kept], kept = job, kept + 1
    return kept


@subkernel
def _scan(
    sack: Knapsack,
    leader: int,
    count: int,
    time1: int,
    first: Floats,
    second: Floats,
    prize: Floats,
    won: float,
    offers: Offers,
) -> None:
    """Tries each limit on time 2, under one on time 1. `won` is by the leader alone."""
    room, rows = sack.capacity - sack.size[leader], 0
    for mate in range(count):
        job = sack.mates[mate]
        if sack.level[0, job] > time1:
            continue
        _consider(sack.best, rows, sack.size[job], prize[job], room)
        rows += 1
        time2 = max(sack.level[1, job], sack.level[1, leader])
        spare = won + sack.best[rows, room] - offers.gain[leader]
        rose = sack.best[rows, room] > sack.best[rows - 1, room]
        if rose and spare > _least_cost(first, second, time1, time2):
            spare -= _cost(first, second, time1, time2)
            if spare > 0:
                offers.gain[leader] += spare
                offers.level[leader, 0], offers.level[leader, 1] = time1, time2


@subkernel
def _fill(sack: Knapsack, leader: int, count: int, prize: Floats, offers: Offers) -> None:
    """Seats the best jobs under the limits that were found."""
    room, rows = sack.capacity - sack.size[leader], 0
    time1, time2 = offers.level[leader, 0], offers.level[leader, 1]
    for mate in range(count):
        job = sack.mates[mate]
        if sack.level[0, job] <= time1 and sack.level[1, job] <= time2:
            _consider(sack.best, rows, sack.size[job], prize[job], room)
            sack.mates[rows], rows = job, rows + 1
    offers.members[leader, 0], seat = leader, 1
    for row in range(rows - 1, -1, -1):
        if sack.best[row + 1, room] > sack.best[row, room] and seat < offers.members.shape[1]:
            offers.members[leader, seat], seat = sack.mates[row], seat + 1
            room -= sack.size[sack.mates[row]]


@kernel
def _lead(
    sack: Knapsack,
    leaders: Ints,
    first: Floats,
    second: Floats,
    prize: Floats,
    bonus: float,
    offers: Offers,
) -> None:
    for leader in leaders:
        if sack.halt[0]:
            return
        own1, own2, won = sack.level[0, leader], sack.level[1, leader], prize[leader] + bonus
        offers.level[leader, 0], offers.level[leader, 1] = own1, own2
        offers.gain[leader] = max(won - _cost(first, second, own1, own2), 0.0)
        count = _shortlist(sack, leader, first, second, prize, won - offers.gain[leader])
        for mate in range(count):
            time1 = max(own1, sack.level[0, sack.mates[mate]])
            if sack.tried[time1] != leader and not sack.halt[0]:
                sack.tried[time1] = leader
                _scan(sack, leader, count, time1, first, second, prize, won, offers)
        if offers.gain[leader] > 0:
            _fill(sack, leader, count, prize, offers)
