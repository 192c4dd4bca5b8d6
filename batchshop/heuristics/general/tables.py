"""A shop as the kernels see it: a few tables of records, which are quick to pass and to read."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.heuristics.randomness import Stream, below, uniform
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import Calendars, Terms
from batchshop.instances.general.setups import SetupTable, setup_between
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general.calendars import earliest_start, first_window_until
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.compiled import inlined, shared, subkernel
from batchshop.solvers.records import Index, Record, Small, Table

for _function in (setup_between, first_window_until, earliest_start, job_cost):
    shared(_function)


class Task(Record):
    min_wait: int
    max_wait: int
    before_from: Small  # the range of the tasks before it
    before_to: Small
    after_from: Small
    after_to: Small
    job: Index
    route: Index
    stage: Index
    family: Small
    machines_from: Small  # the range of its stage's machines
    machines_to: Small
    size: int
    max_time: int
    shortest: int
    ready: int  # by its job's release
    latest_start: int  # likewise
    tail: int


class Job(Record):
    weight: float
    due: int
    deadline: int
    soonest: int  # its completion, if it had the shop to itself
    last_from: Small  # the range of the tasks that complete it
    last_to: Small


class Machine(Record):
    stage: Index
    column: Index
    is_oven: bool
    always_open: bool
    has_setups: bool
    capacity: int
    min_load: int
    last_family: int


class Routes(NamedTuple):
    """A *route* is the tasks of one piece or, where a lot ties them together, of a whole job."""

    first: Ints  # by route, with one more entry, so that its tasks are a range of the next array
    tasks: Ints


class Tables(NamedTuple):
    tasks: Table[Task]
    jobs: Table[Job]
    machines: Table[Machine]
    routes: Routes
    calendars: Calendars
    time: Ints  # by task, then a machine's column
    setup_time: SetupTable
    setup_cost: SetupTable
    price: Terms


@once_a_shop
def tables_of(shop: Shop) -> Tables:
    route = _route_numbers(shop)
    order = np.argsort(route, kind="stable")
    return Tables(
        tasks=_tasks(shop, route),
        jobs=_jobs(shop),
        machines=_machines(shop),
        routes=Routes(np.searchsorted(route[order], np.arange(route.max() + 2)), order),
        calendars=shop.calendars,
        time=np.ascontiguousarray(shop.tasks.time),
        setup_time=shop.stages.setup_time,
        setup_cost=shop.stages.setup_cost,
        price=shop.price,
    )


def _route_numbers(shop: Shop) -> Ints:
    tasks, first = shop.tasks, shop.jobs.first_task[:-1]
    fan = np.maximum(np.diff(tasks.before)[:, 0], np.diff(tasks.after)[:, 0])
    has_lot = np.maximum.reduceat(fan, first) > 1
    piece = tasks.piece * ~has_lot[tasks.job]
    routes = np.maximum.reduceat(piece, first) + 1
    return (routes.cumsum() - routes)[tasks.job] + piece


def _tasks(shop: Shop, route: Ints) -> Table[Task]:
    tasks = shop.tasks
    first, release = tasks.step == 0, shop.jobs.release[tasks.job]
    return Task.table(
        shop.task_count,
        min_wait=tasks.min_wait,
        max_wait=tasks.max_wait,
        before_from=tasks.before[:, 0],
        before_to=tasks.before[:, 1],
        after_from=tasks.after[:, 0],
        after_to=tasks.after[:, 1],
        job=tasks.job,
        route=route,
        stage=tasks.stage,
        family=tasks.family,
        machines_from=shop.stages.first_machine[tasks.stage],
        machines_to=shop.stages.first_machine[tasks.stage + 1],
        size=tasks.size,
        max_time=tasks.max_time,
        shortest=shop.shortest,
        ready=release + first * tasks.min_wait,
        latest_start=np.where(first, release + tasks.max_wait, NEVER).clip(max=NEVER),
        tail=heads_and_tails(shop).tail,
    )


def _jobs(shop: Shop) -> Table[Job]:
    jobs, last_to = shop.jobs, shop.jobs.first_task[1:]
    return Job.table(
        len(shop),
        weight=jobs.weight,
        due=jobs.due,
        deadline=jobs.deadline,
        soonest=heads_and_tails(shop).done * support.ROUTES.admits(shop),
        last_from=last_to - 1 - shop.tasks.piece[last_to - 1],
        last_to=last_to,
    )


def _machines(shop: Shop) -> Table[Machine]:
    machines, stages = shop.machines, shop.stages
    return Machine.table(
        len(machines.stage),
        stage=machines.stage,
        column=machines.column,
        is_oven=stages.is_oven[machines.stage],
        always_open=shop.calendars.always_open,
        has_setups=(stages.setup_time.used | stages.setup_cost.used)[machines.stage],
        capacity=machines.capacity,
        min_load=machines.min_load,
        last_family=machines.last_family,
    )


@inlined
def setup_price(tables: Tables, stage: int, before: int, after: int) -> float:
    """What a setup adds to the objective, by its time and its cost."""
    time = setup_between(tables.setup_time, stage, before, after)
    cost = setup_between(tables.setup_cost, stage, before, after)
    return tables.price.setup_time * time + tables.price.setup_cost * cost


@subkernel
def near(stream: Stream, place: int, count: int) -> int:
    """Another place, as likely to be 1 to 3 away as 3 to 9, or 9 to 27."""
    distance = int(max(count, 2.0) ** uniform(stream))
    other = place + distance if uniform(stream) < 0.5 else place - distance
    return other if 0 <= other < count else below(stream, count)
