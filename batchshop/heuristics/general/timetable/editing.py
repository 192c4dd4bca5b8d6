"""Taking tasks out of runs and putting them in. Times are estimates until they are settled."""

from batchshop.heuristics.general.tables import setup_price
from batchshop.heuristics.general.timetable.accounts import (
    price_run,
    propagate_times,
    update_completion,
)
from batchshop.heuristics.general.timetable.claims import claim, release
from batchshop.heuristics.general.timetable.fitting import enqueue_rivals, set_times
from batchshop.heuristics.general.timetable.journal import save_member, save_run
from batchshop.heuristics.general.timetable.lags import enqueue_earlier_steps
from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.general.timetable.state import NO_RUN, LinkedRun, Timetable
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel


@inlined
def time_on(table: Timetable, task: int, machine: int) -> int:
    """Returns a task's time on a machine of its stage; 0 if it may not go there."""
    own = table.shop.tasks[task]
    if table.shop.has_pins and own.is_pinned and machine != own.machines_from:
        return 0
    return table.shop.time[task, table.shop.machines[machine].column]


@inlined
def may_join(table: Timetable, run: LinkedRun, number: int) -> bool:
    """Returns whether a task may join a run at its stage, by all rules but those of time."""
    task, machine = table.shop.tasks[number], table.shop.machines[run.machine]
    time = time_on(table, number, run.machine)
    return (
        machine.is_oven
        and run.family == task.family
        and run.load + task.volume <= machine.capacity
        and time > 0
        and max(time, run.length) <= min(task.max_time, run.max_time)
        and (_keeps_limits(table, run, number) if table.shop.has_limits else True)
    )


@out_of_line
def _keeps_limits(table: Timetable, run: LinkedRun, task: int) -> bool:
    """Returns whether the run's measures stay within its machine's limits with one more task."""
    for measure in range(table.shop.limit.shape[1]):
        total, member = table.shop.measure[task, measure], run.first
        for _ in range(run.count):
            total, member = total + table.shop.measure[member, measure], table.members[member].next
        if total > table.shop.limit[run.machine, measure]:
            return False
    return True


@subkernel
def open_run(table: Timetable, task: int, previous: int, start: int, least_end: int) -> int:
    """Gives a task a run of its own, right after another or a sentinel, and returns its number.

    A run that may pause ends no sooner than `least_end`.
    """
    totals = table.totals[0]
    run = save_run(table, totals.spare_run)
    totals.spare_run = run.next
    run.family, run.not_before = table.shop.tasks[task].family, 0
    _empty(run)
    run.machine = table.runs[previous].machine
    _add_member(table, run, task)
    set_times(table, run, start, least_end)
    _link(table, run, previous)
    _propagate_task(table, run, task)
    return run.number


@subkernel
def join(table: Timetable, task: int, number: int, start: int, least_end: int) -> None:
    """Puts a task into a run that it `may_join`, which then starts at `start`."""
    run = save_run(table, number)
    was_start, was_end = run.start, run.end
    release(table, run)
    _add_member(table, run, task)
    set_times(table, run, start, least_end)
    claim(table, run)
    price_run(table, run)
    _propagate_task(table, run, task)
    if run.start != was_start or run.end != was_end:
        propagate_times(table, run, was_start, was_end)


@subkernel
def take_out(table: Timetable, task: int) -> None:
    """Takes a task out of its run, and unlinks the run if that leaves it empty."""
    members, own = table.members, table.shop.tasks[task]
    run = save_run(table, members[task].run)
    member, left, was_end = run.first, run.count, run.end
    if table.shop.has_resources:
        enqueue_rivals(table, run, run.start - run.setup, run.end)
    release(table, run)
    _empty(run)  # and filled again, since its length and limits are extremes over its members
    table.totals[0].unplaced += left
    for _ in range(left):
        other, member = member, members[member].next
        if other != task:
            _add_member(table, run, other)
    save_member(table, task)
    members[task].run = NO_RUN
    if own.after_from == own.after_to:
        update_completion(table, own.job, was_end, 0)
    set_times(table, run, run.start, 0)
    price_run(table, run)
    if run.count:
        claim(table, run)
        enqueue(table, run.number)
        if run.end != was_end:
            propagate_times(table, run, run.start, was_end)
    else:
        _unlink(table, run)
        run.next, table.totals[0].spare_run = table.totals[0].spare_run, run.number
    table.scratch[0].work += 3 + left


@inlined
def _empty(run: LinkedRun) -> None:
    run.count, run.load, run.length, run.is_pinned = 0, 0, 0, False
    run.max_time = run.latest_start = run.latest_end = NEVER


@subkernel
def _add_member(table: Timetable, run: LinkedRun, number: int) -> None:
    task, member = table.shop.tasks[number], table.members[number]
    save_member(table, number)
    member.run, member.next, run.first = run.number, run.first, number
    run.count, run.load = run.count + 1, run.load + task.volume
    run.length = max(run.length, time_on(table, number, run.machine))
    run.max_time = min(run.max_time, task.max_time)
    run.latest_start = min(run.latest_start, task.latest_start)
    run.latest_end = min(run.latest_end, task.latest_end)
    run.is_pinned |= task.is_pinned
    table.totals[0].unplaced -= 1


@subkernel
def _propagate_task(table: Timetable, run: LinkedRun, number: int) -> None:
    """Queues the run that a task has come to, and those of the steps beside it."""
    task = table.shop.tasks[number]
    enqueue(table, run.number)
    if task.after_from == task.after_to:
        update_completion(table, task.job, 0, run.end)
    for later in range(task.after_from, task.after_to):
        enqueue(table, table.members[later].run)
    if task.max_wait < NEVER:
        for earlier in range(task.before_from, task.before_to):
            enqueue(table, table.members[earlier].run)
    if table.shop.has_lags:
        enqueue_earlier_steps(table, number, NEVER)
    table.scratch[0].work += 4


@subkernel
def _link(table: Timetable, run: LinkedRun, previous: int) -> None:
    before = save_run(table, previous)
    after = save_run(table, before.next)
    run.previous, run.next = previous, after.number
    before.next = after.previous = run.number
    _set_up(table, run)
    _set_up(table, after)


@subkernel
def _unlink(table: Timetable, run: LinkedRun) -> None:
    before, after = save_run(table, run.previous), save_run(table, run.next)
    before.next, after.previous = run.next, run.previous
    _set_up(table, after)


@subkernel
def _set_up(table: Timetable, run: LinkedRun) -> None:
    """Works out a run's setup anew, after a change of the run before it."""
    if run.count:
        group, before = (
            table.shop.machines[run.machine].setup_group,
            table.runs[run.previous].family,
        )
        setup = setup_between(table.shop.setup_time, group, before, run.family)
        if setup != run.setup:
            release(table, run)
        run.setup = setup
        claim(table, run)
        run.setup_price = setup_price(table.shop, group, before, run.family)
        price_run(table, run)
        enqueue(table, run.number)
