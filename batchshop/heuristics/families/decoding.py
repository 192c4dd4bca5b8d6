"""Decoding an order of jobs, or a list of batches, into a plan."""

from collections.abc import Sequence

from batchshop.instances.families import Shop
from batchshop.schedules.timing.families import Batched, Plan


def from_order(shop: Shop, order: Sequence[int]) -> Plan:
    """Returns the order itself, since that is a plan."""
    return order


def from_batches(shop: Shop, batches: list[list[int]]) -> Plan:
    """Returns the plan in which those batches' jobs reach the machine first in, first out."""
    return Batched((job for batch in batches for job in batch), batches)
