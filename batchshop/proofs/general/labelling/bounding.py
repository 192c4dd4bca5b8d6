"""A partial schedule's standard form, and a bound on every schedule that it can grow into."""

import math

import numpy as np

from batchshop.instances.general.setups import NO_FAMILY
from batchshop.proofs.general.decomposition.softmin import BARRED
from batchshop.proofs.general.labelling.state import NONE, RETIRED, WORD, Leg, Partial, Workspace
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import inlined, out_of_line, shared, subkernel

shared(job_cost)


@inlined
def is_done(partial: Partial, task: int) -> bool:
    """Returns whether the task has been run."""
    return partial.done[task // WORD] >> task % WORD & 1 == 1


@inlined
def node_of(space: Workspace, moment: int) -> int:
    """Returns the node of the tables that stands for a moment."""
    step, since = space.estimates.step, max(moment - space.estimates.origin, 0)
    node = since if step == 1 else since // step  # `//` is slow
    return int(np.uint32(min(node, space.estimates.nodes - 1)))  # unsigned, for quick indexing


@inlined
def route_bound(space: Workspace, leg: Leg, start: int, end: int) -> float:
    """Returns the least that a route can still cost, if this leg starts then or later.

    `end` is that of the leg before, and counts only under a max_wait.
    """
    if start > end + leg.max_wait or start >= RETIRED:
        return BARRED
    if leg.priced == NONE:
        job = space.shop.jobs[leg.job]
        done = max(start + leg.lag, job.earliest_done)
        return job_cost(space.shop.price, job.share, job.due, done)
    bound = space.estimates.from_start[node_of(space, start + leg.lag), np.uint32(leg.priced)]
    if leg.max_wait < RETIRED and leg.priced == leg.task:
        return max(bound, space.estimates.from_ready[node_of(space, end), leg.task])
    return bound


@inlined
def machine_bound(space: Workspace, machine: int, left: int, family: int, free: int) -> float:
    """Returns the least that a machine can still cost, net of the prices that it earns."""
    table, nodes = space.estimates.tables[machine], space.estimates.nodes
    row = left * table.rows + (table.rows - 1 if family == NO_FAMILY or table.rows == 1 else family)
    return float(space.estimates.from_free[table.offset + row * nodes + node_of(space, free)])


@out_of_line
def settle(space: Workspace, partial: Partial) -> float:
    """Raises the times to what they imply for each other, and returns the bound.

    Time that nothing can use is forgotten that way, so that more labels compare.
    """
    shop, totals = space.shop, partial.totals[0]
    for number in range(len(shop.stages)):
        stage = partial.stages[number]
        stage.free = stage.first_start = stage.arrival = RETIRED
    for number in range(len(shop.machines)):
        stage = partial.stages[shop.machines[number].stage]
        stage.free = min(stage.free, partial.machines[number].free)
    space.counters[0].work += 4 + totals.routes
    bound = totals.cost + _settle_routes(space, partial)
    for number in range(len(shop.machines)):
        machine, at = partial.machines[number], shop.machines[number].stage
        needed = min(partial.stages[at].first_start, partial.stages[at].arrival)
        machine.free = max(machine.free, needed - shop.stages[at].longest_setup)
        if needed == RETIRED or machine.free == RETIRED:
            machine.free, machine.family = RETIRED, NO_FAMILY
        machine.bound = machine_bound(space, number, machine.left, machine.family, machine.free)
        bound += machine.bound
    if shop.price.makespan and bound < BARRED / 2:
        totals.makespan = max(totals.makespan, _least_maximum(space, partial, False))
        bound += shop.price.makespan * totals.makespan
    if shop.price.max_tardiness and bound < BARRED / 2:
        totals.tardiness = max(totals.tardiness, _least_maximum(space, partial, True))
        bound += shop.price.max_tardiness * totals.tardiness
    totals.bound = bound
    return bound


@inlined
def _settle_routes(space: Workspace, partial: Partial) -> float:
    """Takes each route to its end, as early as the free stages allow. Returns their bounds' sum."""
    shop, totals, price = space.shop, partial.totals[0], space.shop.price
    # As locals, the tables are not loaded anew after each store.
    legs, jobs, tasks = shop.legs, shop.jobs, shop.tasks
    routes, stages = partial.routes, partial.stages
    total = weight = late_weight = falling_weight = 0.0
    makespan, tardiness, can_fall = totals.makespan, totals.tardiness, True
    for number in range(totals.routes):
        route = routes[number]
        at, leg, head = route.leg, legs[route.leg], route.ready
        if leg.task != NONE:
            stage = stages[leg.stage]
            route.ready = head = max(head, stage.free)
            stage.first_start = min(stage.first_start, head)
            can_fall &= leg.earliest <= stage.free
            if head > tasks[leg.task].latest_start:
                return BARRED
        route.bound = route_bound(space, leg, head, route.end)
        total += route.bound
        while leg.task != NONE:
            at, end = at + 1, head + leg.shortest
            leg = legs[at]
            if leg.task == NONE:
                head = max(end, route.end)
            elif not leg.is_beside:
                stage = stages[leg.stage]
                head = max(end + leg.min_wait, leg.earliest, stage.free)
                stage.arrival = min(stage.arrival, head)
                can_fall &= leg.earliest <= stage.free
        job = jobs[leg.job]
        if head > job.deadline or head >= RETIRED:
            return BARRED
        makespan, tardiness = max(makespan, head), max(tardiness, head - job.due)
        weight += job.share
        falling_weight += job.share * (head >= job.floor)
        late_weight += job.share * (head >= max(job.floor, job.due))
    totals.makespan, totals.tardiness = makespan, tardiness
    maxima = price.makespan + price.max_tardiness
    rise = maxima + weight * (price.weighted_completion + price.weighted_tardiness)
    fall = falling_weight * price.weighted_completion + late_weight * price.weighted_tardiness
    totals.rise = BARRED if shop.is_rigid else rise
    totals.fall = maxima + fall if can_fall and not shop.all_open else 0.0
    return total


@subkernel
def _least_maximum(space: Workspace, partial: Partial, is_tardiness: bool) -> int:
    """Bounds the makespan or the longest tardiness by Jackson's rule, stage by stage.

    A stage counts as one machine that may interrupt its tasks.
    """
    shop, latest = space.shop, 0.0
    order = shop.by_due if is_tardiness else shop.by_tail
    space.counters[0].work += len(shop.tasks)
    for stage in range(len(order)):
        work = 0.0
        for number in order[stage]:
            if number != NONE and not is_done(partial, number):
                task = shop.tasks[number]
                work += task.work
                end = _earliest_end(space, partial, stage, work)
                latest = max(latest, end + task.tail - task.due * is_tardiness)
    return math.ceil(min(latest, RETIRED) * (1 - 1e-12))


@inlined
def _earliest_end(space: Workspace, partial: Partial, number: int, work: float) -> float:
    """Returns when that work can be done, on the stage's machines that are free by then."""
    stage, end = space.shop.stages[number], math.inf
    while True:
        speed, total = 0.0, work
        for machine in range(stage.first_machine, stage.last_machine):
            free = partial.machines[machine].free
            own = max(space.shop.machines[machine].capacity, 1)
            if free <= end:
                speed, total = speed + own, total + own * float(free)
        if not total / speed < end:
            return end
        end = total / speed
