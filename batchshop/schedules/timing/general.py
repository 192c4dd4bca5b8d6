"""Timing for a general shop. A plan is each machine's runs in order, and a run is its tasks.

Every term of the objective is regular, so the earliest timing is the best. It is a least fixed
point: a max_wait pushes the step before it later, and a window pushes a run to the next one.
"""

import heapq
from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.schedule import Operation, Schedule, StepOperation
from batchshop.schedules.steps import with_steps
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Plan = Sequence[Sequence[Sequence[int]]]

_Arcs = list[list[tuple[int, int]]]  # by run: other runs, and how long after it they may start


class Runs(NamedTuple):
    """A plan's runs, numbered by machine and then in order."""

    machine: Ints
    family: Ints
    length: Ints
    setup_time: Ints
    setup_cost: Floats
    of_task: Ints


class Timeline(NamedTuple):
    runs: Runs
    start: Ints  # by run, after its setup
    done: Ints  # by job


def runs_of(shop: Shop, plan: Plan) -> Runs:
    """The runs, if each is one that its machine can do."""
    tasks, machines = shop.tasks, shop.machines
    listed = list(chain.from_iterable(plan))
    members = np.fromiter(chain.from_iterable(listed), np.int64)
    require_each_once(members.tolist(), shop.task_count, "step of each piece")
    counts = np.fromiter(map(len, listed), np.int64)
    if len(plan) != len(machines.stage) or not counts.all():
        raise InfeasiblePlan("the plan should list each machine, and no empty run")
    machine = np.repeat(np.arange(len(plan)), [len(own) for own in plan])
    stage, first = machines.stage[machine], counts.cumsum() - counts
    run = np.repeat(np.arange(len(listed)), counts)

    def require(holds: np.ndarray, cause: str) -> None:
        if not holds.all():
            job = shop.ids[tasks.job[members[holds.argmin()]]]
            raise InfeasiblePlan(f"job {job} {cause}")

    require(tasks.stage[members] == stage[run], "is at a wrong stage")
    time = tasks.time[members, (machine - shop.stages.first_machine[stage])[run]]
    length, load = np.maximum.reduceat(time, first), np.add.reduceat(tasks.size[members], first)
    family = tasks.family[members[first]]
    require(time > 0, "is on a machine that cannot take it")
    require((shop.stages.is_oven[stage] | (counts == 1))[run], "shares a run outside an oven")
    require(tasks.family[members] == family[run], "shares a run with another family")
    require((load <= machines.capacity[machine])[run], "is in a run over the capacity")
    require((load >= machines.min_load[machine])[run], "is in a run under the min_load")
    require(length[run] <= tasks.max_time[members], "is in a run longer than its max_time")

    opens_machine = np.diff(machine, prepend=-1) != 0
    setup = (
        stage,
        np.where(opens_machine, machines.last_family[machine], np.roll(family, 1)),
        family,
    )
    of_task = run[members.argsort()]
    stages = shop.stages
    return Runs(
        machine, family, length, stages.setup_time[setup], stages.setup_cost[setup], of_task
    )


def timeline(shop: Shop, plan: Plan) -> Timeline:
    tasks, runs = shop.tasks, runs_of(shop, plan)
    start = _earliest_starts(shop, runs)
    begins = start[runs.of_task]
    done = np.maximum.reduceat(begins + runs.length[runs.of_task], shop.jobs.first_task[:-1])
    overdue = (tasks.step == 0) & (begins - shop.jobs.release[tasks.job] > tasks.max_wait)
    if overdue.any():
        job = shop.ids[tasks.job[overdue.argmax()]]
        raise InfeasiblePlan(f"job {job} would wait over its max_wait after its release")
    if (late := done > shop.jobs.deadline).any():
        raise InfeasiblePlan(f"job {shop.ids[late.argmax()]} would miss its deadline")
    return Timeline(runs, start, done)


def terms(shop: Shop, times: Timeline) -> Terms:
    """In ticks."""
    runs, weight = times.runs, shop.jobs.weight
    tardiness = (times.done - shop.jobs.due).clip(min=0)
    in_oven = shop.stages.is_oven[shop.machines.stage[runs.machine]]
    return Terms(
        makespan=float(times.done.max()),
        weighted_completion=float(weight @ times.done),
        weighted_tardiness=float(weight @ tardiness),
        tardy_jobs=float(weight @ (tardiness > 0)),
        max_tardiness=float(tardiness.max()),
        oven_time=float(runs.length[in_oven].sum()),
        setup_time=float(runs.setup_time.sum()),
        setup_cost=float(runs.setup_cost.sum()),
    )


def objective(shop: Shop, plan: Plan) -> float:
    return float(np.dot(shop.price, terms(shop, timeline(shop, plan))))


def _arcs(shop: Shop, runs: Runs) -> tuple[_Arcs, _Arcs]:
    """What a run holds back: later ones by machine or by route, and earlier ones by a max_wait."""
    tasks, run, length = shop.tasks, runs.of_task.tolist(), runs.length.tolist()
    forward: _Arcs = [[] for _ in length]
    backward: _Arcs = [[] for _ in length]
    setup = runs.setup_time.tolist()
    for each in np.flatnonzero(np.diff(runs.machine) == 0).tolist():
        forward[each].append((each + 1, length[each] + setup[each + 1]))
    waits = np.column_stack([runs.of_task, tasks.before, tasks.min_wait, tasks.max_wait])
    for later, first, last, least, most in waits.tolist():
        for earlier in run[first:last]:
            forward[earlier].append((later, length[earlier] + least))
            if most < NEVER:
                backward[later].append((earlier, -length[earlier] - most))
    return forward, backward


def _ranks(forward: _Arcs) -> list[int]:
    """Each run's place in an order that every forward arc follows."""
    awaited = [0] * len(forward)
    for later, _ in chain.from_iterable(forward):
        awaited[later] += 1
    order, rank = [run for run, count in enumerate(awaited) if not count], [0] * len(forward)
    for place, run in enumerate(order):
        rank[run] = place
        for later, _ in forward[run]:
            awaited[later] -= 1
            if not awaited[later]:
                order.append(later)
    if len(order) < len(forward):
        raise InfeasiblePlan("the machines' orders and the routes wait for each other in a circle")
    return rank


def _earliest_starts(shop: Shop, runs: Runs) -> Ints:
    """Raises starts in sweeps. Runs that keep pushing each other in a circle have no timing."""
    tasks, (forward, backward) = shop.tasks, _arcs(shop, runs)
    rank, released = _ranks(forward), runs.setup_time.copy()
    first_wait = np.where(tasks.step == 0, tasks.min_wait, 0)
    np.maximum.at(released, runs.of_task, shop.jobs.release[tasks.job] + first_wait)
    start, pusher, calendar = released.tolist(), [-1] * len(rank), _Calendar(shop, runs)
    due, work = set(range(len(rank))), 0
    while due:
        sweep, queued, due = sorted((rank[run], run) for run in due), due, set()
        while sweep:
            _, run = heapq.heappop(sweep)
            if (opened := calendar.earliest(run, start[run])) > start[run]:
                start[run], pusher[run] = opened, -1
            for other, lag in chain(forward[run], backward[run]):
                if start[run] + lag > start[other]:
                    start[other], pusher[other] = start[run] + lag, run
                    if rank[other] < rank[run]:
                        due.add(other)
                    elif other not in queued:
                        queued.add(other)
                        heapq.heappush(sweep, (rank[other], other))
        work += len(queued)
        if due and work >= len(rank):
            work = 0
            if _has_circle(pusher):
                raise InfeasiblePlan("no timing keeps every max_wait")
    return np.array(start, dtype=np.int64)


def _has_circle(pusher: list[int]) -> bool:
    visit = [-1] * len(pusher)
    for first in range(len(pusher)):
        run = first
        while run >= 0 and visit[run] < 0:
            visit[run], run = first, pusher[run]
        if run >= 0 and visit[run] == first:
            return True
    return False


class _Calendar:
    def __init__(self, shop: Shop, runs: Runs) -> None:
        machines, self._shop, self._runs = shop.machines, shop, runs
        self._opens, self._closes = machines.opens.tolist(), machines.closes.tolist()
        self._first = machines.first_window[runs.machine].tolist()
        self._last = machines.first_window[runs.machine + 1].tolist()
        self._length, self._setup = runs.length.tolist(), runs.setup_time.tolist()

    def earliest(self, run: int, start: int) -> int:
        """The first start from this one on at which the run and its setup lie in one window."""
        length, last = self._length[run], self._last[run]
        for window in range(
            bisect_left(self._closes, start + length, self._first[run], last), last
        ):
            opened = max(start, self._opens[window] + self._setup[run])
            if opened + length <= self._closes[window]:
                return opened
        job = self._shop.ids[self._shop.tasks.job[(self._runs.of_task == run).argmax()]]
        raise InfeasiblePlan(f"no open window is left for a run of job {job}")


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    runs, start, _ = timeline(shop, plan)
    return lay_out(
        shop, runs, *(shop.grid.values(at.astype(float)) for at in (start, start + runs.length))
    )


def lay_out(shop: Shop, runs: Runs, start: Sequence[float], end: Sequence[float]) -> Schedule:
    """The schedule of runs whose times are given, in the user's unit."""
    tasks, instance = shop.tasks, shop.instance
    stage = shop.machines.stage[runs.machine]
    machine = (runs.machine - shop.stages.first_machine[stage] + 1).tolist()
    order = np.lexsort(np.array([runs.machine, start, stage]))
    shared = np.array([each.kind != "single" for each in instance.stages])[stage[order]]
    label = dict(zip(order[shared].tolist(), map(str, range(1, len(order) + 1)), strict=False))
    pieces = [job.piece_ids for job in instance.jobs]
    columns = tasks.job, tasks.step, tasks.piece, tasks.stage, runs.of_task
    operations: list[Operation] = []
    for job, step, piece, at, run in np.stack(columns, 1)[
        np.argsort(order.argsort()[runs.of_task], kind="stable")
    ].tolist():
        stay = step + 1, at + 1, machine[run], label.get(run), start[run], end[run]
        names = pieces[job] if instance.stages[at].kind == "lot" else pieces[job][piece : piece + 1]
        operations += [StepOperation(name, *stay) for name in names]
    return Schedule(operations)


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """The runs of a valid schedule. Two that share a machine never share a moment."""
    tasks, jobs = shop.tasks, shop.instance.jobs
    pieces = [job.piece_ids for job in jobs]
    task_of = {
        (pieces[job][piece], step + 1): task
        for task, (job, piece, step) in enumerate(
            np.stack([tasks.job, tasks.piece, tasks.step], 1).tolist()
        )
    }
    plan: list[list[list[int]]] = [[] for _ in shop.machines.stage]
    latest: dict[int, Operation] = {}
    for row in sorted(with_steps(shop.instance, schedule), key=lambda row: row.start + row.end):
        if (task := task_of.get((row.job, row.step))) is not None:  # a lot goes by its first piece
            machine = shop.machines_at(row.stage - 1)[row.machine - 1]
            if machine not in latest or (row.start + row.end) / 2 > latest[machine].end:
                plan[machine].append([])
                latest[machine] = row
            plan[machine][-1].append(task)
    return plan
