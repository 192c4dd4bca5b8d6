"""Growing a label by each run that can start next."""

from batchshop.instances.general.setups import NO_FAMILY, setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.bits import lowest, packed
from batchshop.proofs.general.labelling.bounding import (
    machine_bound,
    maxima_bound,
    moment_of,
    node_of,
    route_bound,
    slots_of,
)
from batchshop.proofs.general.labelling.pool import admit, drop_hopeless, pop, release
from batchshop.proofs.general.labelling.state import (
    FAMILY,
    FIRST_ROUTE,
    FREE,
    MACHINE_SLOTS,
    MAKESPAN,
    NONE,
    NOW,
    NUMBER,
    TARDINESS,
    LabellingState,
    Times,
)
from batchshop.schedules.timing.general.calendars import earliest_start, first_window_until
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import kernel, shared, subkernel
from batchshop.solvers.kernels.references import by_reference

for _function in setup_between, first_window_until, earliest_start:
    shared(_function)


@kernel
def advance(state: LabellingState, work: int, make_room: bool) -> None:
    """Expands labels until that work is done, a schedule is found or the pool is nearly full."""
    _advance(by_reference(state), work, make_room)


@subkernel
def _advance(state: LabellingState, work: int, make_room: bool) -> None:
    pool, counters = state.pool, state.pool.counters[0]
    if make_room:
        drop_hopeless(state)
    counters.work = 0
    while counters.queued and pool.queue[0].key < counters.cutoff and counters.work < work:
        number = pop(state)
        if not pool.labels[number].is_open:
            release(state, number)
            continue
        pool.labels[number].is_open = False
        if pool.labels[number].done == (1 << len(state.shop.tasks)) - 1:
            counters.finished = number
            return
        _expand(state, number)
        if counters.live > counters.crowded:
            return


@subkernel
def _expand(state: LabellingState, parent: int) -> None:
    """Tries each batch whose tasks can be ready, on each machine but a twin in the same state."""
    shop, pool = state.shop, state.pool
    done, times = pool.labels[parent].done, pool.times[parent]
    pool.counters[0].expanded += 1
    last_start = _last_start(state, parent)
    not_ready = 0  # the tasks that cannot start by then
    for task in range(len(shop.tasks)):
        not_ready |= (pool.ready[task] > last_start) << task
    for number in range(len(shop.machines)):
        machine, at = shop.machines[number], slots_of(state, number)
        free, family, before = times[at + FREE], times[at + FAMILY], at - MACHINE_SLOTS
        if free > last_start:
            continue
        is_twin = number > 0 and shop.machines[number - 1].calendar == machine.calendar
        if is_twin and times[before + FREE] == free and times[before + FAMILY] == family:
            continue
        pool.counters[0].work += (machine.last_batch - machine.first_batch) // 4
        for place in range(machine.first_batch, machine.last_batch):
            batch = shop.batches[place]
            if not (batch.tasks & not_ready or batch.needs & ~done):
                _try_starts(state, parent, number, place, last_start)


@subkernel
def _last_start(state: LabellingState, parent: int) -> int:
    """Returns the last start that the next run need have, by the waits and the cutoff.

    If nothing started when everything is open, free and ready, all the rest could start sooner. It
    sets the pool's `ready` and `subset`, and its `parts` and `totals` for each node until then.
    """
    shop, pool, label = state.shop, state.pool, state.pool.labels[parent]
    done, times = label.done, pool.times[parent]
    all_ready, expiry = max(shop.all_open, times[NOW]), NEVER  # expiry: of the first max_wait
    for number in range(len(shop.tasks)):
        task, pool.ready[number] = shop.tasks[number], NEVER
        if not (done >> number & 1 or task.needs & ~done):
            first, last = NEVER, 0
            for slot in range(task.first_slot, task.last_slot):
                end = times[slot] if task.needs else task.release
                first, last = min(first, end), max(last, end)
            pool.ready[number] = last + task.min_wait
            all_ready = max(all_ready, pool.ready[number])
            expiry = min(expiry, first + task.max_wait)
    for number in range(len(shop.machines)):
        pool.subset[number] = packed(~done, shop.machines[number].tracked)
        free = times[slots_of(state, number) + FREE]
        all_ready = max(all_ready, free + shop.machines[number].longest_setup)
    last_start = min(all_ready, expiry)
    fixed = label.cost + maxima_bound(state, done, times)
    for node in range(node_of(state, times[NOW]), node_of(state, last_start) + 1):
        pool.counters[0].work += len(times)
        total = fixed + _bound_parts(state, done, times, node, pool.subset, pool.parts[node])
        if total >= pool.counters[0].cutoff:
            return min(moment_of(state, node) - 1, last_start)
        pool.totals[node] = total
    return last_start


@subkernel
def _bound_parts(
    state: LabellingState, done: int, times: Times, node: int, subset: Ints, parts: Floats
) -> float:
    """Sets each route's and machine's bound, with no start before the node. Returns their sum."""
    shop, routes, total = state.shop, len(state.shop.routes), 0.0
    for route in range(routes):
        parts[route] = route_bound(state, route, done, times[FIRST_ROUTE + route], node)
        total += parts[route]
    for number in range(len(shop.machines)):
        at = slots_of(state, number)
        free = max(times[at + FREE], moment_of(state, node) - shop.machines[number].longest_setup)
        parts[routes + number] = machine_bound(
            state, number, subset[number], times[at + FAMILY], free
        )
        total += parts[routes + number]
    return total


@subkernel
def _try_starts(
    state: LabellingState, parent: int, number: int, place: int, last_start: int
) -> None:
    """Starts a batch as soon as it can, and later too if that can help a max_wait after it."""
    shop, pool = state.shop, state.pool
    machine, batch, times = shop.machines[number], shop.batches[place], pool.times[parent]
    free, family = times[slots_of(state, number) + FREE], times[slots_of(state, number) + FAMILY]
    setup = setup_between(shop.setup_time, machine.stage, family, batch.family)
    setup_cost = setup_between(shop.setup_cost, machine.stage, family, batch.family)
    cost = batch.cost + shop.price.setup_time * setup + shop.price.setup_cost * setup_cost
    start, left = max(times[NOW], free + setup), batch.tasks
    while left:
        start, left = max(start, pool.ready[lowest(left)]), left & (left - 1)
    while True:
        start = earliest_start(shop.calendars, machine.calendar, start, setup, batch.length)
        if start > last_start:
            return
        pool.counters[0].work += 10
        # A quick bound first: the parent's, with new parts for this machine and the run's routes.
        node, end = node_of(state, start), start + batch.length
        parts, subset = pool.parts[node], pool.subset[number] & ~batch.subset
        bound = pool.totals[node] + cost - parts[len(shop.routes) + number]
        bound += machine_bound(state, number, subset, batch.family, end)
        left = batch.tasks
        while left:
            task, left = lowest(left), left & (left - 1)
            route = shop.tasks[task].route
            bound += state.estimates.from_end[task, node_of(state, end)] - parts[route]
        if bound < pool.counters[0].cutoff:
            _add_child(state, parent, number, place, start, cost, bound)
        if not batch.may_wait:
            return
        start += 1


@subkernel
def _add_child(
    state: LabellingState,
    parent: int,
    number: int,
    place: int,
    start: int,
    cost: float,
    bound: float,
) -> None:
    """Makes the label that starts the batch then, and keeps it if its full bound allows."""
    shop, pool, child = state.shop, state.pool, state.pool.child
    batch, label = shop.batches[place], pool.labels[parent]
    pool.counters[0].work += 4 * len(child)
    for at in range(len(child)):
        child[at] = pool.times[parent, at]
    done, child[NOW] = label.done | batch.tasks, start
    cost += label.cost + _finish_tasks(state, batch.tasks, label.done, start + batch.length)
    machine = child[slots_of(state, number) + NUMBER]
    _occupy(state, number, batch.family, start + batch.length)
    for other in range(len(shop.machines)):
        pool.child_subset[other] = packed(~done, shop.machines[other].tracked)
    rest = _bound_parts(
        state, done, child, node_of(state, start), pool.child_subset, pool.parts[-1]
    )
    bound = max(bound, label.bound, cost + rest + maxima_bound(state, done, child))
    if bound < pool.counters[0].cutoff:
        new = admit(state, done, cost, bound)
        if new != NONE:
            label = pool.labels[new]
            label.parent, label.batch, label.machine = parent, place, machine


@subkernel
def _finish_tasks(state: LabellingState, tasks: int, done: int, end: int) -> float:
    """Ends the tasks in the pool's `child`, and returns what the jobs cost that are then done."""
    shop, child, cost = state.shop, state.pool.child, 0.0
    while tasks:
        task, bit = shop.tasks[lowest(tasks)], tasks & -tasks
        done, tasks = done | bit, tasks ^ bit
        job = shop.jobs[task.job]
        if end + task.tail > job.deadline:
            return BARRED
        for slot in range(task.first_slot, task.last_slot):
            child[slot] = end
        child[MAKESPAN] = max(child[MAKESPAN], end + task.tail)
        child[TARDINESS] = max(child[TARDINESS], end + task.tail - job.due)
        if not job.tasks & ~done:
            completion = 0
            for slot in range(job.first_slot, job.last_slot):
                completion, child[slot] = max(completion, child[slot]), 0
            cost += job_cost(shop.price, job.weight, job.due, completion)
    return cost


@subkernel
def _occupy(state: LabellingState, number: int, family: int, end: int) -> None:
    """Gives a machine a run in the pool's `child`, and puts all machines in a standard form.

    Idle time that no setup can use is forgotten, and twins are sorted, so that more labels compare.
    """
    machines, child = state.shop.machines, state.pool.child
    at = slots_of(state, number)
    child[at + FREE] = end
    child[at + FAMILY] = family if machines[number].has_setups else NO_FAMILY
    for own in range(len(machines)):
        at = slots_of(state, own)
        child[at + FREE] = max(child[at + FREE], child[NOW] - machines[own].longest_setup)
        while own and machines[own - 1].calendar == machines[own].calendar:  # an insertion sort
            before = at - MACHINE_SLOTS
            earlier = child[before + FAMILY], child[before + FREE]
            if earlier <= (child[at + FAMILY], child[at + FREE]):
                break
            for slot in range(MACHINE_SLOTS):
                child[before + slot], child[at + slot] = child[at + slot], child[before + slot]
            own, at = own - 1, before
