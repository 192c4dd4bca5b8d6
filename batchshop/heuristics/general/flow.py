"""Annealing for plain flow shops, on the order in which jobs enter the first stage.

Later stages take jobs as they come, each on the machine that is free first. A makespan is the same
with time reversed, so every second round runs the shop backwards, which reaches other schedules.
"""

import math
from typing import NamedTuple

import numpy as np

from batchshop.heuristics.annealing import improves
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream, below, coin, near, new_stream, tolerance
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

_MOVES_A_JOB = 30  # in the first round
_FIRST_WORK = 100_000_000  # the most, likewise
_WORK_A_TASK = 8  # in a move, which times them all
_GUIDE = 0.5  # the share of a maximum's price that goes to the last machines' mean end
_SAMPLES = 256  # of the rises in cost, from which the temperatures come
_SAMPLING_WORK = 50_000_000
_SMALL, _MEDIAN = 0.1, 0.5  # quantiles of those rises

_TRIAL, _KEPT, _BEST = range(3)
"""The rows of `orders`."""


def suits(shop: Shop) -> bool:
    """Returns whether every job is one task at each of several stages."""
    stages = len(shop.stages.is_oven)
    return stages > 1 and shop.task_count == len(shop) * stages and is_flow_shop(shop)


def only_makespan(shop: Shop) -> bool:
    """Returns whether the makespan is the objective's only term."""
    return bool(np.count_nonzero(shop.price) == 1 and shop.price.makespan)


class _Job(Record):
    release: int
    due: int
    weight: float


class _Departure(Record):
    end: int
    job: int


class FlowOrders(NamedTuple):
    """A flow shop in the direction in which it is run, with the orders of the search."""

    time: Ints  # by stage, then job
    machines: Ints  # by stage
    jobs: Table[_Job]
    price: Terms
    orders: Ints  # of the jobs: the trial, the one that is kept and the best
    queue: Table[_Departure]  # the jobs, in the order in which they leave a stage
    free: Ints  # by machine of a stage, in rising order


class FlowOrderWalk(BaseWalk):
    """A round that swaps jobs, and moves them, in the order in which they enter."""

    def __init__(self, shop: Shop, search: Search[Plan], number: int) -> None:
        super().__init__(shop, search)
        jobs, machines = shop.jobs, np.diff(shop.stages.first_machine)
        self._backwards = bool(number % 2 and only_makespan(shop) and not jobs.release.any())
        runs, start, _, done = timeline(shop, search.plan)
        order = (-done if self._backwards else start[runs.of_task[jobs.first_task[:-1]]]).argsort()
        way = slice(None, None, -1 if self._backwards else 1)
        self._state = FlowOrders(
            time=shop.shortest.reshape(len(shop), -1).T[way].copy(),
            machines=machines[way].copy(),
            jobs=_Job.table(len(shop), release=jobs.release, due=jobs.due, weight=jobs.weight),
            price=shop.price,
            orders=np.tile(order, (3, 1)),
            queue=_Departure.table(len(shop), end=jobs.release, job=order),
            free=np.zeros(machines.max() + 1, np.int64),
        )
        self._best_value, self._rises = search.value, np.zeros(_SAMPLES)
        self.work = _WORK_A_TASK * shop.task_count
        self.moves = min(_MOVES_A_JOB * len(shop), _FIRST_WORK // self.work)
        self.hot, self.cold = self._temperatures()

    def _temperatures(self) -> tuple[float, float]:
        """Returns hot and cold, from the rises of the moves that a short descent rejects.

        They lie well below those rises, since most moves shift many jobs and are hopeless.
        """
        moves = min(4 * _SAMPLES, max(_SAMPLES // 4, _SAMPLING_WORK // self.work))
        self.step(new_stream(self.search.seed), 0.0, moves)
        rises = self._rises[self._rises > 0]
        small, median = np.quantile(rises if rises.size else [1.0], [_SMALL, _MEDIAN]).tolist()
        return max(median / 8, small / 5), small / 10

    @property
    def best_value(self) -> float:
        return self._best_value

    def try_moves(self, stream: Stream, temperature: float, moves: int) -> None:
        self._best_value = _anneal(
            self._state, self._rises, stream, temperature, moves, self._best_value
        )

    def best(self) -> Plan:
        state, stages = self._state, len(self._state.machines)
        queue, ends = state.orders[_BEST].tolist(), state.jobs["release"].tolist()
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
def _pass_stage(state: FlowOrders, stage: int) -> None:
    """Takes the queue through a stage, and leaves it in the order of the jobs' ends there."""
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
def _value(state: FlowOrders) -> tuple[float, float]:
    """Returns the trial's objective, and a cost that also leads across a maximum's plateaus."""
    for place, job in enumerate(state.orders[_TRIAL]):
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
    state: FlowOrders,
    rises: Floats,
    stream: Stream,
    temperature: float,
    moves: int,
    best_value: float,
) -> float:
    """Tries that many moves, notes their latest rises, and returns the best objective so far."""
    trial, current = state.orders[_TRIAL], math.inf
    for move in range(moves + 1):
        here = below(stream, len(trial))
        there = near(stream, here, len(trial)) if move else here  # the first only values
        direction = 1 if there > here else -1
        if coin(stream):
            trial[here], trial[there] = trial[there], trial[here]
        else:
            for place in range(here, there, direction):
                trial[place], trial[place + direction] = trial[place + direction], trial[place]
        objective, cost = _value(state)
        if cost > current:
            rises[move % len(rises)] = cost - current
        if improves(objective, best_value):
            best_value = objective
            _copy(state.orders, _TRIAL, _BEST)
        if cost - current <= tolerance(stream, temperature):
            current = cost
            _copy(state.orders, _TRIAL, _KEPT)
        else:
            _copy(state.orders, _KEPT, _TRIAL)
    return best_value
