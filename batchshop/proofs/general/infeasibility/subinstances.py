"""Relaxed subinstances: a shop with some rules lifted, or some jobs left out.

If such a relaxation has no schedule, the shop has none.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import (
    NONE,
    Calendars,
    Holds,
    Hours,
    Jobs,
    Previous,
    Resources,
    Tasks,
    owners,
)
from batchshop.instances.general.eligibility import first_equal
from batchshop.instances.general.setups import SetupTable, setup_table
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.general.values import MOST_STEPS
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.conflict import Rule

_Mask = NDArray[np.bool_]


class Limit(NamedTuple):
    """One rule of the kinds that can leave a shop without a schedule."""

    rule: Rule
    owner: int  # a job, a machine or a resource
    step: int = 0
    piece: int = 0  # of a pinned step

    @property
    def of_job(self) -> bool:
        """Whether its owner is a job."""
        return self.rule in ("deadline", "max_wait", "fixed")


def limits_of(shop: Shop) -> list[Limit]:
    """Returns all of the shop's rules that can leave it without a schedule."""
    tasks, hours, (amounts, needs, holds) = shop.tasks, shop.hours, shop.resources
    steps = np.stack([tasks.job, tasks.step, tasks.piece], 1)
    waits = np.unique(steps[tasks.max_wait < NEVER, :2], axis=0)
    undone = np.diff(shop.jobs.first_task) > 0
    overdrawn = owners(amounts.first)[amounts.amount < 0]
    numbers: dict[Rule, Ints] = {
        "min_load": np.flatnonzero(shop.machines.min_load),
        "open": np.flatnonzero(~hours.open.always_open),
        "staffed": np.flatnonzero(~hours.staffed.always_open),
        "resource": np.unique(np.concatenate([needs.resource, holds.resource, overdrawn])),
    }
    return [
        *(
            Limit("deadline", j)
            for j in np.flatnonzero((shop.jobs.deadline < NEVER) & undone).tolist()
        ),
        *(Limit("max_wait", job, step) for job, step in waits.tolist()),
        *(Limit("fixed", *each) for each in steps[tasks.pin_machine != NONE].tolist()),
        *(Limit(rule, owner) for rule, own in numbers.items() for owner in own.tolist()),
    ]


def with_only(shop: Shop, limits: Iterable[Limit]) -> Shop:
    """Returns the shop with these rules, and with every other of their kinds lifted."""
    tasks, machines, (amounts, needs, holds) = shop.tasks, shop.machines, shop.resources
    kept = defaultdict[Rule, list[int]](list)
    for rule, owner, step, piece in limits:
        key = (owner * MOST_STEPS + step) * MOST_STEPS + piece
        kept[rule].append(key if rule in ("max_wait", "fixed") else owner)
    numbers, steps = (
        np.arange(len(machines.stage)),
        (tasks.job * MOST_STEPS + tasks.step) * MOST_STEPS,
    )
    limited, staffed, loaded = (
        np.isin(numbers, kept[rule]) for rule in ("open", "staffed", "min_load")
    )
    has_deadline = np.isin(np.arange(len(shop)), kept["deadline"])
    is_pinned = np.isin(steps + tasks.piece, kept["fixed"])
    counts = np.isin(np.arange(len(amounts.first) - 1), kept["resource"])
    needed, held = counts[needs.resource], counts[holds.resource]
    return replace(
        shop,
        jobs=shop.jobs._replace(deadline=np.where(has_deadline, shop.jobs.deadline, NEVER)),
        tasks=tasks._replace(
            max_wait=np.where(np.isin(steps, kept["max_wait"]), tasks.max_wait, NEVER),
            pin_machine=np.where(is_pinned, tasks.pin_machine, NONE),
            pin_start=np.where(is_pinned, tasks.pin_start, NONE),
        ),
        machines=machines._replace(
            min_load=machines.min_load * loaded,
            twin=first_equal(map(tuple, np.stack([machines.twin, limited, staffed, loaded], 1))),
        ),
        hours=Hours(
            _only_for(shop.hours.open, limited),
            _only_for(shop.hours.staffed, staffed),
            shop.hours.pauses & staffed,
        ),
        resources=Resources(
            amounts._replace(amount=amounts.amount * counts[owners(amounts.first)]),
            needs._replace(run=needs.run * needed, setup=needs.setup * needed),
            holds._replace(
                amount=holds.amount * held, kept=holds.kept * held, inherited=holds.inherited * held
            ),
        ),
    )


def _only_for(calendars: Calendars, limited: _Mask) -> Calendars:
    windows = [calendars.of(m) if own else [(0, NEVER)] for m, own in enumerate(limited.tolist())]
    opens, closes = np.array([w for own in windows for w in own], np.int64).reshape(-1, 2).T.copy()
    return Calendars(np.cumsum([0, *map(len, windows)]), opens, closes)


def with_jobs(shop: Shop, jobs: Ints) -> Shop:
    """Returns a shop of these jobs, in rising order, that has a schedule if the whole has.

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
    no_entries = np.zeros(len(job) + 1, np.int64)
    rows = tuple(shop.instance.jobs[each] for each in jobs.tolist())
    return replace(
        shop,
        instance=shop.instance.model_copy(update={"jobs": rows}),
        jobs=Jobs._make(each[jobs] for each in shop.jobs)._replace(first_task=first_task),
        tasks=tasks._replace(job=job, before=number[tasks.before], after=number[tasks.after]),
        stages=shop.stages._replace(setup_time=_eased_setups(shop, kept)),
        machines=shop.machines._replace(min_load=_eased_loads(shop, kept)),
        resources=shop.resources._replace(holds=Holds(no_entries, *np.zeros((4, 0), np.int64))),
        previous=Previous(no_entries, *np.zeros((2, 0), np.int64)),
    )


def recipes(shop: Shop) -> Ints:
    """Returns a number for each task's stage and its family there."""
    return shop.tasks.stage * int(shop.stages.families.max()) + shop.tasks.family


def _eased_loads(shop: Shop, kept: _Mask) -> Ints:
    """Returns each min_load, but 0 at a stage where some family has lost a part."""
    recipe = recipes(shop)
    split = shop.tasks.stage[kept & np.isin(recipe, recipe[~kept])]
    return shop.machines.min_load * ~np.isin(shop.machines.stage, split)


def _eased_setups(shop: Shop, kept: _Mask) -> SetupTable:
    """Returns the setups, each no longer than the shortest after a family that is left out."""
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
    """Returns each max_wait, plus what the run before it may lose with its longest piece.

    Such a run can keep its end by starting later, unless a wait before it holds its start.
    """
    tasks, recipe = shop.tasks, recipes(shop)
    longest = np.zeros(recipe.max() + 1, np.int64)
    np.maximum.at(longest, recipe[~kept], tasks.time[~kept].max(axis=1))
    held = np.isin(recipe, recipe[kept & (tasks.max_wait < NEVER)])
    lost = (longest[recipe] - shop.shortest).clip(min=0) * held * shop.stages.is_oven[tasks.stage]
    return np.minimum(tasks.max_wait + lost[tasks.before[:, 0]] * (tasks.step > 0), NEVER)
