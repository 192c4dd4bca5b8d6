"""Timing for a general shop. A plan is each machine's runs in order, and a run is its tasks.

Every term of the objective is regular, so the earliest timing is the best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Ints
from batchshop.schedules.schedule import Operation, Schedule, StepOperation
from batchshop.schedules.steps import with_steps
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general.runs import Plan, Runs, runs_of
from batchshop.schedules.timing.general.starts import earliest_starts

__all__ = [
    "Plan",
    "Runs",
    "from_schedule",
    "lay_out",
    "objective",
    "runs_of",
    "timeline",
    "to_schedule",
]


class Timeline(NamedTuple):
    runs: Runs
    start: Ints  # by run, after its setup
    done: Ints  # by job


def timeline(shop: Shop, plan: Plan) -> Timeline:
    tasks, runs = shop.tasks, runs_of(shop, plan)
    start = earliest_starts(shop, runs)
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
