"""Stabilised column generation, which finds the multipliers of `time_relaxation`.

It solves a series of restricted masters. Each has more basis functions than the one before, and a
finer time grid for as long as pricing stays quick.
"""

import math
from collections.abc import Generator

import numpy as np

from batchshop.instances.parallel_batch import Shop
from batchshop.proofs.parallel_batch.position_relaxation import PositionDuals
from batchshop.proofs.parallel_batch.pricing import Pricer
from batchshop.proofs.parallel_batch.restricted_master import RestrictedMaster
from batchshop.proofs.parallel_batch.time_relaxation import (
    Columns,
    Duals,
    DualSolution,
    TimeRelaxation,
)
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search

_MOST_WORK = 200_000_000  # of pricing once; beyond it, times add little to the bound of positions
_STEPS_PER_INTERVAL, _MOST_STEPS = 64, 1024  # the transfer loses a step; each one slows pricing
_COARSE = (2, 4, 8, 16, 32)  # intervals each way, from one LP to the next
_USUAL, _WORTHWHILE = 8, 0.04  # from there on, the share of the gap that each must close
_LOW = 0.997  # of the bound
_SMOOTHING = (0.95, 0.8, 0.5, 0.0)
_CONVERGED = 1e-3
_MOST_ROUNDS = 1000  # since columns that are dropped could come back for ever
_WORK_PER_STEP = 300_000_000


def raise_bound(
    shop: Shop,
    search: Search[Plan],
    pricer: Pricer,
    position_duals: PositionDuals,
    brief: bool = False,
) -> Generator[None, None, list[DualSolution]]:
    """Raises the bound as a lane, and returns the best duals after each LP, the last first.

    If `brief`, it leaves out the finest LP, which takes as long as all the others.
    """
    if search.stopped:
        return []
    relaxation = TimeRelaxation(shop, pricer, search.value, _STEPS_PER_INTERVAL * _COARSE[0])
    if relaxation.work > _MOST_WORK:
        return []
    generation = ColumnGeneration(relaxation, search, relaxation.duals(position_duals))
    dual_solutions: list[DualSolution] = []
    for coarse in _COARSE[:-1] if brief else _COARSE:
        before = generation.bound
        yield from generation.refine(coarse)
        dual_solutions.insert(0, (generation.relaxation, generation.best))
        slight = generation.bound - before < _WORTHWHILE * (search.value - before)
        if search.stopped or (slight and coarse >= _USUAL):
            break
    return dual_solutions


class ColumnGeneration:
    """Column generation that prices at a convex combination of the LP's duals and the best so far.

    That damps the oscillation of the duals. Pricing is exact in every round, so the bound is valid
    whatever the LP's state or accuracy.
    """

    def __init__(self, relaxation: TimeRelaxation, search: Search[Plan], start: Duals) -> None:
        self.relaxation, self._search = relaxation, search
        self._low, self.bound, self._best_value, self._work = 0, 0.0, -math.inf, 0
        self.best = start
        self._columns = self._price(start)

    def refine(self, coarse: int) -> Generator[None]:
        """Solves one master as a lane, with that many intervals each way in its coarse basis."""
        search, old = self._search, self.relaxation
        wanted = min(_STEPS_PER_INTERVAL * coarse, _MOST_STEPS)
        if old.steps < wanted and 2 * old.work <= _MOST_WORK:
            self.relaxation = TimeRelaxation(old.shop, old.pricer, old.upper, 2 * old.steps)
            self.best, self._columns = self.best.refined(), self._columns.refined(2 * old.steps)
        self._low = min(int(_LOW * self.bound / self.relaxation.step), self.relaxation.steps - 1)
        self._best_value = -math.inf
        master = RestrictedMaster(self.relaxation, self._low, coarse, self.best.job_dual)
        master.add(self._columns)
        master.add(self._price(self.best))
        for _ in range(_MOST_ROUNDS):
            if search.stopped or not (solved := master.solve(search.solver_seconds)):
                break
            lp_value, duals = solved
            if self._best_value > lp_value * (1 - _CONVERGED):
                break
            if not any(master.add(self._price(self._smoothed(duals, by))) for by in _SMOOTHING):
                break
            if self._work + master.work > _WORK_PER_STEP:
                self._work = master.work = 0
                yield
        self._columns = master.columns

    def _smoothed(self, duals: Duals, by: float) -> Duals:
        pairs = zip(map(np.asarray, duals), map(np.asarray, self.best), strict=True)
        return Duals._make((1 - by) * new + by * best for new, best in pairs)

    def _price(self, duals: Duals) -> Columns:
        relaxation = self.relaxation
        cost, columns = relaxation.price(duals)
        self._work += relaxation.work
        self.bound = max(self.bound, relaxation.bound(duals, cost))
        self._search.prove(self.bound)
        limits = relaxation.cost_limits(duals)
        # The Lagrangian bound that these multipliers give on the master LP.
        value = cost + min(
            makespan - limits[makespan] for makespan in (self._low, relaxation.steps)
        )
        if value > self._best_value:
            self._best_value, self.best = value, duals
        return columns
