"""Stage 1 alone, as bin packing: the LP of Gilmore and Gomory (1961), and dives in it.

Give each lot a value. The machines hold all of it, so one holds a share of 1/m or more, and no
makespan is shorter than the least load with that much value. That is so for any values: the LP
only suggests good ones, and the bound does not depend on its accuracy.
"""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats, Ints
from batchshop.instances.serial_batch import Shop
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.compiled import kernel
from batchshop.solvers.highs import new_highs, rerun
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, checkpoint

_MOST_CELLS = 10_000_000
_MOST_LOTS_A_MACHINE = 8  # with more, the mean load is almost always reached
_NOISE = 1e-9
_TOLERANCE = 1e-6
_SMOOTHING = 0.7
_DIVES = 30


def suits(shop: Shop, makespan: float) -> bool:
    few = len(shop) <= _MOST_LOTS_A_MACHINE * shop.machines[0]
    return few and shop.whole and not shop.time2.any() and len(shop) * makespan <= _MOST_CELLS


def run(shop: Shop, search: Search[Plan]) -> Lane:
    """Raises the bound until the LP has a solution, and then looks for a whole one."""
    master = _Master(shop, int(search.value))
    search.prove(float(shop.run.max()))
    while not search.stopped:
        room = int(search.bound)
        if (needed := master.least_room(room, shop.machines[0])) <= room:
            break
        search.prove(needed)
    rng = np.random.default_rng(search.seed)
    for dive in range(_DIVES):
        if search.stopped:
            return
        if (bins := master.dive(int(search.bound), shop.machines[0], rng, dive)) is not None:
            search.offer(Plan(bins, search.plan.shares))
        if dive & dive + 1 == 0:
            yield


class _Master:
    """The fewest machines that cover the lots left. A column is a set of lots."""

    def __init__(self, shop: Shop, upper: int) -> None:
        lots = len(shop)
        self._size = shop.run.astype(np.int64)
        self._left = np.ones(lots, dtype=np.bool_)
        self._worth = np.zeros(upper + 1)
        self._taken = np.zeros((lots, upper + 1), dtype=np.bool_)
        self._columns: list[Ints] = []
        self._known: set[bytes] = set()
        self._highs = new_highs(threads=1, presolve="off", simplex_strategy=4)
        self._highs.addRows(lots, np.ones(lots), np.full(lots, np.inf), 0, [], [], [])
        for lot in range(lots):
            self._add(np.array([lot]))

    def least_room(self, room: int, machines: int) -> int:
        """A bound on the fullest machine's load. It is over `room` if the LP has no solution."""
        centre, best = self._size * self._left / room, 0.0
        while True:
            checkpoint()
            rerun(self._highs)
            if self._highs.getObjectiveValue() <= machines + _TOLERANCE:
                return 0
            duals = np.maximum(self._highs.getSolution().row_dual, 0) * self._left
            for value in (duals + _SMOOTHING * (centre - duals), duals):
                lots = self._best_set(value, room)
                needed = int(np.searchsorted(self._worth, value.sum() / machines * (1 - _NOISE)))
                if needed > room:
                    return needed
                if value.sum() > best * self._worth[room]:
                    centre, best = value / self._worth[room], value.sum() / self._worth[room]
                if duals[lots].sum() > 1 + _TOLERANCE and self._add(lots):
                    break
            else:
                return 0

    def dive(
        self, room: int, machines: int, rng: np.random.Generator, noise: float
    ) -> list[list[int]] | None:
        """Fills one machine at a time with a set that the LP uses much, and solves it again."""
        bins: list[list[int]] = []
        self._leave(np.ones_like(self._left))
        while self._left.any():
            if len(bins) == machines or self.least_room(room, machines - len(bins)) > room:
                return None
            use = np.array(self._highs.getSolution().col_value)
            lots = self._columns[np.argmax(use * rng.uniform(1, 1 + min(noise, 1), len(use)))]
            bins.append(lots[self._left[lots]].tolist())
            self._leave(self._left & ~np.isin(np.arange(len(self._left)), lots))
        return bins

    def _best_set(self, value: Floats, room: int) -> Ints:
        _knapsack(self._size, value, self._worth, np.empty_like(self._worth), self._taken)
        lots = []
        for lot, size in reversed(list(enumerate(self._size.tolist()))):
            if self._taken[lot, room] and value[lot] > 0:
                lots.append(lot)
                room -= size
        return np.array(lots, dtype=np.int64)

    def _leave(self, left: NDArray[np.bool_]) -> None:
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
    size: Ints, value: Floats, worth: Floats, before: Floats, taken: NDArray[np.bool_]
) -> None:
    """Fills `worth` with the most value within each load, and `taken` with how it is reached."""
    for load in range(len(worth)):
        worth[load] = 0.0
    for lot in range(len(size)):
        if value[lot] > 0:
            above, chosen, own = worth[size[lot] :], taken[lot, size[lot] :], value[lot]
            for load in range(len(above)):
                before[load] = worth[load] + own
            for load in range(len(above)):
                chosen[load] = before[load] > above[load]
                above[load] = max(above[load], before[load])
