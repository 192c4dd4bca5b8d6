"""One machine's types of run, and the waits and setups between its states.

With setups, the states are in this order: *idle* after a run of each family, idle before the first
run, a *hub*, and *ready* for a run of each family. Without setups there is one state.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from batchshop.instances.general import Shop
from batchshop.instances.general.setups import NO_FAMILY
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.common import setups_between

_MOST_PAIRED = 10  # families; with more, setups pass through the hub
_MOST_FAMILIES = 64  # with more, setups are ignored


class MachineRuns(NamedTuple):
    """A machine's types of run, by family and length, and those that each task can be in."""

    machine: int
    task: Ints  # in order of family and time
    first_type: Ints  # by place in `task`: its types, as a range
    last_type: Ints
    family: Ints  # by type; 0 where it makes no difference
    length: Ints  # by type, the least in ticks
    is_batch: bool  # whether a run can hold several tasks
    unit: int  # the greatest common divisor of the sizes
    room: int  # the capacity in those units, if the knapsack is to be solved exactly; else 0


class Changeovers(NamedTuple):
    """A machine's waits and setups as arcs, and the states between which its runs lead."""

    source: Ints  # by arc
    target: Ints
    nodes: Ints
    cost: Floats
    start: int  # the state at first
    idle: Ints  # by type, the state after such a run
    ready: Ints  # by type, the state before it
    least_setup: Ints  # by type, in ticks


def runs_of(shop: Shop, machine: int, step: int, most_room: int) -> MachineRuns:
    """Returns a type of run for each family and each length in nodes that its tasks have."""
    tasks, stage, time = shop.tasks, shop.machines.stage[machine], shop.time_on(machine)
    own, capacity = np.flatnonzero(time), int(shop.machines.capacity[machine])
    fits_two = len(own) > 1 and np.sort(tasks.size[own])[:2].sum() <= capacity
    is_batch = bool(shop.stages.is_oven[stage] and fits_two)
    family = tasks.family[own] if is_batch or shop.has_setups(stage) else np.zeros_like(own)
    order = np.lexsort((time[own], family))
    own, family = own[order], family[order]
    opens_type = (np.diff(family, prepend=-1) != 0) | (np.diff(time[own] // step, prepend=-1) != 0)
    first, length = np.cumsum(opens_type) - 1, time[own][opens_type]
    last = first + 1
    if is_batch:  # a task may stay for a longer one's time, up to its max_time
        lengths = np.unique(length)
        rank = family[opens_type] * len(lengths) + np.searchsorted(lengths, length)
        too_long = family * len(lengths) + np.searchsorted(lengths, tasks.max_time[own], "right")
        last = np.searchsorted(rank, too_long)
    unit = max(int(np.gcd.reduce(tasks.size[own])), 1)
    # Where each task is one unit, the knapsack's LP is exact already.
    is_exact = is_batch and capacity // unit <= most_room and tasks.size[own].max() > unit
    room = capacity // unit if is_exact else 0
    return MachineRuns(machine, own, first, last, family[opens_type], length, is_batch, unit, room)


def changeovers_of(shop: Shop, runs: MachineRuns, step: int) -> Changeovers:
    """Returns the machine's waits and setups.

    A path leaves out the runs that have no price. So a setup must take and cost no more than any
    way round by such runs does.
    """
    machine, stage = runs.machine, shop.machines.stage[runs.machine]
    families, shortest_type, idle = np.unique(runs.family, return_index=True, return_inverse=True)
    count = len(families)
    if not shop.has_setups(stage) or count > _MOST_FAMILIES:
        state, zeros = np.zeros(1, np.int64), np.zeros_like(idle)
        return Changeovers(state, state, np.ones(1, np.int64), np.zeros(1), 0, zeros, zeros, zeros)
    time, cost = machine_setups(shop, machine, families)
    nodes, least_setup = time // step, time.min(axis=0)[idle]
    start, hub = count, count + 1
    same, waiting = np.arange(count), np.arange(count + 1)
    ready = hub + 1 + same
    arcs: list[tuple[ArrayLike, ...]] = [(waiting, waiting, 1, 0.0)]  # source, target, nodes, cost
    if count <= _MOST_PAIRED:
        for via, length in enumerate(runs.length[shortest_type] // step):  # Floyd and Warshall
            nodes = np.minimum(nodes, nodes[:, via, None] + length + nodes[via])
            cost = np.minimum(cost, cost[:, via, None] + cost[via])
        arcs += [(state, ready, nodes[state], cost[state]) for state in waiting]
    else:  # from the hub, a family is reached by the least that any change to it takes
        is_change = ~np.eye(count + 1, count, dtype=bool)
        is_change[start] = shop.machines.last_family[machine] != NO_FAMILY
        least = (each.min(axis=0, where=is_change, initial=each.max()) for each in (nodes, cost))
        arcs += [
            (same, ready, nodes[same, same], cost[same, same]),
            (start, ready, nodes[start], cost[start]),
            (waiting, hub, 0, 0.0),
            (hub, ready, *least),
        ]
    groups = [np.broadcast_arrays(*group) for group in arcs]
    source, target, nodes, cost = map(np.concatenate, zip(*groups, strict=True))
    return Changeovers(source, target, nodes, cost, start, idle, ready[idle], least_setup)


def machine_setups(shop: Shop, machine: int, families: Ints) -> tuple[Ints, Floats]:
    """Returns the times and costs of setups between the families. The last row is for its start."""
    before = np.append(families, shop.machines.last_family[machine])
    return setups_between(shop, machine, before, families, shop.price)
