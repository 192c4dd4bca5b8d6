"""Timing for a general shop: from a plan to its times, its objective and its schedule."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Ints
from batchshop.schedules.schedule import Operation, Schedule, StepOperation
from batchshop.schedules.steps import with_steps
from batchshop.schedules.timing.general.costs import job_terms
from batchshop.schedules.timing.general.plan import Plan
from batchshop.schedules.timing.general.runs import Runs, require, runs_of
from batchshop.schedules.timing.general.starts import earliest_starts, require_valid_starts

__all__ = [
    "Plan",
    "Runs",
    "from_schedule",
    "lay_out",
    "left_justified",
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
    if (start := plan.start) is None:
        start = earliest_starts(shop, runs)
    else:
        require_valid_starts(shop, runs, start)
    begins = start[runs.of_task]
    done = np.maximum.reduceat(begins + runs.length[runs.of_task], shop.jobs.first_task[:-1])
    overdue = (tasks.step == 0) & (begins - shop.jobs.release[tasks.job] > tasks.max_wait)
    require(shop, ~overdue, "would wait over its max_wait after its release")
    require(shop, (done <= shop.jobs.deadline)[tasks.job], "would miss its deadline")
    return Timeline(runs, start, done)


def left_justified(shop: Shop, plan: Plan) -> Plan:
    """Without its own starts, in a shop where the earliest ones are never worse."""
    return replace(plan, start=None) if support.EARLIEST_TIMING.admits(shop) else plan


def terms(shop: Shop, times: Timeline) -> Terms:
    """In ticks."""
    runs = times.runs
    in_oven = shop.stages.is_oven[shop.machines.stage[runs.machine]]
    return job_terms(shop.jobs, times.done)._replace(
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
    """The runs of a valid schedule, with its own starts unless the earliest are no worse.

    Two runs that share a machine never share a moment.
    """
    tasks, jobs = shop.tasks, shop.instance.jobs
    pieces = [job.piece_ids for job in jobs]
    task_of = {
        (pieces[job][piece], step + 1): task
        for task, (job, piece, step) in enumerate(
            np.stack([tasks.job, tasks.piece, tasks.step], 1).tolist()
        )
    }
    plan: list[list[list[int]]] = [[] for _ in shop.machines.stage]
    rows: list[list[Operation]] = [[] for _ in plan]  # one for each run
    for row in sorted(with_steps(shop.instance, schedule), key=lambda row: row.start + row.end):
        if (task := task_of.get((row.job, row.step))) is not None:  # a lot goes by its first piece
            machine = shop.machines_at(row.stage - 1)[row.machine - 1]
            if not rows[machine] or (row.start + row.end) / 2 > rows[machine][-1].end:
                plan[machine].append([])
                rows[machine].append(row)
            plan[machine][-1].append(task)
    start = shop.clock.nearest([row.start for own in rows for row in own])
    return left_justified(shop, Plan.of(plan, start.tolist()))
