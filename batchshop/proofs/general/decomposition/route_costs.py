"""A shop's routes, and each one's share of its job's cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.bounds.general.declining import penalties
from batchshop.bounds.general.heads_and_tails import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.shop import once_a_shop
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.schedules.timing.general.costs import job_cost


class Routes(NamedTuple):
    """The shop's routes, each of which is one piece's tasks. A lot is on its job's first route.

    Like pieces that part only for their last step are all on that route, in order of their starts.
    """

    task: Ints  # by visit
    first_visit: Ints  # by route, with one more entry
    share: Floats  # by task, of its job's cost


@once_a_shop
def routes_of(shop: Shop) -> Routes:
    """Returns the shop's routes. Those of one job pay equal shares of its cost."""
    tasks = shop.tasks
    piece = np.where(part_only_at_the_end(shop)[tasks.job], 0, tasks.piece)
    order = np.lexsort((tasks.step, piece, tasks.job))
    new_job = np.diff(tasks.job[order], prepend=-1) != 0
    new_piece = np.diff(piece[order], prepend=-1) != 0
    first = np.flatnonzero(new_job | new_piece)
    share = 1 / np.bincount(tasks.job[order[first]])[tasks.job]
    return Routes(order, np.append(first, len(order)), share)


def part_only_at_the_end(shop: Shop) -> NDArray[np.bool_]:
    """Returns whether each job's pieces are alike, and are run one by one only at its last step."""
    tasks = shop.tasks
    is_last = tasks.after[:, 0] == tasks.after[:, 1]
    is_plain = is_last & ~shop.stages.is_oven[tasks.stage] & (tasks.max_wait == NEVER)
    others = np.bincount(tasks.job, (tasks.piece > 0) & ~is_plain, len(shop))
    return shop.has_like_pieces & (others == 0)


def cost_of_end(shop: Shop, task: Ints, end: Ints) -> Floats:
    """Returns the least that each task's route costs, without prices, if the task ends then."""
    limits, job = heads_and_tails(shop), shop.tasks.job[task]
    done = np.maximum(end + limits.tail[task], limits.done[job])
    weight = shop.jobs.weight[job] * routes_of(shop).share[task]
    cost = job_cost(shop.price, weight, shop.jobs.due[job], done)
    return np.where(end <= limits.latest_end[task], cost, BARRED)


def penalty_shares(shop: Shop) -> Floats:
    """Returns by task what its route pays in place of a path, if its job is declined."""
    return (penalties(shop)[shop.tasks.job] * routes_of(shop).share).clip(max=BARRED)
