"""Finding good potentials by column generation, with an LP and a grid that grow finer."""

import math
from collections.abc import Generator

import numpy as np

from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.master import Master
from batchshop.proofs.parallel_batch.positions import Prices
from batchshop.proofs.parallel_batch.potentials import Columns, Duals, Priced, Timetable
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search

_MOST_WORK = 200_000_000  # of pricing once; beyond it, times add little to the bound of positions
_STEPS_PER_INTERVAL, _MOST_STEPS = 64, 1024  # the handover loses a step, and pricing pays for each
_COARSE = (2, 4, 8, 16, 32)  # intervals each way, from one LP to the next
_USUAL, _WORTHWHILE = 8, 0.04  # from there on, the share of the gap that each must close
_LOW = 0.997  # of the bound
_SMOOTHING = (0.95, 0.8, 0.5, 0.0)
_CONVERGED = 1e-3
_MOST_ROUNDS = 1000  # since columns that are dropped could come back for ever
_WORK_PER_STEP = 300_000_000


def raise_bound(
    shop: Shop, search: Search[Plan], pricer: Pricer, prices: Prices, brief: bool = False
) -> Generator[None, None, list[Priced]]:
    """A lane, which returns the best duals after each LP, the last first.

    If `brief`, it leaves out the finest LP, which takes as long as all the others.
    """
    if search.stopped:
        return []
    timetable = Timetable(shop, pricer, search.value, _STEPS_PER_INTERVAL * _COARSE[0])
    if timetable.work > _MOST_WORK:
        return []
    generation = Generation(timetable, search, timetable.duals(prices))
    priced: list[Priced] = []
    for coarse in _COARSE[:-1] if brief else _COARSE:
        before = generation.bound
        yield from generation.refine(coarse)
        priced.insert(0, (generation.timetable, generation.best))
        slight = generation.bound - before < _WORTHWHILE * (search.value - before)
        if search.stopped or (slight and coarse >= _USUAL):
            break
    return priced


class Generation:
    """Prices at a blend of the LP's duals and the best so far, which damps their swings.

    Every round is priced in full, so the bound is valid whatever the LP's state or accuracy.
    """

    def __init__(self, timetable: Timetable, search: Search[Plan], start: Duals) -> None:
        self.timetable, self._search = timetable, search
        self._low, self.bound, self._merit, self._work = 0, 0.0, -math.inf, 0
        self.best = start
        self._columns = self._price(start)

    def refine(self, coarse: int) -> Generator[None]:
        """A lane, with that many intervals each way in the coarse shapes."""
        search, old = self._search, self.timetable
        wanted = min(_STEPS_PER_INTERVAL * coarse, _MOST_STEPS)
        if old.steps < wanted and 2 * old.work <= _MOST_WORK:
            self.timetable = Timetable(old.shop, old.pricer, old.upper, 2 * old.steps)
            self.best, self._columns = self.best.halved(), self._columns.halved(2 * old.steps)
        self._low = min(int(_LOW * self.bound / self.timetable.step), self.timetable.steps - 1)
        self._merit = -math.inf
        master = Master(self.timetable, self._low, coarse, self.best.prize)
        master.add(self._columns)
        master.add(self._price(self.best))
        for _ in range(_MOST_ROUNDS):
            if search.stopped or not (solved := master.solve(search.remaining)):
                break
            value, duals = solved
            if self._merit > value * (1 - _CONVERGED):
                break
            if not any(master.add(self._price(self._blend(duals, by))) for by in _SMOOTHING):
                break
            if self._work + master.work > _WORK_PER_STEP:
                self._work = master.work = 0
                yield
        self._columns = master.columns

    def _blend(self, duals: Duals, by: float) -> Duals:
        pairs = zip(map(np.asarray, duals), map(np.asarray, self.best), strict=True)
        return Duals._make((1 - by) * new + by * best for new, best in pairs)

    def _price(self, duals: Duals) -> Columns:
        timetable = self.timetable
        cost, columns = timetable.price(duals)
        self._work += timetable.work
        self.bound = max(self.bound, timetable.bound(duals, cost))
        self._search.prove(self.bound)
        budget = timetable.budget(duals)  # the merit is the bound that these prove on the LP
        merit = cost + min(makespan - budget[makespan] for makespan in (self._low, timetable.steps))
        if merit > self._merit:
            self._merit, self.best = merit, duals
        return columns
