"""What a move costs: the runs that it changed, and those that it shifts."""

import math

from batchshop.heuristics.general.one_stage.state import (
    REFILLED,
    TIMED,
    UNTOUCHED,
    StageState,
    commit,
    save_time,
    unlink,
)
from batchshop.heuristics.general.tables import Tables, setup_price
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.kernels.compiled import inlined, subkernel


@subkernel
def value_all(tables: Tables, state: StageState) -> float:
    """Times every run anew, and returns the plan's cost."""
    total = 0.0
    for machine in range(len(tables.machines)):
        run = state.runs[machine].next
        while run >= 0:
            _sum_up(tables, state, run)
            _time(tables, state, run)
            total, run = total + state.times[run].cost, state.runs[run].next
    commit(state)
    return total


@inlined
def retime(tables: Tables, state: StageState, allowance: float) -> float:
    """Returns a move's rise in cost; inf if it breaks a rule, or is sure to pass the allowance."""
    journal, runs, times, rise = state.journal[0], state.runs, state.times, 0.0
    for at in range(journal.runs):
        kept = state.saved_runs[at]
        run = runs[kept.number]
        if run.previous < 0:
            continue
        if not run.count:
            unlink(state, run.number)
            save_time(state, run.number)
            time = times[run.number]
            rise, journal.late_runs = rise - time.cost, journal.late_runs - time.late
            time.cost, time.late = 0.0, 0
            continue
        is_stale = run.status == REFILLED or run.machine != kept.machine
        if is_stale and not _sum_up(tables, state, run.number):
            return math.inf
    while True:
        number = _first_changed(state)
        if number < 0:
            return rise
        while number >= 0:
            if journal.times == len(state.saved_times):
                return math.inf
            save_time(state, number)
            time, run = times[number], runs[number]
            end, cost, changed = time.end, time.cost, UNTOUCHED < run.status < TIMED
            if not _time(tables, state, number):
                return math.inf
            rise += time.cost - cost
            if changed:
                run.status, journal.pending = TIMED, journal.pending - 1
            elif time.end > end and rise > allowance and not journal.pending:
                return math.inf  # whatever follows only ends later, too
            number = run.next if changed or time.end != end else -1


@inlined
def _first_changed(state: StageState) -> int:
    """Returns the earliest changed run that is still to be timed, or -1, and counts them all."""
    first, pending = -1, 0
    for at in range(state.journal[0].runs):
        run = state.runs[state.saved_runs[at].number]
        if run.previous >= 0 and run.status < TIMED:
            pending += 1
            if first < 0 or state.times[run.number].end < state.times[first].end:
                first = run.number
    state.journal[0].pending = pending
    return first


@inlined
def _sum_up(tables: Tables, state: StageState, number: int) -> bool:
    """Gathers what a run's members ask of it. Returns whether its machine can do it."""
    run = state.runs[number]
    machine, member, max_time = tables.machines[run.machine], run.first, NEVER
    run.family, run.load, run.length, run.ready = tables.tasks[member].family, 0, 0, 0
    run.latest_start, run.deadline, run.first_due, run.last_due = NEVER, NEVER, NEVER, -NEVER
    run.weight, run.weighted_due = 0.0, 0.0
    while member >= 0:
        task, time = tables.tasks[member], tables.time[member, machine.column]
        job = tables.jobs[member]
        if not time:
            return False
        run.load, run.length = run.load + task.volume, max(run.length, time)
        run.ready, max_time = max(run.ready, task.ready), min(max_time, task.max_time)
        run.latest_start = min(run.latest_start, task.latest_start)
        run.deadline = min(run.deadline, job.deadline)
        run.first_due, run.last_due = min(run.first_due, job.due), max(run.last_due, job.due)
        run.weight += job.weight
        run.weighted_due += job.weight * job.due
        member = state.members[member].next
    return machine.min_load <= run.load <= machine.capacity and run.length <= max_time


@inlined
def _time(tables: Tables, state: StageState, number: int) -> bool:
    """Gives a run its end and its cost, after the one before it. Returns whether it has one."""
    run = state.runs[number]
    time = state.times[number]
    target = state.target[0]
    price = tables.price
    machine, family = tables.machines[run.machine], state.runs[run.previous].family
    setup = setup_between(tables.setup_time, 0, family, run.family)
    start = max(state.times[run.previous].end + setup, run.ready)
    if not machine.always_open:
        start = earliest_start(tables.hours.open, run.machine, start, setup, run.length)
    end = time.end = start + run.length
    cost = setup_price(tables, 0, family, run.family)
    if machine.is_oven:
        cost += price.oven_time * run.length
    if target.of_maximum:
        past = max(end - run.first_due - target.allowed, 0)
        state.journal[0].late_runs += (past > 0) - time.late
        cost, time.late = cost + past, past > 0
    elif end <= run.first_due:
        cost += job_cost(price, run.weight, run.first_due, end)
    elif end > run.last_due and run.weight:  # all are late, so they pay as one job would
        cost += job_cost(price, run.weight, run.weighted_due / run.weight, end)
    else:
        member = run.first
        while member >= 0:
            job, member = tables.jobs[member], state.members[member].next
            cost += job_cost(price, job.weight, job.due, end)
    time.cost = cost
    return start <= min(run.latest_start, NEVER - 1) and end <= run.deadline
