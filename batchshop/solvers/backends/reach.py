"""How late a model's times may have to be, read from its rows.

A horizon does not bind if every solution beyond it has one within it that is no worse. Two facts
can show that. Limits pass from row to row, and from a limit on the objective. And where rows only
keep two times a bounded distance apart, any longer stretch without a time can be cut out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.backends.matrix import Matrix
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import Search

Flags = NDArray[np.bool_]

_MOST_SWEEPS = 200
_MOST_FOR_LP, _MOST_FREE_FOR_LP = 20_000, 12  # nonzeros; and times with no lower limit
_MOST_TESTS = 16  # of a bisection, which near 0 has no relative width to end at
_SETTLED = 1e-3  # a relative gain that is not worth another sweep
_NOISE = 1e-12
_HAIR = 2e-7  # of a bound: a gap that still counts as closed
_RUNAWAY = 1e100


class Limits(NamedTuple):
    """What the rows imply for each column."""

    lower: Floats
    upper: Floats
    settled: bool = True  # rows that push each other in a circle never settle


class Reach:
    """How late a model's times may have to be.

    `matrix` is the model with no horizon. A row that is not `certain` may or may not hold.
    `speeds` has each column's units in one of time, and 0 for a column that must keep its value.
    A column that the horizon limits is a `time` of the matrix. Times that cannot pass `early` are
    taken to be durations. `step` is 1 where times are whole numbers, and else 0. The horizon's
    negative limits the columns that are `mirrored`. A column that is not `movable` keeps its value.
    """

    def __init__(
        self,
        matrix: Matrix,
        certain: Flags,
        speeds: Floats,
        early: float,
        step: float = 0.0,
        *,
        mirrored: Flags | None = None,
        movable: Flags | None = None,
    ) -> None:
        self._mirrored = np.zeros(len(speeds), bool) if mirrored is None else mirrored
        self._given = Limits(np.array(matrix.lower, float), np.array(matrix.upper, float))
        self._integer, self._time = np.array(matrix.integer, bool), np.array(matrix.time, bool)
        self._speeds = np.where(speeds, speeds, 1.0)
        self._cost, self._offset = np.array(matrix.cost, float), matrix.offset
        self._movable = speeds > 0 if movable is None else movable
        self._early, self._step = early, step
        self._cheap_cuts: dict[object, bool] = {}

        # Each side of a row becomes "terms >= side". The last row limits the objective.
        count, costly = len(matrix.row_lower), np.flatnonzero(self._cost)
        rows = np.repeat(np.arange(count), np.diff(matrix.row_starts))
        columns, factors = np.array(matrix.columns, np.int64), np.array(matrix.coefficients, float)
        self._sides = np.concatenate([matrix.row_lower, np.negative(matrix.row_upper), [0.0]])
        self._certain = np.concatenate([certain, certain, [True]])
        rows = np.concatenate([rows, rows + count, np.full(len(costly), 2 * count)])
        columns = np.concatenate([columns, columns, costly])
        factors = np.concatenate([factors, -factors, -self._cost[costly]])
        kept = np.isfinite(self._sides[rows]) & (factors != 0)
        self._rows, self._columns, self._factors = rows[kept], columns[kept], factors[kept]

    def earliest(self) -> float:
        """Returns a time before which no solution can end, or 0 if the rows give none."""
        limits = self.limits()
        return self._latest(limits.lower / self._speeds) if limits and limits.settled else 0.0

    def needed(self, objective: float = math.inf) -> float:
        """Returns a horizon that loses no solution up to this objective, or inf for none."""
        limits = self.limits(objective)
        if limits is None:
            return 0.0
        upper = limits.upper / self._speeds
        late, endless = self._movable & (upper > self._early), self._movable & np.isinf(upper)
        choices = [late, late & (self._time | endless), endless]
        if (rewarded := self._cost < 0).any():
            choices += [moving & ~rewarded for moving in choices]
        latest = min(
            self._latest(
                np.where(moving, np.minimum(upper, self._closed_up(moving, limits)), upper)
            )
            for moving in choices
        )
        return float((-limits.lower / self._speeds)[self._mirrored].max(initial=latest))

    def _latest(self, times: Floats) -> float:
        return float(times[self._time].max(initial=0.0))

    def limits(self, objective: float = math.inf) -> Limits | None:
        """Returns what the certain rows imply for each column, or None if they contradict."""
        sides = np.append(self._sides[:-1], self._offset - objective)
        used = (self._certain & np.isfinite(sides))[self._rows]
        rows, columns, factors = self._rows[used], self._columns[used], self._factors[used]
        lower, upper = self._given.lower.copy(), self._given.upper.copy()
        for _ in range(_MOST_SWEEPS):
            most = factors * np.where(factors > 0, upper[columns], lower[columns])
            endless = np.isinf(most)
            most[endless] = 0.0
            others = np.bincount(rows, most)[rows] - most
            noise = _NOISE * (np.bincount(rows, np.abs(most))[rows] + np.abs(sides[rows]))
            known = np.bincount(rows, endless)[rows] == endless
            implied = (sides[rows] - others - noise) / factors
            before = np.concatenate([lower, upper])
            rising, falling = known & (factors > 0), known & (factors < 0)
            np.maximum.at(lower, columns[rising], implied[rising])
            np.minimum.at(upper, columns[falling], implied[falling])
            lower = np.where(self._integer, np.ceil(lower - 1e-6), lower)
            upper = np.where(self._integer, np.floor(upper + 1e-6), upper)
            if (lower > upper).any():
                return None
            if np.allclose(before, np.concatenate([lower, upper]), rtol=_SETTLED, atol=0):
                return Limits(lower, upper)
            if max(lower.max(), -upper.min()) > _RUNAWAY:
                break
        return Limits(lower, upper, settled=False)

    def _closed_up(self, moving: Flags, limits: Limits) -> float:
        """Returns how late the moving columns are once every stretch that no row spans is cut out.

        The others keep their values. What is left is the latest that they alone can hold a column
        back, and then at most one span below each column: the longest of its rows'.
        """
        count = len(self._sides)
        real = self._rows < count - 1  # the objective's row is judged apart
        rows, columns, factors = self._rows[real], self._columns[real], self._factors[real]
        free = moving[columns]
        least = factors * np.where(factors > 0, limits.lower[columns], limits.upper[columns])
        pushes = self._sides - np.bincount(rows[~free], least[~free], count)
        rates = factors * self._speeds[columns]
        held, holding = free & (rates > 0), free & (rates < 0)
        heads, tails = (np.bincount(rows[kind], minlength=count) for kind in (held, holding))
        unequal = np.abs(np.bincount(rows[free], rates[free], count))[rows] > _NOISE * rates
        linked = held & (tails[rows] > 0)
        if (heads > 1).any() or (linked & (unequal | (tails[rows] > 1))).any():
            return math.inf
        if (self._cost[moving] < 0).any():
            later, earlier = np.zeros((2, count), np.int64)
            later[rows[held]], earlier[rows[holding]] = columns[held], columns[holding]
            most = factors * np.where(factors > 0, limits.upper[columns], limits.lower[columns])
            apart = self._sides >= np.bincount(rows[~free], most[~free], count)
            ordered = self._certain & apart & (heads == 1) & (tails == 1)
            if not self._never_dearer(moving, later[ordered], earlier[ordered]):
                return math.inf
        alone = held & ~linked
        first = max(
            (pushes[rows[alone]] / rates[alone]).max(initial=0.0),
            (self._given.lower / self._speeds)[moving].max(initial=0.0),
        )
        spans = np.zeros(len(moving))
        np.maximum.at(spans, columns[linked], pushes[rows[linked]] / rates[linked])
        return float(first + spans.sum() + self._step * (moving.sum() + 1))

    def _never_dearer(self, moving: Flags, later: Ints, earlier: Ints) -> bool:
        """Returns whether cutting out a stretch never raises an objective that rewards some times.

        The columns after the stretch move. With any column, those that must be `later` do, so an
        LP finds the set whose cost is least. A cost on the wait between two steps passes.
        """
        from batchshop.solvers.backends.highs import solve_lp

        key = moving.tobytes(), later.tobytes(), earlier.tobytes()
        if key not in self._cheap_cuts:
            rates, shares = self._cost * self._speeds * moving, Matrix()
            for rate in rates / np.abs(rates).max():
                shares.add_column(float(rate), upper=1.0)
            for head, tail in zip(later.tolist(), earlier.tolist(), strict=True):
                shares.add_row([(head, 1.0), (tail, -1.0)], lower=0.0)
            solved = solve_lp(Scaled(shares, None), Search(float))
            self._cheap_cuts[key] = solved is not None and solved[0] >= -_NOISE
        return self._cheap_cuts[key]


class LinearReach:
    """How late the times of an LP can be. It sees what limits that pass from row to row miss."""

    def __init__(self, matrix: Matrix, per_unit: float, per_objective: float) -> None:
        self._matrix, self._per_unit, self._per_objective = matrix, per_unit, per_objective

    def needed(self, objective: float = math.inf) -> float:
        """Returns a limit on how far any time lies from 0 within this objective, or inf."""
        matrix = self._matrix.copy()
        if len(matrix.columns) > _MOST_FOR_LP:
            return math.inf
        if objective < math.inf:
            most = objective / self._per_objective - matrix.offset
            matrix.add_row(((k, cost) for k, cost in enumerate(matrix.cost) if cost), upper=most)
        times, lower = np.array(matrix.time), np.array(matrix.lower)
        floored = times & np.isfinite(lower)
        free, columns = np.flatnonzero(times & ~floored), np.arange(len(lower))
        if len(free) > _MOST_FREE_FOR_LP:
            return math.inf
        sums = [
            floored * 1.0,
            *(sign * (columns == k) for k in free for sign in (1.0, -1.0)),
        ]
        latest = 0.0
        for weights in sums:
            if (most := _maximum(matrix, weights)) in (math.inf, -math.inf):
                return max(most, 0.0)
            latest = max(latest, most - lower[floored].clip(max=0).sum())
        return latest * (1 + _SETTLED) * self._per_unit


def _maximum(matrix: Matrix, weights: Floats) -> float:
    """Returns a sum's maximum in an LP: -inf if that has no solution, and inf if in doubt."""
    from batchshop.solvers.backends import highs

    matrix.cost, matrix.offset = (-weights).tolist(), 0.0
    scaled, search = Scaled(matrix, None), Search[float](float)
    solver = highs.load(scaled, solve_relaxation=True, threads=1, presolve="off")
    highs.run(solver, search)
    status = solver.getModelStatus()
    if status == highs.Status.kInfeasible and scaled.infeasible(search).infeasible:
        return -math.inf
    is_sound = status == highs.Status.kOptimal and scaled.vouch(search)
    return -solver.getInfo().objective_function_value if is_sound else math.inf


class Nearest(Reach):
    """A reach, with a second reading of the same model for where it finds no early limit."""

    def __init__(self, first: Reach, second: Reach | LinearReach) -> None:
        vars(self).update(vars(first))
        self._first, self._second = first, second

    def needed(self, objective: float = math.inf) -> float:
        horizon = self._first.needed(objective)
        if horizon <= self._early:
            return horizon
        return min(horizon, self._second.needed(objective))


class Cover:
    """The objective up to which a horizon is shown not to bind, found only as far as it is asked.

    A bound from within the horizon holds beyond it too, up to that objective. No solution is
    below `least`, which may be minus infinity.
    """

    def __init__(self, reach: Reach, horizon: float, least: float = 0.0) -> None:
        self._reach, self._horizon = reach, horizon * (1 + 1e-9)
        self.complete = reach.needed() <= self._horizon
        self._shown, self._failed = math.inf if self.complete else least, math.inf

    def trusted(self, bound: float) -> float:
        """Returns how much of a bound from within the horizon also holds beyond it."""
        if bound == math.inf:
            return self._shown
        for objective in bound + abs(bound), bound, bound - abs(bound) * _HAIR:
            if self._shown < bound and self._shown < objective < self._failed:
                self._test(objective)
        return min(bound, self._shown)

    def most_trusted(self, bound: float) -> float:
        """Returns the same after a bisection, which is worth its time once nothing else helps."""
        self.trusted(bound)
        for _ in range(_MOST_TESTS if self._failed < math.inf else 0):
            if self._shown >= bound or self._is_narrow:
                break
            below = self._failed - 2 * abs(self._failed) - 1
            self._test(below if self._shown == -math.inf else (self._shown + self._failed) / 2)
        return min(bound, self._shown)

    @property
    def _is_narrow(self) -> bool:
        return self._failed - self._shown <= abs(self._failed) * _SETTLED < math.inf

    def _test(self, objective: float) -> None:
        if self._reach.needed(objective) <= self._horizon:
            self._shown = objective
        else:
            self._failed = objective
