"""The LP that chooses runs, from those generated so far.

Each piece is in one run, and the runs with heads up to k take no longer than k's due date plus the
tardiness. The LP counts in the longest time, so that its numbers suit any unit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.lateness.oven import Oven
from batchshop.proofs.general.lateness.pricing import cheapest_runs
from batchshop.solvers.highs import new_highs, rerun

Flags = NDArray[np.bool_]

# New runs call for the primal simplex and new limits for the dual, so HiGHS is left to choose.
_OPTIONS = {"threads": 1, "presolve": "off", "simplex_strategy": 0, "simplex_scale_strategy": 0}
_IMPROVING = -1e-7
_NOISE = 1e-13  # of the sum of a bound's terms
_PENALTY = 100  # times the worst tardiness, for breaking the limits
_MOST_RUNS, _KEPT_RUNS = 14, 7  # for each piece


class Count(NamedTuple):
    """The runs with heads up to this one that last so long or longer.

    Or, `of_piece`, the runs with this head that hold that piece.
    """

    head: int
    piece: int
    of_piece: bool = False


class Limit(NamedTuple):
    counted: Count
    value: int
    is_least: bool

    @property
    def range(self) -> tuple[float, float]:
        return (self.value, math.inf) if self.is_least else (-math.inf, self.value)


class Runs(NamedTuple):
    holds: Flags  # by run and piece
    head: Ints
    length: Ints

    def where(self, chosen: Flags) -> "Runs":
        return Runs(self.holds[chosen], self.head[chosen], self.length[chosen])

    def then(self, more: "Runs") -> "Runs":
        holds = np.vstack([self.holds, more.holds])
        return Runs(holds, np.append(self.head, more.head), np.append(self.length, more.length))


class Master:
    """Its columns are an excuse from all rows, the tardiness, each head's slack, and the runs."""

    def __init__(self, oven: Oven) -> None:
        self._oven, self._highs = oven, new_highs(**_OPTIONS)
        count = self._count = len(oven.time)
        self.unit = float(oven.time.max())
        self._steps = np.diff(oven.due, prepend=0) / self.unit
        self._limits: list[Limit] = []
        self.runs = Runs(np.zeros((0, count), bool), oven.time[:0], oven.time[:0])
        self.use: Floats = np.zeros(0)  # by run
        self.urgency: Floats = np.zeros(count)  # by head: what a delay of its run costs
        sides = np.append(np.ones(count), self._steps)
        self._highs.addRows(2 * count, sides, sides, 0, [], [], [])
        worst = count + max(-self._steps[0], 0)
        self._highs.addCol(_PENALTY * worst, 0, math.inf, count, np.arange(count), np.ones(count))
        self._highs.addCol(1, 0, math.inf, 1, [count], [-1])
        for row in range(count, 2 * count):
            rows = list(range(row, min(row + 2, 2 * count)))
            self._highs.addCol(0, 0, math.inf, len(rows), rows, [1, -1][: len(rows)])
        self._first_run = count + 2
        self._add_runs(np.eye(count, dtype=bool))

    @property
    def due_prices(self) -> Floats:
        """By head: how much of the bound rests on its due date."""
        return -np.diff(self.urgency, append=0)

    def impose(self, limits: Sequence[Limit]) -> None:
        """In place of those before."""
        pairs = enumerate(zip(limits, self._limits, strict=False))
        kept = next((at for at, (a, b) in pairs if a != b), min(len(limits), len(self._limits)))
        stale = 2 * self._count + np.arange(kept, len(self._limits))
        self._highs.deleteRows(len(stale), stale)
        for limit in limits[kept:]:
            columns = [0, *(self._first_run + np.flatnonzero(self._counts(self.runs, limit)))]
            factors = np.ones(len(columns))
            factors[0] = limit.value * limit.is_least
            self._highs.addRow(*limit.range, len(columns), columns, factors)
        self._limits = list(limits)

    def improve(self) -> tuple[float, bool]:
        """One round of pricing. Returns a bound in ticks, and whether the LP can go any lower."""
        rerun(self._highs)
        solution = self._highs.getSolution()
        self.use = np.array(solution.col_value[self._first_run :])
        bound, least, holds = self._price(np.array(solution.row_dual))
        new = holds[least < _IMPROVING]
        self._add_runs(new)
        return bound * self.unit, bool(len(new))

    def estimates(self, limits: Sequence[Limit]) -> list[float]:
        """The LP's value with each of these added in turn, and no new runs."""
        basis, own, values = self._highs.getBasis(), self._limits, []
        for limit in limits:
            self.impose([*own, limit])
            rerun(self._highs)
            values.append(self._highs.getObjectiveValue() * self.unit)
            self.impose(own)
            self._highs.setBasis(basis)
        return values

    def forget_runs(self) -> None:
        """The dearest ones, once they slow the LP down. Pricing can bring them back."""
        if len(self.use) > _MOST_RUNS * self._count:
            rerun(self._highs)
            dear = np.array(self._highs.getSolution().col_dual[self._first_run :])
            kept = dear <= max(np.sort(dear)[_KEPT_RUNS * self._count], -_IMPROVING)
            columns = self._first_run + np.flatnonzero(~kept)
            self._highs.deleteCols(len(columns), columns)
            self.runs = self.runs.where(kept)

    def _price(self, duals: Floats) -> tuple[float, Floats, Flags]:
        """The bound is Lagrangian, with one run at most for each head, so any duals are safe."""
        oven, count = self._oven, self._count
        self.urgency = np.minimum.accumulate((-duals[count : 2 * count]).clip(0, 1))
        cost = np.outer(self.urgency, oven.time / self.unit)
        profit = np.tile(duals[:count], (count, 1))
        terms = [duals[:count], -self.urgency * self._steps]
        for limit, dual in zip(self._limits, duals[2 * count :].tolist(), strict=True):
            if dual and (dual > 0) == limit.is_least:
                terms.append(np.array([dual * limit.value]))
                head, piece, of_piece = limit.counted
                if of_piece:
                    profit[head, piece] += dual
                else:
                    cost[: head + 1] -= dual * (oven.time >= oven.time[piece])
        least, holds = np.empty(count), np.zeros((count, count), bool)
        cheapest_runs(oven, cost, profit, least, holds)
        every = np.concatenate([*terms, least.clip(max=0)])
        return float(every.sum() - _NOISE * abs(every).sum()), least, holds

    def _add_runs(self, holds: Flags) -> None:
        if not (count := len(holds)):
            return
        new = Runs(holds, holds.argmax(axis=1), (holds * self._oven.time).max(axis=1))
        lengths = np.zeros(holds.shape)
        lengths[np.arange(count), new.head] = new.length / self.unit
        terms = np.column_stack([holds, lengths, *(self._counts(new, at) for at in self._limits)])
        column, row = np.nonzero(terms)
        starts, zeros = np.searchsorted(column, np.arange(count)), np.zeros(count)
        most = np.full(count, math.inf)
        self._highs.addCols(count, zeros, zeros, most, len(row), starts, row, terms[column, row])
        self.runs = self.runs.then(new)

    def _counts(self, runs: Runs, limit: Limit) -> Flags:
        head, piece, of_piece = limit.counted
        if of_piece:
            return (runs.head == head) & runs.holds[:, piece]
        return (runs.head <= head) & (runs.length >= self._oven.time[piece])
