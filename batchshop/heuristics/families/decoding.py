"""Plans from an order of jobs, or from batches."""

from collections.abc import Sequence

from batchshop.instances.families import Shop
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.families import Plan, Timeline, lay_out


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    return order


def from_batches(shop: Shop, batches: list[list[int]]) -> Schedule:
    """Exactly those batches, which a plan would refill, with jobs first in, first out."""
    leaves, done = [0.0], [0.0] * len(shop)
    clock = 0.0
    for batch in batches:
        leaves.append(leaves[-1] + shop.batch_time[shop.family[batch[0]]])
        for job in batch:
            done[job] = clock = max(clock, leaves[-1]) + shop.time[job]
    return lay_out(shop, Timeline(batches, leaves[1:], done))
