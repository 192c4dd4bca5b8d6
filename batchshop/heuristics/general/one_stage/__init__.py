"""Annealing for shops of one task a job, in which machines do not affect each other.

A move is timed only as far as it shifts runs, so it costs about the same at any size.
"""

import math

import numpy as np

from batchshop.heuristics.general.one_stage.moves import propose
from batchshop.heuristics.general.one_stage.state import State, commit, state_of, undo
from batchshop.heuristics.general.one_stage.valuing import retime, value_all
from batchshop.heuristics.general.tables import Tables, tables_of
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, tolerance
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_MOVES_A_TASK = 300
_GROWTH = 1.5  # beyond that of the rounds
_MOVES_A_SORT = 40  # for each task


def suits(shop: Shop) -> bool:
    """The objective must be a sum over runs, or one maximum alone."""
    maxima = bool(shop.price.makespan) + bool(shop.price.max_tardiness)
    terms = np.count_nonzero(shop.price)
    return (
        shop.task_count == len(shop)
        and len(shop.stages.is_oven) == 1
        and (not maxima or terms == 1)
    )


class Walk(BaseWalk):
    """A maximum becomes a sum: that of each run's time past what would beat the record."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        tables = tables_of(shop)
        if shop.price.makespan:
            tables = tables._replace(tasks=tables.tasks.copy())
            tables.tasks["due"] = 0
        self._tables, self._state = tables, state_of(shop, search.plan)
        self._aim = self._state.aim[0]
        self._aim["record"] = search.value
        if of_maximum := shop.price.makespan + shop.price.max_tardiness:
            self._aim["allowed"], self._aim["excess"] = round(search.value / of_maximum) - 1, 1.0
            self._aim["record"] = math.inf
            self._tables = tables._replace(price=Terms(*[0.0] * 8)._replace(oven_time=0.3))
        self._unsorted = math.inf
        self.work = 200
        self.moves = int(_MOVES_A_TASK * shop.task_count * _GROWTH**number)
        low, middle = self.typical_rises(0.03, 0.4)
        self.cold = low / 10
        self.hot = max(middle * (0.15, 0.05)[number % 2], 2 * self.cold)

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        state = self._state
        if self._unsorted > _MOVES_A_SORT * self.shop.task_count:
            self._unsorted, ends = 0, state.times["end"][state.members["run"]]
            state.ranking[0] = ends.argsort()
            state.ranking[1] = np.lexsort((ends, self.shop.tasks.family))
        self._unsorted += moves
        return _anneal(self._tables, state, self.rises, stream, temperature, moves)

    def best(self) -> Plan:
        plan: list[list[list[int]]] = [[] for _ in self._tables.machines]
        for task, machine, opens_run in self._state.best.tolist():
            if opens_run:
                plan[machine].append([])
            plan[machine][-1].append(task)
        return plan


@kernel
def _anneal(
    tables: Tables, state: State, rises: Floats, stream: Stream, temperature: float, moves: int
) -> bool:
    aim, current, improved = state.aim[0], value_all(tables, state), False
    for move in range(moves):
        allowance = tolerance(stream, temperature)
        rise = math.inf
        if propose(tables, state, stream):
            rise = retime(tables, state, allowance if temperature else math.inf)
        if not temperature and 0 < rise < math.inf:
            rises[move % len(rises)] = rise
        if rise > allowance:
            undo(state)
            continue
        commit(state)
        current += rise
        if not aim.late_runs if aim.excess else current < aim.record * (1 - 1e-10):
            aim.record, improved = current, True
            _store_best(tables, state)
            if aim.excess:
                aim.allowed -= 1
                current = value_all(tables, state)
    return improved


@subkernel
def _store_best(tables: Tables, state: State) -> None:
    at = 0
    for machine in range(len(tables.machines)):
        run = state.runs[machine].next
        while run >= 0:
            task = state.runs[run].first
            while task >= 0:
                best = state.best[at]
                best.task, best.machine, best.opens_run = (
                    task,
                    machine,
                    task == state.runs[run].first,
                )
                task, at = state.members[task].next, at + 1
            run = state.runs[run].next
