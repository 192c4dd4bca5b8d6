"""Branching on a label: which machine's next run is decided, and from which tasks.

A task is *available* once its predecessors are done. A machine's next run either has only such
tasks, or the machine is *postponed* until another can arrive, and the next machine is branched on.
The first run of any way on has only available tasks, so nothing is missed in any order of machines.

At a stage that is not *flexible*, nothing limits how long a machine may stay idle. So there it is
the first run of all that is decided, and every machine waits until it starts.
"""

from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Ints
from batchshop.proofs.general.labelling.bounding import settle
from batchshop.proofs.general.labelling.encoding import unpack
from batchshop.proofs.general.labelling.runs import first_start, try_runs
from batchshop.proofs.general.labelling.state import NONE, RETIRED, Candidate, Store, Workspace
from batchshop.solvers.kernels.compiled import inlined, kernel, subkernel
from batchshop.solvers.kernels.references import by_reference

_MOST_WORK_A_LABEL = 20_000_000


@kernel
def expand(space: Workspace, store: Store, parents: Ints, work: int) -> int:
    """Writes these labels' children, and returns how many labels it has done.

    It stops once it has done that work, or the children fill half their room.
    """
    return _expand_each(by_reference(space), by_reference(store), parents, work)


@subkernel
def _expand_each(space: Workspace, store: Store, parents: Ints, work: int) -> int:
    counters = space.counters[0]
    for done in range(len(parents)):
        is_half_full = 2 * space.children.fill[0].labels > len(space.children.labels)
        if is_half_full or counters.work > work:
            return done
        label = store.labels[parents[done]]
        counters.last_work = counters.work + _MOST_WORK_A_LABEL
        unpack(space, label, store.cells, space.parent)
        _branch(space)
        if counters.work > counters.last_work:
            counters.given_up = min(counters.given_up, label.bound)
        counters.parent += 1
    return len(parents)


@subkernel
def _branch(space: Workspace) -> None:
    """Branches on one machine after another, until postponing one is of no use."""
    shop, parent = space.shop, space.parent
    while settle(space, parent) < space.counters[0].cutoff:
        machine = _next_machine(space)
        if machine == NONE:
            return
        stage = shop.machines[machine].stage
        if not shop.stages[stage].is_flexible:
            _branch_by_time(space)
            return
        idle_until = _list_candidates(space, machine)
        try_runs(space, machine, min(idle_until, RETIRED) - 1, False)
        if idle_until <= parent.stages[stage].arrival:
            return
        _postpone(space, machine)


@subkernel
def _next_machine(space: Workspace) -> int:
    """Returns the machine that is furthest downstream and can start before anything else arrives.

    Queues are then emptied before they are filled, which lets labels merge soonest. If there is no
    such machine, it returns the one that can start first.
    """
    chosen, best = NONE, (0, 0)
    for number in range(len(space.shop.machines)):
        if _is_open(space, number):
            at = space.shop.machines[number].stage
            stage = space.parent.stages[at]
            start = max(space.parent.machines[number].free, stage.first_start)
            is_informed = start < stage.arrival and space.shop.stages[at].is_flexible
            rank = -at if is_informed else 1, start
            if chosen == NONE or rank < best:
                chosen, best = number, rank
    return chosen


@inlined
def _is_open(space: Workspace, number: int) -> bool:
    """Returns whether the machine is yet to be branched on, and no twin stands for it."""
    machine, stage = space.parent.machines[number], space.shop.machines[number].stage
    if machine.is_postponed or max(machine.free, space.parent.stages[stage].first_start) == RETIRED:
        return False
    return not (number and _stands_for(space, number - 1, number))


@inlined
def _stands_for(space: Workspace, first: int, second: int) -> bool:
    """Returns whether the first machine may as well start next before the second does.

    Twins can swap all that is left for them, if the first is free no later and has no other setups.
    """
    machine = space.shop.machines[first]
    own, other = space.parent.machines[first], space.parent.machines[second]
    if machine.twin != space.shop.machines[second].twin:
        return False
    is_same = own.free == other.free and own.family == other.family
    return is_same or not space.shop.stages[machine.stage].has_setups


@subkernel
def _postpone(space: Workspace, first: int) -> None:
    """Lets the machine, and the twins that it stands for, wait for the stage's next arrival."""
    machines, at = space.parent.machines, space.shop.machines[first].stage
    arrival, last = space.parent.stages[at].arrival, first + 1
    while last < len(machines) and _stands_for(space, last - 1, last):
        last += 1
    for number in range(first, last):
        machines[number].free = max(machines[number].free, arrival)
        machines[number].is_postponed = True


@subkernel
def _branch_by_time(space: Workspace) -> None:
    """Tries each run that can be the first of all to start, at each start that it may need."""
    last_start = _last_start(space)
    for machine in range(len(space.shop.machines)):
        if _is_open(space, machine):
            try_runs(space, machine, min(last_start, _list_candidates(space, machine) - 1), True)


@subkernel
def _last_start(space: Workspace) -> int:
    """Returns the last start that the first run of all need have.

    After a later one no run would start as soon as its machine or its pieces let it, so all of them
    could start a tick sooner.
    """
    last, expiry = space.shop.all_open, RETIRED - 1
    for number in range(space.parent.totals[0].routes):
        route = space.parent.routes[number]
        leg = space.shop.legs[route.leg]
        if leg.task != NONE:
            last = max(last, route.ready, _last_tight_start(space, route.leg))
            expiry = min(expiry, route.end + leg.max_wait)
    return min(last, expiry)


@inlined
def _last_tight_start(space: Workspace, first_leg: int) -> int:
    """Returns the last start of a route from which a machine can still hold up one of its legs."""
    shop, last, lag = space.shop, 0, 0
    for at in range(first_leg, len(shop.legs)):
        leg = shop.legs[at]
        if leg.task == NONE:
            break
        stage, last = shop.stages[leg.stage], max(last, leg.earliest - lag)
        for machine in range(stage.first_machine, stage.last_machine):
            free = space.parent.machines[machine].free
            if free < RETIRED:
                last = max(last, free + stage.longest_setup - lag)
        lag += leg.shortest + shop.legs[at + 1].min_wait
    return last


@subkernel
def _list_candidates(space: Workspace, machine: int) -> int:
    """Lists the available tasks that the machine can take, by family and the longest first.

    It returns the moment before which the machine's next run need start: by then it could have run
    one of them, no later than any other machine. Only *active* schedules are searched that way.
    """
    shop, parent, own = space.shop, space.parent, space.shop.machines[machine]
    count, number, idle_until = 0, 0, NEVER
    moves_freely = shop.stages[own.stage].is_flexible and not own.run_price
    while number < parent.totals[0].routes:
        task = shop.legs[parent.routes[number].leg].task
        if task == NONE or not shop.time[machine, task] or not _is_available(space, task, number):
            number += 1
            continue
        candidate = space.candidates[count]
        _describe(space, machine, task, number, candidate)
        ready = max(candidate.ready, parent.machines[machine].free)
        end = first_start(space, machine, ready, 0, candidate.time) + candidate.time
        if moves_freely and end <= candidate.elsewhere:
            idle_until = min(idle_until, end)
        _insert_in_order(space, count)
        count, number = count + 1, candidate.last_route
    space.counters[0].candidates = count
    space.counters[0].work += number
    return idle_until


@inlined
def _is_available(space: Workspace, task: int, first_route: int) -> bool:
    """Returns whether all routes through the task have reached it, from this one on."""
    last_route = first_route + space.shop.tasks[task].routes
    if last_route > space.parent.totals[0].routes:
        return False
    for number in range(first_route + 1, last_route):
        if space.shop.legs[space.parent.routes[number].leg].task != task:
            return False
    return True


@inlined
def _describe(space: Workspace, machine: int, task: int, first: int, candidate: Candidate) -> None:
    shop, parent, own = space.shop, space.parent, space.shop.machines[machine]
    candidate.task, candidate.time = task, shop.time[machine, task]
    candidate.first_route, candidate.last_route = first, first + shop.tasks[task].routes
    candidate.ready, candidate.expiry, candidate.bound = 0, shop.tasks[task].latest_start, 0.0
    for number in range(first, candidate.last_route):
        route = parent.routes[number]
        candidate.ready = max(candidate.ready, route.ready)
        candidate.expiry = min(candidate.expiry, route.end + shop.legs[route.leg].max_wait)
        candidate.bound += route.bound
    candidate.follows = False
    if shop.tasks[task].has_like_before and not shop.legs[parent.routes[first].leg].is_beside:
        before, route = parent.routes[first - 1], parent.routes[first]
        is_level = shop.legs[before.leg].task == task - 1
        candidate.follows = is_level and before.ready == route.ready and before.end == route.end
    candidate.elsewhere = NEVER
    for other in range(shop.stages[own.stage].first_machine, shop.stages[own.stage].last_machine):
        if shop.machines[other].twin != own.twin and shop.time[other, task]:
            end = max(candidate.ready, parent.machines[other].free) + shop.time[other, task]
            candidate.elsewhere = min(candidate.elsewhere, end)


@inlined
def _insert_in_order(space: Workspace, new: int) -> None:
    """Puts the newest candidate into `order`, after those of its family that are as long."""
    candidates, tasks, at = space.candidates, space.shop.tasks, new
    rank = tasks[candidates[new].task].family, -candidates[new].time
    while at:
        other = candidates[space.order[at - 1]]
        if (tasks[other.task].family, -other.time) <= rank:
            break
        space.order[at], at = space.order[at - 1], at - 1
    space.order[at] = new
