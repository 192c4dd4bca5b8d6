"""Lower bounds for parallel-batch, from relaxations in which jobs may be split between batches."""

import math

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.instances.parallel_batch import Shop

_MOST_COSTS = 400_000  # entries of the transportation table
_FEWEST_GROUPS = 24
_SWEEPS = 6


def lower_bounds(shop: Shop) -> dict[str, float]:
    """A stage's load shared among its ovens, plus the least time at the other stage."""
    least_other = shop.time.min(axis=1)[::-1]
    bounds = {"longest-job": float(shop.time.sum(axis=0).max())}
    for name, load in (("split", _split_load), ("transportation", _transportation_load)):
        by_stage = [load(shop, s) / shop.machines[s] + least_other[s] for s in (0, 1)]
        bounds[name] = shop.objective_grid.round_up(max(by_stage))
    return bounds


def paper_estimate(shop: Shop) -> float:
    """The "lower bound" of the paper's section 3.3, which can exceed the optimum.

    It fills batches from the shortest job, so that the longest jobs are spread over more batches
    than they need.
    """
    order = np.argsort(shop.time[0], kind="stable")
    filled = np.cumsum(shop.size[order])
    edges = np.arange(shop.fewest_batches + 1) * shop.capacity
    firsts = np.searchsorted(filled, edges[:-1], side="right")
    lasts = np.searchsorted(filled, edges[1:])
    members = [order[first : last + 1] for first, last in zip(firsts, lasts, strict=True)]
    ends = np.zeros(len(members))
    for time, ovens in zip(shop.time, shop.machines, strict=True):
        free = np.zeros(ovens)
        for turn, batch in enumerate(np.argsort(ends, kind="stable")):
            length = time[members[batch]].max() * (turn // ovens + 1) ** shop.rate.min()
            ends[batch] = free[turn % ovens] = max(free[turn % ovens], ends[batch]) + length
    return float(ends.max())


def _split_load(shop: Shop, stage: int) -> float:
    """A stage's load if jobs may be split, and fill the batches from the longest job on.

    In no schedule is the k-th longest batch shorter than it is here. The longest batches then take
    the earliest positions, all at the least deterioration.
    """
    order = np.argsort(-shop.time[stage], kind="stable")
    batch = np.arange(shop.fewest_batches)
    filled = np.cumsum(shop.size[order])
    opener = np.searchsorted(filled, batch * shop.capacity * (1 + 1e-11), side="right")
    longest = np.append(shop.time[stage][order], 0.0)[opener]
    return float(longest @ (batch // shop.machines[stage] + 1.0) ** shop.rate.min())


def _transportation_load(shop: Shop, stage: int) -> float:
    """A stage's load, bounded by a transportation problem from jobs to positions.

    A batch lasts at least the mean, over its capacity, of its jobs' own times at its position. By
    weak duality, any dual values of the positions give a bound. They are found by coordinate ascent
    on the decrement from each position's dual value to the next.
    """
    room = shop.machines[stage] * shop.capacity
    positions = math.ceil(shop.size.sum() / room)
    # Where the table would be too large, neighbouring positions all count as the first of them.
    groups = max(_MOST_COSTS // len(shop), _FEWEST_GROUPS)
    firsts = np.arange(1.0, positions + 1)
    if positions > groups:
        firsts = np.unique(np.floor(np.linspace(1, math.sqrt(positions), groups) ** 2))
    cost = shop.time[stage] * firsts[:, None] ** shop.rate
    rooms = np.diff(firsts) * room  # the last group stands for every later position too

    decrements = np.zeros(len(rooms))
    for _ in range(_SWEEPS):
        _sweep(cost, shop.size, np.cumsum(rooms), decrements)
    dual = _position_duals(decrements)
    job_cost = float(shop.size @ (cost + dual[:, None]).min(axis=0))
    # Steep deterioration makes both sums huge, so allow for what cancels between them.
    return max(job_cost * (1 - 1e-13) - float(dual[:-1] @ rooms), 0.0) / shop.capacity


def _position_duals(decrements: Floats) -> Floats:
    return np.append(np.cumsum(decrements[::-1])[::-1], 0.0)


def _sweep(cost: Floats, size: Floats, room_so_far: Floats, decrements: Floats) -> None:
    dual = _position_duals(decrements)
    later = np.minimum.accumulate((cost + dual[:, None])[::-1])[::-1]
    earlier = np.full(len(size), np.inf)
    for position, room in enumerate(room_so_far):
        earlier = np.minimum(earlier, cost[position])
        saving = later[position + 1] - dual[position + 1] - earlier
        order = np.argsort(-saving)
        last_in = min(np.searchsorted(np.cumsum(size[order]), room), len(size) - 1)
        decrements[position] = max(saving[order[last_in]], 0.0)
        earlier += decrements[position]
