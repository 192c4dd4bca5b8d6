"""Relaxed subinstances: a shop with some rules lifted, or some jobs left out.

If such a relaxation has no schedule, the shop has none.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Calendars, Jobs, Tasks
from batchshop.instances.general.setups import SetupTable, setup_table
from batchshop.instances.general.tabulating import first_equal
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.conflict import Rule

_Mask = NDArray[np.bool_]


class Limit(NamedTuple):
    """One rule of the four kinds that can leave a shop without a schedule."""

    rule: Rule
    owner: int  # a job, or a machine
    step: int = 0

    @property
    def of_job(self) -> bool:
        return self.rule in ("deadline", "max_wait")


def limits_of(shop: Shop) -> list[Limit]:
    tasks, machines = shop.tasks, range(len(shop.machines.stage))
    waits = np.stack([tasks.job, tasks.step], 1)[(tasks.max_wait < NEVER) & (tasks.piece == 0)]
    return [
        *(Limit("deadline", job) for job in np.flatnonzero(shop.jobs.deadline < NEVER).tolist()),
        *(Limit("max_wait", job, step) for job, step in waits.tolist()),
        *(Limit("min_load", each) for each in machines if shop.machines.min_load[each]),
        *(Limit("open", each) for each in machines if shop.calendars.of(each) != [(0, NEVER)]),
    ]


def with_only(shop: Shop, limits: Iterable[Limit]) -> Shop:
    """The shop with every other rule of their four kinds lifted."""
    tasks, machines, steps = shop.tasks, shop.machines, int(shop.tasks.step.max()) + 1
    kept: dict[Rule, list[int]] = {"deadline": [], "max_wait": [], "min_load": [], "open": []}
    for rule, owner, step in limits:
        kept[rule].append(owner * steps + step if rule == "max_wait" else owner)
    numbers = np.arange(len(machines.stage))
    limited, loaded = (np.isin(numbers, kept[rule]).tolist() for rule in ("open", "min_load"))
    windows = [shop.calendars.of(m) if limited[m] else [(0, NEVER)] for m in numbers.tolist()]
    opens, closes = np.array([w for own in windows for w in own], np.int64).reshape(-1, 2).T.copy()
    has_deadline = np.isin(np.arange(len(shop)), kept["deadline"])
    has_wait = np.isin(tasks.job * steps + tasks.step, kept["max_wait"])
    return replace(
        shop,
        jobs=shop.jobs._replace(deadline=np.where(has_deadline, shop.jobs.deadline, NEVER)),
        tasks=tasks._replace(max_wait=np.where(has_wait, tasks.max_wait, NEVER)),
        machines=machines._replace(
            min_load=machines.min_load * loaded,
            twin=first_equal(zip(machines.twin.tolist(), limited, loaded, strict=True)),
        ),
        calendars=Calendars(np.cumsum([0, *map(len, windows)]), opens, closes),
    )


def with_jobs(shop: Shop, jobs: Ints) -> Shop:
    """A shop of these jobs, in rising order, that has a schedule if the whole has.

    The others can help these: they fill an oven to its min_load, make a setup shorter, or make a
    run last until the next step is ready. So those three rules are eased by what they could do.
    """
    kept = np.isin(shop.tasks.job, jobs)
    if kept.all():
        return shop
    tasks = Tasks(*(each[kept] for each in shop.tasks._replace(max_wait=_eased_waits(shop, kept))))
    number = np.append(0, kept.cumsum())
    job = np.searchsorted(jobs, tasks.job)
    first_task = np.searchsorted(job, np.arange(len(jobs) + 1))
    rows = tuple(shop.instance.jobs[each] for each in jobs.tolist())
    return replace(
        shop,
        instance=shop.instance.model_copy(update={"jobs": rows}),
        jobs=Jobs._make(each[jobs] for each in shop.jobs)._replace(first_task=first_task),
        tasks=tasks._replace(job=job, before=number[tasks.before], after=number[tasks.after]),
        stages=shop.stages._replace(setup_time=_eased_setups(shop, kept)),
        machines=shop.machines._replace(min_load=_eased_loads(shop, kept)),
    )


def recipes(shop: Shop) -> Ints:
    """By task: a number for its stage and its family there."""
    return shop.tasks.stage * int(shop.stages.families.max()) + shop.tasks.family


def _eased_loads(shop: Shop, kept: _Mask) -> Ints:
    """A min_load holds only at a stage where no family has lost a part."""
    recipe = recipes(shop)
    split = shop.tasks.stage[kept & np.isin(recipe, recipe[~kept])]
    return shop.machines.min_load * ~np.isin(shop.machines.stage, split)


def _eased_setups(shop: Shop, kept: _Mask) -> SetupTable:
    """A run follows the one before it, or one that is left out."""
    tasks, machines, stages = shop.tasks, shop.machines, []
    for stage, used in enumerate(shop.stages.setup_time.used):
        rows: dict[int, Floats] = {}
        if used:
            times, own = shop.setup_times(stage), tasks.stage == stage
            after_absent = times[np.unique(tasks.family[own & ~kept])].min(axis=0, initial=NEVER)
            before = np.union1d(
                tasks.family[own & kept], machines.last_family[machines.stage == stage]
            )
            rows = {family: np.minimum(times[family], after_absent) for family in before.tolist()}
        stages.append(rows)
    table = setup_table(stages, shop.stages.families)
    return table._replace(entry=table.entry.astype(np.int64))


def _eased_waits(shop: Shop, kept: _Mask) -> Ints:
    """A run that loses its longest piece keeps its end, unless a wait before it holds its start."""
    tasks, recipe = shop.tasks, recipes(shop)
    longest = np.zeros(recipe.max() + 1, np.int64)
    np.maximum.at(longest, recipe[~kept], tasks.time[~kept].max(axis=1))
    held = np.isin(recipe, recipe[kept & (tasks.max_wait < NEVER)])
    lost = (longest[recipe] - shop.shortest).clip(min=0) * held * shop.stages.is_oven[tasks.stage]
    return np.minimum(tasks.max_wait + lost[tasks.before[:, 0]] * (tasks.step > 0), NEVER)
