"""A shop with only some of its tasks."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general.arrays import NONE, Holds, Previous, Tasks, owners
from batchshop.instances.general.shop import Shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints


def without_jobs(shop: Shop, absent: NDArray[np.bool_]) -> Shop:
    """Returns the shop in which the marked jobs have no tasks, and add to no term.

    Jobs keep their numbers. No rule is eased, so the others may have lost schedules too.
    """
    if not absent.any():
        return shop
    jobs, kept = shop.jobs, ~absent[shop.tasks.job]
    number = np.concatenate([[0], kept.cumsum(), [NONE]])  # the last is that of NONE
    tasks, lags = (
        Tasks._make(each[kept] for each in shop.tasks),
        shop.lags.where(kept[shop.lags.task]),
    )
    return replace(
        shop,
        jobs=jobs._replace(
            first_task=number[jobs.first_task],
            weight=jobs.weight * ~absent,
            due=np.where(absent, NEVER, jobs.due),
        ),
        tasks=tasks._replace(before=number[tasks.before], after=number[tasks.after]),
        lags=lags._replace(task=number[lags.task], earlier=number[lags.earlier]),
        resources=shop.resources._replace(
            holds=Holds._make(_ranges_of(shop.resources.holds, kept))
        ),
        previous=Previous._make(_ranges_of(shop.previous, kept)),
        after=shop.after[~absent[shop.after].any(axis=1)],
    )


def _ranges_of(table: Holds | Previous, kept: NDArray[np.bool_]) -> list[Ints]:
    """Returns the columns of a table with a range for each task, for the kept tasks alone."""
    first, *columns = table
    own = kept[owners(first)]
    return [np.append(0, np.diff(first)[kept].cumsum()), *(column[own] for column in columns)]
