"""The run of least reduced cost for each head, by a knapsack over the pieces in order of time."""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats
from batchshop.proofs.general.lateness.oven import Oven
from batchshop.solvers.compiled import kernel


@kernel
def cheapest_runs(
    oven: Oven, cost: Floats, profit: Floats, least: Floats, holds: NDArray[np.bool_]
) -> None:
    """Fills in each head's `least` reduced cost, and the pieces that such a run `holds`.

    A run pays `cost[head, its longest piece]`, and earns `profit[head, piece]` for each piece.
    """
    count = len(oven.time)
    best = np.empty(oven.capacity + 1)  # by room: what the pieces so far can earn in it
    taken = np.empty((count, oven.capacity + 1), np.bool_)
    for head in range(count):
        room, longest, last = oven.capacity - oven.size[head], head, -1
        best[:] = 0.0
        least[head] = cost[head, head] - profit[head, head]
        for place in range(count):
            piece = oven.by_time[place]
            size, earned = oven.size[piece], profit[head, piece]
            taken[place, :] = False
            if piece <= head or size > room or oven.family[piece] != oven.family[head]:
                continue
            paid = cost[head, piece if oven.time[piece] > oven.time[head] else head]
            value = paid - profit[head, head] - earned - best[room - size]
            if value < least[head]:
                least[head], longest, last = value, piece, place
            for space in range(room, size - 1, -1):
                if best[space - size] + earned > best[space]:
                    best[space], taken[place, space] = best[space - size] + earned, True
        holds[head, head] = holds[head, longest] = True
        room -= oven.size[longest]
        for place in range(last - 1, -1, -1):
            if taken[place, room]:
                holds[head, oven.by_time[place]] = True
                room -= oven.size[oven.by_time[place]]
