"""A Lagrangian bound that knows when each batch runs.

An oven passes through states (batches done, time). Give each state a potential that never falls
with time, and let a stay in an oven cost the rise from its first state to its last. An oven's
stays then cost at most the rise from its start to the makespan, which is its budget. A batch costs
at least its cheapest two stays, the second after the first. If all batches cost more than all
ovens can afford, the makespan is refuted.

Potentials are linear between the moments of a grid, so durations need no rounding. Only the
handover does: stage 2 may start within the step in which stage 1 ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.positions import Prices, usual_positions
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.solvers.compiled import kernel, subkernel

_NOISE = 1e-11


class Duals(NamedTuple):
    """In steps of the grid."""

    prize: Floats  # by job
    first: Floats  # stage 1's potential, by batches done and moment
    second: Floats
    bonus: float  # for each batch, since there are at least as many as the sizes need

    def noise(self) -> float:
        """More than the rounding error of any sum of costs."""
        return _NOISE * len(self.prize) * float(sum(np.max(np.abs(part)) for part in self))

    def halved(self) -> "Duals":
        """The same on a grid with steps half as long."""
        first, second = (own.repeat(2, axis=1) for own in (self.first, self.second))
        potentials = first[:, 1:] + first[:, :-1], second[:, 1:] + second[:, :-1]
        return Duals(2 * self.prize, *potentials, 2 * self.bonus)


class Columns(NamedTuple):
    members: Ints  # by batch, then seat
    stays: Floats  # by batch, then stage: the batches done before it, its start and its end

    def halved(self, steps: int) -> "Columns":
        """On that many steps of half the length. Stage 2 moves on as the handover then needs."""
        stays = self.stays * [1, 2, 2]
        stays[:, 1, 1:] += np.maximum(np.ceil(stays[:, 0, 2]) - 1 - stays[:, 1, 1], 0)[:, None]
        in_time = stays[:, 1, 2] <= steps
        return Columns(self.members[in_time], stays[in_time])


class Timetable:
    """The grid, which reaches just past a makespan that is known to be possible."""

    def __init__(self, shop: Shop, pricer: Pricer, upper: float, steps: int) -> None:
        self.upper, self.steps = upper, steps
        self.shop, self.pricer, rates = shop, pricer, pricer.values[2][:, None]
        self.positions = [usual_positions(shop, stage) for stage in (0, 1)]
        self._slowdown = [np.arange(1.0, count + 1) ** rates for count in self.positions]
        self._possible = [_possible(pricer, stage) for stage in (0, 1)]
        stays = sum(int(self._possible[k].sum()) * (self.positions[k] + 4) for k in (0, 1))
        self.work, self.step = steps * stays, upper * (1 + 1e-9) / steps
        self._times = [times / self.step for times in pricer.values[:2]]

    def duals(self, prices: Prices) -> Duals:
        """The same bound in this form: potentials that rise evenly with time, and by each rent."""
        first, second = (
            np.cumsum([0, *rent / self.step])[:, None] + weight * np.arange(self.steps + 1)
            for weight, rent in zip(prices.weight, prices.rent, strict=True)
        )
        return Duals(prices.prize / self.step, first, second, 0.0)

    def budget(self, duals: Duals) -> Floats:
        """By makespan on the grid: what all ovens can afford. In between it is at most linear."""
        one, two = (
            potential.max(axis=0) - potential[0, 0] for potential in (duals.first, duals.second)
        )
        return self.shop.machines[0] * one + self.shop.machines[1] * two

    def worth(self, duals: Duals) -> float:
        """What any batching wins at least."""
        return float(duals.prize.sum()) + duals.bonus * self.shop.fewest_batches - duals.noise()

    def bound(self, duals: Duals, cost: float) -> float:
        """The least makespan, in ticks, that can afford the cost."""
        budget = self.budget(duals)
        after = int(np.searchsorted(budget, cost))
        if after > self.steps:  # a fault, which the search will notice
            return 2 * self.steps * self.step
        if not after:
            return 0.0
        return (after - (budget[after] - cost) / (budget[after] - budget[after - 1])) * self.step

    def tables(self, duals: Duals, rate: int) -> tuple[Floats, Floats]:
        """For the pricer. A time that no batch of this deterioration can have is left out."""
        first, second = (np.empty((len(times), self.steps)) for times in self._times)
        potentials = duals.first, duals.second
        for stage, table in enumerate((first, second)):
            levels, slowdown = np.flatnonzero(self._possible[stage][rate]), self._slowdown[stage]
            _tabulate(potentials[stage], slowdown[rate], self._times[stage], levels, stage, table)
        return first, second

    def price(self, duals: Duals) -> tuple[float, Columns]:
        """What any batching costs at least, and the batches that cost less than their prizes."""
        offers = self.pricer.offers(lambda rate: self.tables(duals, rate), duals.prize, duals.bonus)
        leaders = np.flatnonzero(offers.gain)
        rate, stays = self.pricer.level[2, leaders], np.zeros((len(leaders), 2, 3))
        one, two = (
            self._times[stage][offers.level[leaders, stage], None] * self._slowdown[stage][rate]
            for stage in (0, 1)
        )
        _place(duals.first, duals.second, one, two, np.empty((2, self.steps)), stays)
        return self.worth(duals) - float(offers.gain.sum()), Columns(offers.members[leaders], stays)


Priced = tuple[Timetable, Duals]


def _possible(pricer: Pricer, stage: int) -> NDArray[np.bool_]:
    """By level of deterioration, then of time: whether a batch can have both as its maxima.

    Its longest job is no steeper than its leader, and no shorter.
    """
    job_at = np.full((len(pricer.values[2]), len(pricer.values[stage])), False)
    job_at[pricer.level[2], pricer.level[stage]] = True
    return np.logical_or.accumulate(job_at, axis=0) & np.logical_or.accumulate(job_at, axis=1)


@subkernel
def _costs(before: Floats, after: Floats, moment: int, part: float) -> tuple[float, float]:
    """Of the stay that starts at that moment, and of the next that ends at one.

    Between the two the cost is linear. `after` is shifted by the duration's whole steps.
    """
    on_start = after[moment] + part * (after[moment + 1] - after[moment]) - before[moment]
    on_end = after[moment + 1] - before[moment + 1] + part * (before[moment + 1] - before[moment])
    return on_start, on_end


@subkernel
def _states(potential: Floats, done: int, whole: int) -> tuple[Floats, Floats]:
    return potential[done], potential[min(done + 1, len(potential) - 1), whole:]


@subkernel
def _row(potential: Floats, durations: Floats, time: float, stage: int, row: Floats) -> None:
    """The cheapest stay that ends by the end of each step, or at stage 2 starts in it or later."""
    steps = len(row)
    for moment in range(steps):
        row[moment] = np.inf
    for done in range(len(durations)):
        duration = time * durations[done]
        if duration < steps:
            whole = int(duration)
            before, after = _states(potential, done, whole)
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
    potential: Floats, slowdown: Floats, times: Floats, levels: Ints, stage: int, table: Floats
) -> None:
    for level in levels:
        _row(potential, slowdown, times[level], stage, table[level])


@subkernel
def _stay(potential: Floats, durations: Floats, stage: int, handover: int, stay: Floats) -> None:
    least, steps = np.inf, potential.shape[1] - 1
    for done in range(len(durations)):
        duration = durations[done]
        if duration < steps:
            whole = int(duration)
            before, after = _states(potential, done, whole)
            for moment in range(handover * stage, (steps if stage else handover + 1) - whole):
                on_start, on_end = _costs(before, after, moment, duration - whole)
                if min(on_start, on_end) < least:
                    least = min(on_start, on_end)
                    start = moment + (on_end < on_start) * (1 + whole - duration)
                    stay[0], stay[1], stay[2] = done, start, start + duration


@kernel
def _place(
    first: Floats, second: Floats, one: Floats, two: Floats, rows: Floats, stays: Floats
) -> None:
    """Finds the cheapest stays of batches, whose durations are `one` and `two` by position."""
    for batch in range(len(stays)):
        for stage in range(2):
            durations = two[batch] if stage else one[batch]
            _row(second if stage else first, durations, 1.0, stage, rows[stage])
        handover = 0
        for moment in range(rows.shape[1]):
            if rows[0, moment] + rows[1, moment] < rows[0, handover] + rows[1, handover]:
                handover = moment
        for stage in range(2):
            durations = two[batch] if stage else one[batch]
            _stay(second if stage else first, durations, stage, handover, stays[batch, stage])
