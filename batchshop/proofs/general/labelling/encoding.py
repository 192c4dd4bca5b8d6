"""Between a partial schedule and its label, which keeps only what its future depends on."""

import numpy as np

from batchshop.proofs.general.labelling.bounding import is_done
from batchshop.proofs.general.labelling.state import NONE, RETIRED, Cells, Label, Partial, Workspace
from batchshop.solvers.kernels.compiled import inlined, subkernel

_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, for Fibonacci hashing


@subkernel
def pack(space: Workspace, partial: Partial, label: Label, cells: Cells) -> None:
    """Writes a settled partial schedule into the label, and into the cells from its `place` on."""
    shop, totals, at, count = space.shop, partial.totals[0], label.place, len(space.shop.machines)
    _sort_twins(space, partial)
    for word in partial.done:
        cells[at], at = word, at + 1
    for number in range(count):
        machine = partial.machines[number]
        cells[at + number], cells[at + count + number] = machine.family, machine.number
        cells[at + 2 * count + number] = machine.free
    key = np.uint64(0)
    for cell in range(label.place, at + count):
        key = (key ^ (key >> np.uint64(29)) ^ np.uint64(np.uint32(cells[cell]))) * _MIX
    at += 3 * count
    if shop.price.makespan:
        cells[at], at = totals.makespan, at + 1
    if shop.price.max_tardiness:
        cells[at], at = totals.tardiness, at + 1
    for number in range(totals.routes):
        route = partial.routes[number]
        if not shop.legs[route.leg].is_first:
            cells[at], at = route.ready, at + 1
            if shop.legs[route.leg].max_wait < RETIRED:  # which runs out later after a later end
                cells[at], at = -route.end, at + 1
            elif shop.legs[route.leg].is_beside:
                cells[at], at = route.end, at + 1
    label.key, label.cells = int(np.int32(key >> np.uint64(33))), at - label.place
    label.cost, label.rise, label.fall = totals.cost, totals.rise, totals.fall


@inlined
def _sort_twins(space: Workspace, partial: Partial) -> None:
    """Puts twins in order of family and free time, since they can change names."""
    machines = partial.machines
    for own in range(1, len(machines)):
        while own and space.shop.machines[own - 1].twin == space.shop.machines[own].twin:
            first, second = machines[own - 1], machines[own]
            if (first.family, first.free) <= (second.family, second.free):
                break
            first.family, second.family = second.family, first.family
            first.free, second.free = second.free, first.free
            first.number, second.number = second.number, first.number
            own -= 1


@subkernel
def unpack(space: Workspace, label: Label, cells: Cells, partial: Partial) -> None:
    """Reads a label into a partial schedule, which has yet to be settled."""
    shop, totals, at, count = space.shop, partial.totals[0], label.place, len(space.shop.machines)
    for word in range(len(partial.done)):
        partial.done[word], at = cells[at], at + 1
    for number in range(count):
        machine = partial.machines[number]
        machine.family, machine.number = cells[at + number], cells[at + count + number]
        machine.free, machine.is_postponed = cells[at + 2 * count + number], False
        machine.left = _tasks_left(space, partial, number)
    at += 3 * count
    if shop.price.makespan:
        totals.makespan, at = cells[at], at + 1
    if shop.price.max_tardiness:
        totals.tardiness, at = cells[at], at + 1
    totals.cost, totals.routes = label.cost, _find_legs(space, partial)
    for number in range(totals.routes):
        route = partial.routes[number]
        leg = shop.legs[route.leg]
        route.ready, route.end = leg.earliest, 0
        if not leg.is_first:
            route.ready, at = cells[at], at + 1
            if leg.max_wait < RETIRED:
                route.end, at = -cells[at], at + 1
            elif leg.is_beside:
                route.end, at = cells[at], at + 1


@inlined
def _tasks_left(space: Workspace, partial: Partial, machine: int) -> int:
    """Returns the tasks that are not done, as a set of the machine's table."""
    left = space.estimates.tables[machine].all_tasks
    for task in range(len(space.shop.tasks) if left else 0):
        if is_done(partial, task):
            left &= ~space.estimates.bit[machine, task]
    return left


@inlined
def _find_legs(space: Workspace, partial: Partial) -> int:
    """Lists the routes of the unfinished jobs, each with its next leg. Returns their number."""
    shop, count = space.shop, 0
    for job in shop.jobs:
        first, is_finished = count, True
        for route in range(job.first_route, job.last_route):
            leg = shop.first_leg[route]
            while shop.legs[leg].task != NONE and is_done(partial, shop.legs[leg].task):
                leg += 1
            partial.routes[count].leg, count = leg, count + 1
            is_finished &= shop.legs[leg].task == NONE
        if is_finished:
            count = first
    return count
