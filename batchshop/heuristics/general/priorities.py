"""Priority rules, each of which gives an order of the jobs."""

import math
from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE, owners
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints

_BOTTLENECK_POWER = 4


def static_orders(shop: Shop) -> list[Ints]:
    return [priority.argsort(kind="stable") for priority in _priorities(shop)]


def in_campaigns(shop: Shop, order: Ints, length: float) -> Ints:
    """Each stretch of so many jobs sorted by their family at the bottleneck, which saves setups."""
    _, load = stage_loads(shop)
    scarcest = np.lexsort((-load[shop.tasks.stage], shop.tasks.job))[_first_tasks(shop)]
    family, rank = shop.tasks.family[scarcest], order.argsort()
    stretch = rank // length
    return np.lexsort((rank, np.where(stretch % 2, -family, family), stretch))


def _first_tasks(shop: Shop) -> Ints:
    """By job; any for one that history has finished."""
    return shop.jobs.first_task[:-1].clip(max=shop.task_count - 1)


def as_before(shop: Shop) -> Ints:
    """By their first starts in the previous plan, with new jobs last."""
    start = np.full(len(shop), NEVER)
    np.minimum.at(start, shop.tasks.job[owners(shop.previous.first)], shop.previous.start)
    return start.argsort(kind="stable")


def made_possible(shop: Shop, order: Ints) -> Ints:
    """Jobs that are under way or pinned go first, and each goes after those that it waits for."""
    tasks, holds = shop.tasks, shop.resources.holds
    pressed = ((tasks.step > 0) & (tasks.ready[:, 0] + tasks.max_wait < NEVER // 2)) | (
        tasks.pin_machine != NONE
    )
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
    """Setups fall with a stretch's length and delays rise with it, so it goes by a square root."""
    families = shop.stages.families[shop.stages.setup_time.used].max(initial=0)
    return max(math.sqrt(2.5 * len(shop) * families), 1.0)


def _priorities(shop: Shop) -> list[Floats]:
    """By job, as times: the lowest goes first. The one that suits the objective comes first."""
    tasks, jobs, price, first = shop.tasks, shop.jobs, shop.price, _first_tasks(shop)
    route = (tasks.piece == 0) * (shop.shortest + tasks.min_wait)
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
    if (pressing := latest_start < min(far, NEVER / 2)).any():  # musts go before wishes
        priorities[1:1] = [np.minimum(priorities[0], latest_start)]
        priorities[:0] = [np.where(pressing, latest_start - 2 * far, priorities[0])]
    return priorities


def _relative_weights(shop: Shop) -> Floats:
    return np.maximum(shop.jobs.weight / (shop.jobs.weight.mean() or 1), 1e-3)


def stage_loads(shop: Shop) -> tuple[Floats, Floats]:
    """By task, the time that it takes of its whole stage; and by stage, the sum of those."""
    speed = np.bincount(shop.machines.stage, shop.machines.capacity.clip(min=1).astype(float))
    time = shop.shortest * shop.tasks.size.clip(min=1).astype(float) / speed[shop.tasks.stage]
    return time, np.bincount(shop.tasks.stage, time, len(speed)).astype(float)


def apparent_tardiness_cost(shop: Shop, length: float, look_ahead: float) -> Ints:
    """The ATC rule, on one machine that stands for the bottlenecks and is busy for that length.

    Next is the released job with the most weight for its time, discounted by exp(-slack / K). K is
    the time of `look_ahead` typical jobs.
    """
    jobs, (time, load) = shop.jobs, stage_loads(shop)
    share = time * (load / load.max())[shop.tasks.stage] ** _BOTTLENECK_POWER
    share = np.bincount(shop.tasks.job, share, len(shop))
    busy = share * length / share.sum()
    rank = (np.log(share.clip(min=1e-300)) - np.log(_relative_weights(shop))).tolist()
    lead = heads_and_tails(shop).done - jobs.release
    latest = (
        jobs.due.clip(max=10 * shop.horizon) - lead if shop.price.weighted_tardiness else 0 * lead
    )
    scale, latest_start = look_ahead * busy.mean(), latest.tolist()
    coming = sorted(zip(jobs.release.tolist(), range(len(shop)), strict=True), reverse=True)
    early, by_date, late = (
        list[tuple[float, int]](),
        list[tuple[float, int]](),
        list[tuple[float, int]](),
    )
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
        _, job = heappop(
            late if late and (not early or late[0][0] <= early[0][0] - now / scale) else early
        )
        order.append(job)
        taken[job], now = True, now + busy[job]
    return np.array(order)
