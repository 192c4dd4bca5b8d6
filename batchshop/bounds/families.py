"""Lower bounds for families, from relaxations to the oven alone and to the machine alone."""

from typing import NamedTuple

import numpy as np

from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats, Ints


def lower_bounds(shop: Shop) -> dict[str, float]:
    """LB1-LB3 are the paper's. `by-family` is LB2 with each family's batches kept apart."""
    weight, batches = shop.weight, int(shop.batch_counts.sum())
    oven = float(weight @ grwc(shop, weight).release)
    own_time = float(weight @ shop.time)
    machine = float(weight @ wspt_completion(shop.time, weight))
    return {
        "LB1": oven + own_time,
        "LB2": oven + machine / batches + (batches - 1) / (2 * batches) * own_time,
        "LB3": float(weight.sum() * shop.batch_time.min()) + machine,
        "by-family": oven + float(weight @ time_in_batch(shop, weight)),
    }


class Batching(NamedTuple):
    position: Ints  # by job: its batch's place in the oven's sequence, from 0
    release: Floats  # by job


def ratio(time: Floats, weight: Floats) -> Floats:
    """Smith's ratio, with zero weights last."""
    return np.divide(time, weight, out=np.full(len(time), np.inf), where=weight > 0)


def wspt_completion(time: Floats, weight: Floats) -> Floats:
    """Completion times on one machine in order of Smith's ratio, which is optimal there."""
    order = np.argsort(ratio(time, weight), kind="stable")
    completion = np.empty(len(time))
    completion[order] = np.cumsum(time[order])
    return completion


def grwc(shop: Shop, weight: Floats) -> Batching:
    """GRWC, which is optimal for the oven alone (Uzsoy, 1995).

    Each family fills its batches with its heaviest jobs first. The batches run in Smith's order.
    """
    order = np.lexsort((-weight, shop.family))
    family, counts = shop.family[order], shop.batch_counts
    rank = np.arange(len(shop)) - np.searchsorted(family, family)
    batch = np.empty(len(shop), dtype=np.int64)
    batch[order] = (np.cumsum(counts) - counts)[family] + rank // shop.capacity
    length = np.repeat(shop.batch_time, counts)
    batch_weight = np.bincount(batch, weight).astype(np.float64)
    position = np.argsort(np.argsort(ratio(length, batch_weight), kind="stable"))
    return Batching(position[batch], wspt_completion(length, batch_weight)[batch])


def time_in_batch(shop: Shop, weight: Floats) -> Floats:
    """Times whose weighted sum is a lower bound on the weighted flow time at the machine.

    The jobs of a batch are released together and share the machine. So a family with k batches does
    no better than on k parallel machines, for which Eastman, Even and Isaacs (1964) give a bound.
    """
    order = np.lexsort((ratio(shop.time, weight), shop.family))
    family, time = shop.family[order], shop.time[order]
    before = np.cumsum(time) - time
    before -= before[np.searchsorted(family, family)]
    batches = shop.batch_counts[family]
    result = np.empty(len(shop))
    result[order] = (before + time) / batches + (batches - 1) / (2 * batches) * time
    return result
