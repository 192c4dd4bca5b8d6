"""A small shop as the labelling algorithm sees it, with every possible run listed."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.proofs.general.common import run_price
from batchshop.proofs.general.decomposition.building import routes_of
from batchshop.proofs.general.labelling.state import (
    FIRST_ROUTE,
    NONE,
    Batch,
    Job,
    Machine,
    Route,
    SmallShop,
    Task,
)
from batchshop.solvers.kernels.records import Table

MOST_BATCHES = 20_000


def mask_of(tasks: Iterable[int]) -> int:
    """Returns the set of these tasks as a bit mask."""
    return sum(1 << int(task) for task in tasks)


@once_a_shop
def possible_runs(shop: Shop) -> dict[int, list[list[int]]]:
    """Returns the runs of the first of each set of twins. A list stops past MOST_BATCHES."""
    return {
        machine: list(islice(_runs_on(shop, machine), MOST_BATCHES + 1))
        for machine in np.flatnonzero(shop.copies).tolist()
    }


def _runs_on(shop: Shop, machine: int) -> Iterator[list[int]]:
    """Yields the runs that fit the capacity, each with its longest task first."""
    tasks, time = shop.tasks, shop.time_on(machine)
    is_oven = shop.stages.is_oven[shop.machines.stage[machine]]

    def with_more(run: list[int], others: list[int], room: int) -> Iterator[list[int]]:
        yield run
        for place, task in enumerate(others):
            if tasks.size[task] <= room and not any(_of_one_piece(shop, task, own) for own in run):
                yield from with_more([*run, task], others[place + 1 :], room - tasks.size[task])

    order = sorted(np.flatnonzero(time).tolist(), key=lambda task: -time[task])
    for place, longest in enumerate(order):
        may_join = (tasks.family == tasks.family[longest]) & (tasks.max_time >= time[longest])
        others = [task for task in order[place + 1 :] if is_oven and may_join[task]]
        if time[longest] <= tasks.max_time[longest]:
            yield from with_more(
                [longest], others, shop.machines.capacity[machine] - tasks.size[longest]
            )


def _of_one_piece(shop: Shop, first: int, second: int) -> bool:
    tasks = shop.tasks
    return tasks.job[first] == tasks.job[second] and tasks.piece[first] == tasks.piece[second]


def _keeps_loads(shop: Shop, machine: int, run: list[int]) -> bool:
    """Returns whether the run keeps the machine's min_load and its limits on measures."""
    within = shop.tasks.measure[run].sum(axis=0) <= shop.machines.limit[machine]
    return bool(within.all() and shop.tasks.size[run].sum() >= shop.machines.min_load[machine])


def small_shop_of(shop: Shop) -> tuple[SmallShop, list[list[int]], Ints]:
    """Returns the kernels' shop, each batch's tasks, and each machine's number in the shop."""
    runs = {
        machine: [run for run in own if _keeps_loads(shop, machine, run)]
        for machine, own in possible_runs(shop).items()
    }
    runs = {machine: own for machine, own in runs.items() if own}
    numbers = np.concatenate([np.flatnonzero(shop.machines.twin == first) for first in runs])
    tasks, routes, jobs = _routing(shop)
    tail, stage = tasks["tail"], shop.tasks.stage
    small = SmallShop(
        tasks,
        routes,
        jobs,
        _batches(shop, runs, tasks["needs"].tolist()),
        _machines(shop, runs, numbers),
        shop.calendars,
        shop.stages.setup_time,
        shop.stages.setup_cost,
        shop.price,
        all_open=int(shop.calendars.opens.max(initial=0) + _longest_setups(shop).max()),
        by_tail=_by_stage(stage, -tail),
        by_due=_by_stage(stage, shop.jobs.due[shop.tasks.job] - tail),
    )
    return small, [run for own in runs.values() for run in own], numbers


def _routing(shop: Shop) -> tuple[Table[Task], Table[Route], Table[Job]]:
    tasks, jobs, (order, first_visit, share) = shop.tasks, shop.jobs, routes_of(shop)
    visits = np.split(order, first_visit[1:-1])
    job_of = tasks.job[order[first_visit[:-1]]]
    first_slot = FIRST_ROUTE + np.searchsorted(job_of, np.arange(len(shop) + 1))
    is_lot = np.array([stage.kind == "lot" for stage in shop.instance.stages])[tasks.stage]
    slot = first_slot[tasks.job] + tasks.piece
    lots = [mask_of(np.flatnonzero(is_lot & (tasks.job == job))) for job in job_of]
    return (
        Task.table(
            shop.task_count,
            needs=[mask_of(range(*before)) for before in tasks.before],
            route=slot - FIRST_ROUTE,
            first_slot=slot,
            last_slot=np.where(is_lot, first_slot[tasks.job + 1], slot + 1),
            job=tasks.job,
            release=jobs.release[tasks.job],
            min_wait=tasks.min_wait,
            max_wait=tasks.max_wait,
            tail=heads_and_tails(shop).tail,
            work=shop.shortest * np.where(shop.stages.is_oven[tasks.stage], tasks.size, 1.0),
        ),
        Route.table(
            len(visits),
            tasks=[mask_of(own) for own in visits],
            piece=[mask_of(own) | more for own, more in zip(visits, lots, strict=True)],
            job=job_of,
            share=[share[own[0]] for own in visits],
        ),
        Job.table(
            len(shop),
            tasks=[mask_of(np.flatnonzero(tasks.job == job)) for job in range(len(shop))],
            first_slot=first_slot[:-1],
            last_slot=first_slot[1:],
            due=jobs.due,
            deadline=jobs.deadline,
            weight=jobs.weight,
        ),
    )


def _batches(shop: Shop, runs: dict[int, list[list[int]]], before: list[int]) -> Table[Batch]:
    """Returns the runs as records. Like pieces can change names, so they have to begin in order."""
    tasks, table = shop.tasks, Batch.table(sum(map(len, runs.values())))
    follows = (tasks.step == 0) & (tasks.piece > 0) & shop.has_like_pieces[tasks.job]
    has_max_wait_after = [
        bool((tasks.max_wait[slice(*after)] < NEVER).any()) for after in tasks.after
    ]
    rows = iter(table)
    for machine, own in runs.items():
        time, price = shop.time_on(machine), run_price(shop, machine, shop.price)
        for run, batch in zip(own, rows, strict=False):
            batch.tasks = mask_of(run)
            needs = mask_of(task - 1 for task in run if follows[task] and task - 1 not in run)
            batch.needs = np.bitwise_or.reduce([needs, *(before[task] for task in run)])
            batch.length, batch.family = time[run[0]], tasks.family[run[0]]
            batch.cost = price * batch.length
            batch.may_wait = any(has_max_wait_after[task] for task in run)
    return table


def _machines(shop: Shop, runs: dict[int, list[list[int]]], numbers: Ints) -> Table[Machine]:
    first, stage = shop.machines.twin[numbers], shop.machines.stage[numbers]
    ends = np.cumsum([0, *map(len, runs.values())])
    kind = np.searchsorted(list(runs), first)
    return Machine.table(
        len(numbers),
        stage=stage,
        calendar=first,
        first_batch=ends[kind],
        last_batch=ends[kind + 1],
        longest_setup=_longest_setups(shop)[stage],
        speed=shop.machines.capacity[numbers].clip(min=1),
        has_setups=[shop.has_setups(own) for own in stage],
    )


def _longest_setups(shop: Shop) -> Ints:
    longest = np.zeros(len(shop.stages.is_oven), np.int64)
    np.maximum.at(longest, shop.tasks.stage, shop.longest_setup)
    return longest


def _by_stage(stage: Ints, key: Ints) -> Ints:
    """Returns each stage's tasks in order of the key, padded with NONE."""
    order = np.full((stage.max() + 1, np.bincount(stage).max()), NONE)
    for number, row in enumerate(order):
        own = np.flatnonzero(stage == number)
        row[: len(own)] = own[np.argsort(key[own], kind="stable")]
    return order
