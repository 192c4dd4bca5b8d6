"""The restricted master problem: an LP that chooses among the runs generated so far.

Each piece is in one run, and the runs with leaders up to k take no longer than k's due date plus
the tardiness. The LP counts in the longest time, so that its numbers suit any unit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.branch_and_price.oven import Oven
from batchshop.proofs.general.branch_and_price.pricing import cheapest_runs
from batchshop.solvers.backends.highs import new_highs, rerun

Flags = NDArray[np.bool_]

# New runs call for the primal simplex and new branches for the dual, so HiGHS is left to choose.
_OPTIONS = {"threads": 1, "presolve": "off", "simplex_strategy": 0, "simplex_scale_strategy": 0}
_IMPROVING = -1e-7  # a reduced cost
_NOISE = 1e-13  # of the sum of a bound's terms
_PENALTY = 100  # times the worst tardiness, for breaking the branches
_MOST_RUNS, _KEPT_RUNS = 14, 7  # for each piece


class Count(NamedTuple):
    """A number to branch on: the runs with leaders up to this one that last as long as a piece.

    Longer runs count too. With `of_piece`, it is the runs with just this leader that hold the
    piece.
    """

    leader: int
    piece: int
    of_piece: bool = False


class Branch(NamedTuple):
    """A limit on a count, from below or from above."""

    counted: Count
    value: int
    is_least: bool

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that the count may be."""
        return (self.value, math.inf) if self.is_least else (-math.inf, self.value)


class Columns(NamedTuple):
    """Runs, as columns of the LP."""

    holds: Flags  # by run and piece
    leader: Ints
    length: Ints

    def where(self, chosen: Flags) -> "Columns":
        """Returns the chosen runs."""
        return Columns(self.holds[chosen], self.leader[chosen], self.length[chosen])

    def joined(self, more: "Columns") -> "Columns":
        """Returns these runs, followed by more."""
        holds = np.vstack([self.holds, more.holds])
        return Columns(
            holds, np.append(self.leader, more.leader), np.append(self.length, more.length)
        )


class Master:
    """The LP of one node at a time.

    Its columns are an artificial one that meets all rows at a penalty, the tardiness, each leader's
    slack, and the runs. Its rows are the pieces, the leaders' due dates, and the branches.
    """

    def __init__(self, oven: Oven) -> None:
        self._oven, self._highs = oven, new_highs(**_OPTIONS)
        count = self._count = len(oven.time)
        self.unit = float(oven.time.max())
        self._due_steps = np.diff(oven.due, prepend=0) / self.unit
        self._branches: list[Branch] = []
        self.runs = Columns(np.zeros((0, count), bool), oven.time[:0], oven.time[:0])
        self.amount: Floats = np.zeros(0)  # by run, its value in the LP
        self.delay_price: Floats = np.zeros(count)  # by leader: what a delay of its run costs
        sides = np.append(np.ones(count), self._due_steps)
        self._highs.addRows(2 * count, sides, sides, 0, [], [], [])
        worst = count + max(-self._due_steps[0], 0)
        self._highs.addCol(_PENALTY * worst, 0, math.inf, count, np.arange(count), np.ones(count))
        self._highs.addCol(1, 0, math.inf, 1, [count], [-1])
        for row in range(count, 2 * count):
            rows = list(range(row, min(row + 2, 2 * count)))
            self._highs.addCol(0, 0, math.inf, len(rows), rows, [1, -1][: len(rows)])
        self._first_run = count + 2
        self._add_runs(np.eye(count, dtype=bool))

    @property
    def due_prices(self) -> Floats:
        """How much of the bound rests on each leader's due date."""
        return -np.diff(self.delay_price, append=0)

    def impose(self, branches: Sequence[Branch]) -> None:
        """Replaces the LP's branches with these."""
        pairs = enumerate(zip(branches, self._branches, strict=False))
        kept = next((at for at, (a, b) in pairs if a != b), min(len(branches), len(self._branches)))
        stale = 2 * self._count + np.arange(kept, len(self._branches))
        self._highs.deleteRows(len(stale), stale)
        for branch in branches[kept:]:
            columns = [0, *(self._first_run + np.flatnonzero(self._counted_by(self.runs, branch)))]
            factors = np.ones(len(columns))
            factors[0] = branch.value if branch.is_least else 0  # the artificial column meets it
            self._highs.addRow(*branch.range, len(columns), columns, factors)
        self._branches = list(branches)

    def improve(self) -> tuple[float, bool]:
        """Prices once, and returns a bound in ticks and whether the LP can go any lower."""
        rerun(self._highs)
        solution = self._highs.getSolution()
        self.amount = np.array(solution.col_value[self._first_run :])
        bound, least, holds = self._price(np.array(solution.row_dual))
        new = holds[least < _IMPROVING]
        self._add_runs(new)
        return bound * self.unit, bool(len(new))

    def estimates(self, branches: Sequence[Branch]) -> list[float]:
        """Returns the LP's value with each of these branches added in turn, and no new runs."""
        basis, own, values = self._highs.getBasis(), self._branches, []
        for branch in branches:
            self.impose([*own, branch])
            rerun(self._highs)
            values.append(self._highs.getObjectiveValue() * self.unit)
            self.impose(own)
            self._highs.setBasis(basis)
        return values

    def forget_runs(self) -> None:
        """Drops the dearest runs once they slow the LP down. Pricing can bring them back."""
        if len(self.amount) > _MOST_RUNS * self._count:
            rerun(self._highs)
            dear = np.array(self._highs.getSolution().col_dual[self._first_run :])
            kept = dear <= max(np.sort(dear)[_KEPT_RUNS * self._count], -_IMPROVING)
            columns = self._first_run + np.flatnonzero(~kept)
            self._highs.deleteCols(len(columns), columns)
            self.runs = self.runs.where(kept)

    def _price(self, duals: Floats) -> tuple[float, Floats, Flags]:
        """Returns a bound, and each leader's least reduced cost and best run.

        The bound is Lagrangian, with one run at most for each leader, so any duals are safe.
        """
        oven, count = self._oven, self._count
        self.delay_price = np.minimum.accumulate((-duals[count : 2 * count]).clip(0, 1))
        cost = np.outer(self.delay_price, oven.time / self.unit)
        profit = np.tile(duals[:count], (count, 1))
        terms = [duals[:count], -self.delay_price * self._due_steps]
        for branch, dual in zip(self._branches, duals[2 * count :].tolist(), strict=True):
            if dual and (dual > 0) == branch.is_least:
                terms.append(np.array([dual * branch.value]))
                leader, piece, of_piece = branch.counted
                if of_piece:
                    profit[leader, piece] += dual
                else:
                    cost[: leader + 1] -= dual * (oven.time >= oven.time[piece])
        least, holds = np.empty(count), np.zeros((count, count), bool)
        cheapest_runs(oven, cost, profit, least, holds)
        every = np.concatenate([*terms, least.clip(max=0)])
        return float(every.sum() - _NOISE * abs(every).sum()), least, holds

    def _add_runs(self, holds: Flags) -> None:
        if not (count := len(holds)):
            return
        new = Columns(holds, holds.argmax(axis=1), (holds * self._oven.time).max(axis=1))
        lengths = np.zeros(holds.shape)
        lengths[np.arange(count), new.leader] = new.length / self.unit
        terms = np.column_stack(
            [holds, lengths, *(self._counted_by(new, at) for at in self._branches)]
        )
        column, row = np.nonzero(terms)
        starts, zeros = np.searchsorted(column, np.arange(count)), np.zeros(count)
        most = np.full(count, math.inf)
        self._highs.addCols(count, zeros, zeros, most, len(row), starts, row, terms[column, row])
        self.runs = self.runs.joined(new)

    def _counted_by(self, runs: Columns, branch: Branch) -> Flags:
        leader, piece, of_piece = branch.counted
        if of_piece:
            return (runs.leader == leader) & runs.holds[:, piece]
        return (runs.leader <= leader) & (runs.length >= self._oven.time[piece])
