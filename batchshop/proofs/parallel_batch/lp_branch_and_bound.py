"""LP-based branch and bound for a pure integer programme, with branching priorities.

HiGHS's own search takes no priorities, and on arc-flow models it spends many seconds on cuts before
it has any solution.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.backends import highs
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.protocol import SolverFault
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search.threads import OutOfTime

_INTEGRALITY = 1e-6
_DEVEX = 1  # the default weights are computed afresh at every node


class Node(NamedTuple):
    """A node of the tree. Of two with the same bound, the deeper comes first."""

    bound: float
    height: int
    limits: tuple[tuple[int, float, float], ...]  # a column, its lower and its upper; the last hold


class BranchAndBound:
    """Best-bound search with diving: it dives for as long as no open node has a lower bound.

    `priorities` puts every column into a class, the most urgent first. It branches on the first
    fractional column, but in the last class it rounds up the one with the largest fractional part.
    `round_up` raises a bound to the objective's grid.
    """

    def __init__(
        self, matrix: Matrix, priorities: Sequence[Ints], round_up: Callable[[float], float]
    ) -> None:
        self._scaled, self._priorities, self._round_up = Scaled(matrix, 0.0), priorities, round_up
        self._highs = highs.load(
            self._scaled,
            solve_relaxation=True,
            threads=1,
            presolve="off",
            simplex_dual_edge_weight_strategy=_DEVEX,
        )
        self._limits = self._root = np.array([matrix.lower, matrix.upper], dtype=float)
        self._open: list[Node] = []
        self._next: Node | None = Node(0.0, 0, ())
        self.best = math.inf

    @property
    def bound(self) -> float:
        """A value below which there is no solution."""
        nodes = (*self._open[:1], self._next)
        return min([self.best, *(node.bound for node in nodes if node)])

    def step(self, cutoff: float, seconds: float) -> Floats | None:
        """Solves a node, and returns its solution if that is integer and the best so far.

        Call it while `bound` is under both `best` and the cutoff.
        """
        node = self._next or self._open[0]
        cost, values = self._solve(node, seconds)
        if not self._next:
            heapq.heappop(self._open)
        self._next, bound = None, max(node.bound, cost)
        if bound >= self.best:
            return None
        if bound >= cutoff or (self._open and bound > self._open[0].bound):
            heapq.heappush(self._open, node._replace(bound=bound))
            return None
        part = values - np.floor(values + _INTEGRALITY)
        for priority in self._priorities:
            if len(fractional := priority[part[priority] > _INTEGRALITY]):
                last = priority is self._priorities[-1]
                column = int(fractional[part[fractional].argmax() if last else 0])
                self._branch(node._replace(bound=bound), column, values[column], last)
                return None
        self.best = min(self.best, float(np.rint(values) @ self._scaled.matrix.cost))
        return np.rint(values)

    def _branch(self, node: Node, column: int, value: float, upwards: bool) -> None:
        lower, upper = self._limits[:, column].tolist()
        down, up = (
            Node(node.bound, node.height - 1, (*node.limits, (column, low, high)))
            for low, high in ((lower, math.floor(value)), (math.ceil(value), upper))
        )
        self._next, later = (up, down) if upwards or value % 1 > 0.5 else (down, up)
        heapq.heappush(self._open, later)

    def _solve(self, node: Node, seconds: float) -> tuple[float, Floats]:
        solver, limits = self._highs, self._root.copy()
        for column, *own in node.limits:
            limits[:, column] = own
        changed = np.flatnonzero((limits != self._limits).any(axis=0))
        solver.changeColsBounds(len(changed), changed.astype(np.int32), *limits[:, changed].copy())
        self._limits = limits
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        solver.run()
        highs.spend_on_lp(solver)
        status = solver.getModelStatus()
        if status == highs.Status.kTimeLimit:
            raise OutOfTime
        if status == highs.Status.kInfeasible:
            return math.inf, np.zeros(0)
        if status != highs.Status.kOptimal:
            raise SolverFault(f"HiGHS ended with {solver.modelStatusToString(status)!r}")
        cost = self._round_up(self._scaled.bound(solver.getObjectiveValue()))
        return cost, np.array(solver.getSolution().col_value)
