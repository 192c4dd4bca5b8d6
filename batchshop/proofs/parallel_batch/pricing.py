"""Pricing for the LP over batches: thresholds on the three maxima, then a small knapsack."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.parallel_batch import Shop
from batchshop.solvers.compiled import kernel, subkernel

_FINEST_CAPACITY = 120


class Knapsack(NamedTuple):
    size: Ints
    level: Ints  # by maximum (time 1, time 2, rate), then job: the rank of its value
    by_time2: Ints
    best: Floats  # scratch, by job considered and room


class Pricer:
    def __init__(self, shop: Shop) -> None:
        ranked = [np.unique(values, return_inverse=True) for values in (*shop.time, shop.rate)]
        self.values = [values for values, _ in ranked]
        self.level = np.array([level for _, level in ranked], dtype=np.int64)
        room, size = int(shop.capacity), shop.size
        if not shop.whole_sizes or room > _FINEST_CAPACITY:
            # Sizes rounded down only allow more batches, so the bound stays valid.
            room, size = _FINEST_CAPACITY, shop.size * (_FINEST_CAPACITY / shop.capacity)
        table = np.zeros((len(shop) + 1, room + 1))
        self._sack = Knapsack(size.astype(np.int64), self.level, np.argsort(shop.time[1]), table)

    def cheapest(
        self, first: Floats, second: Floats, prize: Floats
    ) -> tuple[float, list[list[int]]]:
        """The least reduced cost, and a cheapest batch for each threshold on each maximum.

        `first` and `second` hold a stage's cost by rate, by its time, and by the four cases of
        being last at stage 1 and first at stage 2.
        """
        found = np.full((3, len(prize), 4), np.inf)
        _scan(self._sack, first, second, prize, found)
        costs, thresholds = found[..., 0].ravel(), found[..., 1:].reshape(-1, 3)
        chosen = np.zeros(len(prize), dtype=np.int64)
        batches = [
            sorted(chosen[: _fill(self._sack, prize, limits, chosen)].tolist())
            for limits in np.unique(thresholds[costs < -1e-9], axis=0).astype(np.int64)
        ]
        return float(costs.min()), batches


@subkernel
def _consider(sack: Knapsack, row: int, size: int, prize: float) -> None:
    for room in range(sack.best.shape[1]):
        taken = sack.best[row, room - size] + prize if room >= size else 0.0
        sack.best[row + 1, room] = max(sack.best[row, room], taken)


@kernel
def _scan(sack: Knapsack, first: Floats, second: Floats, prize: Floats, found: Floats) -> None:
    for rate in range(first.shape[0]):
        for time1 in range(first.shape[1]):
            row = 0
            for job in sack.by_time2:
                if sack.level[2, job] > rate or sack.level[0, job] > time1:
                    continue
                if prize[job] > 0:
                    _consider(sack, row, sack.size[job], prize[job])
                    row += 1
                time2, cost = sack.level[1, job], np.inf
                for case in range(4):
                    cost = min(cost, first[rate, time1, case] + second[rate, time2, case])
                cost -= sack.best[row, sack.best.shape[1] - 1]
                for maximum, level in enumerate((time1, time2, rate)):
                    if cost < found[maximum, level, 0]:
                        found[maximum, level, 0], found[maximum, level, 1] = cost, time1
                        found[maximum, level, 2], found[maximum, level, 3] = time2, rate


@kernel
def _fill(sack: Knapsack, prize: Floats, limits: Ints, chosen: Ints) -> int:
    """Writes the best batch under those thresholds into `chosen`, and returns its length."""
    rows = 0
    for job in range(len(prize)):
        under = prize[job] > 0
        for maximum in range(3):
            under &= sack.level[maximum, job] <= limits[maximum]
        if under:
            _consider(sack, rows, sack.size[job], prize[job])
            chosen[rows], rows = job, rows + 1
    room, count = sack.best.shape[1] - 1, 0
    for row in range(rows - 1, -1, -1):
        if sack.best[row + 1, room] > sack.best[row, room]:
            room -= sack.size[chosen[row]]
        else:
            chosen[row] = -1
    for row in range(rows):
        if chosen[row] >= 0:
            chosen[count], count = chosen[row], count + 1
    return count
