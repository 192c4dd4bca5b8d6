"""The LPT rule for batches: each job, longest first, joins the batch with the shortest queue.

A batch's queue is the time of all its jobs but the longest, which is how long that job waits.
Results call this heuristic `dealing`.
"""

import heapq

import numpy as np

from batchshop.bounds.limited_wait import fewest_batches
from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan
from batchshop.solvers.search import Search


def run(shop: Shop, search: Search[Plan]) -> None:
    """Offers the plans with the fewest batches by the bound, and one less for a short last one."""
    fewest = fewest_batches(shop)
    for count in (max(fewest - 1, 1), fewest):
        search.offer(lpt(shop, count))
        if search.stopped:
            return


def lpt(shop: Shop, count: int) -> Plan:
    """Returns batches that the `count` longest jobs each end, and more for jobs that fit none."""
    time = shop.time.tolist()
    order = np.argsort(-shop.time, kind="stable").tolist()
    batches = [[job] for job in order[:count]]
    queues = [(0.0, -number) for number in reversed(range(count)) if shop.capacity > 1]
    leftover: list[list[int]] = []
    leftover_queue = 0.0
    for job in order[count:]:
        if queues and queues[0][0] + time[job] <= shop.max_wait:
            queue, number = heapq.heappop(queues)
            batches[-number].append(job)
            if len(batches[-number]) < shop.capacity:
                heapq.heappush(queues, (queue + time[job], number))
        elif (
            leftover
            and len(leftover[-1]) < shop.capacity
            and leftover_queue + time[job] <= shop.max_wait
        ):
            leftover[-1].append(job)
            leftover_queue += time[job]
        else:
            leftover.append([job])
            leftover_queue = 0.0
    return sorted(batches + leftover, key=lambda batch: -sum(time[job] for job in batch))
