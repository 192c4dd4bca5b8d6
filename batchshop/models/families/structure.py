"""What the models of families share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from batchshop.instances.families import Shop
from batchshop.models.labels import renumbered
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


def schedule_of(
    shop: Shop, batches: Sequence[list[int]], done: list[float], leaves: Sequence[float] = ()
) -> Schedule:
    """Batches keep their numbers. Unless they have times, the oven runs them without a pause."""
    numbers = [number for number, batch in enumerate(batches) if batch]
    batches = [batches[number] for number in numbers]
    unpaused = accumulate(float(shop.batch_time[shop.family[batch[0]]]) for batch in batches)
    ends = [leaves[number] for number in numbers] if leaves else list(unpaused)
    return renumbered(lay_out(shop, Timeline(batches, ends, done)), [k + 1 for k in numbers])
