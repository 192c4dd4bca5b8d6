"""Seeking a first plan, from a draft that breaks rules. Only those rules count.

Deadlines are met as in guided ejection search (Nagata and Bräysy). To miss one by far counts little
more than to miss it at all, so one job is sooner put aside than many are made a little late. Each
step that it spends there raises its penalty, until it ousts others that are easier to place.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.general.lns.estimates import estimates_of
from batchshop.heuristics.general.lns.moves import COUNT
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.lns.walks import TimetableWalk
from batchshop.heuristics.randomness import Stream
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_HEAT = 0.1  # times the cost of breaking a rule for a typical task's time
_MOST_OVERDUE = 1.5  # typical tasks' time
_DEADLINES_FIRST = 25.0  # a placement's score for each tick past its deadline
_RISE, _MEMORY = 0.5, 0.998  # of a job's penalty: what a step adds if it is overdue, and keeps
WORK_A_STEP = 250_000


class FeasibilityWalk(TimetableWalk):
    """A walk at one temperature, until there is a plan."""

    skip_chance, favoured = 0.005, {COUNT: {8: 3.0, 14: 8.0}}

    def __init__(self, shop: Shop, search: Search[Plan], draft: InsertionState) -> None:
        estimates, weights = estimates_of(shop, NO_TERMS), draft.weights[0]
        table = draft.table._replace(shop=draft.table.shop._replace(price=NO_TERMS))
        table.runs["cost"] = table.runs["setup_price"] = 0.0
        table.runs["not_before"] = weights.per_overrun = weights.per_move = 0
        free = replace(shop, price=NO_TERMS)
        super().__init__(free, search, draft._replace(table=table), estimates)
        weights.per_violation = _DEADLINES_FIRST
        table.scale[0].most_overdue = _MOST_OVERDUE * estimates.length
        self.hot = self.cold = _HEAT * table.scale[0].per_violation * estimates.length

    @property
    def spent(self) -> bool:
        return self.search.best is not None

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        for done in range(0, moves, WORK_A_STEP):
            super().try_moves(stream, temperature, min(moves - done, WORK_A_STEP))

    def _job_penalties(self, is_overdue: NDArray[np.bool_]) -> Floats:
        return 1 + _MEMORY * (self.table.job_penalty - 1) + _RISE * is_overdue
