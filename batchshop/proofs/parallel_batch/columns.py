"""An LP bound by column generation. A column is a batch with its position at each stage.

Summed over a stage's ovens, the makespan covers their load, plus stage 2 of each stage-1 oven's
last batch, or stage 1 of each stage-2 oven's first. The last position stands for all later ones.
The bound is the Lagrangian one of the duals, so it is valid after every round, whatever the LP
solver's accuracy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.highs import new_highs
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

MOST_JOBS = 250
_UPPER = 100.0  # the best makespan, in the LP's unit of time
_SMOOTHING = 0.6
_CONVERGED = 1e-5
_ROUNDS_PER_STEP = 20
_LAST = np.array([0, 0, 1, 1])  # by case: whether the batch is last on its stage-1 oven
_FIRST = np.array([0, 1, 0, 1])  # by case: whether it is first on its stage-2 oven


class Duals(NamedTuple):
    prize: Floats  # by job
    flow: Floats  # by stage-1 position
    room: Floats  # by stage-2 position
    load: Floats  # by stage


class Master:
    """Rows: each job covered; stage 1's ovens flowing from position to position; stage 2's room at
    each position; and the two loads."""

    def __init__(self, shop: Shop, upper: float) -> None:
        self._shop, self._pricer, self.unit = shop, Pricer(shop), upper / _UPPER
        spread = 3 * shop.fewest_batches // (2 * min(shop.machines)) + 3
        positions = self._positions = spread if shop.rate.any() else 2
        *times, rates = self._pricer.values
        slowdown = np.arange(1.0, positions + 1) ** rates[:, None, None]
        # Capped at the best makespan: shorter is valid, and keeps the LP well scaled.
        self._duration = [np.minimum(t[:, None] / self.unit * slowdown, _UPPER) for t in times]
        self._head = self._duration[0] + np.arange(positions) * times[0][0] / self.unit

        # Some optimal schedule uses every oven, as far as there are batches.
        used = [min(ovens, shop.fewest_batches) for ovens in shop.machines]
        later, jobs = np.zeros(positions - 1), np.ones(len(shop))
        room = [shop.machines[1]] * (positions - 1) + [len(shop)]
        self._lower = np.concatenate([jobs, [used[0]], later, [used[1]], later])
        self._upper = np.concatenate([jobs * len(shop), [shop.machines[0]], later, room])
        self._known: set[tuple[object, ...]] = set()
        self.batches: list[list[int]] = []

        self.highs = new_highs(threads=1, presolve="off", simplex_strategy=4)
        rows = len(self._lower)
        lower, upper_ = np.append(self._lower, [0, 0]), np.append(self._upper, [math.inf] * 2)
        self.highs.addRows(rows + 2, lower, upper_, 0, [], [], [])
        self.highs.addCol(1, 0, math.inf, 2, [rows, rows + 1], shop.machines)
        for row in range(rows):  # dear stand-ins, so that the LP is feasible from the start
            self.highs.addCol(_UPPER, 0, math.inf, 1, [row], [1.0])

    def solve(self, seconds: float) -> tuple[float, Floats]:
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.highs.run()
        return self.highs.getObjectiveValue(), np.array(self.highs.getSolution().row_dual)

    def price(self, vector: Floats) -> tuple[float, int]:
        """The bound that these duals prove, and how many new columns they ask for."""
        jobs, positions = len(self._shop), self._positions
        prize, flow, room, load = np.split(vector, np.cumsum([jobs, positions, positions]))
        load = np.maximum(load, 0)
        shared = float(np.dot(load, self._shop.machines))
        duals = Duals(np.maximum(prize, 0), flow, room, load / max(shared, 1))
        first, second = self._stage_costs(duals)
        least, batches = self._pricer.cheapest(_by_case(first), _by_case(second), duals.prize)
        held = np.concatenate(duals[:3])
        bound = np.minimum(held * self._lower, held * self._upper).sum() + jobs * min(least, 0)
        return float(bound), sum(self._add(batch, first, second) for batch in batches if batch)

    def _stage_costs(self, duals: Duals) -> tuple[Floats, Floats]:
        """Each stage's part of a reduced cost, by case, rate, time and position."""
        (weight1, weight2), (duration1, duration2) = duals.load, self._duration
        last, first = _LAST[:, None], _FIRST[:, None]
        stays = np.append(duals.flow[:-1] - duals.flow[1:], 0.0)
        credit1 = np.where(last, duals.flow, stays)
        credit2 = np.where(first == (np.arange(self._positions) == 0), duals.room, -np.inf)
        one = weight1 * duration1 + (weight2 * first)[..., None, None] * self._head
        two = (weight2 + weight1 * last)[..., None, None] * duration2
        return one - credit1[:, None, None], two - credit2[:, None, None]

    def _add(self, batch: Sequence[int], first: Floats, second: Floats) -> bool:
        time1, time2, rate = self._pricer.level[:, batch].max(axis=1)
        one, two = first[:, rate, time1], second[:, rate, time2]
        case = (one.min(axis=1) + two.min(axis=1)).argmin()
        at1, at2, last = int(one[case].argmin()), int(two[case].argmin()), _LAST[case]
        if (key := (*batch, None, at1, at2, last)) in self._known:
            return False
        self._known.add(key)
        self.batches.append(list(batch))

        jobs, positions = len(self._shop), self._positions
        length1, length2 = self._duration[0][rate, time1, at1], self._duration[1][rate, time2, at2]
        terms = dict.fromkeys([*batch, jobs + positions + at2], 1.0)
        if last or at1 < positions - 1:
            terms[jobs + at1] = 1.0
        if not last and at1 < positions - 1:
            terms[jobs + at1 + 1] = -1.0
        terms[jobs + 2 * positions] = -(length1 + last * length2)
        terms[jobs + 2 * positions + 1] = -(length2 + (at2 == 0) * self._head[rate, time1, at1])
        self.highs.addCol(0, 0, math.inf, len(terms), list(terms), list(terms.values()))
        return True


def _by_case(costs: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(costs.min(axis=3), 0, 2))


def generation(shop: Shop, search: Search[Plan]) -> Lane:
    """Prices at a blend of the LP's duals and the best so far, which damps their swings."""
    master = Master(shop, search.value)
    best, centre, rounds = -math.inf, None, 0
    while not search.stopped:
        value, duals = master.solve(search.remaining)
        blends = [duals] if centre is None else [duals + _SMOOTHING * (centre - duals), duals]
        for blend in blends:
            bound, added = master.price(blend)
            if bound > best:
                best, centre = bound, blend
                search.prove(bound * master.unit * (1 - 1e-9))
            if added:
                break
        if not added or best >= value * (1 - _CONVERGED):
            return
        if (rounds := rounds + 1) % _ROUNDS_PER_STEP == 0:
            yield
