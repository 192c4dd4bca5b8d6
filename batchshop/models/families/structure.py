"""What the models of families share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from batchshop.instances.families import Shop
from batchshop.models.labels import renumbered
from batchshop.models.pins import Pins
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Operation, Schedule
from batchshop.schedules.timing.families import Timeline, lay_out
from batchshop.solvers.backends.protocol import Model


def most_batches(shop: Shop, scope: Scope) -> int:
    """Returns how many batches a model has: the fewest if it is reduced, or else one a job.

    Filling a batch from later ones of its family delays no job.
    """
    return int(shop.batch_counts.sum()) if scope.reduced else len(shop)


def heavier_first(shop: Shop) -> list[list[int]]:
    """Returns chains of jobs that some optimal schedule runs in the order given.

    Two jobs of one family and of equal time can trade places without moving any other, so the
    heavier goes first. With unequal times that is false, even if the heavier is the shorter.
    """
    alike = defaultdict(list)
    for job in np.argsort(-shop.weight, kind="stable").tolist():
        alike[shop.family[job], shop.time[job]].append(job)
    return list(alike.values())


def precedences(shop: Shop) -> Iterator[tuple[int, int]]:
    """Yields each job with the next in its chain of `heavier_first`."""
    for chain in heavier_first(shop):
        yield from pairwise(chain)


def in_chain_order(shop: Shop, order: Sequence[int]) -> list[int]:
    """Returns an order that is no worse, and obeys `heavier_first`."""
    chain_of = {}
    for chain in heavier_first(shop):
        chain_of.update(dict.fromkeys(chain, iter(chain)))
    return [next(chain_of[job]) for job in order]


def schedule_of(
    shop: Shop, batches: Sequence[list[int]], done: list[float], leaves: Sequence[float] = ()
) -> Schedule:
    """Lays out batches under their own numbers, and without a pause unless they have times."""
    numbers = [number for number, batch in enumerate(batches) if batch]
    batches = [batches[number] for number in numbers]
    unpaused = accumulate(float(shop.batch_time[shop.family[batch[0]]]) for batch in batches)
    ends = [leaves[number] for number in numbers] if leaves else list(unpaused)
    return renumbered(lay_out(shop, Timeline(batches, ends, done)), [k + 1 for k in numbers])


def pins_of(
    shop: Shop, model: Model, schedule: Schedule, batches: Mapping[int, list[Operation]]
) -> Pins:
    """Returns the values of `holds` in the batches given, and of `done`."""
    family = {job.id: job.family for job in shop.instance.jobs}
    return Pins(
        [(model.holds[family[batch[0].job], number], 1) for number, batch in batches.items()],
        [(model.done[each.job], each.end) for each in schedule if each.stage == 2],
    )
