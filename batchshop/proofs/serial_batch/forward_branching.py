"""Chronological branch and bound, which settles shops whose bottleneck is stage 2.

It enumerates list schedules of stage 1: lots are taken in order of their start, each on the first
free machine. Some list schedule releases every lot as early as any given schedule does. To break
symmetry, lots that start at the same time are taken in order of their numbers.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.release_bounds import Lots, bounds_by_release
from batchshop.instances.grid import Floats, Ints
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


class Path(NamedTuple):
    """The partial schedule's releases, and scratch space for their bound."""

    release: Floats  # by lot; for a lot that is left, the earliest that it can be
    order: Ints  # by release
    in_order: Floats
    bounds: Floats
    unit_counts: Floats


def new_path(lots: Lots, nodes: float) -> Path:
    """Returns an empty path. It takes `nodes` only to match `backward_branching`."""
    release, in_order, bounds = np.zeros((3, len(lots.run)))
    return Path(release, np.arange(len(release)), in_order, bounds, np.zeros(len(lots.units)))


def sequences(tree: Tree, lots: Lots) -> list[list[int]]:
    """Returns stage 1's sequences at a leaf."""
    machines: list[list[int]] = [[] for _ in range(lots.first_machines)]
    free = [0.0] * len(machines)
    for lot in tree.chosen.tolist():
        machine = free.index(min(free))
        machines[machine].append(lot)
        free[machine] += lots.run[lot]
    return machines


@subkernel
def _bound(tree: Tree, lots: Lots, depth: int, path: Path) -> float:
    """Returns the bound of `release_bounds`, with each lot left released as early as it can be."""
    now, last = tree.free[depth, 0], tree.chosen[depth - 1]
    passed_over = now
    if now == tree.free[depth - 1, 0]:  # a lot of a lower number has missed this start
        passed_over += lots.run[last]
        for machine in range(lots.first_machines):
            if tree.free[depth, machine] > now:
                passed_over = min(passed_over, tree.free[depth, machine])
    for place in range(len(lots.run)):
        lot, turn = path.order[place], place
        if not tree.used[lot]:
            path.release[lot] = (passed_over if lot < last else now) + lots.run[lot]
        while turn and path.in_order[turn - 1] > path.release[lot]:
            path.order[turn], path.in_order[turn] = path.order[turn - 1], path.in_order[turn - 1]
            turn -= 1
        path.order[turn], path.in_order[turn] = lot, path.release[lot]
    return bounds_by_release(lots, path.order, path.in_order, path.bounds, path.unit_counts)


@subkernel
def _can_finish(tree: Tree, lots: Lots, depth: int, target: float) -> bool:
    """Returns whether the bounds allow the lots that are left to meet the target."""
    first, second = lots.first_machines, lots.second_machines
    work, least_tail = 0.0, np.inf
    for lot in range(len(lots.run)):
        if not tree.used[lot]:
            work, least_tail = work + lots.work[lot], min(least_tail, lots.tail[lot])
    # Johnson's order is best for the lots left on two fast machines.
    runs = first * tree.free[depth, 0]
    for lot in tree.johnson:
        if not tree.used[lot]:
            runs += lots.run[lot]
            if runs * second + work * first > target * first * second:
                return False
            work -= lots.work[lot]
    for machine in range(first):
        tree.room[machine] = target - least_tail - tree.free[depth, machine]
    return lots_fit(tree, lots)


@kernel
def resume(tree: Tree, lots: Lots, target: float, nodes: int, path: Path) -> int:
    """Searches on for that many nodes, and returns REFUTED, FEASIBLE or OUT_OF_NODES."""
    for _ in range(nodes):
        depth = tree.at[0]
        together = depth and tree.free[depth, 0] == tree.free[depth - 1, 0]
        lot = next_lot(tree, tree.chosen[depth - 1] if together else 0)
        if lot < 0:
            if not depth:
                return REFUTED
            continue
        path.release[lot] = tree.free[depth, 0] + lots.run[lot]
        occupy(tree, depth, path.release[lot])
        is_leaf = depth + 1 == len(lots.run)
        if not (is_leaf or _can_finish(tree, lots, depth + 1, target)):
            continue
        if _bound(tree, lots, depth + 1, path) <= target:
            if is_leaf:
                return FEASIBLE
            tree.at[0] += 1
    return OUT_OF_NODES
