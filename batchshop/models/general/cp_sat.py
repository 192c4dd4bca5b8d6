"""A CP-SAT model: a start and an end for each task, and an optional interval for each run."""

from batchshop.instances.general import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.models.general import layout as layouts
from batchshop.models.general import (
    reading,
    sat_cuts,
    sat_hours,
    sat_machines,
    sat_objective,
    sat_resources,
)
from batchshop.models.general.layout import Layout
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Value

ASSUMES = ()
pins = reading.pins
_MOST_POOLED = 1000  # ticks in a task; the solver searches a cumulative tick by tick


def nonzeros(shop: Shop, scope: Scope) -> int:
    """Estimates the model's size. Tasks that share a machine need no constraint of their own."""
    return layouts.nonzeros(shop, per_pair=0)


def build(shop: Shop, scope: Scope, *, lp: bool | None = None) -> ShopSat:
    """Builds the model. `lp` overrides the choice of whether a lone worker uses the LP."""
    model = shop_rules(shop, scope, lp)
    sat_objective.minimise(model, scope)
    if scope.reduced:
        sat_cuts.add_cuts(model)
    return model


def shop_rules(shop: Shop, scope: Scope, lp: bool | None) -> ShopSat:
    """Builds a model of the shop's schedules, with no objective."""
    pooled = bool(shop.tasks.time.max(initial=0) <= _MOST_POOLED)
    model = ShopSat(Layout(shop, scope, pooled), scope, lp)
    _add_tasks(model)
    _follow_routes(model)
    _finish_jobs(model)
    sat_machines.add_machines(model)
    sat_hours.add_hours(model)
    sat_resources.add_resources(model)
    return model


def _add_tasks(model: ShopSat) -> None:
    layout = model.layout
    model.made.update((j, model.new_bool_var(f"made[{j}]")) for j in layout.optional_jobs())
    for task, (piece, step) in enumerate(layout.keys):
        latest = layout.latest[task]
        model.start[piece, step] = start = model.time(f"start[{piece},{step}]", latest)
        model.end[piece, step] = model.time(f"end[{piece},{step}]", latest)
        model.add(start >= model.if_made(layout.job_of(task), layout.head[task]))


def _follow_routes(model: ShopSat) -> None:
    layout, shop = model.layout, model.layout.shop
    least, most = shop.tasks.min_wait.tolist(), shop.tasks.max_wait.tolist()
    for before, task in layout.links():
        wait = model.start_of(task) - model.end_of(before)
        model.add(wait >= model.if_made(layout.job_of(task), least[task]))
        model.add_limit(wait, most[task])
    for task, earlier, lag in layout.lags():
        model.add_limit(model.start_of(task) - model.end_of(earlier), lag)
    for task, latest in enumerate(shop.latest_start.tolist()):
        if latest < NEVER:
            model.add(model.start_of(task) <= model.if_made(layout.job_of(task), latest))


def _finish_jobs(model: ShopSat) -> None:
    """Adds completions, deadlines and the order of jobs. History is not held to a deadline."""
    layout, jobs = model.layout, model.layout.shop.jobs
    for job, i in enumerate(layout.shop.ids):
        last, floor = layout.last_tasks(job), int(jobs.floor[job])
        ends = [model.end_of(task) for task in last]
        model.done[i] = model.time(f"done[{i}]", max([floor, *(layout.latest[t] for t in last)]))
        model.add_max_equality(
            model.done[i], [*ends, model.span(floor)] if floor or not ends else ends
        )
        for end in ends if floor else [model.done[i]]:
            model.add_limit(end, int(jobs.deadline[job]))
    for i, flag in model.made.items():
        model.add(model.done[i] == 0).only_enforce_if(~flag)
    for i, task in layout.job_order():
        in_order = model.add(model.start_of(task) >= model.done[i])
        if (made := model.made.get(layout.job_of(task))) is not None:
            in_order.only_enforce_if(made)
            model.add(model.made.get(i, 1) >= made)


def read(shop: Shop, model: ShopSat, value: Value) -> Schedule:
    """Returns the schedule with the solution's machines, runs and times."""
    return reading.schedule_of(model, value, lambda units: shop.grid.value(units / model.unit))
