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
from batchshop.proofs.pseudo_schedules import cheapest_sequences, jobs_until
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.backends.highs import new_highs, rerun
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import checkpoint

_MOST_CELLS = 50_000
_MOST_LOTS_A_MACHINE = 4  # with more, the mean load says as much
_MOST_ROUNDS = 400
_COLUMNS_A_ROUND = 8
_TOLERANCE = 1e-6


def suits(shop: Shop, makespan: float) -> bool:
    """Returns whether each machine has few lots, stage 2 has work, and the tables are small."""
    few = len(shop) <= _MOST_LOTS_A_MACHINE * shop.machines[0]
    return few and bool(shop.time2.any()) and len(shop) * makespan <= _MOST_CELLS


def run(shop: Shop, search: Search[Plan]) -> None:
    """Raises the bound by refuting targets between it and the incumbent."""
    lots, high = whole_lots(shop), math.ceil(search.value) - 1
    while (low := math.ceil(search.bound)) <= high and not search.stopped:
        target = low + (high - low) // 3
        if refutes(lots, target):
            search.prove(target + 1)
        else:
            high = target - 1


def refutes(lots: Lots, target: int) -> bool:
    """Returns whether the LP shows that no schedule ends by the target."""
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
    """The LP that minimises the number of uncovered lots, of those with time at stage 1."""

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
        """Adds the row of the most overloaded moment, and returns whether there was one."""
        if not self._backlogs:
            return False
        backlogs = np.array(self._backlogs)
        excess = self.highs.getSolution().col_value[self._count :] @ backlogs - self._capacity
        moment, columns = int(excess.argmax()), self._count + np.arange(len(backlogs))
        if excess[moment] <= _TOLERANCE or moment in self._rows:
            return False
        self._rows.append(moment)
        factors = backlogs[:, moment].copy()
        self.highs.addRow(-math.inf, self._capacity[moment], len(factors), columns, factors)
        return True

    def price(self) -> float:
        """Adds columns. Returns a scaled Lagrangian bound, which refutes the target if positive."""
        duals = np.array(self.highs.getSolution().row_dual)
        lot_dual, time_dual = duals[: self._count], np.maximum(-duals[self._count + 1 :], 0)
        profit = np.where(self._in_time, lot_dual[:, None], -np.inf)
        for row in np.flatnonzero(time_dual):
            profit -= time_dual[row] * self._work_left(self._rows[row] - self._moments)
        value, last = np.zeros((len(self._moments), 2)), np.zeros((len(self._moments), 2), np.int64)
        cost = np.ascontiguousarray(-profit.T)
        cheapest_sequences(cost, self._run, np.zeros(self._count), value, last)
        for end in np.argsort(value[:, 0])[:_COLUMNS_A_ROUND]:
            if value[end, 0] < duals[self._count]:
                self._add(last, int(end))
        needed = lot_dual.sum() - time_dual @ self._capacity[self._rows]
        return float(needed + self._machines * value.min()) / max(np.abs(duals).max(), 1)

    def _work_left(self, waited: Ints, lot: int | slice = slice(None)) -> Floats:
        """Returns a lot's least work left so long after its release, with no job split."""
        return np.maximum(self._work[lot] - self._rate[lot] * np.maximum(waited, 0), 0)

    def _add(self, last: Ints, end: int) -> None:
        runs, backlog = np.zeros(self._count), np.zeros(len(self._moments))
        for lot, release in jobs_until(end, self._run, last):
            runs[lot] += 1
            backlog += self._work_left(self._moments - release, lot)
        column = np.concatenate([runs, [1], backlog[self._rows]])
        rows = np.flatnonzero(column)
        self.highs.addCol(0, 0, math.inf, len(rows), rows, column[rows])
        self._backlogs.append(backlog)
