"""BBSP, balanced batch and single processing (Shi, Huang and Shi, 2017, section 3)."""

from collections import deque

import numpy as np

from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan, objective
from batchshop.solvers.search import Search


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers BBSP's plan."""
    search.offer(bbsp(shop))


def bbsp(shop: Shop) -> Plan:
    """Returns the better of filling each batch with the shortest jobs left, or with the longest."""
    plans = (_balanced(shop, with_shortest) for with_shortest in (True, False))
    return min(plans, key=lambda plan: objective(shop, plan))


def _balanced(shop: Shop, with_shortest: bool) -> Plan:
    time = shop.time.tolist()
    left = deque(np.argsort(-shop.time, kind="stable").tolist())
    end, take = (-1, left.pop) if with_shortest else (0, left.popleft)
    batches = []
    while left:
        batch, queue = [left.popleft()], 0.0
        while (
            left
            and len(batch) < shop.capacity
            and queue + time[left[end]] <= shop.max_wait
            and queue + time[batch[0]] < shop.batch_time
        ):
            batch.append(take())
            queue += time[batch[-1]]
        batches.append(batch)
    return sorted(batches, key=lambda batch: -sum(time[job] for job in batch))
