"""Priority rules, each of which gives an order of the jobs."""

import math
from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, owners
from batchshop.instances.general.ticks import FAR, NEVER
from batchshop.instances.grid import Floats, Ints

_BOTTLENECK_POWER = 4  # of a stage's relative load, so that only those near the busiest count
_CAMPAIGN = 2.5  # the factor under the root of a campaign's length
_LEAST_WEIGHT = 1e-3  # of the mean, so that a job of no weight has a finite priority
_NO_DUE_DATE = 10  # horizons


def static_orders(shop: Shop) -> list[Ints]:
    """Returns the jobs' orders by the static rules, first the one that suits the objective."""
    return [priority.argsort(kind="stable") for priority in _priorities(shop)]


def in_campaigns(shop: Shop, order: Ints, length: float) -> Ints:
    """Returns the order with each stretch of so many jobs sorted by family, to save setups.

    The family is that at the job's bottleneck. Every second stretch is sorted downwards, so that it
    begins as the one before it ends.
    """
    _, load = stage_loads(shop)
    scarcest = np.lexsort((-load[shop.tasks.stage], shop.tasks.job))[_first_tasks(shop)]
    family, rank = shop.tasks.family[scarcest], order.argsort()
    stretch = rank // length
    return np.lexsort((rank, np.where(stretch % 2, -family, family), stretch))


def _first_tasks(shop: Shop) -> Ints:
    """Returns each job's first task; any task for a job that history has finished."""
    return shop.jobs.first_task[:-1].clip(max=shop.task_count - 1)


def as_before(shop: Shop) -> Ints:
    """Returns the jobs by their first starts in the previous plan, with new jobs last."""
    start = np.full(len(shop), NEVER)
    np.minimum.at(start, shop.tasks.job[owners(shop.previous.first)], shop.previous.start)
    return start.argsort(kind="stable")


def made_possible(shop: Shop, order: Ints) -> Ints:
    """Returns the order with jobs under way or pinned first, and each after those it waits for."""
    tasks, holds = shop.tasks, shop.resources.holds
    wait_has_begun = (tasks.step > 0) & (tasks.ready[:, 0] + tasks.max_wait < FAR)
    pressed = wait_has_begun | (tasks.pin_machine != NONE)
    pressed[shop.lags.task[(shop.lags.earlier == NONE) & (shop.lags.since > 0)]] = True
    pressed[owners(holds.first)[holds.inherited > 0]] = True
    order = order[np.argsort(~np.isin(order, tasks.job[pressed]), kind="stable")]
    if not len(shop.after):
        return order
    rank, depth = order.argsort(), np.zeros(len(shop), np.int64)
    for job in reversed(list(TopologicalSorter(shop.earlier_jobs).static_order())):
        earlier = shop.earlier_jobs.get(job, [])
        rank[earlier] = np.minimum(rank[earlier], rank[job])
        depth[earlier] = np.maximum(depth[earlier], depth[job] + 1)
    return np.lexsort((-depth, rank))


def usual_campaign(shop: Shop) -> float:
    """Returns how many jobs `in_campaigns` should sort at a time.

    Setups fall with that length and delays rise with it, so it goes by a square root.
    """
    families = shop.stages.families[shop.group_stage[shop.stages.setup_time.used]].max(initial=0)
    return max(math.sqrt(_CAMPAIGN * len(shop) * families), 1.0)


def _priorities(shop: Shop) -> list[Floats]:
    """Returns each rule's priorities by job, as times: the lowest goes first."""
    tasks, jobs, price, first = shop.tasks, shop.jobs, shop.price, _first_tasks(shop)
    route = np.where(tasks.piece == 0, shop.shortest + tasks.min_wait, 0)
    work, far = np.bincount(tasks.job, route, len(shop)).astype(float), float(shop.horizon)
    by_slack = np.minimum(jobs.due, far) - work
    by_wspt = work / _relative_weights(shop)
    by_tail = 2 * shop.shortest[first] - work
    priorities = [by_slack, by_slack + by_wspt, by_wspt, by_tail]
    if not (price.weighted_tardiness or price.tardy_jobs or price.max_tardiness):
        priorities = [by_wspt, by_tail] if price.weighted_completion else [by_tail, by_wspt]
    if jobs.release.any():
        priorities.append(jobs.release + by_wspt)
    if price.weighted_earliness:
        priorities.insert(0, by_slack)
    latest_start = np.minimum(jobs.deadline - work, shop.latest_start[first])
    if (pressing := latest_start < min(far, FAR)).any():  # deadlines go before the objective
        usual, *others = priorities
        pressing_first = np.where(pressing, latest_start - 2 * far, usual)
        priorities = [pressing_first, usual, np.minimum(usual, latest_start), *others]
    return priorities


def _relative_weights(shop: Shop) -> Floats:
    return np.maximum(shop.jobs.weight / (shop.jobs.weight.mean() or 1), _LEAST_WEIGHT)


def stage_loads(shop: Shop) -> tuple[Floats, Floats]:
    """Returns by task the time that it takes of its whole stage, and by stage the sum of those."""
    time, stages = shop.stage_time, len(shop.stages.is_oven)
    return time, np.bincount(shop.tasks.stage, time, stages).astype(float)


def apparent_tardiness_cost(shop: Shop, length: float, look_ahead: float) -> Ints:
    """Returns the order of the ATC rule, on one machine that stands for the bottlenecks.

    That machine is busy for `length`. Next is the released job with the most weight for its time,
    discounted by exp(-slack / K). K is the time of `look_ahead` typical jobs.
    """
    jobs, (time, load) = shop.jobs, stage_loads(shop)
    share = time * (load / load.max())[shop.tasks.stage] ** _BOTTLENECK_POWER
    share = np.bincount(shop.tasks.job, share, len(shop))
    busy = share * length / share.sum()
    rank = (np.log(share.clip(min=1e-300)) - np.log(_relative_weights(shop))).tolist()
    lead = heads_and_tails(shop).done - jobs.release
    latest = np.zeros_like(lead)
    if shop.price.weighted_tardiness:
        latest = jobs.due.clip(max=_NO_DUE_DATE * shop.horizon) - lead
    scale, latest_start = look_ahead * busy.mean(), latest.tolist()
    coming = sorted(zip(jobs.release.tolist(), range(len(shop)), strict=True), reverse=True)
    # In logarithms, time shifts all jobs with slack alike, so heaps keep their order.
    early: list[tuple[float, int]] = []  # the released jobs that have slack, by priority
    by_date: list[tuple[float, int]] = []  # the same, by when it runs out
    late: list[tuple[float, int]] = []  # those that have none, by priority
    order, taken, now = list[int](), [False] * len(shop), 0.0
    while len(order) < len(shop):
        if len(order) + len(coming) == len(shop):
            now = max(now, coming[-1][0])
        while coming and coming[-1][0] <= now:
            _, job = coming.pop()
            heappush(early, (rank[job] + latest_start[job] / scale, job))
            heappush(by_date, (latest_start[job], job))
        while by_date and by_date[0][0] <= now:
            _, job = heappop(by_date)
            heappush(late, (rank[job], job))
        while early and (taken[early[0][1]] or latest_start[early[0][1]] <= now):
            heappop(early)
        while late and taken[late[0][1]]:
            heappop(late)
        late_goes_first = late and (not early or late[0][0] <= early[0][0] - now / scale)
        _, job = heappop(late if late_goes_first else early)
        order.append(job)
        taken[job], now = True, now + busy[job]
    return np.array(order)
