"""From a shop to the records that the kernels read."""

from itertools import pairwise

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.proofs.general.common import run_price
from batchshop.proofs.general.decomposition.route_costs import routes_of
from batchshop.proofs.general.labelling.state import (
    NONE,
    RETIRED,
    Job,
    Leg,
    Machine,
    SmallShop,
    Stage,
    Task,
)
from batchshop.solvers.kernels.records import Table

MOST_UNITS = 32
"""Of an oven's room, in the tables that bound a run's gain. Finer sizes are rounded down."""


def machine_numbers(shop: Shop) -> Ints:
    """Returns the shop's machines in the kernels' order, in which twins are neighbours."""
    return np.argsort(shop.machines.twin, kind="stable")


@once_a_shop
def small_shop_of(shop: Shop) -> SmallShop:
    """Returns the shop as the kernels read it."""
    numbers, tasks, hours = machine_numbers(shop), shop.tasks, shop.hours
    time = np.array([shop.time_on(machine) for machine in numbers])
    tail, own_tasks = heads_and_tails(shop).tail, _tasks(shop)
    legs, first_leg, jobs = _routing(shop)
    own_tasks["routes"] = np.bincount(legs["task"][legs["task"] != NONE])
    stages = _stages(shop, own_tasks)
    last_opening = max(hours.open.opens.max(initial=0), hours.staffed.opens.max(initial=0))
    has_limit = min(tasks.max_wait.min(), shop.jobs.deadline.min()) < NEVER
    return SmallShop(
        own_tasks,
        legs,
        first_leg,
        jobs,
        stages,
        _machines(shop, numbers),
        time * (time <= tasks.max_time),
        np.ascontiguousarray(tasks.measure),
        shop.machines.limit[numbers],
        hours,
        shop.stages.setup_time,
        shop.stages.setup_cost,
        shop.price,
        all_open=int(last_opening + stages["longest_setup"].max()) * (not hours.unlimited.all()),
        is_rigid=bool(has_limit or shop.price.tardy_jobs or not hours.unlimited.all()),
        by_tail=_by_stage(tasks.stage, -tail),
        by_due=_by_stage(tasks.stage, shop.jobs.due[tasks.job] - tail),
    )


def _tasks(shop: Shop) -> Table[Task]:
    tasks = shop.tasks
    return Task.table(
        shop.task_count,
        family=tasks.family,
        load=tasks.size,
        max_time=tasks.max_time,
        latest_start=shop.latest_start.clip(max=RETIRED),
        tail=heads_and_tails(shop).tail,
        due=shop.jobs.due[tasks.job],
        work=shop.shortest * np.where(shop.stages.is_oven[tasks.stage], tasks.size, 1.0),
        may_wait=[(tasks.max_wait[slice(*after)] < NEVER).any() for after in tasks.after],
        has_like_before=(tasks.piece > 0) & shop.has_like_pieces[tasks.job],
    )


def _routing(shop: Shop) -> tuple[Table[Leg], Ints, Table[Job]]:
    """Returns the legs, each route's first, and the jobs that have a route."""
    tasks, routes = shop.tasks, routes_of(shop)
    job_of = tasks.job[routes.task[routes.first_visit[:-1]]]
    jobs, first_route, place, count = np.unique(job_of, True, True, True)
    visits = (routes.task[first:last] for first, last in pairwise(routes.first_visit))
    legs = [_legs(shop, own, job) for own, job in zip(visits, place, strict=True)]
    table = Job.table(
        len(jobs),
        first_route=first_route,
        last_route=first_route + count,
        due=shop.jobs.due[jobs],
        deadline=shop.jobs.deadline[jobs],
        floor=shop.jobs.floor[jobs],
        earliest_done=heads_and_tails(shop).done[jobs],
        weight=shop.jobs.weight[jobs],
        share=shop.jobs.weight[jobs] / count,
    )
    return Leg.joined(legs), np.cumsum([0, *map(len, legs[:-1])]), table


def _legs(shop: Shop, visits: Ints, job: int) -> Table[Leg]:
    """Returns the legs of the route that pays for these tasks. It also passes its job's lots."""
    tasks = shop.tasks
    is_lot = np.array([stage.kind == "lot" for stage in shop.instance.stages])[tasks.stage]
    chain = np.union1d(visits, np.flatnonzero(is_lot & (tasks.job == tasks.job[visits[0]])))
    legs = Leg.table(len(chain) + 1, task=NONE, job=job, priced=NONE, max_wait=RETIRED)
    for at in reversed(range(len(chain))):
        leg, after, task = legs[at], legs[at + 1], chain[at]
        leg.task, leg.stage, leg.shortest = task, tasks.stage[task], shop.shortest[task]
        leg.earliest, leg.min_wait = shop.earliest_start[task], tasks.min_wait[task]
        leg.max_wait, leg.is_first = min(tasks.max_wait[task], RETIRED) if at else RETIRED, not at
        leg.is_beside = at > 0 and tasks.step[chain[at - 1]] == tasks.step[task]
        if task in visits:
            leg.priced = task
        else:
            leg.priced, leg.lag = after.priced, leg.shortest + after.min_wait + after.lag
    return legs


def _stages(shop: Shop, tasks: Table[Task]) -> Table[Stage]:
    stages = Stage.table(
        len(shop.stages.is_oven),
        first_machine=shop.stages.first_machine[:-1],
        last_machine=shop.stages.first_machine[1:],
        is_oven=shop.stages.is_oven,
    )
    for number, stage in enumerate(stages):
        own = shop.tasks.stage == number
        stage.longest_setup = shop.longest_setup[own].max(initial=0)
        stage.has_setups, may_wait = shop.has_setups(number), tasks["may_wait"][own].any()
        has_loads = shop.machines.min_load[shop.machines_at(number)].any()
        has_loads |= shop.tasks.measure[own].any()
        stage.is_flexible = not (stage.has_setups or may_wait or has_loads)
    return stages


def _machines(shop: Shop, numbers: Ints) -> Table[Machine]:
    machines = shop.machines
    capacity, stage = machines.capacity[numbers], machines.stage[numbers]
    divisor = [np.gcd.reduce(shop.tasks.size[shop.tasks.stage == own]) for own in stage]
    return Machine.table(
        len(numbers),
        stage=stage,
        setup_group=machines.setup_group[numbers],
        twin=machines.twin[numbers],
        capacity=capacity,
        min_load=machines.min_load[numbers],
        unit=np.maximum(divisor, -(-capacity // MOST_UNITS)).clip(min=1),
        run_price=[run_price(shop, machine, shop.price) for machine in numbers],
        has_hours=~shop.hours.unlimited[numbers],
    )


def _by_stage(stage: Ints, key: Ints) -> Ints:
    """Returns each stage's tasks in order of the key, padded with NONE."""
    order = np.full((stage.max() + 1, np.bincount(stage).max()), NONE)
    for number, row in enumerate(order):
        own = np.flatnonzero(stage == number)
        row[: len(own)] = own[np.argsort(key[own], kind="stable")]
    return order
