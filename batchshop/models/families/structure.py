"""What the models of families share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from batchshop.instances.families import Shop
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.families import Timeline, lay_out


def heavier_first(shop: Shop) -> list[list[int]]:
    """Chains of jobs that some optimal schedule runs in the order given.

    Two jobs of one family and of equal time can trade places without moving any other, so the
    heavier goes first. With unequal times that is false, even if the heavier is the shorter.
    """
    alike = defaultdict(list)
    for job in np.argsort(-shop.weight, kind="stable").tolist():
        alike[shop.family[job], shop.time[job]].append(job)
    return list(alike.values())


def precedences(shop: Shop) -> Iterator[tuple[int, int]]:
    for chain in heavier_first(shop):
        yield from pairwise(chain)


def in_chain_order(shop: Shop, order: Sequence[int]) -> list[int]:
    """An order that is no worse, and obeys `heavier_first`."""
    chain_of = {}
    for chain in heavier_first(shop):
        chain_of.update(dict.fromkeys(chain, iter(chain)))
    return [next(chain_of[job]) for job in order]


def schedule_of(shop: Shop, batches: Sequence[list[int]], done: list[float]) -> Schedule:
    """The oven runs the batches that hold a job, without a pause."""
    batches = [batch for batch in batches if batch]
    leaves = accumulate(float(shop.batch_time[shop.family[batch[0]]]) for batch in batches)
    return lay_out(shop, Timeline(batches, list(leaves), done))
