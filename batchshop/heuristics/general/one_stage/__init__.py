"""Simulated annealing for shops of one task a job, in which machines do not affect each other.

`moves` and `blocks` change the lists of `state` and save the runs that they touch. `valuing` times
those, and the later ones only as far as they shift, so a move costs about the same at any size. A
move that breaks a rule is taken back, so the state is always a plan.
"""

import math

import numpy as np

from batchshop.heuristics.general.one_stage.blocks import BlockMoves, block_moves, exchange_blocks
from batchshop.heuristics.general.one_stage.moves import propose
from batchshop.heuristics.general.one_stage.state import (
    BY_END,
    BY_FAMILY,
    StageState,
    commit,
    state_of,
    undo,
)
from batchshop.heuristics.general.one_stage.valuing import retime, value_all
from batchshop.heuristics.general.tables import Tables, tables_of
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, new_stream, tolerance, uniform
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.search import Search

_WORK_A_TASK = 60_000  # in the first round
_WORK_A_MOVE = 200
_GROWTH = 1.5  # beyond that of the rounds
_AMPLE_WORK, _LEAST_AMPLE_WORK = 250, 30_000_000  # for each triple of tasks, and in all
_HOT, _COLD = 0.25, 0.04  # of a typical step of the dearest term, and a small one of the cheapest
_DELAYED = 0.7  # the share of a machine's late jobs that come after a typical setup
_SMALL = 0.1  # the quantile of a term's steps
_HEATS = 1.0, 0.5, 2.0  # round by round
_MOVES_A_SORT = 40  # for each task, after which the rankings are stale
_GUIDE = 0.3  # the price of oven time under a maximum, since full ovens leave room to lower it
_DRIFT = 1e-10  # the share of the cost that may be the error of summing up the moves' rises


def suits(shop: Shop) -> bool:
    """Returns whether each job is one task, and the objective a sum or one maximum alone."""
    maxima = bool(shop.price.makespan) + bool(shop.price.max_tardiness)
    terms = np.count_nonzero(shop.price)
    return shop.task_count == len(shop) and (not maxima or terms == 1)


class OneStageWalk(BaseWalk):
    """A round of single moves of tasks, runs and blocks of runs.

    A maximum becomes a sum: that of each run's time past what would beat the best plan.
    """

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        tables = tables_of(shop)
        if shop.price.makespan:  # it is the maximum tardiness if all are due at 0
            tables = tables._replace(jobs=tables.jobs.copy())
            tables.jobs["due"] = 0
        self._tables, self._state = tables, state_of(shop, search.plan)
        self.target = self._state.target[0]
        self.target.best_sum = search.value
        if of_maximum := shop.price.makespan + shop.price.max_tardiness:
            self.target.of_maximum = True
            self.target.allowed = round(search.value / of_maximum) - 1
            self._tables = tables._replace(price=NO_TERMS._replace(oven_time=_GUIDE))
        self._unsorted = math.inf
        self._blocks = block_moves(shop, self._tables)
        self.work = _WORK_A_MOVE + self._blocks.work
        self.moves = int(_WORK_A_TASK / self.work * shop.task_count * _GROWTH**number)
        hot, self.cold = _temperatures(shop, self._tables, bool(of_maximum), self._setup_delay())
        self.hot = max(hot * _HEATS[number % len(_HEATS)], 2 * self.cold)

    def _setup_delay(self) -> float:
        """Returns what a typical setup costs the jobs that it delays, or 0 without blocks.

        The more families there are to choose from, the shorter are a good plan's setups.
        """
        if not self._blocks.setup_time:
            return 0.0
        tables, state = self._tables, self._state
        _anneal(tables, state, new_stream(0), 0.0, 0, self._blocks)  # only times the plan
        is_late = state.times["end"][state.members["run"]] > tables.jobs["due"]
        rates = tables.price.weighted_completion + tables.price.weighted_tardiness * is_late
        rate_a_machine = float(rates @ tables.jobs["weight"]) / len(tables.machines)
        families = len(np.unique(tables.tasks["family"]))
        return _DELAYED * rate_a_machine * self._blocks.setup_time / math.sqrt(families)

    @property
    def ample_moves(self) -> float:
        """The length beyond which many rounds do better than a long one.

        Under setups, which jobs are late is settled early in a round, and largely by chance.
        """
        if not self._blocks.share:
            return math.inf
        return max(_AMPLE_WORK * self.shop.task_count**3, _LEAST_AMPLE_WORK) / self.work

    @property
    def best_value(self) -> float:
        """The objective to beat. Under a maximum, the stored plan may be better still."""
        price = self.shop.price
        if self.target.of_maximum:
            return (price.makespan + price.max_tardiness) * (self.target.allowed + 1)
        return self.target.best_sum

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        state = self._state
        if self._unsorted > _MOVES_A_SORT * self.shop.task_count:
            self._unsorted, ends = 0, state.times["end"][state.members["run"]]
            state.ranking[BY_END] = ends.argsort()
            state.ranking[BY_FAMILY] = np.lexsort((ends, self.shop.tasks.family))
        self._unsorted += moves
        _anneal(self._tables, state, stream, temperature, moves, self._blocks)

    def best(self) -> Plan:
        plan: list[list[list[int]]] = [[] for _ in self._tables.machines]
        columns = (self._state.best[name].tolist() for name in ("task", "machine", "opens_run"))
        for task, machine, opens_run in zip(*columns, strict=True):
            if opens_run:
                plan[machine].append([])
            plan[machine][-1].append(task)
        return Plan.of(plan)


def _temperatures(
    shop: Shop, tables: Tables, of_maximum: bool, setup_delay: float
) -> tuple[float, float]:
    """Returns the first temperature and the last.

    Hot lets the dearest term give way by a typical step. Cold stops small steps of the cheapest.
    A delay by one run falls on every job after it, so it needs more heat than a single cost. Where
    blocks are exchanged, what holds a sequence together is the delay by a setup instead.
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
    hot = max(setup_delay or delay.mean(), _HOT * max(own.mean() for own in steps))
    return float(hot), _COLD * min(float(np.quantile(own, _SMALL)) for own in steps)


@kernel
def _anneal(
    tables: Tables,
    state: StageState,
    stream: Stream,
    temperature: float,
    moves: int,
    blocks: BlockMoves,
) -> None:
    target, current = state.target[0], value_all(tables, state)
    for _ in range(moves):
        allowance = tolerance(stream, temperature)
        if blocks.share and uniform(stream) < blocks.share:
            has_moved = exchange_blocks(tables, state, stream, blocks, allowance)
        else:
            has_moved = propose(tables, state, stream)
        rise = retime(tables, state, allowance) if has_moved else math.inf
        if rise > allowance:
            undo(state)
            continue
        commit(state)
        current += rise
        if target.of_maximum:
            if not state.journal[0].late_runs:
                _store_best(tables, state)
                target.allowed -= 1
                current = value_all(tables, state)
        elif current < target.best_sum * (1 - _DRIFT):
            _store_best(tables, state)
            target.best_sum = current


@subkernel
def _store_best(tables: Tables, state: StageState) -> None:
    at = 0
    for machine in range(len(tables.machines)):
        run = state.runs[machine].next
        while run >= 0:
            task = state.runs[run].first
            while task >= 0:
                best = state.best[at]
                best.task, best.machine = task, machine
                best.opens_run = task == state.runs[run].first
                task, at = state.members[task].next, at + 1
            run = state.runs[run].next
