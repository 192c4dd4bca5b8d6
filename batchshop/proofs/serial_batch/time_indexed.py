"""A destructive bound from a time-indexed LP, solved by column and row generation.

It settles shops with a few long lots on each machine, whose releases crowd stage 2 near the end. A
column is a pseudo-schedule of one stage-1 machine: a sequence of lots in which a lot may repeat.
The row for a time t says that the work that stage 2 still has to do at t is at most

    (its number of machines) * (target - t).

Such rows are added when they are violated. Each refutation is checked by the Lagrangian bound of
the dual values, so it does not depend on the LP solver's accuracy.
"""

import math

import numpy as np

from batchshop.heuristics.serial_batch.release_bounds import Lots, whole_lots
from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.backends.highs import new_highs, rerun
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import checkpoint

_MOST_CELLS = 50_000
_MOST_LOTS_A_MACHINE = 4  # with more, the mean load says as much
_MOST_ROUNDS = 400
_COLUMNS_A_ROUND = 8
_TOLERANCE = 1e-6
_NO_LOT = -1


def suits(shop: Shop, makespan: float) -> bool:
    few = len(shop) <= _MOST_LOTS_A_MACHINE * shop.machines[0]
    return few and bool(shop.time2.any()) and len(shop) * makespan <= _MOST_CELLS


def run(shop: Shop, search: Search[Plan]) -> None:
    lots, high = whole_lots(shop), math.ceil(search.value) - 1
    while (low := math.ceil(search.bound)) <= high and not search.stopped:
        target = low + (high - low) // 3
        if refutes(lots, target):
            search.prove(target + 1)
        else:
            high = target - 1


def refutes(lots: Lots, target: int) -> bool:
    master = _RestrictedMaster(lots, target)
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        rerun(master.highs)
        if master.add_violated_row():
            continue
        if master.highs.getObjectiveValue() <= _TOLERANCE:
            break
        if master.price() > _TOLERANCE:
            return True
    return False


class _RestrictedMaster:
    """It minimises the number of uncovered lots. Lots with no time at stage 1 are ignored."""

    def __init__(self, lots: Lots, target: int) -> None:
        kept, self._moments = lots.run > 0, np.arange(target + 1)
        self._run, self._work = lots.run[kept].astype(np.int64), lots.work[kept, None]
        self._rate = np.minimum(lots.jobs, lots.second_machines)[kept, None]
        self._in_time = self._moments <= target - lots.tail[kept, None]
        self._capacity = lots.second_machines * (target - self._moments)
        self._machines, self._count = lots.first_machines, len(self._run)
        self._rows: list[int] = []  # moments
        self._backlogs: list[Floats] = []  # by sequence, then moment

        self.highs, ones = new_highs(threads=1, presolve="off"), [1.0] * self._count
        self.highs.addRows(self._count + 1, [*ones, 0], [*ones, self._machines], 0, [], [], [])
        for lot in range(self._count):
            self.highs.addCol(1, 0, math.inf, 1, [lot], [1.0])

    def add_violated_row(self) -> bool:
        if not self._backlogs:
            return False
        backlogs = np.array(self._backlogs)
        excess = self.highs.getSolution().col_value[self._count :] @ backlogs - self._capacity
        moment, columns = int(excess.argmax()), self._count + np.arange(len(backlogs))
        if excess[moment] <= _TOLERANCE or moment in self._rows:
            return False
        self._rows.append(moment)
        terms = backlogs[:, moment].copy()
        self.highs.addRow(-math.inf, self._capacity[moment], len(terms), columns, terms)
        return True

    def price(self) -> float:
        """Adds columns. Returns a scaled Lagrangian bound, which refutes the target if positive."""
        duals = np.array(self.highs.getSolution().row_dual)
        lot_dual, time_dual = duals[: self._count], np.maximum(-duals[self._count + 1 :], 0)
        profit = np.where(self._in_time, lot_dual[:, None], -np.inf)
        for row in np.flatnonzero(time_dual):
            profit -= time_dual[row] * self._work_left(self._rows[row] - self._moments)
        best = np.full((len(self._moments), 2), -np.inf)
        last = np.full((profit.shape[1], 2), _NO_LOT)
        _best_sequences(self._run, profit, best, last)
        for end in np.argsort(-best[:, 0])[:_COLUMNS_A_ROUND]:
            if best[end, 0] + duals[self._count] > 0:
                self._add(last, int(end))
        needed = lot_dual.sum() - time_dual @ self._capacity[self._rows]
        return float(needed - self._machines * best.max()) / max(np.abs(duals).max(), 1)

    def _work_left(self, waited: Ints, lot: int | slice = slice(None)) -> Floats:
        """A lot's least work left, so long after its release: a job is on one machine at a time."""
        return np.maximum(self._work[lot] - self._rate[lot] * np.maximum(waited, 0), 0)

    def _add(self, last: Ints, end: int) -> None:
        runs, backlog, lot = np.zeros(self._count), np.zeros(len(self._moments)), _NO_LOT
        while end:
            lot = int(last[end, int(last[end, 0] == lot)])
            runs[lot] += 1
            backlog += self._work_left(self._moments - end, lot)
            end -= self._run[lot]
        column = np.concatenate([runs, [1], backlog[self._rows]])
        rows = np.flatnonzero(column)
        self.highs.addCol(0, 0, math.inf, len(rows), rows, column[rows])
        self._backlogs.append(backlog)


@kernel
def _best_sequences(run: Ints, profit: Floats, best: Floats, last: Ints) -> None:
    """Pricing by dynamic programming over end times, with the elimination of immediate repeats.

    For each end it keeps the best profit with its last lot, and the best with another last lot. So
    no lot follows itself. A lot may still come again later, which only relaxes the problem.
    """
    best[0, 0] = 0.0
    for end in range(1, len(best)):
        for lot in range(len(run)):
            if run[lot] <= end:
                start = end - run[lot]
                value = best[start, int(last[start, 0] == lot)] + profit[lot, end]
                if value > best[end, 0]:
                    best[end, 1], last[end, 1] = best[end, 0], last[end, 0]
                    best[end, 0], last[end, 0] = value, lot
                elif value > best[end, 1]:
                    best[end, 1], last[end, 1] = value, lot
