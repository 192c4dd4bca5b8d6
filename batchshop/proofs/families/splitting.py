"""A bound that prices the oven and the machine together, by splitting each job's weight.

The cost is linear in the weights. So for any split, it is at least the oven's bound (`by-family`)
on one part plus the machine's (LB3) on the rest. That sum is concave in the split, and ascent
along averaged supergradients finds a good one.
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
_MEMORY = 0.7
_ASCENTS = (100, 3000)  # steps


def ascents(shop: Shop, search: Search[Plan]) -> Generator[None, None, Floats]:
    """Proves the bounds of a short ascent and a long one. Returns the machine's share."""
    for steps in _ASCENTS:
        for step, (bound, share) in enumerate(ascend(shop, steps), 1):
            if step % 50 == 0 or step == steps or search.stopped:
                search.prove(bound * (1 - 1e-12))
            if search.stopped:
                return share
        yield
    return share


def ascend(shop: Shop, steps: int) -> Iterator[tuple[float, Floats]]:
    """After each step, the best bound so far and the machine's share of the weights in it."""
    weight, first_release = shop.weight, shop.batch_time.min()
    share, direction = weight / 2, np.zeros(len(shop))
    best = 0.0, share
    for length in weight.mean() * np.geomspace(_FIRST_STEP, _LAST_STEP, steps):
        rest = weight - share
        by_oven = grwc(shop, rest).release + time_in_batch(shop, rest)
        by_machine = first_release + wspt_completion(shop.time, share)
        bound = float(rest @ by_oven + share @ by_machine)
        if bound > best[0]:
            best = bound, share
        yield best
        direction = _MEMORY * direction + by_machine - by_oven
        size = np.sqrt(np.mean(direction**2))
        if not size:
            return
        share = np.clip(share + length / size * direction, 0, weight)
