"""A solution of a model as a schedule."""

from collections.abc import Callable, Iterable

from batchshop.instances.general import Shop
from batchshop.models.general.layout import Layout
from batchshop.models.general.variables import members, presence
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.general import Plan, lay_out, runs_of
from batchshop.solvers.backends.protocol import Model, Value


def schedule_of(model: Model, value: Value, in_user_unit: Callable[[float], float]) -> Schedule:
    """With the model's own machines, runs and times."""
    layout: Layout = model.layout
    keys = layout.keys
    start, end = ([value(times[key]) for key in keys] for times in (model.start, model.end))
    plan: list[list[list[int]]] = [[] for _ in layout.shop.machines.stage]
    for station in layout.stations:
        free = dict.fromkeys(station.machines, 0.0)
        done = [run for run in station.runs if value(presence(model, run)) > 0.5]
        for run in sorted(done, key=lambda run: start[run.leader]):
            machine = min(free, key=free.__getitem__)
            free[machine] = end[run.leader]
            plan[machine].append(
                [task for task, flag in members(model, run).items() if value(flag) > 0.5]
            )
    leaders = [run[0] for own in plan for run in own]
    starts, ends = ([in_user_unit(times[task]) for task in leaders] for times in (start, end))
    return lay_out(layout.shop, runs_of(layout.shop, Plan.of(plan)), starts, ends)


def schedule_of_runs(shop: Shop, runs: Iterable[tuple[int, float, float, list[int]]]) -> Schedule:
    """Each run is a machine, a start and an end in the user's unit, and its tasks."""
    plan: list[list[list[int]]] = [[] for _ in shop.machines.stage]
    starts, ends = [], []
    for machine, start, end, tasks in sorted(runs):
        plan[machine].append(tasks)
        starts.append(start)
        ends.append(end)
    return lay_out(shop, runs_of(shop, Plan.of(plan)), starts, ends)
