"""One machine's types of run, its seats, and the arcs between its states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from batchshop.instances.general import Shop
from batchshop.instances.general.setups import NO_FAMILY
from batchshop.instances.grid import Floats, Ints

_MOST_PAIRED = 10  # families; with more, setups pass through a hub
_MOST_FAMILIES = 64  # with more, none count


class Seating(NamedTuple):
    """A machine's tasks by family and time, and the types of run that each can be in."""

    machine: int
    task: Ints
    first_type: Ints  # by task: a range
    last_type: Ints
    family: Ints  # by type; 0 where it makes no difference
    length: Ints  # by type, the least in ticks
    shared: bool
    unit: int  # the greatest common divisor of the sizes
    room: int  # the capacity in those units, if the knapsack is to be solved exactly; else 0


class Changes(NamedTuple):
    """The arcs that are no runs. A run leads from its family's `ready` state to its `idle` one."""

    source: Ints
    target: Ints
    nodes: Ints
    cost: Floats
    start: int
    idle: Ints  # by type
    ready: Ints
    least_setup: Ints  # by type, in ticks


def seating_of(shop: Shop, machine: int, step: int, most_room: int) -> Seating:
    tasks, stage, time = shop.tasks, shop.machines.stage[machine], shop.time_on(machine)
    own = np.flatnonzero(time)
    fits_two = (
        len(own) > 1 and np.sort(tasks.size[own])[:2].sum() <= shop.machines.capacity[machine]
    )
    shared = bool(shop.stages.is_oven[stage] and fits_two)
    family = tasks.family[own] * (shared or shop.has_setups(stage))
    order = np.lexsort((time[own], family))
    own, family = own[order], family[order]
    opens = (np.diff(family, prepend=-1) | np.diff(time[own] // step, prepend=-1)) != 0
    first, length = np.cumsum(opens) - 1, time[own][opens]
    last = first + 1
    if shared:  # a task may stay for a longer one's time
        lengths = np.unique(length)
        rank = family[opens] * len(lengths) + np.searchsorted(lengths, length)
        longest = family * len(lengths) + np.searchsorted(lengths, tasks.max_time[own], "right")
        last = np.searchsorted(rank, longest)
    unit = max(int(np.gcd.reduce(tasks.size[own])), 1)
    room = int(shop.machines.capacity[machine]) // unit
    is_exact = shared and room <= most_room and tasks.size[own].max() > unit
    return Seating(machine, own, first, last, family[opens], length, shared, unit, room * is_exact)


def changes_of(shop: Shop, seating: Seating, step: int) -> Changes:
    """Runs outside the priced starts are left out of a path, so a setup may be by way of one."""
    machine, stage = seating.machine, shop.machines.stage[seating.machine]
    families, first, idle = np.unique(seating.family, return_index=True, return_inverse=True)
    count = len(families)
    if not shop.has_setups(stage) or count > _MOST_FAMILIES:
        one = np.zeros(1, np.int64)
        return Changes(one, one, one + 1, np.zeros(1), 0, 0 * idle, 0 * idle, 0 * idle)
    time, cost = setups_between(shop, machine, families)
    nodes, least = time // step, time.min(axis=0)[idle]
    hub, own, waiting = count + 1, np.arange(count), np.arange(count + 1)
    ready = hub + 1 + own
    arcs: list[tuple[ArrayLike, ...]] = [(waiting, waiting, 1, 0.0)]
    if count <= _MOST_PAIRED:
        for via, length in enumerate(seating.length[first] // step):
            nodes = np.minimum(nodes, nodes[:, via, None] + length + nodes[via])
            cost = np.minimum(cost, cost[:, via, None] + cost[via])
        arcs += [(state, ready, nodes[state], cost[state]) for state in waiting]
    else:
        other = ~np.eye(count + 1, count, dtype=bool)
        other[count] = shop.machines.last_family[machine] != NO_FAMILY
        entry = (each.min(axis=0, where=other, initial=each.max()) for each in (nodes, cost))
        arcs += [(own, ready, nodes[own, own], cost[own, own]), (count, ready, nodes[-1], cost[-1])]
        arcs += [(waiting, hub, 0, 0.0), (hub, ready, *entry)]
    columns = (
        np.concatenate(each) for each in zip(*(np.broadcast_arrays(*a) for a in arcs), strict=True)
    )
    return Changes._make([*columns, count, idle, ready[idle], least])


def setups_between(shop: Shop, machine: int, families: Ints) -> tuple[Ints, Floats]:
    """Their times and prices. One more row, the last, is for the machine's first run."""
    stage, price = shop.machines.stage[machine], shop.price
    rows = np.append(families, shop.machines.last_family[machine])
    time, cost = (
        table.entry[table.row[stage, rows][:, None] + families]
        for table in (shop.stages.setup_time, shop.stages.setup_cost)
    )
    return time, price.setup_time * time + price.setup_cost * cost
