"""The 0-1 knapsack by Bellman's recursion, one item at a time, for the kernels that price runs.

Row k of a table has the most that the first k items earn in each amount of room, and row 0 is all
zeros. So an item is in a best filling if its row beats the row before at the room that is left.
"""

from batchshop.instances.grid import Floats
from batchshop.solvers.kernels.compiled import inlined


@inlined
def add_item(best: Floats, row: int, size: int, profit: float, room: int) -> None:
    """Fills the row after `row`, up to the room, for one more item."""
    without, with_item, size = best[row], best[row + 1], min(size, room + 1)
    for load in range(size):
        with_item[load] = without[load]
    left_out, fits = without[size:], with_item[size:]  # slices, so that the loop is vectorised
    for load in range(room + 1 - size):
        fits[load] = max(left_out[load], without[load] + profit)
