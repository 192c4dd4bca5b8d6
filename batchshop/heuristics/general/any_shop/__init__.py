"""Annealing for any general shop. It may break rules at a price, and so finds its way to a plan."""

import math

import numpy as np

from batchshop.heuristics.general import dispatch
from batchshop.heuristics.general.any_shop.moves import propose
from batchshop.heuristics.general.any_shop.state import BEST, KEPT, TRIAL, State, copy, state_of
from batchshop.heuristics.general.any_shop.valuing import adopt_times, value
from batchshop.heuristics.general.tables import Tables, tables_of
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, tolerance
from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.compiled import kernel
from batchshop.solvers.search import Search

_MOVES_A_TASK = 150
_FIRST_WORK = 200_000_000
_WORK_A_TASK = 50
_LENIENT_TASKS = 100  # with more, there are better moves to try than to break a wait and mend it


class Walk(BaseWalk):
    """With no plan to start from, only broken rules count until it has one."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        self._tables, start = tables_of(shop), search.best
        self._state = state_of(shop, dispatch.draft(shop) if start is None else start)
        self._seeking, self._length = start is None, float(shop.shortest.mean())
        self._aim = self._state.aim[0]
        self._aim["record"], self._aim["ceiling"] = search.value, math.inf
        self._aim["length"], self._aim["penalty"] = self._length, 1.0
        self.work = _WORK_A_TASK * shop.task_count + 100
        self.moves = min(_MOVES_A_TASK * shop.task_count, _FIRST_WORK // self.work)
        self._aim_at_objective(number)

    def _aim_at_objective(self, number: int) -> None:
        price, aim = self.shop.price, self._aim
        effort = min(self.moves * 1.6**number / self.shop.task_count / 3000, 1.0)
        if self._seeking:
            aim["mean_end"] = 0.02
            self.hot, self.cold = self._length * max(effort, 0.1), self._length * 0.03
            return
        # Early ends lead across the plateaus of a maximum or a count.
        on_time = price.tardy_jobs * self.shop.jobs.weight.mean() / self._length
        aim["mean_end"] = (price.makespan + price.max_tardiness + on_time) * (0.4, 0.1)[number % 2]
        aim["objective"], aim["penalty"] = 1.0, math.inf
        low, middle = self.typical_rises(0.05, 0.4)
        self.cold = low / 8
        self.hot = max(middle * (0.5, 0.15, 0.3)[number % 3] * effort, 2 * self.cold)
        aim["penalty"] = 2 * middle / self._length

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        aim = self._aim
        record = float(aim["record"])
        _anneal(self._tables, self._state, self.rises, stream, temperature, moves)
        if not self._seeking:
            aim["penalty"] *= 1.5 if aim["broken"] else 0.9
        return bool(aim["record"] < record)

    def best(self) -> Plan:
        state = self._state
        runs: list[list[int]] = [[] for _ in state.order[BEST]]
        for task, run in enumerate(state.run_of[BEST].tolist()):
            runs[run].append(task)
        plan: list[list[list[int]]] = [[] for _ in self._tables.machines]
        machines = state.runs[BEST]["machine"].tolist()
        for run in state.order[BEST].tolist():
            if runs[run]:
                plan[machines[run]].append(runs[run])
        return Plan.of(plan)

    @property
    def spent(self) -> bool:
        """A walk that sought a plan has nothing more to do once there is one."""
        return self._seeking and self.search.best is not None


class Tidying(Walk):
    """Seeks an earlier end among plans that are no worse than the search's best."""

    def _aim_at_objective(self, number: int) -> None:
        aim = self._aim
        aim["record"], aim["ceiling"] = math.inf, self.search.value * (1 + 1e-12)
        aim["makespan"], aim["mean_end"], aim["penalty"] = 1.0, 0.2, 5.0
        self.hot, self.cold = self._length * 0.3, self._length * 0.003

    def hand_in(self) -> None:
        if np.isfinite(self._aim["record"]):
            self.search.prefer(self.best())


@kernel
def _anneal(
    tables: Tables, state: State, rises: Floats, stream: Stream, temperature: float, moves: int
) -> None:
    aim, current = state.aim[0], math.inf
    for move in range(moves + 1):
        # Move 0 changes nothing, and values the plan at the present prices.
        if move == 0 or propose(tables, state, stream):
            objective, guide, broken = value(tables, state, stream)
            broken += aim.length * (objective > aim.ceiling)
            cost = aim.objective * objective + guide + (aim.penalty * broken if broken else 0.0)
            if not broken and current < cost < math.inf:
                rises[move % len(rises)] = cost - current
            if move == 0 or cost - current <= tolerance(stream, temperature):
                current, aim.broken, aim.troubled = cost, broken, aim.trial_troubled
                aim.strict = not broken and len(tables.tasks) > _LENIENT_TASKS
                adopt_times(state)
                copy(state, TRIAL, KEPT)
                measure = objective if aim.ceiling == math.inf else guide
                if not broken and measure < aim.record * (1 - 1e-12):
                    aim.record = measure
                    copy(state, TRIAL, BEST)
                continue
        copy(state, KEPT, TRIAL)
