"""A shop as the kernels see it: a few tables of records, which are quick to pass and to read."""

from typing import NamedTuple

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop, support
from batchshop.instances.general.arrays import (
    NONE,
    Holds,
    Hours,
    Lags,
    Needs,
    Previous,
    Tariff,
    Terms,
    owners,
)
from batchshop.instances.general.setups import SetupTable, setup_between
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general import calendars, costs
from batchshop.solvers.kernels.compiled import inlined, shared
from batchshop.solvers.kernels.records import Index, Record, Small, Table

shared(setup_between)
for _function, _inline in (calendars.FOR_KERNELS | costs.FOR_KERNELS).items():
    shared(_function, _inline)


class Task(Record):
    """A task's data. The fields with no comment are those of the shop's `Tasks`."""

    min_wait: int
    max_wait: int
    before_from: Small  # the range of the tasks before it
    before_to: Small
    after_from: Small  # and of those after it, which is empty if it completes its job
    after_to: Small
    job: Index
    route: Index  # see `Routes`
    stage: Index
    family: Small
    machines_from: Small  # the range of its stage's machines, or the one that it is pinned to
    machines_to: Small
    volume: int  # its size, a name that NumPy's records have taken
    max_time: int
    shortest: int  # its time on its quickest machine
    ready: int  # its earliest start, by its release, its history, its pin and `now`
    latest_start: int  # likewise
    latest_end: int  # NEVER, unless history has passed its job's deadline and so hides it
    tail: int  # the least time that must follow its end
    is_pinned: bool
    waits_for_jobs: bool  # whether it is the first step of a job that comes `after` others


class Job(Record):
    """A job's data. A date that it lacks is NEVER."""

    weight: float
    due: int
    deadline: int
    soonest: int  # its completion, if it had the shop to itself
    last_from: Small  # the range of the tasks that complete it
    last_to: Small
    first_from: Small  # and of those at its first step
    first_to: Small
    early_before: int  # its due date; 0 if it has none
    is_optional: bool  # whether it may be declined
    penalty: float


class Machine(Record):
    """A machine's data. The fields with no comment are those of the shop's `Machines`."""

    stage: Index
    column: Index
    setup_group: Index
    is_oven: bool
    always_open: bool  # and always staffed
    has_setups: bool  # whether it has setup times or costs
    capacity: int
    min_load: int
    last_family: int
    power: float


class Lists(NamedTuple):
    """A list of numbers for each owner, all in one array."""

    first: Ints  # with one more entry, so that each list is a range
    entries: Ints

    @classmethod
    def of(cls, owner: Ints, entries: Ints, count: int) -> "Lists":
        """Returns the lists of `count` owners, from each entry's owner."""
        order = np.argsort(owner, kind="stable")
        return cls(np.searchsorted(owner[order], np.arange(count + 1)), entries[order])


class Routes(NamedTuple):
    """The tasks of each *route*: those of one piece or, where a lot ties them, of a whole job."""

    first: Ints  # by route, with one more entry, so that its tasks are a range of the next array
    tasks: Ints


class Tables(NamedTuple):
    """A shop for kernels. The Booleans at its end are the switches of the further rules."""

    tasks: Table[Task]
    jobs: Table[Job]
    machines: Table[Machine]
    routes: Routes
    hours: Hours
    time: Ints  # by task, then a machine's column
    setup_time: SetupTable
    setup_cost: SetupTable
    price: Terms  # what a unit of each term adds to the objective
    now: int
    measure: Ints  # by task, then measure
    limit: Ints  # by machine, likewise
    earlier_jobs: Lists  # by job, those that it comes `after`
    later_jobs: Lists  # and those that come after it
    lags: Lags  # those between two tasks
    lags_into: Lists  # by task, the numbers of those that limit its start
    lags_out_of: Lists  # and of those that count from its end
    needs: Needs
    holds: Holds
    takers: Lists  # by resource, the machines whose runs may take it
    typical_amount: Floats  # by resource, the most that a machine or a task wants of it
    tariff: Tariff
    previous: Previous
    has_staff: bool  # whether some machine is staffed at certain hours only
    has_resources: bool
    has_limits: bool  # on measures besides size
    has_pins: bool
    has_lags: bool
    may_decline: bool
    orders_jobs: bool  # whether some job comes `after` another
    may_wait: bool  # whether a term can gain from a delay, or there is a previous plan to keep to


class ClassicTables(Tables):
    """The tables of a shop with every switch off, whose kernels take half as long to compile."""

    OFF = Tables._fields[Tables._fields.index("has_staff") :]


@once_a_shop
def tables_of(shop: Shop) -> Tables:
    """Returns a shop's tables, as `ClassicTables` if it has no further rule."""
    route = _route_numbers(shop)
    order = np.argsort(route, kind="stable")
    (earlier, waiting), (_, needs, holds) = shop.after.T, shop.resources
    lags = shop.lags.between_tasks
    tables = Tables(
        tasks=_tasks(shop, route),
        jobs=_jobs(shop),
        machines=_machines(shop),
        routes=Routes(np.searchsorted(route[order], np.arange(route.max() + 2)), order),
        hours=shop.hours,
        time=np.ascontiguousarray(shop.tasks.time),
        setup_time=shop.stages.setup_time,
        setup_cost=shop.stages.setup_cost,
        price=shop.price,
        now=shop.now,
        measure=np.ascontiguousarray(shop.tasks.measure),
        limit=shop.machines.limit,
        earlier_jobs=Lists.of(waiting, earlier, len(shop)),
        later_jobs=Lists.of(earlier, waiting, len(shop)),
        lags=lags,
        lags_into=Lists.of(lags.task, np.arange(len(lags.task)), shop.task_count),
        lags_out_of=Lists.of(lags.earlier, np.arange(len(lags.task)), shop.task_count),
        needs=needs,
        holds=holds,
        takers=_takers(shop),
        typical_amount=_typical_amounts(shop),
        tariff=shop.tariff,
        previous=shop.previous,
        has_staff=not shop.hours.staffed.always_open.all(),
        has_resources=len(needs.resource) + len(holds.resource) > 0,
        has_limits=bool(shop.tasks.measure.any()),
        has_pins=bool((shop.tasks.pin_machine != NONE).any()),
        has_lags=len(lags.task) > 0,
        may_decline=bool(shop.may_decline.any()),
        orders_jobs=len(shop.after) > 0,
        may_wait=shop.rewards_delay or len(shop.previous.start) > 0,
    )
    is_classic = not any(getattr(tables, switch) for switch in ClassicTables.OFF)
    return ClassicTables(*tables) if is_classic else tables


def routes_are_chains(shop: Shop) -> bool:
    """Returns whether some route has several steps, and none has a lot that ties several pieces."""
    return bool(np.diff(shop.tasks.before).max() == np.diff(shop.tasks.after).max() == 1)


def _takers(shop: Shop) -> Lists:
    amounts, needs, holds = shop.resources
    held = np.unique(np.stack([holds.resource, shop.tasks.stage[owners(holds.first)]], 1), axis=0)
    pairs = {(resource, m) for resource, stage in held.tolist() for m in shop.machines_at(stage)}
    pairs |= set(zip(needs.resource.tolist(), owners(needs.first).tolist(), strict=True))
    resource, machine = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    return Lists.of(resource, machine, len(amounts.first) - 1)


def _typical_amounts(shop: Shop) -> Floats:
    amounts, needs, holds = shop.resources
    largest = np.ones(len(amounts.first) - 1)
    np.maximum.at(largest, needs.resource, np.maximum(needs.run, needs.setup))
    np.maximum.at(largest, holds.resource, holds.amount)
    return largest


def _route_numbers(shop: Shop) -> Ints:
    tasks = shop.tasks
    is_lot = np.array([stage.kind == "lot" for stage in shop.instance.stages])[tasks.stage]
    piece = np.where(np.isin(tasks.job, tasks.job[is_lot]), 0, tasks.piece)
    return np.unique(tasks.job * (piece.max() + 1) + piece, return_inverse=True)[1]


def _tasks(shop: Shop, route: Ints) -> Table[Task]:
    tasks, jobs = shop.tasks, shop.jobs
    pinned = (tasks.pin_machine != NONE) & (shop.latest_start >= 0)
    first = shop.stages.first_machine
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
        machines_from=np.where(pinned, tasks.pin_machine, first[tasks.stage]),
        machines_to=np.where(pinned, tasks.pin_machine + 1, first[tasks.stage + 1]),
        volume=tasks.size,
        max_time=tasks.max_time,
        shortest=shop.shortest,
        ready=shop.earliest_start,
        latest_start=shop.latest_start,
        latest_end=np.where(jobs.floor > jobs.deadline, jobs.deadline, NEVER)[tasks.job],
        is_pinned=pinned,
        waits_for_jobs=(tasks.step == 0) & np.isin(tasks.job, shop.after[:, 1]),
        tail=heads_and_tails(shop).tail,
    )


def _jobs(shop: Shop) -> Table[Job]:
    jobs, tasks, first = shop.jobs, shop.tasks, shop.jobs.first_task
    is_last = tasks.after[:, 0] == tasks.after[:, 1]
    return Job.table(
        len(shop),
        weight=jobs.weight,
        due=jobs.due,
        deadline=np.maximum(jobs.deadline, jobs.floor),
        soonest=heads_and_tails(shop).done if support.ROUTES.admits(shop) else jobs.floor,
        last_from=first[1:] - np.bincount(tasks.job[is_last], minlength=len(shop)),
        last_to=first[1:],
        first_from=first[:-1],
        first_to=first[:-1] + np.bincount(tasks.job[tasks.step == 0], minlength=len(shop)),
        early_before=jobs.early_before,
        is_optional=shop.may_decline,
        penalty=jobs.penalty,
    )


def _machines(shop: Shop) -> Table[Machine]:
    machines, stages = shop.machines, shop.stages
    return Machine.table(
        len(machines.stage),
        stage=machines.stage,
        column=machines.column,
        setup_group=machines.setup_group,
        is_oven=stages.is_oven[machines.stage],
        always_open=shop.hours.unlimited,
        power=machines.power,
        has_setups=(stages.setup_time.used | stages.setup_cost.used)[machines.setup_group],
        capacity=machines.capacity,
        min_load=machines.min_load,
        last_family=machines.last_family,
    )


@inlined
def setup_price(tables: Tables, group: int, before: int, after: int) -> float:
    """Returns what a setup between two families adds to the objective, by its time and cost."""
    time = setup_between(tables.setup_time, group, before, after)
    cost = setup_between(tables.setup_cost, group, before, after)
    return tables.price.setup_time * time + tables.price.setup_cost * cost
