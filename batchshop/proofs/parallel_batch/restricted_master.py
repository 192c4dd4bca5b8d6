"""The restricted master LP, whose dual values are the multipliers of `time_relaxation`.

A column is a batch with the positions and times of its two operations. One flow conservation row
for each state would make the LP too slow, so those rows are aggregated. In the dual, that restricts
the states' multipliers to linear combinations of a few basis functions, each of which has a row:
one for each position, a fine set over time alone, and a coarse set over both.
"""

import math

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.proofs.parallel_batch.time_relaxation import Columns, Duals, TimeRelaxation
from batchshop.solvers.backends.highs import new_highs, rerun

_FINE = 32  # intervals of time
_SPACING = np.sin(np.linspace(0, np.pi / 2, _FINE + 1)) ** 2  # closer where a stage stands idle
_KEPT_PER_ROW = 1  # columns; each more costs pivots that the next pricing would undo
_WORK_PER_PIVOT = 500  # and row
_PRIMAL, _UNSCALED = 4, 0


class BasisFunctions:
    """One stage's basis functions. Each is a function of position times one of time."""

    def __init__(self, positions: int, knots: Floats, coarse: int) -> None:
        steps = int(knots[-1])
        self.position_knots = np.unique(
            np.rint(np.linspace(0, 1, coarse + 1) ** 1.5 * (positions - 1))
        )
        across = _hat_functions(self.position_knots, positions)[:-1]
        along = _hat_functions(np.append(knots[: -1 : _FINE // coarse], steps), steps + 1)[1:]
        fine = _hat_functions(knots, steps + 1)[1:]
        self.by_position = np.vstack(
            [np.eye(positions), np.ones((len(fine), positions)), np.repeat(across, len(along), 0)]
        )
        self.by_moment = np.vstack(
            [np.ones((positions, steps + 1)), fine, np.tile(along, (len(across), 1))]
        )

    def __len__(self) -> int:
        return len(self.by_position)

    def at(self, done: Floats | float, time: Floats | float) -> Floats:
        """Returns the functions' values, by state and then function."""
        done, time = np.broadcast_arrays(np.minimum(done, self.by_position.shape[1] - 1), time)
        moment = np.minimum(time, self.by_moment.shape[1] - 2).astype(int)
        low, high = self.by_moment[:, moment], self.by_moment[:, moment + 1]
        return (self.by_position[:, done.astype(int)] * (low + (time - moment) * (high - low))).T

    def state_dual(self, weights: Floats) -> Floats:
        """Returns the functions' weighted sum, made nondecreasing in time.

        The LP keeps it so only to a tolerance.
        """
        return np.maximum.accumulate((self.by_position.T * weights) @ self.by_moment, axis=1)


def _hat_functions(knots: Floats, length: int) -> Floats:
    knots = np.unique(knots)
    return np.array([np.interp(np.arange(length), knots, peak) for peak in np.eye(len(knots))])


class RestrictedMaster:
    """The LP, which minimises a convex combination of a low makespan and the end of the grid.

    Its rows, in order, say that each job is covered; that the flow of ovens is conserved, for each
    basis function; that each stage's ovens end by one of the two makespans; that the weights of
    those two sum to 1; and that there are enough batches.
    """

    def __init__(self, relaxation: TimeRelaxation, low: int, coarse: int, job_dual: Floats) -> None:
        steps = relaxation.steps
        knots = np.append(np.rint(low * _SPACING), steps)
        self._bases = [BasisFunctions(count, knots, coarse) for count in relaxation.positions]
        self._edges = np.cumsum([len(job_dual), *map(len, self._bases)])
        self._highs = new_highs(
            threads=1, presolve="off", simplex_strategy=_PRIMAL, simplex_scale_strategy=_UNSCALED
        )
        machines, jobs, ends = relaxation.shop.machines, len(job_dual), int(self._edges[2])
        fewest = relaxation.shop.fewest_batches
        starts = [-m * each.at(0.0, 0.0) for m, each in zip(machines, self._bases, strict=True)]
        lower = np.concatenate([np.ones(jobs), *starts, [0, 0, 0, 0, 1, fewest]])
        self._rows = len(lower)
        upper = np.append(np.full(jobs, math.inf), [*lower[jobs:-1], math.inf])
        self._highs.addRows(self._rows, lower, upper, 0, [], [], [])
        for which, makespan in enumerate((low, steps)):
            rows = [ends + which, ends + 2 + which, ends + 4]
            self._highs.addCol(makespan, 0, math.inf, 3, rows, [-machines[0], -machines[1], 1])
        for stage in (0, 1):
            self._add_idling(stage, np.unique(knots))
        for job in range(jobs):  # artificial columns, so that the LP is feasible from the start
            self._highs.addCol(
                1.5 * job_dual[job] + steps / jobs, 0, math.inf, 2, [job, self._rows - 1], [1, 1]
            )
        self._fixed = self._highs.getNumCol()
        self._row_duals: Floats | None = None
        self.columns = Columns(
            np.zeros((0, relaxation.pricer.most_members), np.int64), np.zeros((0, 2, 3))
        )
        self.work = 0

    def _add_idling(self, stage: int, knots: Floats) -> None:
        """Adds columns by which an oven idles from one knot to the next, or ends at a makespan."""
        basis, own = self._bases[stage], slice(*self._edges[stage : stage + 2])
        for done in basis.position_knots:
            factors = np.zeros((len(knots) - 1, self._rows))
            factors[:, own] = np.diff(basis.at(done, knots), axis=0)
            self._add_columns(factors)
        every = np.arange(float(basis.by_position.shape[1]))
        for which, makespan in enumerate(knots[-2:]):
            factors = np.zeros((len(every), self._rows))
            factors[:, own] = -basis.at(every, makespan)
            factors[:, self._edges[2] + 2 * stage + which] = 1
            self._add_columns(factors)

    def _add_columns(self, factors: Floats) -> None:
        column, row = np.nonzero(np.abs(factors) > 1e-8)
        zeros, starts = np.zeros(len(factors)), np.searchsorted(column, np.arange(len(factors)))
        limits = zeros, zeros + math.inf
        self._highs.addCols(
            len(factors), zeros, *limits, len(row), starts, row, factors[column, row]
        )

    def add(self, columns: Columns) -> int:
        """Adds the columns of negative reduced cost, and returns their number."""
        factors = np.zeros((len(columns.members), self._rows))
        column, slot = np.nonzero(columns.members >= 0)
        factors[column, columns.members[column, slot]] = factors[:, -1] = 1
        for stage, basis in enumerate(self._bases):
            done, start, end = columns.operations[:, stage].T
            own = slice(*self._edges[stage : stage + 2])
            factors[:, own] = basis.at(done + 1, end) - basis.at(done, start)
        wanted = np.full(len(factors), True)
        if self._row_duals is not None:
            wanted = factors @ self._row_duals > 1e-5
        self._add_columns(factors[wanted])
        pairs = zip(self.columns, columns, strict=True)
        self.columns = Columns._make(np.concatenate([old, new[wanted]]) for old, new in pairs)
        return int(wanted.sum())

    def solve(self, seconds: float) -> tuple[float, Duals] | None:
        """Returns the LP's value and its multipliers, or None if HiGHS has no valid duals."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        rerun(highs)
        value, solution = highs.getObjectiveValue(), highs.getSolution()
        self.work += highs.getInfo().simplex_iteration_count * self._rows * _WORK_PER_PIVOT
        self._row_duals = np.array(solution.row_dual)
        if not solution.dual_valid or not np.isfinite(self._row_duals).all():
            return None
        self._drop_columns(np.array(solution.col_dual)[self._fixed :])
        job_dual, *weights, _ = np.split(self._row_duals, self._edges)
        first, second = (s.state_dual(-w) for s, w in zip(self._bases, weights, strict=True))
        return value, Duals(np.maximum(job_dual, 0), first, second, max(self._row_duals[-1], 0.0))

    def _drop_columns(self, reduced_cost: Floats) -> None:
        kept = _KEPT_PER_ROW * self._rows
        if len(reduced_cost) > 1.5 * kept:
            dropped = np.flatnonzero(reduced_cost > max(np.sort(reduced_cost)[kept], 1e-5))
            self._highs.deleteCols(len(dropped), (dropped + self._fixed).astype(np.int32))
            self.columns = Columns._make(np.delete(part, dropped, axis=0) for part in self.columns)
