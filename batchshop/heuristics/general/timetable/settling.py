"""Retiming the queued runs and whatever they shift, in order of time: dynamic longest paths.

A run starts as soon as its machine, its earlier steps, its hours and its resources allow, but late
enough for the max_wait of their next steps. Runs that such a wait ties together hold each other in
place, so they are let go together and timed anew as a group.
"""

from batchshop.heuristics.general.timetable.accounts import propagate_times, running_cost
from batchshop.heuristics.general.timetable.claims import claim, list_demands, release
from batchshop.heuristics.general.timetable.fitting import enqueue_rivals, fit
from batchshop.heuristics.general.timetable.journal import is_full, save_run
from batchshop.heuristics.general.timetable.lags import (
    has_tight_lag,
    is_tight,
    least_end_for_lags,
    runs_of_lag,
)
from batchshop.heuristics.general.timetable.queueing import clear_queue, dequeue, enqueue
from batchshop.heuristics.general.timetable.state import NO_RUN, LinkedRun, Timetable
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel

_MOST_LOWERED = 6  # times that a run is retimed, after which it only moves later
_MOST_RETIMED = 12  # after which its runs are taken to push each other in a circle
_MOST_PASSES = 12  # over a group


@subkernel
def settle(table: Timetable, most: float) -> tuple[bool, float]:
    """Retimes the queued runs and all that they shift.

    Returns whether they have a timing, and the peak of the running cost on the way. It gives up
    once that is above `most`, or the journal is full. The caller must then roll back.
    """
    scratch = table.scratch[0]
    scratch.settle_calls += 1
    peak = running_cost(table)
    while scratch.queued:
        run = table.runs[dequeue(table)]
        stale = run.count > 0 and table.visits[run.number].stale
        if peak > most or is_full(table) or (stale and not _retime(table, run)):
            clear_queue(table)
            return False, peak
        peak = max(peak, running_cost(table))
    return True, peak


@inlined
def _retime(table: Timetable, run: LinkedRun) -> bool:
    """Moves a run, or its group, to its earliest times. Returns False if it finds none."""
    release(table, run)
    start, end, is_tied = _earliest(table, run)
    claim(table, run)
    is_in_place = start == run.start and end == run.end
    if is_in_place and not is_tied:
        return True
    visit, call = table.visits[run.number], table.scratch[0].settle_calls
    retimings = visit.retimings + 1 if visit.call == call else 1
    # A start that is later than need be is still valid, unless staffed hours rule it out.
    may_stay = is_in_place or (start < run.start and not table.shop.has_staff)
    if retimings > _MOST_LOWERED and may_stay and _fits_as_it_is(table, run):
        return True
    visit.call, visit.retimings = call, retimings
    if is_tied and retimings <= _MOST_LOWERED:
        size = _gather(table, run)
        if _retime_group(table, size):
            return True
        if _is_a_cycle(table, size):
            return False
        visit.retimings = _MOST_LOWERED  # it may be right where it is, past windows that it skipped
        if may_stay and _fits_as_it_is(table, run):
            return True
    if start == NEVER or retimings > _MOST_RETIMED:
        return False
    _move(table, run, start, end)
    return True


@subkernel
def is_delayed(table: Timetable, run: LinkedRun) -> bool:
    """Returns whether a run could start sooner, by itself or with the runs that it is tied to."""
    release(table, run)
    start, _, is_tied = _earliest(table, run)
    claim(table, run)
    return start < run.start or is_tied


@subkernel
def _fits_as_it_is(table: Timetable, run: LinkedRun) -> bool:
    """Returns whether a run lies within an open window. It may have grown since it was timed."""
    return (
        earliest_start(table.shop.hours.open, run.machine, run.start, run.setup, run.length)
        == run.start
    )


@subkernel
def _move(table: Timetable, run: LinkedRun, start: int, end: int) -> None:
    """Gives a run new times, and queues the runs that this may shift."""
    was_start, was_end = run.start, run.end
    save_run(table, run.number)
    release(table, run)
    run.start, run.end = start, end
    claim(table, run)
    propagate_times(table, run, was_start, was_end)
    if table.shop.has_resources:
        enqueue_rivals(table, run, min(start, was_start) - run.setup, max(end, was_end))


@subkernel
def _earliest(table: Timetable, run: LinkedRun) -> tuple[int, int, bool]:
    """Returns a released run's earliest start and end, given the times of all others.

    The third value is whether it is *tied*: whether a wait before or after it is at its limit.
    """
    runs, members, tasks = table.runs, table.members, table.shop.tasks
    free = max(runs[run.previous].end, 0 if run.is_pinned else table.shop.now)
    start, least_end, is_tied, member = max(free + run.setup, run.not_before), 0, False, run.first
    for _ in range(run.count):
        task = tasks[member]
        start = max(start, task.ready)
        if table.shop.orders_jobs and task.waits_for_jobs:
            start = max(start, earlier_jobs_done(table, task.job))
        for earlier in range(task.before_from, task.before_to):
            if members[earlier].run != NO_RUN:
                end = runs[members[earlier].run].end
                start = max(start, end + task.min_wait)
                is_tied |= run.start - end >= task.max_wait
        for later in range(task.after_from, task.after_to):
            if tasks[later].max_wait < NEVER and members[later].run != NO_RUN:
                end = runs[members[later].run].start - tasks[later].max_wait
                least_end = max(least_end, end)
                is_tied |= end >= run.end
        if table.shop.has_lags:
            least_end = max(least_end, least_end_for_lags(table, member))
            is_tied |= has_tight_lag(table, member)
        member = members[member].next
    table.scratch[0].work += 2 + run.count
    if table.shop.has_resources:
        list_demands(table, run)
    start, end = fit(table, run.machine, start, run.setup, run.length, least_end, run.max_time)
    table.visits[run.number].was_short = table.scratch[0].was_short
    return min(start, NEVER), end, is_tied


@subkernel
def earlier_jobs_done(table: Timetable, job: int) -> int:
    """Returns the last completion of the jobs that a job comes `after`."""
    earlier, done = table.shop.earlier_jobs, 0
    for at in range(earlier.first[job], earlier.first[job + 1]):
        done = max(done, table.done[earlier.entries[at]])
    return done


@subkernel
def _is_a_cycle(table: Timetable, size: int) -> bool:
    """Returns whether a group that has found no times has a positive cycle.

    Only hours or resources could make later times fit where these did not.
    """
    for at in range(size):
        if not table.shop.machines[table.runs[table.group[at].number].machine].always_open:
            return False
    return not table.shop.has_resources


@subkernel
def _retime_group(table: Timetable, size: int) -> bool:
    """Moves the gathered runs to their earliest times. Returns False if it finds none."""
    group = table.group
    for at in range(size):
        run = table.runs[group[at].number]
        release(table, run)
        run.start, run.end = -1, 0
    timed = _raise_group(table, size)
    for at in range(size):
        release(table, table.runs[group[at].number])
    # The accounts take one change at a time. So the old times go back, and the new ones wait.
    for at in range(size):
        run, was = table.runs[group[at].number], group[at]
        run.start, run.end, was.start, was.end = was.start, was.end, run.start, run.end
    for at in range(size):
        claim(table, table.runs[group[at].number])
    has_moved = False
    for at in range(size):
        run, new = table.runs[group[at].number], group[at]
        if timed and (new.start != run.start or new.end != run.end):
            _move(table, run, new.start, new.end)
            has_moved = True
    for at in range(size):
        visit = table.visits[group[at].number]
        visit.tied, visit.stale = False, visit.stale and not timed
        if table.shop.orders_jobs and has_moved:  # it has seen only the old ends of earlier jobs
            enqueue(table, group[at].number)
    return timed


@subkernel
def _raise_group(table: Timetable, size: int) -> bool:
    """Finds the least fixed point of the group's starts, by passes forwards and backwards.

    It writes the times with no journal and no accounts, and returns whether they came to rest.
    """
    for sweep in range(_MOST_PASSES):
        timed = True
        for at in range(size):
            run = table.runs[table.group[size - 1 - at if sweep % 2 else at].number]
            release(table, run)
            start, end, _ = _earliest(table, run)
            if start == NEVER:
                return False
            if start != run.start or end != run.end:
                run.start, run.end, timed = start, end, False
            claim(table, run)
        if timed:
            return True
    return False


@subkernel
def _gather(table: Timetable, first: LinkedRun) -> int:
    """Lists in `group` a run and all that are tied to it, by start, and returns their count."""
    runs, members, tasks, group = table.runs, table.members, table.shop.tasks, table.group
    size, at = _add_to_group(table, first, 0), 0
    while at < size:
        run = runs[group[at].number]
        member = run.first
        for _ in range(run.count):
            task = tasks[member]
            for earlier in range(task.before_from, task.before_to):
                other = runs[members[earlier].run]
                if run.start - other.end >= task.max_wait:
                    size = _add_to_group(table, other, size)
            for later in range(task.after_from, task.after_to):
                other = runs[members[later].run]
                if other.start - run.end >= tasks[later].max_wait:
                    size = _add_to_group(table, other, size)
            if table.shop.has_lags:
                size = _add_tight_lags(table, member, size)
            member = members[member].next
        at += 1
    for at in range(1, size):  # insertion sort, with the entry after the last as its spare
        group[size] = group[at]
        while at and group[at - 1].start > group[size].start:
            group[at], at = group[at - 1], at - 1
        group[at] = group[size]
    table.scratch[0].work += 4 * size
    return size


@out_of_line
def _add_tight_lags(table: Timetable, task: int, size: int) -> int:
    """Adds to the group the runs that a task's tight lags tie to it, and returns the new size."""
    for lists in (table.shop.lags_into, table.shop.lags_out_of):
        for lag in lists.entries[lists.first[task] : lists.first[task + 1]]:
            if is_tight(table, lag):
                earlier, later = runs_of_lag(table, lag)
                size = _add_to_group(table, later, _add_to_group(table, earlier, size))
    return size


@subkernel
def _add_to_group(table: Timetable, run: LinkedRun, size: int) -> int:
    """Adds a run to the group unless it is empty or in it, and returns the group's new size."""
    visit, entry = table.visits[run.number], table.group[size]
    if visit.tied or not run.count:
        return size
    visit.tied = True
    entry.start, entry.end, entry.number = run.start, run.end, run.number
    return size + 1
