"""Timing for a general shop: from a plan to its times, its objective and its schedule."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.arrays import NO_TERMS, Tariff, Terms
from batchshop.instances.general.rows import Rows
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.schedule import Operation, Schedule, StepOperation
from batchshop.schedules.steps import with_steps
from batchshop.schedules.timing.general.costs import early_cost, job_terms, tariff_over
from batchshop.schedules.timing.general.declining import declined_jobs, made_part
from batchshop.schedules.timing.general.given import (
    Timeline,
    require_jobs_in_order,
    unmoved,
    valid_ends,
)
from batchshop.schedules.timing.general.plain import plain_times
from batchshop.schedules.timing.general.plan import Plan, Sequences
from batchshop.schedules.timing.general.resources import require_resources
from batchshop.schedules.timing.general.runs import Runs, require, runs_of
from batchshop.schedules.timing.general.starts import earliest_starts

__all__ = [
    "Plan",
    "Runs",
    "Timeline",
    "declined_jobs",
    "from_schedule",
    "lay_out",
    "left_justified",
    "objective",
    "plan_of_runs",
    "runs_and_times",
    "runs_of",
    "timeline",
    "to_schedule",
]


def timeline(shop: Shop, plan: Plan) -> Timeline:
    """Returns the plan's runs with their own times or the earliest, or raises `InfeasiblePlan`."""
    if plan.start is None:
        support.EARLIEST_TIMING.require(shop)
    made, run = made_part(shop, plan.run)
    return _with_runs(_timed(made, replace(plan, run=run)), plan.run)


def _with_runs(times: Timeline, of_task: Ints) -> Timeline:
    return times._replace(runs=times.runs._replace(of_task=of_task))


def _timed(shop: Shop, plan: Plan) -> Timeline:
    """Times a plan that declines no job."""
    tasks, runs = shop.tasks, runs_of(shop, plan)
    if (start := plan.start) is None:
        start = earliest_starts(shop, runs)
        end = start + runs.length
    else:
        end = valid_ends(shop, runs, start, plan.end)
    times = Timeline(runs, start, end, shop.latest_by_job(end[runs.of_task]))
    require(
        shop,
        start[runs.of_task] <= shop.latest_start,
        "starts too late for its max_wait, its within or its pin",
    )
    is_last = tasks.after[:, 0] == tasks.after[:, 1]
    late = is_last & (end[runs.of_task] > shop.jobs.deadline[tasks.job])
    require(shop, ~late, "would miss its deadline")
    require_jobs_in_order(shop, times)
    require_resources(shop, times)
    return times


def left_justified(shop: Shop, plan: Plan) -> Plan:
    """Returns the plan without its own starts, in a shop where the earliest are never worse."""
    return replace(plan, start=None, end=None) if support.EARLIEST_TIMING.admits(shop) else plan


def terms(shop: Shop, times: Timeline, with_energy: bool = True) -> Terms:
    """Returns each term's value in ticks. The energy's cost is slow, and may be left at 0."""
    penalties = float(shop.jobs.penalty @ declined_jobs(shop, times.runs.of_task))
    shop, run = made_part(shop, times.runs.of_task)
    times = _with_runs(times, run)
    runs, jobs = times.runs, shop.jobs
    early = early_cost(
        NO_TERMS._replace(weighted_earliness=1), jobs.weight, jobs.early_before, times.done
    )
    in_oven = shop.stages.is_oven[shop.machines.stage[runs.machine]]
    return job_terms(shop.jobs, times.done)._replace(
        oven_time=float(runs.length[in_oven].sum()),
        setup_time=float(runs.setup_time.sum()),
        setup_cost=float(runs.setup_cost.sum()),
        weighted_earliness=float(early.sum()),
        energy_cost=_energy_cost(shop, times) if with_energy else 0.0,
        moved=float(len(shop.previous.start) - unmoved(shop, times).sum()),
        penalties=penalties,
    )


def _energy_cost(shop: Shop, times: Timeline) -> float:
    machine, power = times.runs.machine, shop.machines.power
    if not power.any():
        return 0.0
    tariff, hours = Tariff._make(each.tolist() for each in shop.tariff), shop.hours.as_lists()
    runs = np.stack([machine, times.start, times.end], 1)[power[machine] > 0].tolist()
    return math.fsum(power[run[0]] * tariff_over(tariff, hours, *run) for run in runs)


def objective(shop: Shop, plan: Plan) -> float:
    """Returns the plan's objective in ticks, or raises `InfeasiblePlan`."""
    values = terms(shop, timeline(shop, plan), with_energy=shop.price.energy_cost > 0)
    return float(np.dot(shop.price, values))


def to_schedule(shop: Shop, plan: Plan) -> Schedule:
    """Returns the plan's schedule, in the user's ids and unit."""
    made, run = made_part(shop, plan.run)
    _, start, end, _ = plain_times(made, _with_runs(timeline(shop, plan), run))
    return lay_out(shop, plan, *(shop.grid.values(at.astype(float)) for at in (start, end)))


def lay_out(shop: Shop, plan: Plan, start: Sequence[float], end: Sequence[float]) -> Schedule:
    """Returns the history, and then the runs at the times given, which are in the user's unit."""
    shop, of_task = made_part(shop, plan.run)
    tasks, instance = shop.tasks, shop.instance
    stage = shop.machines.stage[plan.machine]
    machine = (plan.machine - shop.stages.first_machine[stage] + 1).tolist()
    order = np.lexsort(np.array([plan.machine, start, stage]))
    shared = np.array([each.kind != "single" for each in instance.stages])[stage[order]]
    operations = _history(shop.instance)
    numbers = count(1 + len({row.batch for row in operations} - {None}))
    label = dict(zip(order[shared].tolist(), map(str, numbers), strict=False))
    pieces = [job.piece_ids for job in instance.jobs]
    columns = tasks.job, tasks.step, tasks.piece, tasks.stage, of_task
    for job, step, piece, at, run in np.stack(columns, 1)[
        np.argsort(order.argsort()[of_task], kind="stable")
    ].tolist():
        stay = step + 1, at + 1, machine[run], label.get(run), start[run], end[run]
        names = pieces[job] if instance.stages[at].kind == "lot" else pieces[job][piece : piece + 1]
        operations += [StepOperation(name, *stay) for name in names]
    return Schedule(operations)


def _history(instance: General) -> list[Operation]:
    operations, labels = list[Operation](), dict[int, tuple[str, float]]()
    first = np.cumsum([0, *(stage.machine_count for stage in instance.stages)]).tolist()
    numbers = count(1)
    for row, at, _, _, end in Rows(instance).history if instance.fixed else ():
        label = None
        if instance.stages[at.stage].kind != "single":
            if at.machine not in labels or (row.start + end) / 2 > labels[at.machine][1]:
                labels[at.machine] = str(next(numbers)), end
            label = labels[at.machine][0]
        place = at.stage + 1, at.machine - first[at.stage] + 1
        operations.append(StepOperation(row.job, row.step, *place, label, row.start, end))
    return operations


def from_schedule(shop: Shop, schedule: Schedule) -> Plan:
    """Returns a valid schedule's runs, with its own starts unless the earliest are no worse."""
    untimed, times = runs_and_times(shop, schedule)
    start, end = shop.clock.nearest(times).T.copy()
    return left_justified(shop, replace(untimed, start=start, end=end))


def runs_and_times(shop: Shop, schedule: Schedule) -> tuple[Plan, Floats]:
    """Returns a valid schedule's plan without times, and each run's start and end as given.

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
    times = np.array([(row.start, row.end) for own in rows for row in own], np.float64)
    return plan_of_runs(shop, plan), times.reshape(-1, 2)


def plan_of_runs(shop: Shop, sequences: Sequences) -> Plan:
    """Returns the plan of each machine's runs. A job that may be declined is, if it is in none."""
    absent = shop.may_decline.copy()
    if absent.any():
        absent[shop.tasks.job[[task for own in sequences for run in own for task in run]]] = False
    return Plan.of(sequences, declined=np.flatnonzero(absent[shop.tasks.job]).tolist())
