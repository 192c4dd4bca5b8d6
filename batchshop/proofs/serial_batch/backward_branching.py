"""Branch and bound on the reversed schedule, which settles shops whose bottleneck is stage 1.

Time runs backwards from the target makespan, so stage 2 comes first and lots are taken in reverse
order of release. A lot can start on stage 1 only after a lower bound on the time that stage 2 needs
for all the lots so far. The first free machine is then the best one for it.

The search may also keep stage 2 exact, by its `load_profiles`. It then branches on a lot's start
too, since a later start can allow more profiles.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.release_bounds import (
    Lots,
    add_loads,
    add_unit_counts,
    least_span,
)
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.serial_batch.dominance_table import (
    DominanceTable,
    is_dominated,
    new_table,
    store,
)
from batchshop.proofs.serial_batch.load_profiles import TOO_MANY, LoadProfiles, extend, new_profiles
from batchshop.proofs.serial_batch.search_tree import (
    FEASIBLE,
    OUT_OF_NODES,
    REFUTED,
    Tree,
    lots_fit,
    next_lot,
    occupy,
)
from batchshop.solvers.kernels.compiled import kernel, subkernel

_STEPS_PER_NODE = 8


class Path(NamedTuple):
    """The partial schedule, by depth, and the table of refuted nodes."""

    work: Floats  # at stage 2
    start: Floats  # of the last, at stage 1
    loads: Ints
    unit_counts: Floats
    table: DominanceTable
    profiles: LoadProfiles


def new_path(lots: Lots, nodes: float, most_profiles: int = 0) -> Path:
    """Returns an empty path, which any number of searches for the same target may reuse."""
    work, start = np.zeros((2, len(lots.run) + 1))
    table = new_table(len(lots.run), lots.first_machines, nodes)
    loads, unit_counts = np.ones(len(work), dtype=np.int64), np.zeros((len(work), len(lots.units)))
    return Path(work, start, loads, unit_counts, table, new_profiles(lots, most_profiles))


def sequences(tree: Tree, lots: Lots) -> list[list[int]]:
    """Returns stage 1's sequences at a leaf, in forward time."""
    machines: list[list[int]] = [[] for _ in range(lots.first_machines)]
    free = [0.0] * len(machines)
    for depth, lot in enumerate(tree.chosen.tolist()):
        machine = free.index(min(free))
        machines[machine].insert(0, lot)
        free[machine] = tree.free[depth + 1].sum() - tree.free[depth, 1:].sum()
    return machines


@subkernel
def _can_finish(
    tree: Tree, lots: Lots, depth: int, target: float, work: float, span: float
) -> bool:
    """Returns whether the bounds allow the lots that are left to meet the target."""
    first, second = lots.first_machines, lots.second_machines
    start, runs, done = max(tree.free[depth, 0], span), 0.0, work
    # The last to start of the longest lots left waits for the stage-2 work of them all.
    for lot in range(len(lots.run) - 1, -1, -1):
        if not tree.used[lot]:
            runs, done = runs + lots.run[lot], done + lots.work[lot]
            if max(start, lots.tail[lot], done / second) + lots.run[lot] > target:
                return False
    # Johnson's order is best for the lots left on two fast machines.
    done = work
    for place in range(len(lots.run) - 1, -1, -1):
        lot = tree.johnson[place]
        if not tree.used[lot]:
            done += lots.work[lot]
            if done * first + runs * second > target * first * second:
                return False
            runs -= lots.run[lot]
    # The k-th machine to get another lot waits for the stage-2 work of k more lots, and for the
    # longest of their tails.
    place = turn = 0
    for machine in range(first):
        while place < len(lots.run) and tree.used[tree.by_work[place]]:
            place += 1
        if place < len(lots.run):
            work, place = work + lots.work[tree.by_work[place]], place + 1
        while turn < len(lots.run) and tree.used[tree.by_tail[turn]]:
            turn += 1
        if turn < len(lots.run):
            span, turn = max(span, lots.tail[tree.by_tail[turn]]), turn + 1
        tree.room[machine] = target - max(tree.free[depth, machine], span, -(-work // second))
    return lots_fit(tree, lots)


@subkernel
def _start(tree: Tree, lots: Lots, path: Path, depth: int, lot: int) -> float:
    """Adds a lot to stage 2, and returns the earliest that it can then start on stage 1."""
    path.work[depth + 1] = path.work[depth] + lots.work[lot]
    path.loads[depth + 1] = add_loads(lots, lot, path.loads[depth])
    span = max(lots.tail[lot], least_span(lots, path.work[depth + 1], path.loads[depth + 1]))
    span = max(
        span, add_unit_counts(lots, lot, path.unit_counts[depth], path.unit_counts[depth + 1])
    )
    return float(max(path.start[depth], tree.free[depth, 0], span))


@kernel
def resume(tree: Tree, lots: Lots, target: float, nodes: int, path: Path) -> int:
    """Searches on for that many nodes, and returns REFUTED, FEASIBLE or OUT_OF_NODES."""
    work, start, _, _, table, profiles = path
    while nodes > 0:
        nodes, depth = nodes - 1, tree.at[0]
        later, tree.later[depth] = tree.later[depth], 0.0
        lot = tree.chosen[depth] if later else next_lot(tree, 0)
        if lot < 0:
            if not depth:
                return REFUTED
            if profiles.known[depth] == TOO_MANY:  # else only its profiles may have failed
                store(table, tree.used, tree.free[depth], start[depth])
            continue
        now = start[depth + 1] = later or _start(tree, lots, path, depth, lot)
        if now + lots.run[lot] > target:
            continue
        occupy(tree, depth, now + lots.run[lot])
        if not _can_finish(tree, lots, depth + 1, target, work[depth + 1], now):
            continue
        if is_dominated(table, tree.used, tree.free[depth + 1], now):
            continue
        count = extend(profiles, lots, depth, lot, later, now)
        nodes -= profiles.steps[0] // _STEPS_PER_NODE
        if count != TOO_MANY and now < start[depth] + lots.work[lot]:
            tree.later[depth] = now + 1
        if count and depth + 1 == len(lots.run):
            return FEASIBLE
        tree.at[0] += count != 0
    return OUT_OF_NODES
