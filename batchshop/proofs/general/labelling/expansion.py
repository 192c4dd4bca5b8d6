"""Growing a label by each run that can start next."""

from batchshop.instances.general.setups import NO_FAMILY, setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.instances.grid import Floats, Ints
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.bits import lowest, packed
from batchshop.proofs.general.labelling.bounding import (
    machine_bound,
    maxima_bound,
    node_of,
    place_of,
    route_bound,
)
from batchshop.proofs.general.labelling.pool import admit, pop, release, sweep_out
from batchshop.proofs.general.labelling.state import (
    FIRST_SLOT,
    MAKESPAN,
    NONE,
    NOW,
    TARDINESS,
    State,
    Times,
)
from batchshop.schedules.timing.general.calendars import earliest_start, first_window_until
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import kernel, shared, subkernel
from batchshop.solvers.kernels.references import by_reference

for _function in setup_between, first_window_until, earliest_start:
    shared(_function)


@kernel
def advance(state: State, work: int, tidy: bool) -> None:
    """Expands labels until that work is done, a schedule is found or the pool is nearly full."""
    _advance(by_reference(state), work, tidy)


@subkernel
def _advance(state: State, work: int, tidy: bool) -> None:
    pool, counters = state.pool, state.pool.counters[0]
    if tidy:
        sweep_out(state)
    counters.work = 0
    while counters.queued and pool.queue[0].key < counters.cutoff and counters.work < work:
        number = pop(state)
        if not pool.labels[number].is_open:
            release(state, number)
            continue
        pool.labels[number].is_open = False
        if pool.labels[number].done == (1 << len(state.model.tasks)) - 1:
            counters.finished = number
            return
        _expand(state, number)
        if counters.live > counters.crowded:
            return


@subkernel
def _expand(state: State, parent: int) -> None:
    model, pool = state.model, state.pool
    done, times = pool.labels[parent].done, pool.times[parent]
    pool.counters[0].expanded += 1
    last_start = _last_start(state, parent)
    waiting = 0
    for task in range(len(model.tasks)):
        waiting |= (pool.ready[task] > last_start) << task
    for number in range(len(model.machines)):
        machine, at = model.machines[number], place_of(state, number)
        free, family = times[at], times[at + 1]
        twin = number > 0 and model.machines[number - 1].calendar == machine.calendar
        if free > last_start or (twin and times[at - 3] == free and times[at - 2] == family):
            continue
        pool.counters[0].work += (machine.last_batch - machine.first_batch) // 4
        for place in range(machine.first_batch, machine.last_batch):
            batch = model.batches[place]
            if not (batch.tasks & waiting or batch.needs & ~done):
                _try_starts(state, parent, number, place, last_start)


@subkernel
def _last_start(state: State, parent: int) -> int:
    """Of the next run, by the waits and the cutoff. It leaves the bounds for each start until then.

    If nothing started when everything is open, free and ready, all the rest could start sooner.
    """
    model, pool, label = state.model, state.pool, state.pool.labels[parent]
    done, times = label.done, pool.times[parent]
    calm, expiry = max(model.calm, times[NOW]), NEVER
    for number in range(len(model.tasks)):
        task, pool.ready[number] = model.tasks[number], NEVER
        if not (done >> number & 1 or task.needs & ~done):
            first, last = NEVER, 0
            for slot in range(task.first_slot, task.last_slot):
                end = times[slot] if task.needs else task.release
                first, last = min(first, end), max(last, end)
            pool.ready[number] = last + task.min_wait
            calm, expiry = max(calm, last + task.min_wait), min(expiry, first + task.max_wait)
    for number in range(len(model.machines)):
        pool.subset[number] = packed(~done, model.machines[number].tracked)
        calm = max(calm, times[place_of(state, number)] + model.machines[number].longest_setup)
    last_start, step = min(calm, expiry), state.estimates.step
    fixed = label.cost + maxima_bound(state, done, times)
    for node in range(node_of(state, times[NOW]), node_of(state, last_start) + 1):
        pool.counters[0].work += len(times)
        total = fixed + _bound_parts(state, done, times, node, pool.subset, pool.parts[node])
        if total >= pool.counters[0].cutoff:
            return min(node * step - 1, last_start)
        pool.totals[node] = total
    return last_start


@subkernel
def _bound_parts(
    state: State, done: int, times: Times, node: int, subset: Ints, parts: Floats
) -> float:
    """By route and then by machine, if nothing starts before the node. Returns their sum."""
    model, routes, total = state.model, len(state.model.routes), 0.0
    for route in range(routes):
        parts[route] = route_bound(state, route, done, times[FIRST_SLOT + route], node)
        total += parts[route]
    for number in range(len(model.machines)):
        at = place_of(state, number)
        free = max(times[at], node * state.estimates.step - model.machines[number].longest_setup)
        parts[routes + number] = machine_bound(state, number, subset[number], times[at + 1], free)
        total += parts[routes + number]
    return total


@subkernel
def _try_starts(state: State, parent: int, number: int, place: int, last_start: int) -> None:
    """A run starts as soon as it can, unless a later start can help a max_wait after it."""
    model, pool = state.model, state.pool
    machine, batch, times = model.machines[number], model.batches[place], pool.times[parent]
    free, family = times[place_of(state, number)], times[place_of(state, number) + 1]
    setup = setup_between(model.setup_time, machine.stage, family, batch.family)
    cost = batch.cost + model.price.setup_time * setup
    cost += model.price.setup_cost * setup_between(
        model.setup_cost, machine.stage, family, batch.family
    )
    start, left = max(times[NOW], free + setup), batch.tasks
    while left:
        start, left = max(start, pool.ready[lowest(left)]), left & (left - 1)
    while True:
        start = earliest_start(model.calendars, machine.calendar, start, setup, batch.length)
        if start > last_start:
            return
        pool.counters[0].work += 10
        node, end = node_of(state, start), start + batch.length
        parts, subset = pool.parts[node], pool.subset[number] & ~batch.subset
        bound = pool.totals[node] + cost - parts[len(model.routes) + number]
        bound += machine_bound(state, number, subset, batch.family, end)
        left = batch.tasks
        while left:
            task, left = lowest(left), left & (left - 1)
            bound += (
                state.estimates.from_end[task, node_of(state, end)] - parts[model.tasks[task].route]
            )
        if bound < pool.counters[0].cutoff:
            _add_child(state, parent, number, place, start, cost, bound)
        if not batch.may_wait:
            return
        start += 1


@subkernel
def _add_child(
    state: State, parent: int, number: int, place: int, start: int, cost: float, bound: float
) -> None:
    model, pool, child = state.model, state.pool, state.pool.child
    batch, label = model.batches[place], pool.labels[parent]
    pool.counters[0].work += 4 * len(child)
    for at in range(len(child)):
        child[at] = pool.times[parent, at]
    done, child[NOW] = label.done | batch.tasks, start
    cost += label.cost + _finish_tasks(state, batch.tasks, label.done, start + batch.length)
    twin = child[place_of(state, number) + 2]
    _occupy(state, number, batch.family, start + batch.length)
    for other in range(len(model.machines)):
        pool.child_subset[other] = packed(~done, model.machines[other].tracked)
    rest = _bound_parts(
        state, done, child, node_of(state, start), pool.child_subset, pool.parts[-1]
    )
    bound = max(bound, label.bound, cost + rest + maxima_bound(state, done, child))
    if bound < pool.counters[0].cutoff:
        new = admit(state, done, cost, bound)
        if new != NONE:
            label = pool.labels[new]
            label.parent, label.batch, label.machine = parent, place, twin


@subkernel
def _finish_tasks(state: State, tasks: int, done: int, end: int) -> float:
    """In the scratch child. Returns what the jobs cost that are then done."""
    model, child, cost = state.model, state.pool.child, 0.0
    while tasks:
        task, done, tasks = model.tasks[lowest(tasks)], done | tasks & -tasks, tasks & (tasks - 1)
        job = model.jobs[task.job]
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
            cost += job_cost(model.price, job.weight, job.due, completion)
    return cost


@subkernel
def _occupy(state: State, number: int, family: int, end: int) -> None:
    """In the scratch child. What makes no difference from now on is made alike, to be compared."""
    machines, child = state.model.machines, state.pool.child
    child[place_of(state, number)] = end
    child[place_of(state, number) + 1] = family if machines[number].has_setups else NO_FAMILY
    for own in range(len(machines)):
        at = place_of(state, own)
        child[at] = max(child[at], child[NOW] - machines[own].longest_setup)
        while own and machines[own - 1].calendar == machines[own].calendar:
            if (child[at - 2], child[at - 3]) <= (child[at + 1], child[at]):
                break
            for cell in range(at, at + 3):
                child[cell - 3], child[cell] = child[cell], child[cell - 3]
            own, at = own - 1, at - 3
