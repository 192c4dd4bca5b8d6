"""A bound on every schedule that a label can grow into."""

import math

from batchshop.proofs.general.labelling.bits import lowest
from batchshop.proofs.general.labelling.state import (
    FIRST_SLOT,
    MAKESPAN,
    NONE,
    NOW,
    TARDINESS,
    State,
    Times,
)
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import inlined, shared, subkernel

shared(job_cost)


@inlined
def place_of(state: State, machine: int) -> int:
    """Of the first of its three times."""
    return FIRST_SLOT + len(state.model.routes) + 3 * machine


@inlined
def node_of(state: State, moment: int) -> int:
    step = state.estimates.step
    return min(moment if step == 1 else moment // step, state.estimates.nodes - 1)


@inlined
def route_bound(state: State, number: int, done: int, end: int, node: int) -> float:
    """With its last end, if nothing starts before the node. It is 0 once its job is paid for."""
    route = state.model.routes[number]
    left = route.tasks & ~done
    if left:
        task, estimates = lowest(left), state.estimates
        return max(
            estimates.from_start[task, node], estimates.from_ready[task, node_of(state, end)]
        )
    job = state.model.jobs[route.job]
    if job.tasks & ~done:
        return job_cost(state.model.price, route.share * job.weight, job.due, end)
    return 0.0


@inlined
def machine_bound(state: State, number: int, subset: int, family: int, free: int) -> float:
    machine, estimates = state.model.machines[number], state.estimates
    row = subset * machine.states + estimates.state[number, family]
    return estimates.subsets[machine.offset + row * estimates.nodes + node_of(state, free)]


@subkernel
def maxima_bound(state: State, done: int, times: Times) -> float:
    """Jackson's rule on each stage, as one machine that may interrupt its tasks."""
    model, bound = state.model, 0.0
    if model.price.makespan:
        bound += model.price.makespan * _latest(state, done, times, MAKESPAN)
    if model.price.max_tardiness:
        bound += model.price.max_tardiness * _latest(state, done, times, TARDINESS)
    return bound


@subkernel
def _latest(state: State, done: int, times: Times, term: int) -> float:
    model, latest = state.model, float(times[term])
    order = model.by_tail if term == MAKESPAN else model.by_due
    for stage in range(len(order)):
        work = 0.0
        for number in order[stage]:
            if number != NONE and not done >> number & 1:
                task = model.tasks[number]
                work += task.work
                due = 0 if term == MAKESPAN else model.jobs[task.job].due
                latest = max(latest, _worked_off(state, stage, times, work) + task.tail - due)
    return math.ceil(latest * (1 - 1e-12))


@inlined
def _worked_off(state: State, stage: int, times: Times, work: float) -> float:
    """The earliest end of that work, on those of the stage's machines that are free by then."""
    end = math.inf
    while True:
        speed, total = 0.0, work
        for number in range(len(state.model.machines)):
            machine, free = (
                state.model.machines[number],
                max(times[place_of(state, number)], times[NOW]),
            )
            if machine.stage == stage and free <= end:
                speed, total = speed + machine.speed, total + machine.speed * free
        if not total / speed < end:
            return end
        end = total / speed
