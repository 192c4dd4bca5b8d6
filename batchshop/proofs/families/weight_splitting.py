"""Lagrangian decomposition into the oven and the machine: the bound `weight-splitting`.

The objective is linear in the weights w. So for any v with 0 <= v <= w,

    sum(w * C) = sum((w - v) * C) + sum(v * C) >= by-family(w - v) + LB3(v),

where C is the completion times, `by-family` is the oven's bound and LB3 is the machine's. The
machine's weights v are the Lagrangian multipliers. The right side is concave in them, and
subgradient optimisation with momentum finds good ones.
"""

from collections.abc import Generator, Iterator

import numpy as np

from batchshop.bounds.families import grwc, time_in_batch, wspt_completion
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.search import Search

_FIRST_STEP = 0.1  # of the mean weight
_LAST_STEP = 1e-4
_MOMENTUM = 0.7
_ASCENTS = (100, 3000)  # steps


def raise_bound(shop: Shop, search: Search[Plan]) -> Generator[None, None, Floats]:
    """Proves the bounds of a short ascent and a long one. Returns the machine's weights."""
    for steps in _ASCENTS:
        for step, (bound, machine_weight) in enumerate(ascend(shop, steps), 1):
            if step % 50 == 0 or step == steps or search.stopped:
                search.prove(bound * (1 - 1e-12))
            if search.stopped:
                return machine_weight
        yield
    return machine_weight


def ascend(shop: Shop, steps: int) -> Iterator[tuple[float, Floats]]:
    """Yields, after each step, the best bound so far and the machine's weights that give it."""
    weight, first_release = shop.weight, shop.batch_time.min()
    machine_weight, direction = weight / 2, np.zeros(len(shop))
    best = 0.0, machine_weight
    for step_size in weight.mean() * np.geomspace(_FIRST_STEP, _LAST_STEP, steps):
        oven_weight = weight - machine_weight
        by_oven = grwc(shop, oven_weight).release + time_in_batch(shop, oven_weight)
        by_machine = first_release + wspt_completion(shop.time, machine_weight)
        bound = float(oven_weight @ by_oven + machine_weight @ by_machine)
        if bound > best[0]:
            best = bound, machine_weight
        yield best
        direction = _MOMENTUM * direction + by_machine - by_oven
        norm = np.sqrt(np.mean(direction**2))
        if not norm:
            return
        machine_weight = np.clip(machine_weight + step_size / norm * direction, 0, weight)
