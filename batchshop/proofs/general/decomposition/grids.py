"""Choosing the grid of a network."""

import math

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.proofs.general.common import origin_of
from batchshop.proofs.general.decomposition.building import Layout

_FINEST = 200  # nodes in a typical task
_NODE_BITS = 26  # so that nodes and lags add up within 32 bits
_COARSER, _STEPS_TRIED = 1.3, 50  # from one range of steps to the next, and how many of each


def finest_layout(
    shop: Shop,
    last_start: Ints,
    most_work: float,
    coarsest: int,
    most_room: int = 0,
    last_step: int = 1,
) -> Layout | None:
    """Returns the layout on about the finest grid that keeps within the work, if any does.

    Among steps of about one size it takes the one that rounds off least, or else `last_step`.
    """

    def rounded_off(step: int) -> int:
        return int((shop.shortest % step).sum())

    starts = float((last_start - heads_and_tails(shop).head).clip(min=1).sum(dtype=float))
    span = int(last_start.max()) + int(shop.tasks.time.max()) - origin_of(shop)
    finest = min(int(np.median(shop.shortest)) // _FINEST, coarsest)
    step = max(finest, int(starts / most_work), span >> _NODE_BITS, 1)
    while step <= coarsest:
        steps = np.linspace(step, step * _COARSER, _STEPS_TRIED).astype(np.int64).tolist()
        step = min(min([*steps, max(step, last_step)], key=rounded_off), coarsest)
        layout = Layout(shop, step, last_start, most_room)
        if layout.work <= most_work:
            return layout
        step = math.ceil(step * _COARSER)
    return None
