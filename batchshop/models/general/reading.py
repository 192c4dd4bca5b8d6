"""A solution of a model as a schedule, and the reverse."""

from collections.abc import Callable, Iterable

from batchshop.instances.general import Shop
from batchshop.models.general.layout import Layout, Station, TaskKey
from batchshop.models.general.variables import members, presence
from batchshop.models.pins import Pins
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.steps import with_steps
from batchshop.schedules.timing.general import lay_out, plan_of_runs
from batchshop.solvers.backends.protocol import Model, Value


def schedule_of(model: Model, value: Value, in_user_unit: Callable[[float], float]) -> Schedule:
    """Returns the schedule with the model's own machines, runs and times."""
    layout: Layout = model.layout
    keys = layout.keys
    start, end = ([value(times[key]) for key in keys] for times in (model.start, model.end))
    plan: list[list[list[int]]] = [[] for _ in layout.shop.machines.stage]
    for station in layout.stations:
        free = dict.fromkeys(station.machines, 0.0)
        done = [run for run in station.runs if value(presence(model, run)) > 0.5]
        for run in sorted(done, key=lambda run: (start[run.leader], end[run.leader])):
            machine = min(free, key=free.__getitem__)
            free[machine] = end[run.leader]
            plan[machine].append(
                [task for task, flag in members(model, run).items() if value(flag) > 0.5]
            )
    leaders = [run[0] for own in plan for run in own]
    starts, ends = ([in_user_unit(times[task]) for task in leaders] for times in (start, end))
    return lay_out(layout.shop, plan_of_runs(layout.shop, plan), starts, ends)


def schedule_of_runs(shop: Shop, runs: Iterable[tuple[int, float, float, list[int]]]) -> Schedule:
    """Lays out runs, each given as a machine, a start and an end in the user's unit, and tasks."""
    plan: list[list[list[int]]] = [[] for _ in shop.machines.stage]
    starts, ends = [], []
    for machine, start, end, tasks in sorted(runs):
        plan[machine].append(tasks)
        starts.append(start)
        ends.append(end)
    return lay_out(shop, plan_of_runs(shop, plan), starts, ends)


def stays_of(layout: Layout, schedule: Schedule) -> dict[TaskKey, tuple[Station, StepOperation]]:
    """Returns each task's station and its row of the schedule. A lot goes by its first piece."""
    shop, tasks = layout.shop, layout.shop.tasks
    rows = {(row.job, row.step): row for row in with_steps(shop.instance, schedule)}
    stations = {machine: each for each in layout.stations for machine in each.machines}
    pieces, stays = [job.piece_ids for job in shop.instance.jobs], {}
    for key, job, piece in zip(layout.keys, tasks.job.tolist(), tasks.piece.tolist(), strict=True):
        if row := rows.get((pieces[job][piece], key[1])):
            stays[key] = stations[shop.machines_at(row.stage - 1)[row.machine - 1]], row
    return stays


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins:
    """Returns each task's machine and times. Tasks that share both are one run."""
    layout, on, times = model.layout, [], []
    stays = stays_of(layout, schedule)
    absent = {layout.job_of(task) for task, key in enumerate(layout.keys) if key not in stays}
    on += [(model.made[job], 0) for job in layout.optional_jobs() if job in absent]
    for key, (station, row) in stays.items():
        on.append((model.on[*key, station.name], 1))
        times += [(model.start[key], row.start), (model.end[key], row.end)]
    return Pins(on, times)
