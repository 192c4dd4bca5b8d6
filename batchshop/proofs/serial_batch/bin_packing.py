"""Stage 1 alone as bin packing: column generation on the LP of Gilmore and Gomory (1961).

A column is a pattern, which is a set of lots that fit one machine, and pricing is a 0-1 knapsack.
Give each lot a dual value. The m machines hold all lots, so one of them holds at least 1/m of the
total value, and the makespan is at least the least load with that much value. That holds for any
dual values, so the bound does not depend on the LP's accuracy.

A diving heuristic then looks for a packing that meets the bound.
"""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.backends.highs import new_highs, rerun
from batchshop.solvers.kernels.compiled import kernel
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, checkpoint

_MOST_CELLS = 10_000_000
_MOST_LOTS_A_MACHINE = 8  # with more, the mean load is almost always reached
_NOISE = 1e-9
_TOLERANCE = 1e-6
_SMOOTHING = 0.7
_DIVES = 30


def suits(shop: Shop, makespan: float) -> bool:
    """Returns whether each machine has few lots, stage 2 has no work, and the tables are small."""
    few = len(shop) <= _MOST_LOTS_A_MACHINE * shop.machines[0]
    return few and shop.whole and not shop.time2.any() and len(shop) * makespan <= _MOST_CELLS


def run(shop: Shop, search: Search[Plan]) -> Lane:
    """Raises the bound until the LP is feasible, and then dives for an integer solution."""
    master = _RestrictedMaster(shop, int(search.value))
    search.prove(float(shop.run.max()))
    while not search.stopped:
        capacity = int(search.bound)
        if (needed := master.least_capacity(capacity, shop.machines[0])) <= capacity:
            break
        search.prove(needed)
    rng = np.random.default_rng(search.seed)
    for dive in range(_DIVES):
        if search.stopped:
            return
        if (bins := master.dive(int(search.bound), shop.machines[0], rng, dive)) is not None:
            search.offer(Plan(bins, search.plan.shares))
        if (dive + 1).bit_count() == 1:  # after 1, 2, 4, ... dives
            yield


class _RestrictedMaster:
    """The LP that minimises the number of patterns that cover the remaining lots."""

    def __init__(self, shop: Shop, upper: int) -> None:
        lots = len(shop)
        self._size = shop.run.astype(np.int64)
        self._left = np.ones(lots, dtype=np.bool_)
        self._most_value = np.zeros(upper + 1)
        self._taken = np.zeros((lots, upper + 1), dtype=np.bool_)
        self._columns: list[Ints] = []
        self._known: set[bytes] = set()
        self._highs = new_highs(threads=1, presolve="off", simplex_strategy=4)
        self._highs.addRows(lots, np.ones(lots), np.full(lots, np.inf), 0, [], [], [])
        for lot in range(lots):
            self._add(np.array([lot]))

    def least_capacity(self, capacity: int, machines: int) -> int:
        """Returns a bound on the largest load, which exceeds `capacity` if the LP is infeasible."""
        centre, best = self._size * self._left / capacity, 0.0
        while True:
            checkpoint()
            rerun(self._highs)
            if self._highs.getObjectiveValue() <= machines + _TOLERANCE:
                return 0
            duals = np.maximum(self._highs.getSolution().row_dual, 0) * self._left
            for smoothed in (duals + _SMOOTHING * (centre - duals), duals):
                lots = self._best_pattern(smoothed, capacity)
                needed = int(
                    np.searchsorted(self._most_value, smoothed.sum() / machines * (1 - _NOISE))
                )
                if needed > capacity:
                    return needed
                if smoothed.sum() > best * self._most_value[capacity]:
                    centre = smoothed / self._most_value[capacity]
                    best = smoothed.sum() / self._most_value[capacity]
                if duals[lots].sum() > 1 + _TOLERANCE and self._add(lots):
                    break
            else:
                return 0

    def dive(
        self, capacity: int, machines: int, rng: np.random.Generator, noise: float
    ) -> list[list[int]] | None:
        """Fixes a pattern with a high LP value for one machine at a time, and solves again."""
        bins: list[list[int]] = []
        self._set_remaining(np.ones_like(self._left))
        while self._left.any():
            if (
                len(bins) == machines
                or self.least_capacity(capacity, machines - len(bins)) > capacity
            ):
                return None
            use = np.array(self._highs.getSolution().col_value)
            lots = self._columns[np.argmax(use * rng.uniform(1, 1 + min(noise, 1), len(use)))]
            bins.append(lots[self._left[lots]].tolist())
            self._set_remaining(self._left & ~np.isin(np.arange(len(self._left)), lots))
        return bins

    def _best_pattern(self, dual: Floats, capacity: int) -> Ints:
        _knapsack(self._size, dual, self._most_value, np.empty_like(self._most_value), self._taken)
        lots = []
        for lot, size in reversed(list(enumerate(self._size.tolist()))):
            if self._taken[lot, capacity] and dual[lot] > 0:
                lots.append(lot)
                capacity -= size
        return np.array(lots, dtype=np.int64)

    def _set_remaining(self, left: NDArray[np.bool_]) -> None:
        self._left, lots = left, len(left)
        self._highs.changeRowsBounds(lots, np.arange(lots), left * 1.0, np.full(lots, np.inf))

    def _add(self, lots: Ints) -> bool:
        if lots.tobytes() in self._known:
            return False
        self._known.add(lots.tobytes())
        self._columns.append(lots)
        self._highs.addCol(1, 0, np.inf, len(lots), lots, np.ones(len(lots)))
        return True


@kernel
def _knapsack(
    size: Ints, dual: Floats, most_value: Floats, before: Floats, taken: NDArray[np.bool_]
) -> None:
    """Fills `most_value` for each load, and records in `taken` which lots give it."""
    for load in range(len(most_value)):
        most_value[load] = 0.0
    for lot in range(len(size)):
        if dual[lot] > 0:
            above, chosen, own = most_value[size[lot] :], taken[lot, size[lot] :], dual[lot]
            for load in range(len(above)):
                before[load] = most_value[load] + own
            for load in range(len(above)):
                chosen[load] = before[load] > above[load]
                above[load] = max(above[load], before[load])
