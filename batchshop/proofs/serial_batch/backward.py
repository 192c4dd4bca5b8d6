"""Refuting a makespan from the end of the schedule, which settles shops where stage 1 is tight.

Time runs backwards. Lots are taken in reverse order of release, and each can start on stage 1 only
after stage 2's least span for all the lots so far. Then the first free machine is best.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.serial_batch.estimate import Lots, add_loads, least_span
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.serial_batch.tree import (
    OUT_OF_NODES,
    REACHED,
    REFUTED,
    Tree,
    lots_fit,
    next_lot,
    occupy,
)
from batchshop.solvers.compiled import kernel, subkernel


class Path(NamedTuple):
    """Stage 2 of the lots so far, by depth."""

    work: Floats
    span: Floats
    loads: Ints


def new_path(count: int) -> Path:
    return Path(np.zeros(count + 1), np.zeros(count + 1), np.ones(count + 1, dtype=np.int64))


def sequences(tree: Tree, lots: Lots) -> list[list[int]]:
    """Stage 1 at a leaf, in forward time."""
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
    first, second = lots.first_machines, lots.second_machines
    start, runs = max(tree.free[depth, 0], span), 0.0
    for lot in range(len(lots.run)):
        if not tree.used[lot]:
            runs += lots.run[lot]
            if (
                max(start, lots.tail[lot], (work + lots.work[lot]) / second) + lots.run[lot]
                > target
            ):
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
    # The k-th machine to get another lot waits for the stage-2 work of k more lots.
    place = 0
    for machine in range(first):
        while place < len(lots.run) and tree.used[tree.by_work[place]]:
            place += 1
        if place < len(lots.run):
            work, place = work + lots.work[tree.by_work[place]], place + 1
        tree.room[machine] = target - max(tree.free[depth, machine], span, -(-work // second))
    return lots_fit(tree, lots)


@kernel
def resume(tree: Tree, lots: Lots, target: float, nodes: int, path: Path) -> int:
    work, span, loads = path
    for _ in range(nodes):
        depth, lot = tree.at[0], next_lot(tree, 0)
        if lot < 0:
            if not depth:
                return REFUTED
            continue
        work[depth + 1] = work[depth] + lots.work[lot]
        loads[depth + 1] = add_loads(lots, lot, loads[depth])
        least = least_span(lots, work[depth + 1], loads[depth + 1])
        span[depth + 1] = max(span[depth], lots.tail[lot], least)
        end = max(tree.free[depth, 0], span[depth + 1]) + lots.run[lot]
        if end <= target:
            occupy(tree, depth, end)
            if depth + 1 == len(lots.run):
                return REACHED
            tree.at[0] += _can_finish(
                tree, lots, depth + 1, target, work[depth + 1], span[depth + 1]
            )
    return OUT_OF_NODES
