"""The run of least reduced cost for each leader, by a knapsack over the pieces in order of time."""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats
from batchshop.proofs.general.branch_and_price.oven import Oven
from batchshop.solvers.kernels.compiled import kernel


@kernel
def cheapest_runs(
    oven: Oven, cost: Floats, profit: Floats, least: Floats, holds: NDArray[np.bool_]
) -> None:
    """Fills in each leader's `least` reduced cost, and the pieces that such a run `holds`.

    A run pays `cost[leader, its longest piece]`, and earns `profit[leader, piece]` for each piece.
    """
    count = len(oven.time)
    best = np.empty(oven.capacity + 1)  # by room: what the pieces so far can earn in it
    taken = np.empty((count, oven.capacity + 1), np.bool_)
    for leader in range(count):
        room, longest, last = oven.capacity - oven.size[leader], leader, -1
        best[:] = 0.0
        least[leader] = cost[leader, leader] - profit[leader, leader]
        for place in range(count):
            piece = oven.by_time[place]
            size, earned = oven.size[piece], profit[leader, piece]
            taken[place, :] = False
            if piece <= leader or size > room or oven.family[piece] != oven.family[leader]:
                continue
            paid = cost[leader, piece if oven.time[piece] > oven.time[leader] else leader]
            value = paid - profit[leader, leader] - earned - best[room - size]
            if value < least[leader]:
                least[leader], longest, last = value, piece, place
            for space in range(room, size - 1, -1):
                if best[space - size] + earned > best[space]:
                    best[space], taken[place, space] = best[space - size] + earned, True
        holds[leader, leader] = holds[leader, longest] = True
        room -= oven.size[longest]
        for place in range(last - 1, -1, -1):
            if taken[place, room]:
                holds[leader, oven.by_time[place]] = True
                room -= oven.size[oven.by_time[place]]
