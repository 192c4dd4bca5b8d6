"""A shop as the kernels see it: a few tables of records, which are quick to pass and to read."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.randomness import Stream, below, uniform
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Calendars, Terms
from batchshop.instances.general.setups import SetupTable, setup_between
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general.calendars import earliest_start, first_window_until
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.compiled import inlined, shared, subkernel
from batchshop.solvers.records import Record, Table

for _function in (setup_between, first_window_until, earliest_start, job_cost):
    shared(_function)


class Task(Record):
    stage: int
    family: int
    size: int
    max_time: int
    min_wait: int
    max_wait: int
    before_from: int  # the range of the tasks before it
    before_to: int
    after_from: int
    after_to: int
    job_from: int  # the range of its job's tasks
    job_to: int
    machines_from: int  # the range of its stage's machines
    machines_to: int
    shortest: int
    ready: int  # by its job's release
    latest_start: int  # likewise
    due: int
    deadline: int
    weight: float


class Machine(Record):
    stage: int
    column: int
    is_oven: bool
    always_open: bool
    capacity: int
    min_load: int
    last_family: int


class Tables(NamedTuple):
    tasks: Table[Task]
    machines: Table[Machine]
    calendars: Calendars
    time: Ints  # by task, then a machine's column
    setup_time: SetupTable
    setup_cost: SetupTable
    price: Terms


@once_a_shop
def tables_of(shop: Shop) -> Tables:
    return Tables(
        tasks=_tasks(shop),
        machines=_machines(shop),
        calendars=shop.calendars,
        time=np.ascontiguousarray(shop.tasks.time),
        setup_time=shop.stages.setup_time,
        setup_cost=shop.stages.setup_cost,
        price=shop.price,
    )


def _tasks(shop: Shop) -> Table[Task]:
    tasks, jobs, job = shop.tasks, shop.jobs, shop.tasks.job
    first, release = tasks.step == 0, jobs.release[job]
    return Task.table(
        shop.task_count,
        stage=tasks.stage,
        family=tasks.family,
        size=tasks.size,
        max_time=tasks.max_time,
        min_wait=tasks.min_wait,
        max_wait=tasks.max_wait,
        before_from=tasks.before[:, 0],
        before_to=tasks.before[:, 1],
        after_from=tasks.after[:, 0],
        after_to=tasks.after[:, 1],
        job_from=jobs.first_task[job],
        job_to=jobs.first_task[job + 1],
        machines_from=shop.stages.first_machine[tasks.stage],
        machines_to=shop.stages.first_machine[tasks.stage + 1],
        shortest=shop.shortest,
        ready=release + first * tasks.min_wait,
        latest_start=np.where(first, release + tasks.max_wait, NEVER),
        due=jobs.due[job],
        deadline=jobs.deadline[job],
        weight=jobs.weight[job],
    )


def _machines(shop: Shop) -> Table[Machine]:
    machines = shop.machines
    return Machine.table(
        len(machines.stage),
        stage=machines.stage,
        column=machines.column,
        is_oven=shop.stages.is_oven[machines.stage],
        always_open=shop.calendars.always_open,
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
