"""Decoding an order of jobs, or a list of batches, into a plan."""

from collections.abc import Sequence

from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    """Returns the batches of next fit: each takes jobs while the capacity and the wait allow."""
    time = shop.time.tolist()
    batches: list[list[int]] = []
    queue = longest = 0.0
    for job in order:
        queue += min(longest, time[job])
        longest = max(longest, time[job])
        if not batches or len(batches[-1]) == shop.capacity or queue > shop.max_wait:
            batches.append([])
            queue, longest = 0.0, time[job]
        batches[-1].append(job)
    return batches


def from_batches(shop: Shop, batches: Plan) -> Plan:
    """Returns the batches themselves, since they are a plan."""
    return batches
