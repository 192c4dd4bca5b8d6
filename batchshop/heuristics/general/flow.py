"""Annealing for plain flow shops, on the order in which jobs enter the first stage.

Later stages take jobs as they come, each on the machine that is free first. A makespan is the same
with time reversed, so every second round runs the shop backwards, which reaches other schedules.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.tables import near
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, below, tolerance, uniform
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.likeness import is_flow_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general import Plan, timeline
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.search import Search

_MOVES_A_JOB = 30
_FIRST_WORK = 100_000_000
_GUIDE = 0.5  # the share of a maximum's price that goes to the last machines' mean end


def suits(shop: Shop) -> bool:
    """Every job is one task at each of several stages."""
    stages = len(shop.stages.is_oven)
    return stages > 1 and shop.task_count == len(shop) * stages and is_flow_shop(shop)


def only_makespan(shop: Shop) -> bool:
    return bool(np.count_nonzero(shop.price) == 1 and shop.price.makespan)


class _Job(Record):
    release: int
    due: int
    weight: float


class _Departure(Record):
    end: int
    job: int


class State(NamedTuple):
    time: Ints  # by stage, then job
    machines: Ints  # by stage
    jobs: Table[_Job]
    price: Terms
    orders: Ints  # the trial, the one that is kept and the best
    queue: Table[_Departure]  # the jobs, in the order in which they leave a stage
    free: Ints  # by machine of a stage, in rising order


class FlowOrderWalk(BaseWalk):
    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        jobs, machines = shop.jobs, np.diff(shop.stages.first_machine)
        self._backwards = bool(number % 2 and only_makespan(shop) and not jobs.release.any())
        runs, start, _, done = timeline(shop, search.plan)
        order = (-done if self._backwards else start[runs.of_task[jobs.first_task[:-1]]]).argsort()
        way = slice(None, None, -1 if self._backwards else 1)
        self._state = State(
            time=shop.shortest.reshape(len(shop), -1).T[way].copy(),
            machines=machines[way].copy(),
            jobs=_Job.table(len(shop), release=jobs.release, due=jobs.due, weight=jobs.weight),
            price=shop.price,
            orders=np.tile(order, (3, 1)),
            queue=_Departure.table(len(shop), end=jobs.release, job=order),
            free=np.zeros(machines.max() + 1, np.int64),
        )
        self.record = search.value
        self.work = 8 * shop.task_count
        self.moves = min(_MOVES_A_JOB * len(shop), _FIRST_WORK // self.work)
        low, middle = self.typical_rises(0.1, 0.5)
        self.hot, self.cold = max(middle / 8, low / 5), low / 10

    def step(self, stream: Stream, temperature: float, moves: int) -> bool:
        record = self.record
        self.record = _anneal(self._state, self.rises, stream, temperature, moves, record)
        return self.record < record

    def best(self) -> Plan:
        state, stages = self._state, len(self._state.machines)
        queue, ends = state.orders[2].tolist(), state.jobs["release"].tolist()
        plan: list[list[list[int]]] = [[] for _ in self.shop.machines.twin]
        for place, time in enumerate(state.time.tolist()):
            stage = stages - 1 - place if self._backwards else place
            free = dict.fromkeys(self.shop.machines_at(stage), 0)
            for job in queue:
                machine = min(free, key=free.__getitem__)
                ends[job] = free[machine] = max(free[machine], ends[job]) + time[job]
                plan[machine].append([job * stages + stage])
            queue.sort(key=ends.__getitem__)
        return Plan.of([own[::-1] for own in plan] if self._backwards else plan)


@subkernel
def _pass_stage(state: State, stage: int) -> None:
    queue, free, count = state.queue, state.free, state.machines[stage]
    for machine in range(count):
        free[machine] = 0
    free[count] = NEVER
    for place in range(len(queue)):
        job = queue[place].job
        end = max(free[0], queue[place].end) + state.time[stage, job]
        for machine in range(count):  # takes the first one out, and sorts its new end in
            free[machine] = min(free[machine + 1], max(end, free[machine]))
        while place and queue[place - 1].end > end:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place].end, queue[place].job = end, job


@subkernel
def _value(state: State) -> tuple[float, float]:
    """The trial's objective, and a cost that also leads across a maximum's plateaus."""
    for place, job in enumerate(state.orders[0]):
        state.queue[place].job, state.queue[place].end = job, state.jobs[job].release
    for stage in range(len(state.machines)):
        _pass_stage(state, stage)
    price, total, most_late, ends = state.price, 0.0, 0, 0.0
    for entry in state.queue:
        job = state.jobs[entry.job]
        total += job_cost(price, job.weight, job.due, entry.end)
        most_late = max(most_late, entry.end - job.due)
    last = state.machines[-1]
    for machine in range(last):
        ends += state.free[machine]
    total += price.makespan * state.free[last - 1] + price.max_tardiness * most_late
    return total, total + _GUIDE * (price.makespan + price.max_tardiness) * ends / last


@subkernel
def _copy(orders: Ints, source: int, target: int) -> None:
    for place in range(orders.shape[1]):
        orders[target, place] = orders[source, place]


@kernel
def _anneal(
    state: State, rises: Floats, stream: Stream, temperature: float, moves: int, record: float
) -> float:
    trial, current = state.orders[0], math.inf
    for move in range(moves + 1):
        here = below(stream, len(trial))
        there = near(stream, here, len(trial)) if move else here
        direction = 1 if there > here else -1
        if uniform(stream) < 0.5:
            trial[here], trial[there] = trial[there], trial[here]
        else:
            for place in range(here, there, direction):
                trial[place], trial[place + direction] = trial[place + direction], trial[place]
        objective, cost = _value(state)
        if cost > current:
            rises[move % len(rises)] = cost - current
        if objective < record * (1 - 1e-12):
            record = objective
            _copy(state.orders, 0, 2)
        if cost - current <= tolerance(stream, temperature):
            current = cost
            _copy(state.orders, 0, 1)
        else:
            _copy(state.orders, 1, 0)
    return record
