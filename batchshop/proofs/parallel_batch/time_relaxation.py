"""A Lagrangian relaxation of a time-indexed flow formulation, which keeps each batch's times.

An oven follows a path through the states (r, t), where r is the number of batches that it has done
and t is the time. Flow conservation at each state is relaxed with a multiplier y(r, t) that does
not decrease in t. An operation, which is one batch's run at one stage, then costs

    y(r + 1, end) - y(r, start).

These costs telescope. In a schedule of makespan C, the operations of one oven cost at most

    max(y(r, C) for all r) - y(0, 0),

and the sum of that over all ovens is the cost limit of C. On the other side, a batch costs at least
its cheapest two operations, the second after the first. With a multiplier for covering each job,
`pricing` turns that into a lower bound on the cost of all batches. Every makespan whose cost limit
is below that bound is infeasible.

The multipliers are linear between the moments of a time grid, so durations need no rounding. Only
the transfer between the stages is relaxed: stage 2 may start within the step in which stage 1 ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.position_relaxation import PositionDuals, usual_positions
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.solvers.kernels.compiled import kernel, subkernel

_NOISE = 1e-11


class Duals(NamedTuple):
    """The Lagrangian multipliers, in steps of the grid."""

    job_dual: Floats  # by job
    first: Floats  # stage 1's y, by batches done and moment
    second: Floats
    count_dual: float  # of the constraint that there are at least as many batches as the sizes need

    def noise(self) -> float:
        """Returns more than the rounding error of any sum of costs."""
        return _NOISE * len(self.job_dual) * float(sum(np.max(np.abs(part)) for part in self))

    def refined(self) -> "Duals":
        """Returns the same multipliers on a grid with steps half as long."""
        first, second = (own.repeat(2, axis=1) for own in (self.first, self.second))
        state_duals = first[:, 1:] + first[:, :-1], second[:, 1:] + second[:, :-1]
        return Duals(2 * self.job_dual, *state_duals, 2 * self.count_dual)


class Columns(NamedTuple):
    """Batches with their two operations, as columns of the master LP."""

    members: Ints  # by batch, then slot
    operations: Floats  # by batch, then stage: the batches done before it, its start and its end

    def refined(self, steps: int) -> "Columns":
        """Returns the columns on that many steps of half the length. Stage 2 may be delayed."""
        operations = self.operations * [1, 2, 2]
        delay = np.maximum(np.ceil(operations[:, 0, 2]) - 1 - operations[:, 1, 1], 0)
        operations[:, 1, 1:] += delay[:, None]
        in_time = operations[:, 1, 2] <= steps
        return Columns(self.members[in_time], operations[in_time])


class TimeRelaxation:
    """The relaxation on a time grid that ends just past `upper`, a feasible makespan."""

    def __init__(self, shop: Shop, pricer: Pricer, upper: float, steps: int) -> None:
        self.upper, self.steps = upper, steps
        self.shop, self.pricer, rates = shop, pricer, pricer.values[2][:, None]
        self.positions = [usual_positions(shop, stage) for stage in (0, 1)]
        self._slowdown = [np.arange(1.0, count + 1) ** rates for count in self.positions]
        self._possible = [_possible(pricer, stage) for stage in (0, 1)]
        operations = sum(int(self._possible[k].sum()) * (self.positions[k] + 4) for k in (0, 1))
        self.work, self.step = steps * operations, upper * (1 + 1e-9) / steps
        self._times = [times / self.step for times in pricer.values[:2]]

    def duals(self, given: PositionDuals) -> Duals:
        """Returns multipliers that give the bound of `position_relaxation`.

        They rise linearly with time, and by a position's dual value with each batch.
        """
        first, second = (
            np.cumsum([0, *position_dual / self.step])[:, None] + weight * np.arange(self.steps + 1)
            for weight, position_dual in zip(given.weight, given.position_dual, strict=True)
        )
        return Duals(given.job_dual / self.step, first, second, 0.0)

    def cost_limits(self, duals: Duals) -> Floats:
        """Returns the cost limit of each makespan on the grid. In between, it is at most linear."""
        one, two = (
            state_dual.max(axis=0) - state_dual[0, 0] for state_dual in (duals.first, duals.second)
        )
        return self.shop.machines[0] * one + self.shop.machines[1] * two

    def dual_sum(self, duals: Duals) -> float:
        """Returns the least sum of dual values that a partition into batches earns."""
        return (
            float(duals.job_dual.sum())
            + duals.count_dual * self.shop.fewest_batches
            - duals.noise()
        )

    def bound(self, duals: Duals, cost: float) -> float:
        """Returns the least makespan, in ticks, whose cost limit reaches the cost."""
        limits = self.cost_limits(duals)
        after = int(np.searchsorted(limits, cost))
        if after > self.steps:  # a fault, which the search will notice
            return 2 * self.steps * self.step
        if not after:
            return 0.0
        return (after - (limits[after] - cost) / (limits[after] - limits[after - 1])) * self.step

    def tables(self, duals: Duals, rate: int) -> tuple[Floats, Floats]:
        """Returns the costs for `pricing`, at the times that a batch of this rate can have."""
        first, second = (np.empty((len(times), self.steps)) for times in self._times)
        state_duals = duals.first, duals.second
        for stage, table in enumerate((first, second)):
            levels, slowdown = np.flatnonzero(self._possible[stage][rate]), self._slowdown[stage]
            _tabulate(state_duals[stage], slowdown[rate], self._times[stage], levels, stage, table)
        return first, second

    def price(self, duals: Duals) -> tuple[float, Columns]:
        """Returns a bound on the cost of all batches, and columns of negative reduced cost."""
        best = self.pricer.solve(
            lambda rate: self.tables(duals, rate), duals.job_dual, duals.count_dual
        )
        leaders = np.flatnonzero(best.profit)
        rate, operations = self.pricer.level[2, leaders], np.zeros((len(leaders), 2, 3))
        one, two = (
            self._times[stage][best.level[leaders, stage], None] * self._slowdown[stage][rate]
            for stage in (0, 1)
        )
        _cheapest_operations(
            duals.first, duals.second, one, two, np.empty((2, self.steps)), operations
        )
        columns = Columns(best.members[leaders], operations)
        return self.dual_sum(duals) - float(best.profit.sum()), columns


DualSolution = tuple[TimeRelaxation, Duals]


def _possible(pricer: Pricer, stage: int) -> NDArray[np.bool_]:
    """Marks, by level of deterioration and then of time, the maxima that a batch can have.

    Its longest job is no steeper than its leader, and no shorter.
    """
    job_at = np.full((len(pricer.values[2]), len(pricer.values[stage])), False)
    job_at[pricer.level[2], pricer.level[stage]] = True
    return np.logical_or.accumulate(job_at, axis=0) & np.logical_or.accumulate(job_at, axis=1)


@subkernel
def _costs(before: Floats, after: Floats, moment: int, part: float) -> tuple[float, float]:
    """Returns the costs of the operation that starts at a moment, and of the next to end at one.

    Between the two the cost is linear. `after` is shifted by the duration's whole steps.
    """
    on_start = after[moment] + part * (after[moment + 1] - after[moment]) - before[moment]
    on_end = after[moment + 1] - before[moment + 1] + part * (before[moment + 1] - before[moment])
    return on_start, on_end


@subkernel
def _states(state_dual: Floats, done: int, whole: int) -> tuple[Floats, Floats]:
    return state_dual[done], state_dual[min(done + 1, len(state_dual) - 1), whole:]


@subkernel
def _row(state_dual: Floats, durations: Floats, time: float, stage: int, row: Floats) -> None:
    """Fills the row with the cost of the cheapest operation, for each step of the grid.

    At stage 1 the operation ends by the end of the step. At stage 2 it starts in it or later.
    """
    steps = len(row)
    for moment in range(steps):
        row[moment] = np.inf
    for done in range(len(durations)):
        duration = time * durations[done]
        if duration < steps:
            whole = int(duration)
            before, after = _states(state_dual, done, whole)
            least = row[0 if stage else whole :]
            for moment in range(steps - whole):
                on_start, on_end = _costs(before, after, moment, duration - whole)
                cost = on_start if on_start < on_end else on_end
                least[moment] = cost if cost < least[moment] else least[moment]
    cost = np.inf
    for count in range(steps):
        moment = steps - 1 - count if stage else count
        cost = row[moment] = min(cost, row[moment])


@kernel
def _tabulate(
    state_dual: Floats, slowdown: Floats, times: Floats, levels: Ints, stage: int, table: Floats
) -> None:
    for level in levels:
        _row(state_dual, slowdown, times[level], stage, table[level])


@subkernel
def _cheapest_operation(
    state_dual: Floats, durations: Floats, stage: int, transfer: int, operation: Floats
) -> None:
    least, steps = np.inf, state_dual.shape[1] - 1
    for done in range(len(durations)):
        duration = durations[done]
        if duration < steps:
            whole = int(duration)
            before, after = _states(state_dual, done, whole)
            for moment in range(transfer * stage, (steps if stage else transfer + 1) - whole):
                on_start, on_end = _costs(before, after, moment, duration - whole)
                if min(on_start, on_end) < least:
                    least = min(on_start, on_end)
                    start = moment + (on_end < on_start) * (1 + whole - duration)
                    operation[0], operation[1], operation[2] = done, start, start + duration


@kernel
def _cheapest_operations(
    first: Floats, second: Floats, one: Floats, two: Floats, rows: Floats, operations: Floats
) -> None:
    """Finds each batch's cheapest two operations. `one` and `two` are durations by position."""
    for batch in range(len(operations)):
        for stage in range(2):
            durations = two[batch] if stage else one[batch]
            _row(second if stage else first, durations, 1.0, stage, rows[stage])
        transfer = 0
        for moment in range(rows.shape[1]):
            if rows[0, moment] + rows[1, moment] < rows[0, transfer] + rows[1, transfer]:
                transfer = moment
        for stage in range(2):
            durations = two[batch] if stage else one[batch]
            _cheapest_operation(
                second if stage else first, durations, stage, transfer, operations[batch, stage]
            )
