"""The depth-first search tree of both branching schemes, and their bin-packing tests."""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.release_bounds import Lots
from batchshop.instances.grid import Floats, Ints
from batchshop.solvers.kernels.compiled import subkernel

REFUTED, OUT_OF_NODES, FEASIBLE = range(3)
_WORD = 62
_WORDS = 40
_MOST_LOTS_SUMMED = 16


class Tree(NamedTuple):
    """A depth-first search over orders of lots. Lots are numbered by rising stage-1 time."""

    johnson: Ints
    by_work: Ints
    by_tail: Ints
    branching_order: Ints  # by depth: the lots in the order in which they are tried
    tried: Ints  # by depth: how many of those
    used: Ints  # by lot
    chosen: Ints  # by depth
    later: Floats  # by depth: the chosen lot's next start to try, or 0
    at: Ints  # the depth, so that the search can pause
    free: Floats  # by depth, then machine: when it is free, ascending
    room: Floats  # scratch, by machine, descending
    longest: Floats  # scratch: the sums of the longest runs left
    sums: Ints  # scratch: bits for the sums of runs


def new_tree(lots: Lots, johnson: Ints, branching_order: Ints) -> Tree:
    """Returns a search that stands at its root."""
    count, machines = len(lots.run), lots.first_machines
    return Tree(
        johnson=johnson,
        by_work=np.argsort(lots.work),
        by_tail=np.argsort(lots.tail),
        branching_order=branching_order,
        tried=np.zeros(count, dtype=np.int64),
        used=np.zeros(count, dtype=np.int64),
        chosen=np.full(count, -1),
        later=np.zeros(count),
        at=np.zeros(1, dtype=np.int64),
        free=np.zeros((count + 1, machines)),
        room=np.zeros(machines),
        longest=np.zeros(count + 1),
        sums=np.zeros(_WORDS, dtype=np.int64),
    )


@subkernel
def next_lot(tree: Tree, first: int) -> int:
    """Chooses this depth's next unused lot from number `first` on, or backtracks and returns -1."""
    depth = tree.at[0]
    if tree.chosen[depth] >= 0:
        tree.used[tree.chosen[depth]] = 0
    for place in range(tree.tried[depth], len(tree.used)):
        lot = tree.branching_order[depth, place]
        if lot >= first and not tree.used[lot]:
            tree.chosen[depth], tree.tried[depth], tree.used[lot] = lot, place + 1, 1
            return int(lot)
    tree.chosen[depth], tree.tried[depth], tree.at[0] = -1, 0, depth - 1
    return -1


@subkernel
def occupy(tree: Tree, depth: int, end: float) -> None:
    """Sets the next depth's machines, with the first free one taken until `end`."""
    place = 0
    while place + 1 < tree.free.shape[1] and tree.free[depth, place + 1] < end:
        tree.free[depth + 1, place] = tree.free[depth, place + 1]
        place += 1
    tree.free[depth + 1, place] = end
    for later in range(place + 1, tree.free.shape[1]):
        tree.free[depth + 1, later] = tree.free[depth, later]


@subkernel
def _add_run(sums: Ints, words: int, run: int) -> None:
    whole, part = run // _WORD, run % _WORD
    for word in range(words - 1, whole - 1, -1):
        moved = (sums[word - whole] & (1 << _WORD - part) - 1) << part
        if word > whole:
            moved |= sums[word - whole - 1] >> _WORD - part
        sums[word] |= moved


@subkernel
def _cardinality_fits(tree: Tree, count: int) -> bool:
    """Returns whether the machines can hold that many longest lots, by their number alone.

    A machine holds no more of them than the number of the shortest among them that fit its room.
    """
    longest, places, held = tree.longest, 0, 0
    for machine in range(len(tree.room) - 1, -1, -1):
        while held < count and longest[count] - longest[count - held - 1] <= tree.room[machine]:
            held += 1
        places += held
    return places >= count


@subkernel
def lots_fit(tree: Tree, lots: Lots) -> bool:
    """Returns False if the remaining lots cannot be packed into the time left on the machines.

    It tests the total time, the number of long lots, and the total time again after reducing each
    machine's room to the largest subset sum that fits it.
    """
    count, needed, total_room, widest = 0, 0.0, 0.0, max(tree.room[0], 0.0)
    for lot in range(len(lots.run) - 1, -1, -1):
        if not tree.used[lot]:
            count, needed = count + 1, needed + lots.run[lot]
            tree.longest[count] = needed
    for room in tree.room:
        total_room += max(room, 0.0)
    if total_room < needed or not _cardinality_fits(tree, count):
        return False
    for some in range(1, min(count, 2 * len(tree.room) + 2)):
        if not _cardinality_fits(tree, some):
            return False
    if count > _MOST_LOTS_SUMMED or widest >= _WORD * _WORDS:
        return True
    words = int(widest) // _WORD + 1
    for word in range(words):
        tree.sums[word] = word == 0
    for lot in range(len(lots.run)):
        if not tree.used[lot] and lots.run[lot] <= widest:
            _add_run(tree.sums, words, int(lots.run[lot]))
    for room in tree.room:
        load = int(max(room, 0.0))
        while not tree.sums[load // _WORD] >> load % _WORD & 1:
            load -= 1
        needed -= load
    return needed <= 0
