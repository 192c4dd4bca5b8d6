"""Keeping the totals in step with the runs, and telling a run's neighbours of its new times."""

from batchshop.heuristics.general.tables import Job
from batchshop.heuristics.general.timetable.journal import save_completion
from batchshop.heuristics.general.timetable.queueing import enqueue, enqueue_if_held
from batchshop.heuristics.general.timetable.state import NO_RUN, Run, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.costs import early_cost, job_cost, tariff_over
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel


@subkernel
def price_run(table: Timetable, run: Run) -> None:
    """A load that is short by all of its minimum counts as two typical tasks' time."""
    machine, cost, excess = table.shop.machines[run.machine], 0.0, 0.0
    if run.count:
        cost = run.setup_price + table.shop.price.oven_time * run.length * machine.is_oven
        excess = max(run.start - run.latest_start, run.end - run.latest_end, 0)
        if table.shop.may_wait:
            cost += _cost_of_times(table, run)
        if run.load < machine.min_load:
            excess += table.scale[0].length * (2 - run.load / machine.min_load)
    totals = table.totals[0]
    totals.cost += cost - run.cost
    totals.excess += table.machine_urgency[run.machine] * (excess - run.excess)
    totals.broken += int(excess > 0) - int(run.excess > 0)
    run.cost, run.excess = cost, excess


@out_of_line
def _cost_of_times(table: Timetable, run: Run) -> float:
    moved, member = 0, run.first
    for _ in range(run.count):
        moved += moved_rows(table, member, run.machine, run.start)
        member = table.members[member].next
    return table.shop.price.moved * moved + energy_cost(table, run.machine, run.start, run.end)


@subkernel
def previous_start(table: Timetable, task: int, machine: int) -> int:
    """In the previous plan, if it was on that machine; else 0."""
    previous, first = table.shop.previous, table.shop.previous.first[task]
    was_there = first < previous.first[task + 1] and previous.machine[first] == machine
    return previous.start[first] if was_there else 0


@subkernel
def moved_rows(table: Timetable, task: int, machine: int, start: int) -> int:
    previous, moved = table.shop.previous, 0
    for row in range(previous.first[task], previous.first[task + 1]):
        moved += previous.machine[row] != machine or previous.start[row] != start
    return moved


@out_of_line
def energy_cost(table: Timetable, machine: int, start: int, end: int) -> float:
    price = table.shop.price.energy_cost * table.shop.machines[machine].power
    table.scratch[0].work += 3 * (price > 0)
    return (
        price * tariff_over(table.shop.tariff, table.shop.hours, machine, start, end)
        if price
        else 0.0
    )


@inlined
def _cost_of_job(table: Timetable, job: Job, done: int) -> float:
    cost = job_cost(table.shop.price, job.weight, job.due, done)
    if table.shop.may_wait:
        cost += early_cost(table.shop.price, job.weight, job.early_before, done)
    return cost


@subkernel
def complete(table: Timetable, number: int, was: int, end: int) -> None:
    """One of a job's last tasks, which ended at `was`, now ends at `end`; 0 if it has no place."""
    job, before = table.shop.jobs[number], table.done[number]
    done = max(end, job.soonest)
    if done < before and job.last_to - job.last_from > 1:
        if was < before:
            return
        for task in range(job.last_from, job.last_to):
            done = max(done, table.runs[table.members[task].run].end)
        table.scratch[0].work += (job.last_to - job.last_from) >> 2
    if done != before:
        save_completion(table, number)
        table.done[number], totals = done, table.totals[0]
        totals.cost += _cost_of_job(table, job, done) - _cost_of_job(table, job, before)
        if table.shop.orders_jobs:
            _enqueue_later_jobs(table, number)
        if max(done, before) > job.deadline:
            past, was_past = max(done - job.deadline, 0), max(before - job.deadline, 0)
            totals.excess += table.urgency[number] * (past - was_past)
            totals.broken += int(past > 0) - int(was_past > 0)
        totals.guide += _guide(table, number, done) - _guide(table, number, before)


@out_of_line
def _enqueue_later_jobs(table: Timetable, job: int) -> None:
    later_jobs = table.shop.later_jobs
    for at in range(later_jobs.first[job], later_jobs.first[job + 1]):
        later = table.shop.jobs[later_jobs.entries[at]]
        for task in range(later.first_from, later.first_to):
            enqueue(table, table.members[task].run)


@inlined
def _guide(table: Timetable, job: int, done: int) -> float:
    scale = table.scale[0]
    return scale.guide * done + scale.overrun * max(done - table.target[job], 0)


@subkernel
def announce(table: Timetable, run: Run, start: int, end: int) -> None:
    """The run has new times, and those were its old ones."""
    runs, members, tasks = table.runs, table.members, table.shop.tasks
    if min(run.latest_start, run.latest_end) < NEVER or table.shop.may_wait:
        price_run(table, run)
    following, member = runs[run.next], run.first
    if following.count:
        enqueue_if_held(table, following, end + following.setup, run.end + following.setup)
    for _ in range(run.count):
        task = tasks[member]
        if task.after_from == task.after_to:
            complete(table, task.job, end, run.end)
        for later in range(task.after_from, task.after_to):
            if members[later].run != NO_RUN:
                wait = tasks[later].min_wait
                enqueue_if_held(table, runs[members[later].run], end + wait, run.end + wait)
        if task.max_wait < NEVER:
            for earlier in range(task.before_from, task.before_to):
                if max(start, run.start) - runs[members[earlier].run].end >= task.max_wait:
                    enqueue(table, members[earlier].run)
        member = members[member].next
    table.scratch[0].work += 2 + run.count


@inlined
def running_cost(table: Timetable) -> float:
    """What is kept up to date during a move: the sums, the guide and the broken rules."""
    totals = table.totals[0]
    return totals.cost + totals.guide + table.scale[0].per_excess * totals.excess


@subkernel
def objective(table: Timetable) -> float:
    price, total = table.shop.price, table.totals[0].cost
    if price.makespan or price.max_tardiness:
        makespan, tardiness = 0, 0
        for number in range(len(table.done)):
            makespan = max(makespan, table.done[number])
            tardiness = max(tardiness, table.done[number] - table.shop.jobs[number].due)
        total += price.makespan * makespan + price.max_tardiness * tardiness
        table.scratch[0].work += len(table.done) >> 4
    return total


@subkernel
def recount(table: Timetable) -> None:
    """Sums the totals anew, which clears away the rounding errors of floats."""
    totals = table.totals[0]
    totals.cost, totals.guide = 0.0, 0.0
    totals.excess, totals.broken = table.scale[0].urgency * totals.overuse, totals.short > 0
    for run in table.runs:
        totals.cost += run.cost
        totals.excess += table.machine_urgency[run.machine] * run.excess
        totals.broken += run.excess > 0
    for number in range(len(table.done)):
        job, done = table.shop.jobs[number], table.done[number]
        totals.cost += _cost_of_job(table, job, done)
        totals.excess += table.urgency[number] * max(done - job.deadline, 0)
        totals.broken += done > job.deadline
        totals.guide += _guide(table, number, done)
