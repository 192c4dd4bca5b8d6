"""A bound that prices a batch's weight and the waits inside it together.

`by-family` lets the oven have the heaviest jobs first, and the machine an even mix in each batch.
No batching gives both. A family's batches leave at least a batch time apart, so one that departs
from heaviest first costs the oven at least what it would on an oven of the family's own.

With shares of jobs in batches, that cost plus the waits is convex. So every tangent is a bound,
and its least value is an assignment. The method of Frank and Wolfe (1956) finds a good tangent.
"""

import numpy as np

from batchshop.bounds.families import grwc, ratio, wspt_completion
from batchshop.instances.families import Shop
from batchshop.instances.grid import Floats
from batchshop.solvers.threads import checkpoint

_MOST_WORK = 1e8  # a few seconds; an assignment takes the cube of a family's size
_STEPS = 40
_CLOSE_ENOUGH = 1e-4


def suits(shop: Shop) -> bool:
    sizes = np.bincount(shop.family)
    return bool(1 < shop.capacity < sizes.max() and (sizes**3.0).sum() <= _MOST_WORK)


def bound(shop: Shop, share: Floats) -> float:
    """`share` is the machine's share of the weights, as in `splitting`."""
    weight = shop.weight - share
    total = weight @ grwc(shop, weight).release
    total += share @ (shop.batch_time.min() + wspt_completion(shop.time, share))
    smith = np.argsort(ratio(shop.time, weight), kind="stable")
    for family, batch_time in enumerate(shop.batch_time):
        own = smith[shop.family[smith] == family]
        total += _least_excess(shop.time[own], weight[own], batch_time, shop.capacity)
    return float(total) * (1 - 1e-9)


def _least_excess(time: Floats, weight: Floats, batch_time: float, capacity: int) -> float:
    """Over the oven's optimum, for one family. Its jobs come by Smith's ratio."""
    from scipy.optimize import linear_sum_assignment

    batch = np.arange(len(time)) // capacity  # by seat; only the last batch is short
    seats = np.eye(batch[-1] + 1)[batch]
    shares = seats[np.argsort(np.argsort(-weight))]  # by job, then batch
    delay = batch_time * np.outer(weight, np.arange(batch[-1] + 1))
    best, fixed = -np.inf, weight @ time / 2 - np.vdot(delay, shares)
    for _ in range(_STEPS):
        checkpoint()
        waits = _waits(time, weight, shares)
        slope = delay + waits
        corner = seats[linear_sum_assignment(slope[:, batch])[1]]
        best = max(best, np.vdot(slope, corner) - np.vdot(waits, shares) / 2)
        step = corner - shares
        gain, bend = -np.vdot(slope, step), np.vdot(step, _waits(time, weight, step))
        if gain <= _CLOSE_ENOUGH * np.vdot(waits, shares):
            break
        shares = shares + step * gain / max(bend, gain)
    return float(best + fixed)


def _waits(time: Floats, weight: Floats, shares: Floats) -> Floats:
    """By job and batch: how long it waits there, by its weight, and how it delays the others."""
    before, so_far = (np.cumsum(own[:, None] * shares, axis=0) for own in (time, weight))
    return weight[:, None] * before + time[:, None] * (so_far[-1] - so_far)
