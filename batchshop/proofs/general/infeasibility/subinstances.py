"""A shop with some of its rules lifted.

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
    Hours,
    Resources,
    owners,
)
from batchshop.instances.general.eligibility import first_equal
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.general.values import MOST_STEPS
from batchshop.instances.grid import Ints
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
        return self.rule in ("deadline", "max_wait", "within", "fixed")


def limits_of(shop: Shop) -> list[Limit]:
    """Returns all of the shop's rules that can leave it without a schedule."""
    tasks, hours, (amounts, needs, holds) = shop.tasks, shop.hours, shop.resources
    steps = np.stack([tasks.job, tasks.step, tasks.piece], 1)
    waits = np.unique(steps[tasks.max_wait < NEVER, :2], axis=0)
    lags = np.unique(steps[shop.lags.task, :2], axis=0)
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
        *(Limit("within", job, step) for job, step in lags.tolist()),
        *(Limit("fixed", *each) for each in steps[tasks.pin_machine != NONE].tolist()),
        *(Limit(rule, owner) for rule, own in numbers.items() for owner in own.tolist()),
    ]


def with_only(shop: Shop, limits: Iterable[Limit]) -> Shop:
    """Returns the shop with these rules, and with every other of their kinds lifted."""
    tasks, machines, (amounts, needs, holds) = shop.tasks, shop.machines, shop.resources
    kept = defaultdict[Rule, list[int]](list)
    for rule, owner, step, piece in limits:
        key = (owner * MOST_STEPS + step) * MOST_STEPS + piece
        kept[rule].append(key if rule in ("max_wait", "within", "fixed") else owner)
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
        lags=shop.lags.where(np.isin(steps[shop.lags.task], kept["within"])),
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
