"""Keeping the totals in step with the runs, and telling a run's neighbours of its new times."""

from batchshop.heuristics.general.tables import Job
from batchshop.heuristics.general.timetable.journal import save_completion
from batchshop.heuristics.general.timetable.lags import enqueue_earlier_steps
from batchshop.heuristics.general.timetable.queueing import enqueue, enqueue_if_binding
from batchshop.heuristics.general.timetable.state import DECLINED, NO_RUN, LinkedRun, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.costs import early_cost, job_cost, tariff_over
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel


@subkernel
def price_run(table: Timetable, run: LinkedRun) -> None:
    """Works out a run's cost and violation anew, and brings the totals up to date.

    Too light a load counts as one to two typical tasks' time, by how much it lacks.
    """
    machine, cost, violation = table.shop.machines[run.machine], 0.0, 0.0
    if run.count:
        oven_time = run.length if machine.is_oven else 0
        cost = run.setup_price + table.shop.price.oven_time * oven_time
        violation = max(run.start - run.latest_start, run.end - run.latest_end, 0)
        if table.shop.may_wait:
            cost += _cost_of_times(table, run)
        if run.load < machine.min_load:
            violation += table.scale[0].length * (2 - run.load / machine.min_load)
    totals, rent = table.totals[0], _rent(table, run)
    totals.cost += cost - run.cost
    totals.guide += rent - run.rent
    totals.violation += table.machine_penalty[run.machine] * (violation - run.violation)
    totals.broken += int(violation > 0) - int(run.violation > 0)
    run.cost, run.violation, run.rent = cost, violation, rent


@inlined
def _rent(table: Timetable, run: LinkedRun) -> float:
    return table.setup_rent[run.machine] * run.setup if run.count else 0.0


@out_of_line
def _cost_of_times(table: Timetable, run: LinkedRun) -> float:
    """Returns the part of a run's cost that depends on when it is: energy and moved steps."""
    moved, member = 0, run.first
    for _ in range(run.count):
        moved += moved_rows(table, member, run.machine, run.start)
        member = table.members[member].next
    return table.shop.price.moved * moved + energy_cost(table, run.machine, run.start, run.end)


@subkernel
def previous_start(table: Timetable, task: int, machine: int) -> int:
    """Returns a task's start in the previous plan, if it was on that machine; else 0."""
    previous, first = table.shop.previous, table.shop.previous.first[task]
    was_there = first < previous.first[task + 1] and previous.machine[first] == machine
    return previous.start[first] if was_there else 0


@subkernel
def moved_rows(table: Timetable, task: int, machine: int, start: int) -> int:
    """Returns how many of a task's rows in the previous plan differ from that machine and start."""
    previous, moved = table.shop.previous, 0
    for row in range(previous.first[task], previous.first[task + 1]):
        moved += previous.machine[row] != machine or previous.start[row] != start
    return moved


@out_of_line
def energy_cost(table: Timetable, machine: int, start: int, end: int) -> float:
    """Returns what the energy of a run between those times adds to the objective."""
    price = table.shop.price.energy_cost * table.shop.machines[machine].power
    if not price:
        return 0.0
    table.scratch[0].work += 3
    return price * tariff_over(table.shop.tariff, table.shop.hours, machine, start, end)


@inlined
def _cost_of_job(table: Timetable, job: Job, done: int) -> float:
    if table.shop.may_decline and done == DECLINED:
        return table.shop.price.penalties * job.penalty
    cost = job_cost(table.shop.price, job.weight, job.due, done)
    if table.shop.may_wait:
        cost += early_cost(table.shop.price, job.weight, job.early_before, done)
    return cost


@subkernel
def update_completion(table: Timetable, number: int, was: int, end: int) -> None:
    """Updates a job's completion and costs, after one of its last tasks has changed its end.

    That task ended at `was` and now ends at `end`. Either is 0 for a task that has no place.
    """
    job, before = table.shop.jobs[number], table.done[number]
    done = max(end, job.soonest)
    if done < before and job.last_to - job.last_from > 1:
        if was < before:  # another piece is the last
            return
        for task in range(job.last_from, job.last_to):
            done = max(done, table.runs[table.members[task].run].end)
        table.scratch[0].work += (job.last_to - job.last_from) >> 2
    if done != before:
        set_completion(table, number, done)


@inlined
def set_completion(table: Timetable, number: int, done: int) -> None:
    """Gives a job another completion, and brings the totals up to date."""
    job, before = table.shop.jobs[number], table.done[number]
    save_completion(table, number)
    table.done[number], totals = done, table.totals[0]
    totals.cost += _cost_of_job(table, job, done) - _cost_of_job(table, job, before)
    if table.shop.orders_jobs:
        _enqueue_later_jobs(table, number)
    if max(done, before) > job.deadline:
        past, was_past = _overdue(table, job, done), _overdue(table, job, before)
        totals.violation += table.job_penalty[number] * (past - was_past)
        totals.broken += int(past > 0) - int(was_past > 0)
    totals.guide += _guide(table, number, done) - _guide(table, number, before)


@inlined
def _overdue(table: Timetable, job: Job, done: int) -> float:
    """Returns the violation of a deadline: the ticks past it, which level off at the most."""
    past = max(done - job.deadline, 0)
    return past / (1 + past / table.scale[0].most_overdue)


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
    if table.shop.may_decline and done == DECLINED:
        return scale.guide * table.shop.jobs[job].soonest
    return scale.guide * done + scale.overrun * max(done - table.target[job], 0)


@subkernel
def propagate_times(table: Timetable, run: LinkedRun, start: int, end: int) -> None:
    """Passes a run's new times on to the totals, and queues the runs that they may shift.

    `start` and `end` are its old times.
    """
    runs, members, tasks = table.runs, table.members, table.shop.tasks
    if min(run.latest_start, run.latest_end) < NEVER or table.shop.may_wait:
        price_run(table, run)
    following, member = runs[run.next], run.first
    if following.count:
        enqueue_if_binding(table, following, end + following.setup, run.end + following.setup)
    for _ in range(run.count):
        task = tasks[member]
        if task.after_from == task.after_to:
            update_completion(table, task.job, end, run.end)
        for later in range(task.after_from, task.after_to):
            if members[later].run != NO_RUN:
                wait = tasks[later].min_wait
                enqueue_if_binding(table, runs[members[later].run], end + wait, run.end + wait)
        if task.max_wait < NEVER:
            for earlier in range(task.before_from, task.before_to):
                if max(start, run.start) - runs[members[earlier].run].end >= task.max_wait:
                    enqueue(table, members[earlier].run)
        if table.shop.has_lags:
            enqueue_earlier_steps(table, member, max(start, run.start))
        member = members[member].next
    table.scratch[0].work += 2 + run.count


@inlined
def running_cost(table: Timetable) -> float:
    """Returns the cost that is up to date during a move: the sums, the guide and the violations."""
    totals = table.totals[0]
    return totals.cost + totals.guide + table.scale[0].per_violation * totals.violation


@subkernel
def objective(table: Timetable) -> float:
    """Returns the objective, with its maxima, which take a pass over the jobs."""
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
    """Sums the totals anew, at the present penalties and rents, and free of rounding errors."""
    totals = table.totals[0]
    totals.cost, totals.guide = 0.0, 0.0
    totals.violation = table.scale[0].overuse_penalty * totals.overuse
    totals.broken = totals.short_ticks > 0
    for run in table.runs:
        run.rent = _rent(table, run)
        totals.cost += run.cost
        totals.guide += run.rent
        totals.violation += table.machine_penalty[run.machine] * run.violation
        totals.broken += run.violation > 0
    for number in range(len(table.done)):
        job, done = table.shop.jobs[number], table.done[number]
        totals.cost += _cost_of_job(table, job, done)
        totals.violation += table.job_penalty[number] * _overdue(table, job, done)
        totals.broken += done > job.deadline
        totals.guide += _guide(table, number, done)
