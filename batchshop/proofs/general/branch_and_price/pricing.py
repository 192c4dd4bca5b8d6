"""The run of least reduced cost for each leader, by a knapsack over the pieces in order of time."""

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.grid import Floats
from batchshop.proofs.general.branch_and_price.oven import Oven
from batchshop.proofs.knapsack import add_item
from batchshop.solvers.kernels.compiled import kernel


@kernel
def cheapest_runs(
    oven: Oven, cost: Floats, profit: Floats, least: Floats, holds: NDArray[np.bool_]
) -> None:
    """Fills in each leader's `least` reduced cost, and the pieces that such a run `holds`.

    A run pays `cost[leader, its longest piece]`, and earns `profit[leader, piece]` for each piece.
    """
    count = len(oven.time)
    best = np.empty((count, oven.capacity + 1))  # by items so far, and room
    items = np.empty(count, np.int64)
    for load in range(oven.capacity + 1):
        best[0, load] = 0.0
    for leader in range(count):
        room, rows = oven.capacity - oven.size[leader], 0
        longest, rows_before_longest = leader, 0
        least[leader] = cost[leader, leader] - profit[leader, leader]
        for piece in oven.by_time:  # each is tried as the longest, and then becomes an item
            size, earned = oven.size[piece], profit[leader, piece]
            if piece <= leader or size > room or oven.family[piece] != oven.family[leader]:
                continue
            paid = cost[leader, piece if oven.time[piece] > oven.time[leader] else leader]
            value = paid - profit[leader, leader] - earned - best[rows, room - size]
            if value < least[leader]:
                least[leader], longest, rows_before_longest = value, piece, rows
            if earned > 0:
                add_item(best, rows, size, earned, room)
                items[rows], rows = piece, rows + 1
        holds[leader, leader] = holds[leader, longest] = True
        room -= oven.size[longest]
        for row in range(rows_before_longest - 1, -1, -1):
            if best[row + 1, room] > best[row, room]:
                holds[leader, items[row]] = True
                room -= oven.size[items[row]]
