"""Lower bounds for serial-batch: stage loads with heads and tails, and Johnson's relaxation."""

import math

import numpy as np

from batchshop.bounds.johnson import johnson_order
from batchshop.instances.grid import Ints
from batchshop.instances.serial_batch import Shop


def lower_bounds(shop: Shop) -> dict[str, float]:
    """LB1 is the paper's bound (2)."""
    stronger = {
        "longest-lot": float((shop.run + shop.tail).max()),
        "stage-1": _stage_1(shop),
        "pigeonhole": _pigeonhole(shop),
        "stage-2": _stage_2(shop),
        "johnson": _johnson(shop),
    }
    return {"LB1": _paper(shop)} | {name: shop.grid.round_up(b) for name, b in stronger.items()}


def lot_order(shop: Shop) -> Ints:
    """Johnson's order with each stage merged into one fast machine."""
    return johnson_order(shop.run * shop.machines[1], shop.count * shop.time2 * shop.machines[0])


def _paper(shop: Shop) -> float:
    load = float(shop.run.sum()) / shop.instance.machines[0]
    if shop.grid.exact:
        # The ceiling is to whole numbers for whole times, and otherwise to the data's decimals.
        parts = shop.grid.step.numerator
        load = min(math.ceil(load * parts * (1 - 1e-14)) / parts, math.ceil(load))
    return load + float(shop.time2.min())


def _stage_1(shop: Shop) -> float:
    """Each stage-1 machine ends with some lot, whose jobs still need stage 2.

    Some optimal schedule uses every machine, since a lot moved to an empty one is released no
    later. The k-th of them from the end is followed by its own tail, and by the work of k lots.
    """
    first, second = shop.machines
    own = np.sort(shop.tail)[:first]
    shared = np.cumsum(np.sort(shop.count * shop.time2)[:first]) / second
    return float(shop.run.sum() + np.maximum(own, shared).sum()) / first


def _pigeonhole(shop: Shop) -> float:
    """Of the q * m + r longest lots, the r fullest stage-1 machines hold r * (q + 1) or more."""
    machines, longest = shop.machines[0], np.sort(shop.run)[::-1]
    taken = np.arange(1, len(shop) + 1)
    rounds, fullest = (taken - 1) // machines + 1, (taken - 1) % machines + 1
    work = np.concatenate([[0.0], np.cumsum(longest)])
    load = (work[taken] - work[taken - fullest * rounds]) / fullest
    return float(load.max() + shop.tail.min())


def _stage_2(shop: Shop) -> float:
    """Stage 2's load, and the idle time of its k-th machine until k jobs have been released."""
    machines = shop.machines[1]
    order = np.argsort(shop.run)
    heads = np.repeat(shop.run[order], shop.count[order])[:machines]
    return float(shop.count @ shop.time2 + heads.sum()) / machines


def _johnson(shop: Shop) -> float:
    """Lots in order of release are a schedule for two fast machines, where Johnson is optimal."""
    order = lot_order(shop)
    released = np.cumsum(shop.run[order]) / shop.machines[0]
    work_left = np.cumsum((shop.count * shop.time2)[order][::-1])[::-1] / shop.machines[1]
    return float((released + work_left).max())
