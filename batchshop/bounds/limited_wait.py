"""Lower bounds for limited-wait, from the machine's load and from bin packing."""

import bisect
import math

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.instances.limited_wait import Shop

_NOISE = 1e-9


def lower_bounds(shop: Shop) -> dict[str, float]:
    """LB1-LB3 are the paper's. `packing` and `idle` count the batches that the wait forces."""
    time = np.sort(shop.time)[::-1]
    full_batches = math.ceil(len(shop) / shop.capacity)
    batches = fewest_batches(shop)
    return {
        "LB1": shop.batch_time + time.sum(),
        "LB2": full_batches * shop.batch_time + time[-1],
        "LB3": _work_left(shop, time, full_batches, math.inf),
        "packing": _work_left(shop, time, batches, shop.max_wait),
        "idle": _idle(shop, time, batches),
    }


def fewest_batches(shop: Shop) -> int:
    """No schedule has fewer batches.

    If k batches are enough, then they are with the k longest jobs each last in one: swapping a
    longer job into the last place only shortens queues. The other jobs must then pack into k bins
    of size max_wait.
    """
    time = np.sort(shop.time)[::-1]
    counts = range(math.ceil(len(shop) / shop.capacity), len(shop) + 1)
    first = bisect.bisect_left(counts, True, key=lambda k: _fewest_bins(time[k:], shop) <= k)
    return counts[first]


def _fewest_bins(items: Floats, shop: Shop) -> float:
    """A bin-packing bound from dual feasible functions (Fekete and Schepers, 2001)."""
    room = shop.max_wait
    if not items.any():
        return 0
    if items.max() > room:
        return math.inf
    share = items / room
    # A bin holds at most k items above 1 / (k + 1); rounding down by that keeps its sum within 1.
    rounded = max(
        np.maximum(np.ceil(share * (k + 1) - _NOISE) - 1, 0).sum() / k for k in range(1, 21)
    )
    return math.ceil(max(share.sum(), rounded) - _NOISE)


def _work_left(shop: Shop, time: Floats, batches: int, wait: float) -> float:
    """Batch j leaves the oven at j * t or later; all work not in earlier batches comes after.

    Those j - 1 batches hold at most the (j - 1) * b longest jobs, and at most the j - 1 longest
    with a full queue before each. With no limit on the wait, this is the full-batch LPT makespan.
    """
    longest = np.concatenate([[0.0], np.cumsum(time)])
    before = np.arange(batches)
    held = longest[np.minimum(before * shop.capacity, len(time))]
    if math.isfinite(wait):
        held = np.minimum(held, longest[before] + before * wait)
    return float(np.max((before + 1) * shop.batch_time + np.maximum(longest[-1] - held, time[-1])))


def _idle(shop: Shop, time: Floats, batches: int) -> float:
    """The machine ends a batch within max_wait + its longest job, then idles until the next."""
    idle = np.maximum(shop.batch_time - shop.max_wait - time[: batches - 1], 0)
    return float(shop.batch_time + time.sum() + idle.sum())
