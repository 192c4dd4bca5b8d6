"""Depth-first branch and bound that assigns given batches to the ovens and sequences them.

Branching is chronological: the open oven that is free first takes a batch or closes, first at stage
1 and then at stage 2. Every oven is used, as far as there are batches, since the last batch of
another oven loses nothing by moving to an empty one.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.parallel_batch.reduced_cost_fixing import (
    DualBound,
    cost_limit_left,
    second_stage_cost,
)
from batchshop.solvers.kernels.compiled import subkernel

EXHAUSTED, PAUSED, FOUND = range(3)
_UNTRIED = -1


class Ovens(NamedTuple):
    """The search's state, in arrays so that it can pause. Indices are stage, then oven or batch."""

    machines: Ints
    duration: Floats  # by stage, batch, then position from 0
    cost: Floats  # by batch: the least Lagrangian cost of its two operations
    maxima: Ints  # by batch: its steepest job, and its longest at stage 2
    at: Ints  # the number of batches, the depth, and how many operations are placed
    clock: Floats  # infinite once the oven is closed
    taken: Ints  # how many batches the oven has had
    first: Ints  # the oven's first batch
    end: Floats  # negative until the batch is placed
    ready: Floats  # scratch, by batch: a bound on its arrival at stage 2
    stack: Ints  # by depth: the oven, and its batch or, to close it, the number of batches
    saved: Floats  # by depth: that oven's clock before


def new_ovens(jobs: int, machines: tuple[int, int]) -> Ovens:
    """Returns a search with room for as many batches as there are jobs."""
    depth, widest = 2 * jobs + sum(machines) + 1, max(machines)
    return Ovens(
        machines=np.array(machines),
        duration=np.zeros((2, jobs, jobs)),
        cost=np.zeros(jobs),
        maxima=np.zeros((jobs, 2), dtype=np.int64),
        at=np.zeros(3, dtype=np.int64),
        clock=np.zeros((2, widest)),
        taken=np.zeros((2, widest), dtype=np.int64),
        first=np.zeros((2, widest), dtype=np.int64),
        end=np.zeros((2, jobs)),
        ready=np.zeros(jobs),
        stack=np.zeros((depth, 2), dtype=np.int64),
        saved=np.zeros(depth),
    )


@subkernel
def restart(ovens: Ovens, batches: int) -> None:
    """Puts the search at its root, for that many batches."""
    ovens.at[0], ovens.at[1], ovens.at[2], ovens.stack[0, 1] = batches, 0, 0, _UNTRIED
    for stage in range(2):
        for oven in range(ovens.clock.shape[1]):
            usable = oven < min(ovens.machines[stage], batches)
            ovens.clock[stage, oven], ovens.taken[stage, oven] = 0.0 if usable else np.inf, 0
        for batch in range(batches):
            ovens.end[stage, batch] = -1.0


@subkernel
def _earliest_end(ovens: Ovens, stage: int, batch: int, ready: float) -> float:
    best = np.inf
    for oven in range(ovens.machines[stage]):
        length = ovens.duration[stage, batch, ovens.taken[stage, oven]]
        best = min(best, max(ovens.clock[stage, oven], ready) + length)
    return best


@subkernel
def _overloaded(ovens: Ovens, stage: int, since: float, deadline: float) -> bool:
    """Returns whether the batches that arrive from `since` on must miss the deadline."""
    room, position = 0.0, ovens.at[0] - 1
    for oven in range(ovens.machines[stage]):
        if ovens.clock[stage, oven] < np.inf:
            room += max(deadline - max(ovens.clock[stage, oven], since), 0.0)
            position = min(position, ovens.taken[stage, oven])
    for batch in range(ovens.at[0]):
        if ovens.end[stage, batch] < 0 and (stage == 0 or ovens.ready[batch] >= since):
            room -= ovens.duration[stage, batch, position]
    return room < 0


@subkernel
def _exceeds_cost_limit(ovens: Ovens, dual_bound: DualBound) -> bool:
    """Returns whether the remaining operations cost more than the open ovens' limits allow."""
    left = dual_bound.noise
    for stage in range(int(ovens.at[2] >= ovens.at[0]), 2):
        for oven in range(ovens.machines[stage]):
            if ovens.clock[stage, oven] < np.inf:
                left += cost_limit_left(
                    dual_bound, stage, ovens.taken[stage, oven], ovens.clock[stage, oven]
                )
    for batch in range(ovens.at[0]):
        arrival = ovens.end[0, batch]
        if arrival < 0:
            left -= ovens.cost[batch]
        elif ovens.end[1, batch] < 0:
            left -= second_stage_cost(
                dual_bound, ovens.maxima[batch, 0], ovens.maxima[batch, 1], arrival
            )
    return left < 0


@subkernel
def _bound_reaches_limit(ovens: Ovens, limit: float, second_load: float) -> bool:
    batches, least_tail = ovens.at[0], np.inf
    for batch in range(batches):
        ready = ovens.end[0, batch]
        if ready < 0:
            ready = _earliest_end(ovens, 0, batch, 0.0)
            least_tail = min(least_tail, ovens.duration[1, batch, 0])
        ovens.ready[batch], end = ready, ovens.end[1, batch]
        if (end if end >= 0 else _earliest_end(ovens, 1, batch, ready)) >= limit:
            return True
    if ovens.at[2] <= batches:
        # Each stage-2 oven idles until a batch of its own has arrived.
        used, idle = min(ovens.machines[1], batches), 0.0
        for batch in range(batches):
            sooner = 0
            for other in range(batches):
                gap = ovens.ready[batch] - ovens.ready[other]
                sooner += gap > 0 or (gap == 0 and other < batch)
            idle += ovens.ready[batch] * (sooner < used)
        if idle + second_load >= used * limit or _overloaded(ovens, 0, 0.0, limit - least_tail):
            return True
    for batch in range(batches):
        if ovens.end[1, batch] < 0 and _overloaded(ovens, 1, ovens.ready[batch], limit):
            return True
    return False


@subkernel
def _undo(ovens: Ovens, depth: int) -> None:
    oven, choice, batches = ovens.stack[depth, 0], ovens.stack[depth, 1], ovens.at[0]
    ovens.at[2] -= choice < batches
    stage = ovens.at[2] // batches
    ovens.clock[stage, oven] = ovens.saved[depth]
    if choice < batches:
        ovens.end[stage, choice] = -1.0
        ovens.taken[stage, oven] -= 1


@subkernel
def _advance(ovens: Ovens, depth: int) -> bool:
    """Makes the next choice at this depth, if there is one."""
    batches, oven = ovens.at[0], 0
    stage = ovens.at[2] // batches
    for other in range(ovens.machines[stage]):
        if ovens.clock[stage, other] < ovens.clock[stage, oven]:
            oven = other
    position, choice = ovens.taken[stage, oven], ovens.stack[depth, 1] + 1
    if oven and not position:  # identical ovens can be numbered by their first batch
        choice = max(choice, ovens.first[stage, oven - 1] + 1)
    while choice < batches and ovens.end[stage, choice] >= 0:
        choice += 1
    if choice > batches - (position == 0):
        return False
    ovens.stack[depth, 0], ovens.stack[depth, 1] = oven, choice
    clock = ovens.saved[depth] = ovens.clock[stage, oven]
    if choice == batches:
        ovens.clock[stage, oven] = np.inf
        return True
    end = max(clock, ovens.end[0, choice]) + ovens.duration[stage, choice, position]
    ovens.clock[stage, oven] = ovens.end[stage, choice] = end
    ovens.taken[stage, oven] += 1
    ovens.at[2] += 1
    if not position:
        ovens.first[stage, oven] = choice
    return True


@subkernel
def resume(
    ovens: Ovens, dual_bound: DualBound, limit: float, second_load: float, nodes: Ints
) -> int:
    """Searches on for a makespan under the limit, while `nodes[0]` lasts.

    `second_load` bounds stage 2's total time. A schedule that is found stands in the stack.
    """
    while nodes[0] > 0:
        nodes[0] -= 1
        depth = ovens.at[1]
        if ovens.stack[depth, 1] != _UNTRIED:
            _undo(ovens, depth)
        if not _advance(ovens, depth):
            if not depth:
                return EXHAUSTED
            ovens.at[1] -= 1
        elif not (
            _exceeds_cost_limit(ovens, dual_bound)
            or _bound_reaches_limit(ovens, limit, second_load)
        ):
            if ovens.at[2] == 2 * ovens.at[0]:
                return FOUND
            ovens.at[1], ovens.stack[depth + 1, 1] = depth + 1, _UNTRIED
    return PAUSED
