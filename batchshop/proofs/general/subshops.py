"""A shop of only some jobs, in which each schedule of the whole still holds.

Leaving a job out can also hurt the others. It may fill an oven to its min_load, make a setup
shorter, or make a run last until the next step is ready. So those three rules are eased by what the
absent jobs could do. `projected` is the proof: it turns any plan of the whole into one of the
subshop, in which no job is done later.
"""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import General, Shop
from batchshop.instances.general.arrays import NONE, Jobs, Previous, owners
from batchshop.instances.general.setups import SetupTable, setup_table
from batchshop.instances.general.subsets import without_jobs
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing.general import Plan, Timeline, left_justified
from batchshop.schedules.timing.general.calendars import time_each

_Mask = NDArray[np.bool_]


def with_jobs(shop: Shop, jobs: Ints) -> Shop:
    """Returns the subshop of these jobs, which are in rising order.

    The machines and the resources keep what history has left of them, whichever jobs that was for.
    """
    if len(jobs) == len(shop):
        return shop
    is_absent, kept = ~np.isin(np.arange(len(shop)), jobs), np.isin(shop.tasks.job, jobs)
    part = without_jobs(_eased(shop, kept), is_absent)
    job = np.searchsorted(jobs, part.tasks.job)
    first_task = np.searchsorted(job, np.arange(len(jobs) + 1))
    return replace(
        part,
        instance=_instance_of(shop, jobs),
        jobs=Jobs._make(each[jobs] for each in shop.jobs)._replace(first_task=first_task),
        tasks=part.tasks._replace(job=job),
        previous=Previous(np.zeros(len(job) + 1, np.int64), *np.zeros((2, 0), np.int64)),
        after=np.searchsorted(jobs, part.after),
    )


def _eased(shop: Shop, kept: _Mask) -> Shop:
    """Returns the shop with its rules eased by what the tasks could do that are not kept."""
    tasks, lags, needs = shop.tasks, shop.lags, shop.resources.needs
    sooner, has_link = _sooner_ends(shop, kept), tasks.before[:, 0] < tasks.before[:, 1]
    max_wait = np.minimum(tasks.max_wait + sooner[tasks.before[:, 0] * has_link] * has_link, NEVER)
    most = lags.most + sooner[lags.earlier] * (lags.earlier != NONE)
    has_moved = _may_move_setups(shop, kept)[shop.machines.stage[owners(needs.first)]]
    return replace(
        shop,
        tasks=tasks._replace(max_wait=max_wait),
        lags=lags._replace(most=most).where(most < NEVER),
        stages=shop.stages._replace(setup_time=_eased_setups(shop, kept)),
        machines=shop.machines._replace(min_load=_eased_loads(shop, kept)),
        resources=shop.resources._replace(needs=needs._replace(setup=needs.setup * ~has_moved)),
    )


def projected(shop: Shop, times: Timeline, jobs: Ints, subshop: Shop) -> Plan:
    """Returns what is left of a plan in the subshop of these jobs.

    A run that has lost its longest piece keeps its end if it can, and otherwise its start.
    """
    kept = np.isin(shop.tasks.job, jobs)
    is_made = times.runs.of_task[kept] != NONE
    made = np.flatnonzero(kept)[is_made]
    left, first, run = np.unique(times.runs.of_task[made], return_index=True, return_inverse=True)
    machine, start, end = times.runs.machine[left], times.start[left], times.end[left]
    length, time = np.zeros(len(left), np.int64), subshop.tasks.time[is_made]
    np.maximum.at(length, run, time[np.arange(len(run)), shop.machines.column[machine[run]]])
    start = np.where(_keeps_its_start(shop, kept)[made][first], start, end - length)
    least_end = end * (length == times.runs.length[left]) * shop.hours.pauses[machine]
    columns = [machine, start, 0 * start, length, least_end, np.full(len(left), NEVER)]
    _, ends = time_each(shop.hours.as_lists(), *(cast(Ints, each.tolist()) for each in columns))
    of_task = np.full(len(is_made), NONE)
    of_task[is_made] = run
    return left_justified(subshop, Plan(of_task, machine, start, np.array(ends, np.int64)))


def recipes(shop: Shop) -> Ints:
    """Returns a number for each task's stage and its family there."""
    return shop.tasks.stage * int(shop.stages.families.max()) + shop.tasks.family


def _instance_of(shop: Shop, jobs: Ints) -> General:
    """Returns the instance that names a subshop's jobs and has their features."""
    rows = tuple(shop.instance.jobs[each] for each in jobs.tolist())
    pieces = {piece for job in rows for piece in job.piece_ids}
    fixed = tuple(row for row in shop.instance.fixed or () if row.job in pieces)
    return shop.instance.model_copy(update={"jobs": rows, "fixed": fixed or None, "previous": None})


def _eased_loads(shop: Shop, kept: _Mask) -> Ints:
    """Returns each min_load, but 0 at a stage where some family has lost a part."""
    recipe = recipes(shop)
    split = shop.tasks.stage[kept & np.isin(recipe, recipe[~kept])]
    return shop.machines.min_load * ~np.isin(shop.machines.stage, split)


def _may_move_setups(shop: Shop, kept: _Mask) -> _Mask:
    """Returns by stage whether a setup may take the place of absent runs and their setups.

    Hours could keep it out of there, and a pinned run's own setup may lie before `now`.
    """
    tasks, stages = shop.tasks, np.arange(len(shop.stages.is_oven))
    bound = np.append(
        shop.machines.stage[~shop.hours.unlimited], tasks.stage[tasks.pin_machine != NONE]
    )
    return np.isin(stages, tasks.stage[~kept]) & ~np.isin(stages, bound)


def _eased_setups(shop: Shop, kept: _Mask) -> SetupTable:
    """Returns the setups, each no longer than the way round by absent runs would allow."""
    tasks, machines, groups, moves = shop.tasks, shop.machines, [], _may_move_setups(shop, kept)
    for group, stage in enumerate(shop.group_stage.tolist()):
        rows: dict[int, Floats] = {}
        if shop.stages.setup_time.used[group]:
            times, own = shop.setup_times(group), tasks.stage == stage
            length = np.full(times.shape[1], NEVER // 4)  # by family, of its shortest absent run
            np.minimum.at(length, tasks.family[own & ~kept], shop.shortest[own & ~kept])
            absent, after = (np.unique(tasks.family[own & each]) for each in (~kept, kept))
            onward = times[np.ix_(absent, after)]
            last = machines.last_family[machines.stage == stage]
            before = np.union1d(after, last)
            if (tasks.pin_machine[own & ~kept] != NONE).any():
                before = np.setdiff1d(before, last)  # that pin may let a setup begin before `now`
            for family in before.tolist():
                way_round = onward
                if moves[stage] and len(absent):
                    first = times[family, absent] + length[absent]
                    way_round = onward + np.minimum(first, first.min() + length[absent])[:, None]
                rows[family] = np.zeros(times.shape[1])
                rows[family][after] = np.vstack([way_round, times[family, after]]).min(axis=0)
        groups.append(rows)
    table = setup_table(groups, shop.stages.families[shop.group_stage])
    return table._replace(entry=table.entry.astype(np.int64))


def _sooner_ends(shop: Shop, kept: _Mask) -> Ints:
    """Returns by task how much sooner its run may end without the absent tasks."""
    tasks, recipe = shop.tasks, recipes(shop)
    longest = np.zeros(recipe.max() + 1, np.int64)
    np.maximum.at(longest, recipe[~kept], tasks.time[~kept].max(axis=1))
    lost = (longest[recipe] - shop.shortest).clip(min=0) * shop.stages.is_oven[tasks.stage]
    may_pause = np.isin(tasks.stage, shop.machines.stage[shop.hours.pauses])
    return np.where(may_pause & (lost > 0), NEVER, lost * _keeps_its_start(shop, kept))


def _keeps_its_start(shop: Shop, kept: _Mask) -> _Mask:
    """Returns by task whether a wait, a pin, staff or a setup's needs may hold its run's start."""
    tasks, needs, recipe = shop.tasks, shop.resources.needs, recipes(shop)
    is_bound = (tasks.max_wait < NEVER) | (tasks.pin_machine != NONE)
    is_bound[shop.lags.task] = True
    attended = ~shop.hours.staffed.always_open | shop.hours.pauses
    attended[owners(needs.first)[needs.setup > 0]] = True
    is_attended = np.isin(tasks.stage, shop.machines.stage[attended])
    return np.isin(recipe, recipe[kept & is_bound]) | is_attended
