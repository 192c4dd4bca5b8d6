"""A bound on every schedule that a label can grow into."""

import math

from batchshop.proofs.general.labelling.bits import lowest
from batchshop.proofs.general.labelling.state import (
    FIRST_ROUTE,
    FREE,
    MACHINE_SLOTS,
    MAKESPAN,
    NONE,
    NOW,
    TARDINESS,
    LabellingState,
    Times,
)
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import inlined, shared, subkernel

shared(job_cost)


@inlined
def slots_of(state: LabellingState, machine: int) -> int:
    """Returns where a machine's slots begin in a label's times."""
    return FIRST_ROUTE + len(state.shop.routes) + MACHINE_SLOTS * machine


@inlined
def node_of(state: LabellingState, moment: int) -> int:
    """Returns the node of the tables that stands for a moment."""
    step, since = state.estimates.step, max(moment - state.estimates.origin, 0)
    return min(since if step == 1 else since // step, state.estimates.nodes - 1)  # `//` is slow


@inlined
def moment_of(state: LabellingState, node: int) -> int:
    """Returns the moment at which a node begins."""
    return state.estimates.origin + node * state.estimates.step


@inlined
def route_bound(state: LabellingState, number: int, done: int, end: int, node: int) -> float:
    """Returns the least that a route can still cost, if nothing starts before the node.

    `end` is that of its last task so far. Once its job is done, the label's cost has it instead.
    """
    route = state.shop.routes[number]
    left = route.tasks & ~done
    if left:
        task, estimates = lowest(left), state.estimates
        return max(
            estimates.from_start[task, node], estimates.from_ready[task, node_of(state, end)]
        )
    job = state.shop.jobs[route.job]
    if job.tasks & ~done:
        return job_cost(state.shop.price, route.share * job.weight, job.due, end)
    return 0.0


@inlined
def machine_bound(state: LabellingState, number: int, subset: int, family: int, free: int) -> float:
    """Returns the least that a machine can still cost, net of the prices that it earns."""
    machine, estimates = state.shop.machines[number], state.estimates
    row = subset * machine.rows + estimates.family_row[number, family]
    return estimates.subsets[machine.offset + row * estimates.nodes + node_of(state, free)]


@subkernel
def maxima_bound(state: LabellingState, done: int, times: Times) -> float:
    """Returns the least that the makespan and the longest tardiness can cost."""
    shop, bound = state.shop, 0.0
    if shop.price.makespan:
        bound += shop.price.makespan * _least_maximum(state, done, times, MAKESPAN)
    if shop.price.max_tardiness:
        bound += shop.price.max_tardiness * _least_maximum(state, done, times, TARDINESS)
    return bound


@subkernel
def _least_maximum(state: LabellingState, done: int, times: Times, term: int) -> float:
    """Bounds one of the two by Jackson's rule, with each stage as one preemptive machine."""
    shop, latest = state.shop, float(times[term])
    order = shop.by_tail if term == MAKESPAN else shop.by_due
    for stage in range(len(order)):
        work = 0.0
        for number in order[stage]:
            if number != NONE and not done >> number & 1:
                task = shop.tasks[number]
                work += task.work
                due = 0 if term == MAKESPAN else shop.jobs[task.job].due
                latest = max(latest, _earliest_end(state, stage, times, work) + task.tail - due)
    return math.ceil(latest * (1 - 1e-12))


@inlined
def _earliest_end(state: LabellingState, stage: int, times: Times, work: float) -> float:
    """Returns when that work can be done, on the stage's machines that are free by then."""
    end = math.inf
    while True:
        speed, total = 0.0, work
        for number in range(len(state.shop.machines)):
            machine = state.shop.machines[number]
            free = max(times[slots_of(state, number) + FREE], times[NOW])
            if machine.stage == stage and free <= end:
                speed, total = speed + machine.speed, total + machine.speed * free
        if not total / speed < end:
            return end
        end = total / speed
