"""A Lagrangian relaxation that keeps each batch's positions on the ovens, but not its times.

The makespan is at least any convex combination of the two stages' loads per oven, where a stage's
load includes the least time at the other stage. Two kinds of constraint are relaxed:

- Each job is in a batch, with the multiplier `job_dual`.
- Each position of a stage holds at most one batch for each oven, with `position_dual`.

What remains is the `pricing` problem, in which a batch takes its cheapest position at each stage.
Any multipliers give a lower bound, and the volume algorithm improves them.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.proofs.volume import ascend
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search

_MOST_GROUPS = 250
_PATIENCE = 8
_MOST_STEPS = 1500
_PAIRS_PER_STEP = 20_000_000  # of jobs, that pricing looks at between two yields
_AIM = 1.15  # times the first bound, unless a schedule is shorter
_NOISE = 1e-11


class PositionDuals(NamedTuple):
    """The Lagrangian multipliers, in ticks."""

    weight: Floats  # by stage: of its load
    job_dual: Floats  # by job
    position_dual: list[Floats]  # by stage, then position from 0; that of later ones is 0


def usual_positions(shop: Shop, stage: int) -> int:
    """Returns how many positions to model. The last stands for all later ones, so any is valid."""
    usual = int(1.15 * shop.fewest_batches / shop.machines[stage]) + 3
    return min(usual if shop.rate.any() else 1, len(shop))


def raise_bound(
    shop: Shop, search: Search[Plan], pricer: Pricer
) -> Generator[None, None, PositionDuals]:
    """Raises the bound as a lane, and returns the best multipliers."""
    relaxation = PositionRelaxation(shop, pricer)
    best, scale = relaxation.start()
    highest = np.append(1.0, np.full(len(best) - 1, np.inf))
    bound = max(search.bound, relaxation(best)[0])

    def target() -> float:
        return min(search.value, _AIM * bound or math.inf)

    ascent = ascend(relaxation, best, target, highest=highest, scale=scale, patience=_PATIENCE)
    steps_per_yield = max(_PAIRS_PER_STEP // (len(shop) + 100) ** 2, 1)
    for number, step in enumerate(ascent, 1):
        best, bound = step.multipliers, max(bound, step.bound)
        search.prove(step.bound)
        if search.stopped or number == _MOST_STEPS:
            break
        if number % steps_per_yield == 0:
            yield
    return relaxation.duals(best)


class _Stage:
    """One stage's positions. If there are many, neighbours are grouped and count as the first."""

    def __init__(self, shop: Shop, pricer: Pricer, stage: int) -> None:
        self.ovens, self.positions = shop.machines[stage], usual_positions(shop, stage)
        self.firsts = np.arange(1.0, self.positions + 1)
        if self.positions > _MOST_GROUPS:
            spread = np.linspace(1, math.sqrt(self.positions), _MOST_GROUPS) ** 2
            self.firsts = np.unique(np.floor(spread))
        self.room = np.diff(self.firsts) * self.ovens
        self.times, self.slowdown = pricer.values[stage], self.firsts ** pricer.values[2][:, None]
        self.other = float(shop.time[1 - stage].min())

    def cheapest(self, time: Ints, rate: Ints, position_dual: Floats) -> tuple[Floats, Ints]:
        """Returns, for batches at these levels, the least duration plus dual, and its group."""
        cost, group = np.zeros(len(time)), np.zeros(len(time), dtype=np.int64)
        _cheapest(self.times[time], rate, self.slowdown, position_dual, cost, group)
        return cost, group

    def table(self, rate: int, position_dual: Floats, weight: float) -> Floats:
        """Returns the weighted least cost of a batch of this rate, for every level of time."""
        cost, lines = np.empty(len(self.times)), np.empty((len(position_dual), 3))
        _lower_envelope(self.slowdown[rate], position_dual, self.times, lines, cost)
        return (weight * cost)[:, None]


class PositionRelaxation:
    """The dual function. Calling it gives the bound and a subgradient.

    The ascent works on transformed multipliers: stage 1's weight in the convex combination; each
    job's dual value, as a multiple of the job's share of a batch's cost; and at each stage the
    decrement of the dual value from one group of positions to the next. The jobs' dual values then
    move with the other multipliers, without which the ascent stalls.
    """

    def __init__(self, shop: Shop, pricer: Pricer) -> None:
        self._shop, self._pricer, self._share = shop, pricer, shop.size / shop.capacity
        self._stages = [_Stage(shop, pricer, stage) for stage in (0, 1)]

    def start(self) -> tuple[Floats, Floats]:
        """Returns multipliers that suit batches by falling deterioration, and their scales."""
        shop, order = self._shop, np.argsort(-self._shop.rate, kind="stable")
        load = shop.time @ shop.size / shop.machines
        emphasis = (load / (load.max() or 1.0)) ** 4 + 1e-9
        decrements = []
        for stage, time in zip(self._stages, shop.time, strict=True):
            last = np.searchsorted(np.cumsum(self._share[order]), np.cumsum(stage.room))
            rate = shop.rate[order[np.minimum(last, len(shop) - 1)]]
            decrements.append(
                1.1 * time.mean() * (stage.firsts[1:] ** rate - stage.firsts[:-1] ** rate)
            )
        start = np.concatenate([emphasis[:1] / emphasis.sum(), np.ones(len(shop)), *decrements])
        job_dual = self.duals(start).job_dual
        relative = np.maximum(job_dual / (job_dual.mean() or 1.0), 1e-3)
        scales = [4 * (f + 0.1 * f.mean()) / math.sqrt(len(f)) for f in decrements if len(f)]
        return start, np.concatenate([[4 / math.sqrt(len(shop))], relative**-0.5, *scales])

    def duals(self, multipliers: Floats) -> PositionDuals:
        """Returns the multipliers that these transformed ones stand for."""
        weight, multiple, position_duals = self._split(multipliers)
        own = [cost for cost, _ in self._own_costs(position_duals)]
        by_position = [
            weight[k] * np.repeat(position_duals[k][:-1], np.diff(stage.firsts).astype(int))
            for k, stage in enumerate(self._stages)
        ]
        return PositionDuals(weight, multiple * self._share * (weight @ own), by_position)

    def __call__(self, multipliers: Floats) -> tuple[float, Floats]:
        weight, multiple, position_duals = self._split(multipliers)
        (one, two), own = self._stages, self._own_costs(position_duals)
        base = self._share * (weight @ [cost for cost, _ in own])
        best = self._pricer.solve(
            lambda rate: (
                one.table(rate, position_duals[0], weight[0]),
                two.table(rate, position_duals[1], weight[1]),
            ),
            multiple * base,
        )
        leaders = np.flatnonzero(best.profit)
        members = best.members[leaders]
        uncovered = 1.0 - np.bincount(members[members >= 0], minlength=len(base))
        unbatched = uncovered * multiple * self._share

        added, subtracted = float(multiple @ base), float(best.profit.sum())
        loads, overuse, rate = [], [], self._pricer.level[2, leaders]
        for k, stage in enumerate(self._stages):
            cost, group = stage.cheapest(best.level[leaders, k], rate, position_duals[k])
            capacity_value = float(position_duals[k][:-1] @ stage.room)
            added += weight[k] * stage.ovens * stage.other
            subtracted += weight[k] * capacity_value
            loads.append(
                (cost.sum() + unbatched @ own[k][0] - capacity_value) / stage.ovens + stage.other
            )
            used = np.bincount(own[k][1], unbatched, len(stage.firsts))
            used += np.bincount(group, minlength=len(used))
            overuse.append(max(weight[k], 0.1 / stage.ovens) * np.cumsum(used[:-1] - stage.room))
        subgradient = np.concatenate([[loads[0] - loads[1]], uncovered * base, *overuse])
        return added - subtracted - _NOISE * (added + subtracted), subgradient

    def _split(self, multipliers: Floats) -> tuple[Floats, Floats, list[Floats]]:
        edges = np.cumsum([1, len(self._shop), len(self._stages[0].room)])
        (first_weight,), multiple, *decrements = np.split(multipliers, edges)
        position_duals = [
            np.append(np.cumsum(decrement[::-1])[::-1], 0.0) for decrement in decrements
        ]
        weight = np.array([first_weight, 1 - first_weight]) / self._shop.machines
        return weight, multiple, position_duals

    def _own_costs(self, position_duals: list[Floats]) -> list[tuple[Floats, Ints]]:
        level = self._pricer.level
        return [
            each.cheapest(level[k], level[2], position_duals[k])
            for k, each in enumerate(self._stages)
        ]


@kernel
def _cheapest(
    time: Floats, rate: Ints, slowdown: Floats, position_dual: Floats, cost: Floats, group: Ints
) -> None:
    for batch in range(len(time)):
        cost[batch] = np.inf
        for each in range(len(position_dual)):
            own = time[batch] * slowdown[rate[batch], each] + position_dual[each]
            if own < cost[batch]:
                cost[batch], group[batch] = own, each


@kernel
def _lower_envelope(
    slope: Floats, height: Floats, at: Floats, lines: Floats, least: Floats
) -> None:
    """Sets the lowest line's value at some rising points. Slopes must rise, and heights fall.

    `lines` is scratch: a slope, a height, and the point from which that line is the lowest.
    """
    count = 0
    for line in range(len(slope) - 1, -1, -1):
        if count and slope[line] >= lines[count - 1, 0]:
            continue
        since = -np.inf
        while count:
            since = (height[line] - lines[count - 1, 1]) / (lines[count - 1, 0] - slope[line])
            if since > lines[count - 1, 2]:
                break
            count -= 1
        lines[count, 0], lines[count, 1], lines[count, 2] = slope[line], height[line], since
        count += 1
    line = 0
    for point in range(len(at)):
        while line + 1 < count and lines[line + 1, 2] <= at[point]:
            line += 1
        least[point] = at[point] * lines[line, 0] + lines[line, 1]
