"""Annealing a plain flow shop's makespan on every machine's order, one stage at a time.

The makespan is the longest path through the tasks. This walk lowers a smooth stand-in: the sum over
all paths of exp(length / softness), which also counts those that are nearly the longest. Given
those sums up to each task and from it on, a move within a stage takes a few products to value.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general import flow
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.plan import Sequences
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.search import Search

_SEED = math.exp(-340)  # of a path at either end, so that sums can use all of a float's range
_MOST_EXPONENT = 700  # of makespan / softness, within that range
_MOVES_A_VISIT = 4  # for each job
_MOVES_A_TASK = 1000  # in the first round
_WORK_A_MOVE = 30
_HOT, _COLD = 0.4, 0.03  # softness, as a share of the mean time
_HEAT = 0.03  # the share by which a move may typically raise the sum
_REACH = 2  # to a move's other task, in places for each machine
_TAIL_SWAPS = 0.25  # the share of the moves between two machines


def suits(shop: Shop, search: Search[Plan]) -> bool:
    """Returns whether it is a flow shop whose best plan is short enough for the sums.

    In too long a schedule, only a useless softness would keep them finite.
    """
    if not flow.suits(shop):
        return False
    return bool(search.value / shop.price.makespan / _MOST_EXPONENT < _HOT * shop.shortest.mean())


class _Node(Record):
    """A task in its machine's doubly linked list."""

    previous: int
    next: int
    machine: int  # the record that heads its list
    time: int
    end: int
    factor: float  # exp(time / softness)
    until: float  # the sum over the paths up to its end
    onward: float  # and over those from its start on


class FlowPaths(NamedTuple):
    """Every machine's order, with the sums over the paths.

    A stage has a record for each job, one that heads each machine's list, and one that ends them
    all. There is a stage before the first and one after the last, at which paths begin and end.
    """

    tasks: Table[_Node]  # by stage, then record
    machines: Ints  # by stage
    ranking: Ints  # by stage: the jobs, about in the order of their ends
    best: Ints  # by stage, then record: the next in the best plan


class FlowPathsWalk(BaseWalk):
    """A round that lowers the sum over all paths. Its temperature is the softness."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        self._state = _state_of(shop, search.plan.sequences(len(shop.machines.stage)))
        self._makespan = round(search.value / shop.price.makespan)
        self.work, self.moves = _WORK_A_MOVE, _MOVES_A_TASK * shop.task_count
        self.hot = _HOT * shop.shortest.mean()
        self.cold = max(_COLD * shop.shortest.mean(), self._makespan / _MOST_EXPONENT)

    @property
    def best_value(self) -> float:
        return self.shop.price.makespan * self._makespan

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        tasks = self._state.tasks
        tasks["factor"] = np.exp(tasks["time"] / temperature)
        tasks["until"][0], tasks["onward"][-1] = _SEED * tasks["factor"][0], _SEED
        sweeps = math.ceil(moves / _MOVES_A_VISIT / self.shop.task_count)
        self._makespan = _anneal(self._state, stream, sweeps, self._makespan)

    def best(self) -> Plan:
        jobs, stages = len(self.shop), len(self._state.machines) - 2
        plan: list[list[list[int]]] = [[] for _ in self.shop.machines.twin]
        for stage, following in enumerate(self._state.best[1:-1].tolist()):
            for job, machine in enumerate(self.shop.machines_at(stage), jobs):
                while (job := following[job]) < jobs:
                    plan[machine].append([job * stages + stage])
        return Plan.of(plan)


def _state_of(shop: Shop, plan: Sequences) -> FlowPaths:
    jobs, machines = len(shop), np.pad(np.diff(shop.stages.first_machine), 1)
    stages, last = len(machines) - 2, jobs + machines.max()
    tasks = _Node.table((stages + 2, last + 1))
    tasks["time"][0, :jobs] = tasks["end"][0, :jobs] = shop.jobs.release
    tasks["time"][1:-1, :jobs] = shop.shortest.reshape(jobs, stages).T
    for stage in range(stages):
        for head, machine in enumerate(shop.machines_at(stage), jobs):
            chain = [head, *(task // stages for (task,) in plan[machine]), last]
            tasks["next"][stage + 1, chain[:-1]] = chain[1:]
            tasks["previous"][stage + 1, chain[1:]] = chain[:-1]
    return FlowPaths(
        tasks, machines, np.tile(np.arange(jobs), (stages + 2, 1)), tasks["next"].copy()
    )


@subkernel
def _sum_paths(tasks: Table[_Node], stage: int, head: int, jobs: int) -> None:
    """Gives a machine's tasks the sums of the paths until their ends, and from their starts on."""
    last, job, total = head, tasks[stage, head].next, 0.0
    while job < jobs:
        own = tasks[stage, job]
        total = own.until = (total + tasks[stage - 1, job].until) * own.factor
        own.machine, last, job = head, job, own.next
    total = 0.0
    while last < jobs:
        own = tasks[stage, last]
        total = own.onward = (total + tasks[stage + 1, last].onward) * own.factor
        last = own.previous


@inlined
def _through(
    tasks: Table[_Node], stage: int, before: int, first: int, count: int, after: int
) -> float:
    """Returns the sum over a machine's paths, were `count` tasks from `first` between two others.

    It counts the paths that go through those tasks, or past them from `before` to `after`.
    """
    until, total = tasks[stage, before].until, 0.0
    for _ in range(count):
        until = (until + tasks[stage - 1, first].until) * tasks[stage, first].factor
        total += until * tasks[stage + 1, first].onward
        first = tasks[stage, first].next
    return total + until * tasks[stage, after].onward


@inlined
def _link(tasks: Table[_Node], stage: int, before: int, after: int) -> None:
    tasks[stage, before].next, tasks[stage, after].previous = after, before


@inlined
def _stretch(tasks: Table[_Node], stage: int, before: int, most: int, jobs: int) -> tuple[int, int]:
    """Returns how many tasks follow a record, up to the most, and the last of them."""
    count = 0
    while count < most and tasks[stage, before].next < jobs:
        count, before = count + 1, tasks[stage, before].next
    return count, before


@inlined
def _swap_with_next(tasks: Table[_Node], stage: int, job: int, allowed: float, jobs: int) -> float:
    """Returns the rise in the sum if a task and the next trade places, and does it if allowed."""
    before, other = tasks[stage, job].previous, tasks[stage, job].next
    if other >= jobs:
        return math.inf
    after = tasks[stage, other].next
    present = _through(tasks, stage, before, job, 2, after)
    tasks[stage, other].next = job
    rise = _through(tasks, stage, before, other, 2, after) - present
    tasks[stage, other].next = after
    if rise <= allowed:
        _link(tasks, stage, before, other)
        _link(tasks, stage, other, job)
        _link(tasks, stage, job, after)
    return rise


@inlined
def _swap_tails(tasks: Table[_Node], stage: int, job: int, other: int, allowed: float) -> float:
    """Returns the rise if two machines trade all from those jobs on, and does it if allowed."""
    a, b = tasks[stage, job].previous, tasks[stage, other].previous
    earlier = tasks[stage, b].until - tasks[stage, a].until
    rise: float = earlier * (tasks[stage, job].onward - tasks[stage, other].onward)
    if rise <= allowed:
        _link(tasks, stage, a, other)
        _link(tasks, stage, b, job)
    return rise


@inlined
def _trade(
    tasks: Table[_Node], stage: int, a: int, b: int, stream: Stream, allowed: float, jobs: int
) -> float:
    """Returns the rise if the tasks after two records trade places, and does it if allowed.

    | kind | tasks after `a` | tasks after `b` |
    |---|---|---|
    | 0 | 1 | none, one place later |
    | 1 | 1 | none |
    | 2, 3 | 1 | 1 |
    | 4 | 2 | 1 |
    | 5 | 2 | 2 |
    """
    kind = below(stream, 6)
    first_a, first_b = tasks[stage, a].next, tasks[stage, b].next
    if kind == 0:
        b, first_b = first_b, tasks[stage, first_b].next
    count_a, last_a = _stretch(tasks, stage, a, 1 + kind // 4, jobs)
    count_b, last_b = _stretch(tasks, stage, b, (kind + 1) // 3, jobs)
    after_a, after_b = tasks[stage, last_a].next, tasks[stage, last_b].next
    rise = (
        _through(tasks, stage, a, first_b, count_b, after_a)
        + _through(tasks, stage, b, first_a, count_a, after_b)
        - _through(tasks, stage, a, first_a, count_a, after_a)
        - _through(tasks, stage, b, first_b, count_b, after_b)
    )
    if rise <= allowed:
        _link(tasks, stage, b, first_a)
        _link(tasks, stage, last_a, after_b)
        _link(tasks, stage, a, first_b if count_b else after_a)
        if count_b:
            _link(tasks, stage, last_b, after_a)
    return rise


@subkernel
def _refresh(state: FlowPaths, stage: int) -> float:
    """Brings a stage's sums and ranking up to date, and returns the sum over all paths."""
    tasks, ranking, jobs, total = state.tasks, state.ranking, state.ranking.shape[1], 0.0
    for head in range(jobs, jobs + state.machines[stage]):
        _sum_paths(tasks, stage, head, jobs)
    for place in range(jobs):
        job = ranking[stage, place]
        until = tasks[stage, job].until
        total += until * tasks[stage + 1, job].onward
        while place and tasks[stage, ranking[stage, place - 1]].until > until:
            ranking[stage, place], place = ranking[stage, place - 1], place - 1
        ranking[stage, place] = job
    return total


@subkernel
def _visit(state: FlowPaths, stage: int, stream: Stream) -> None:
    """Tries moves within one stage, while the sums of the others stay as they are."""
    tasks, ranking, jobs = state.tasks, state.ranking, state.ranking.shape[1]
    total, reach = _refresh(state, stage), _REACH * state.machines[stage]
    for _ in range(_MOVES_A_VISIT * jobs):
        place = below(stream, jobs)
        nearby = min(max(place - reach + below(stream, 2 * reach + 1), 0), jobs - 1)
        job, other = ranking[stage, place], ranking[stage, nearby]
        one, two = tasks[stage, job].machine, tasks[stage, other].machine
        allowed = total * tolerance(stream, _HEAT)
        if one == two:
            rise = _swap_with_next(tasks, stage, job, allowed, jobs)
        elif uniform(stream) < _TAIL_SWAPS:
            rise = _swap_tails(tasks, stage, job, other, allowed)
        else:
            a, b = tasks[stage, job].previous, tasks[stage, other].previous
            rise = _trade(tasks, stage, a, b, stream, allowed, jobs)
        if rise <= allowed:
            total += rise
            _sum_paths(tasks, stage, one, jobs)
            if one != two:
                _sum_paths(tasks, stage, two, jobs)


@subkernel
def _makespan(state: FlowPaths) -> int:
    tasks, jobs, end, makespan = state.tasks, state.ranking.shape[1], 0, 0
    for stage in range(1, len(tasks) - 1):
        for head in range(jobs, jobs + state.machines[stage]):
            job, end = tasks[stage, head].next, 0
            while job < jobs:
                own = tasks[stage, job]
                end = own.end = max(end, tasks[stage - 1, job].end) + own.time
                job = own.next
            makespan = max(makespan, end)
    return makespan


@kernel
def _anneal(state: FlowPaths, stream: Stream, sweeps: int, best_makespan: int) -> int:
    """Visits the stages forwards and backwards by turns, and returns the best makespan so far."""
    tasks, stages = state.tasks, len(state.tasks) - 2
    for stage in range(stages, 0, -1):
        _refresh(state, stage)
    for sweep in range(sweeps):
        for count in range(stages):
            _visit(state, stages - count if sweep % 2 else count + 1, stream)
        makespan = _makespan(state)
        if makespan < best_makespan:
            best_makespan = makespan
            for stage in range(len(tasks)):
                for at in range(tasks.shape[1]):
                    state.best[stage, at] = tasks[stage, at].next
    return best_makespan
