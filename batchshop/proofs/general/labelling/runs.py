"""Making up a machine's next runs from the candidates, as far as their bounds allow.

Once a run's start and length are given, each task adds its own gain to the child's bound. So the
runs below the cutoff are the good solutions of a knapsack, and no other is ever looked at.
"""

from batchshop.instances.general.setups import NO_FAMILY, setup_between
from batchshop.proofs.general.decomposition.softmin import BARRED, lower
from batchshop.proofs.general.labelling.bounding import machine_bound, route_bound
from batchshop.proofs.general.labelling.children import add_child
from batchshop.proofs.general.labelling.state import NONE, RETIRED, Candidate, Workspace
from batchshop.schedules.timing.general.calendars import FOR_KERNELS, earliest_times
from batchshop.solvers.kernels.compiled import inlined, out_of_line, shared, subkernel

shared(setup_between)
for _function, _inline in FOR_KERNELS.items():
    shared(_function, _inline)


@inlined
def first_start(space: Workspace, machine: int, ready: int, setup: int, length: int) -> int:
    """Returns the first start from `ready` on that the machine's hours allow."""
    own = space.shop.machines[machine]
    if not own.has_hours:
        return ready
    return earliest_times(space.shop.hours, own.twin, ready, setup, length, 0, RETIRED)[0]


@out_of_line
def try_runs(space: Workspace, machine: int, last_start: int, is_first: bool) -> None:
    """Tries the runs of each family and length, which start by then."""
    shop, run, count = space.shop, space.run[0], space.counters[0].candidates
    is_oven = shop.stages[shop.machines[machine].stage].is_oven
    run.machine, run.is_first, run.family, run.length = machine, is_first, NO_FAMILY, 0
    for first in range(count):
        leader = _candidate(space, first)
        family, last = _family(space, first), first + 1
        if leader.follows or (is_oven and (family, leader.time) == (run.family, run.length)):
            continue
        while is_oven and last < count and _family(space, last) == family:
            last += 1
        run.family, run.length = family, leader.time
        _try_starts(space, first, last, last_start)


@inlined
def _candidate(space: Workspace, place: int) -> Candidate:
    return space.candidates[space.order[place]]


@inlined
def _family(space: Workspace, place: int) -> int:
    return space.shop.tasks[_candidate(space, place).task].family


@subkernel
def _try_starts(space: Workspace, first: int, last: int, last_start: int) -> None:
    """Tries each start at which one of these candidates gets ready, or that can help a max_wait."""
    shop, run, totals = space.shop, space.run[0], space.parent.totals[0]
    machine, state = shop.machines[run.machine], space.parent.machines[run.machine]
    setup = setup_between(shop.setup_time, machine.setup_group, state.family, run.family)
    setup_cost = setup_between(shop.setup_cost, machine.setup_group, state.family, run.family)
    run.cost = machine.run_price * run.length
    run.cost += shop.price.setup_time * setup + shop.price.setup_cost * setup_cost
    ready, tried = RETIRED, NONE
    for place in range(first, last):
        if _candidate(space, place).time == run.length:
            ready = min(ready, _candidate(space, place).ready)
    ready = max(ready, state.free + setup)
    while True:
        start = first_start(space, run.machine, ready, setup, run.length)
        if start > last_start:
            return
        run.start, others = start, totals.bound - state.bound
        if tried != NONE:  # idle until now, and longer still at any later start
            idle = machine_bound(space, run.machine, state.left, state.family, start - setup)
            if others + idle + _put_off(space, start - setup) >= space.counters[0].cutoff:
                return
        end = start + run.length
        busy = run.cost + machine_bound(space, run.machine, state.left, run.family, end)
        _fill(space, first, last, tried, others + busy + _put_off(space, end))
        ready, tried = _next_start(space, first, last), start


@inlined
def _next_start(space: Workspace, first: int, last: int) -> int:
    """Returns the next moment at which these candidates could make up a run that is of use."""
    start, ready = space.run[0].start, RETIRED
    for place in range(first, last):
        candidate = _candidate(space, place)
        if candidate.ready > start:
            ready = min(ready, candidate.ready)
        elif space.shop.tasks[candidate.task].may_wait:
            return start + 1
    return ready


@inlined
def _twin_free(space: Workspace) -> int:
    """Returns the first start of the machine's twins, if it stands for them."""
    shop, run = space.shop, space.run[0]
    machine, twin = shop.machines[run.machine], run.machine + 1
    if twin == len(shop.machines) or shop.machines[twin].twin != machine.twin:
        return RETIRED
    return max(space.parent.machines[twin].free, run.start)


@out_of_line
def _put_off(space: Workspace, free: int) -> float:
    """Sets what the candidates cost if the machine takes none before then. Returns the rise.

    One that alone rules out every run is cut to that much, so that differences stay precise.
    """
    shop, parent, run, rise = space.shop, space.parent, space.run[0], 0.0
    stage = shop.stages[shop.machines[run.machine].stage]
    for other in range(stage.first_machine, stage.last_machine):
        if other != run.machine:
            free = min(free, parent.machines[other].free)
    most = space.counters[0].cutoff - parent.totals[0].bound - parent.machines[run.machine].bound
    space.counters[0].work += space.counters[0].candidates // 2 + 2
    for number in range(space.counters[0].candidates):
        candidate, waiting = space.candidates[number], 0.0
        for at in range(candidate.first_route, candidate.last_route):
            route = parent.routes[at]
            waiting += route_bound(space, shop.legs[route.leg], max(route.ready, free), route.end)
        candidate.waiting = lower(waiting, candidate.bound + most)
        rise += candidate.waiting - candidate.bound
    return rise


@inlined
def _if_run(space: Workspace, candidate: Candidate, end: int) -> float:
    """Returns what the candidate's routes cost at least, if it ends then."""
    bound = 0.0
    for at in range(candidate.first_route, candidate.last_route):
        leg = space.shop.legs[space.parent.routes[at].leg + 1]
        free = space.parent.stages[leg.stage].free if leg.task != NONE else 0
        ready = candidate.ready if leg.is_beside else end + leg.min_wait
        bound += route_bound(space, leg, max(ready, free), end)
    return bound


@subkernel
def _fill(space: Workspace, first: int, last: int, tried: int, bound: float) -> None:
    """Lists the items of the run at hand, and tries their sets. `bound` is the empty set's."""
    shop, run, count = space.shop, space.run[0], 0
    machine, end = shop.machines[run.machine], run.start + run.length
    is_flexible, twin_free = shop.stages[machine.stage].is_flexible, _twin_free(space)
    for place in range(first, last):
        candidate = _candidate(space, place)
        task, item = shop.tasks[candidate.task], space.items[count]
        if candidate.ready <= run.start <= candidate.expiry and run.length <= task.max_time:
            item.candidate, item.follows = space.order[place], candidate.follows
            item.load = task.load
            item.units = task.load // machine.unit if machine.unit > 1 else task.load
            item.gain = _if_run(space, candidate, end) - candidate.waiting
            item.is_longest = candidate.time == run.length
            item.is_new = candidate.ready > tried or task.may_wait
            ends_no_later = end <= min(candidate.elsewhere, twin_free + candidate.time)
            item.must_join = is_flexible and ends_no_later
            count += 1
    units = machine.capacity // machine.unit
    space.counters[0].work += count
    if count and bound + _least_gain(space, count, units) < space.counters[0].cutoff:
        root = space.items[0]
        root.choices, root.taken, root.new_ones, root.bound = 0, 0, 0, bound
        root.room, root.units_left, root.left_out = machine.capacity, units, machine.capacity + 1
        _enumerate(space, count)


@inlined
def _least_gain(space: Workspace, count: int, units: int) -> float:
    """Fills `least_gain` by Bellman's recursion, and returns the least of a run of full length."""
    least, with_longest = space.least_gain, BARRED
    for room in range(units + 1):
        least[count, room] = 0.0
    for number in range(count - 1, -1, -1):
        item, own, rest = space.items[number], least[number], least[number + 1]
        for room in range(item.units):
            own[room] = rest[room]
        for room in range(item.units, units + 1):
            own[room] = lower(rest[room], rest[room - item.units] + item.gain)
        if item.is_longest:
            with_longest = lower(with_longest, rest[units - item.units] + item.gain)
    return with_longest


@subkernel
def _enumerate(space: Workspace, count: int) -> None:
    """Takes and then leaves each item, depth first, for runs that no item could still join."""
    items, counters, at = space.items, space.counters[0], 0
    while at >= 0 and counters.work <= counters.last_work:
        item, after = items[at], items[at + 1]
        if at == count and item.new_ones and item.room < item.left_out and _keeps_loads(space, at):
            add_child(space, count, item.bound)
        if at == count or item.choices == 2 or not (item.taken or item.is_longest):
            at -= 1
            continue
        counters.work += 1
        takes = item.is_taken = item.choices == 0
        item.choices += 1
        if takes and (item.load > item.room or (item.follows and not items[at - 1].is_taken)):
            continue
        after.units_left = item.units_left - item.units if takes else item.units_left
        after.bound = item.bound + item.gain if takes else item.bound
        if after.bound + space.least_gain[at + 1, after.units_left] < counters.cutoff:
            after.choices, after.room = 0, item.room - item.load if takes else item.room
            after.taken = item.taken + takes
            after.new_ones = item.new_ones + (takes and item.is_new)
            is_missed = item.must_join and not takes
            after.left_out = min(item.left_out, item.load) if is_missed else item.left_out
            at += 1


@inlined
def _keeps_loads(space: Workspace, count: int) -> bool:
    """Returns whether the items that are taken keep the machine's min_load and its limits."""
    shop, machine = space.shop, space.run[0].machine
    for measure in range(shop.limit.shape[1]):
        load = 0
        for number in range(count):
            if space.items[number].is_taken:
                load += shop.measure[space.candidates[space.items[number].candidate].task, measure]
        if load > shop.limit[machine, measure]:
            return False
    own = shop.machines[machine]
    return own.capacity - space.items[count].room >= own.min_load
