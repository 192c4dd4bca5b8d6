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
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_MOVES_A_TASK = 300
_GROWTH = 1.5  # beyond that of the rounds
_HOT, _COLD = 0.25, 0.04
_MOVES_A_SORT = 40  # for each task


def suits(shop: Shop) -> bool:
    """The objective must be a sum over runs, or one maximum alone."""
    maxima = bool(shop.price.makespan) + bool(shop.price.max_tardiness)
    terms = np.count_nonzero(shop.price)
    return shop.task_count == len(shop) and (not maxima or terms == 1)


class OneStageWalk(BaseWalk):
    """A maximum becomes a sum: that of each run's time past what would beat the record."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        tables = tables_of(shop)
        if shop.price.makespan:
            tables = tables._replace(jobs=tables.jobs.copy())
            tables.jobs["due"] = 0
        self._tables, self._state = tables, state_of(shop, search.plan)
        self.goal = self._state.goal[0]
        self.goal.record = search.value
        if of_maximum := shop.price.makespan + shop.price.max_tardiness:
            self.goal.of_maximum, self.goal.record = True, math.inf
            self.goal.allowed = round(search.value / of_maximum) - 1
            self._tables = tables._replace(price=NO_TERMS._replace(oven_time=0.3))
        self._unsorted = math.inf
        self.work = 200
        self.moves = int(_MOVES_A_TASK * shop.task_count * _GROWTH**number)
        hot, self.cold = _temperatures(shop, self._tables, bool(of_maximum))
        self.hot = max(hot * (1.0, 0.5, 2.0)[number % 3], 2 * self.cold)

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        state = self._state
        if self._unsorted > _MOVES_A_SORT * self.shop.task_count:
            self._unsorted, ends = 0, state.times["end"][state.members["run"]]
            state.ranking[0] = ends.argsort()
            state.ranking[1] = np.lexsort((ends, self.shop.tasks.family))
        self._unsorted += moves
        return _anneal(self._tables, state, stream, temperature, moves)

    def best(self) -> Plan:
        plan: list[list[list[int]]] = [[] for _ in self._tables.machines]
        columns = (self._state.best[name].tolist() for name in ("task", "machine", "opens_run"))
        for task, machine, opens_run in zip(*columns, strict=True):
            if opens_run:
                plan[machine].append([])
            plan[machine][-1].append(task)
        return Plan.of(plan)


def _temperatures(shop: Shop, tables: Tables, of_maximum: bool) -> tuple[float, float]:
    """Hot lets the dearest term give way by a typical step. Cold stops small steps of the cheapest.

    A delay by one run falls on every job after it, so it needs more heat than a single cost.
    """
    price, weight, length = tables.price, tables.jobs["weight"], tables.tasks["shortest"]
    delay = (price.weighted_completion + price.weighted_tardiness) * weight * length
    single = [
        price.tardy_jobs * weight,
        price.oven_time * length * tables.machines[0].is_oven,
        (price.setup_time * shop.setup_times(0) + price.setup_cost * shop.setup_costs(0)).ravel(),
        of_maximum * length,
    ]
    steps = [own[own > 0] for own in (delay, *single) if own.any()] or [np.ones(1)]
    hot = max(delay.mean(), _HOT * max(own.mean() for own in steps))
    return float(hot), _COLD * min(float(np.quantile(own, 0.1)) for own in steps)


@kernel
def _anneal(tables: Tables, state: State, stream: Stream, temperature: float, moves: int) -> bool:
    goal, current, improved = state.goal[0], value_all(tables, state), False
    for _ in range(moves):
        allowance = tolerance(stream, temperature)
        rise = math.inf
        if propose(tables, state, stream):
            rise = retime(tables, state, allowance)
        if rise > allowance:
            undo(state)
            continue
        commit(state)
        current += rise
        better = current < goal.record * (1 - 1e-10)
        if not state.journal[0].late_runs if goal.of_maximum else better:
            goal.record, improved = current, True
            _store_best(tables, state)
            if goal.of_maximum:
                goal.allowed -= 1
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
