"""Finding a task's best placement: a gap between two runs, or a run with room for it."""

import math

from batchshop.heuristics.general.lns.delaying import delayed_start
from batchshop.heuristics.general.lns.scoring import consider, score_of_end
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.tables import setup_price
from batchshop.heuristics.general.timetable.claims import demands_allow, list_holds, list_needs
from batchshop.heuristics.general.timetable.editing import may_join, time_on
from batchshop.heuristics.general.timetable.fitting import fit, fit_hours, last_before
from batchshop.heuristics.general.timetable.lags import least_end_for_lags, runs_of_lag
from batchshop.heuristics.general.timetable.levels import short_until
from batchshop.heuristics.general.timetable.settling import earlier_jobs_done
from batchshop.heuristics.general.timetable.state import NO_RUN, LinkedRun, Timetable
from batchshop.heuristics.randomness import below
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import start_to_end
from batchshop.solvers.kernels.compiled import inlined, out_of_line, subkernel

_LOOK = 40  # runs in a row, before the search skips ahead
_LOOK_AFTER_A_DELAY = 4  # runs; further on, the delay has missed its aim
_LIGHT_RUN = 2  # typical tasks' time that a run under its minimum load counts


@subkernel
def find_placement(state: InsertionState, number: int) -> bool:
    """Leaves a task's best placement in `state.placement`, and returns whether there is one."""
    task, placement = state.table.shop.tasks[number], state.placement[0]
    _set_limits(state, number)
    count = task.machines_to - task.machines_from
    first = below(state.stream, count) if state.weights[0].skip_chance else 0
    for at in range(first, first + count):
        machine = task.machines_from + (at if at < count else at - count)
        time = time_on(state.table, number, machine)
        if time:
            _search_machine(state, number, machine, time, 0)
            if state.table.shop.may_wait:
                not_before = delayed_start(state, number, machine, placement.ready, time)
                if not_before > placement.ready:
                    _search_machine(state, number, machine, time, not_before)
    state.table.scratch[0].work += 3 + (count >> 1)
    return placement.score < math.inf


@subkernel
def _set_limits(state: InsertionState, number: int) -> None:
    """Begins a task's placement with the limits that its placed neighbours set."""
    table, placement, own = state.table, state.placement[0], state.notes[number]
    tasks, task = table.shop.tasks, table.shop.tasks[number]
    placement.score = math.inf
    placement.ready = max(task.ready, own.least_start)
    placement.earlier_start = -1
    placement.latest_start, placement.latest_end = task.latest_start, NEVER
    for earlier in range(task.before_from, task.before_to):
        run = table.runs[table.members[earlier].run]
        placement.ready = max(placement.ready, run.end + task.min_wait)
        placement.earlier_start = max(placement.earlier_start, run.start)
        if not state.notes[earlier].checkpoint:
            placement.latest_start = min(placement.latest_start, run.end + task.max_wait)
    for later in range(task.after_from, task.after_to):
        if table.members[later].run != NO_RUN:
            start = table.runs[table.members[later].run].start
            placement.latest_end = min(placement.latest_end, start - tasks[later].min_wait)
            own.least_end = max(own.least_end, start - tasks[later].max_wait)
    if table.shop.has_lags:
        _keep_lags(state, number)
    if table.shop.orders_jobs:
        _keep_jobs_in_order(state, number)


@out_of_line
def _keep_lags(state: InsertionState, number: int) -> None:
    """Narrows the placement's limits by the lags to and from steps that have kept their places."""
    table, placement, own = state.table, state.placement[0], state.notes[number]
    into, lags = table.shop.lags_into, table.shop.lags
    own.least_end = max(own.least_end, least_end_for_lags(table, number))
    for lag in into.entries[into.first[number] : into.first[number + 1]]:
        if not state.notes[lags.earlier[lag]].checkpoint:
            latest = runs_of_lag(table, lag)[0].end + lags.most[lag]
            placement.latest_start = min(placement.latest_start, latest)


@subkernel
def _keep_jobs_in_order(state: InsertionState, number: int) -> None:
    """Narrows the placement's limits by the jobs that come before and after the task's own."""
    table, placement, task = state.table, state.placement[0], state.table.shop.tasks[number]
    if task.waits_for_jobs:
        placement.ready = max(placement.ready, earlier_jobs_done(table, task.job))
    later_jobs = table.shop.later_jobs
    for at in range(later_jobs.first[task.job], later_jobs.first[task.job + 1]):
        job = table.shop.jobs[later_jobs.entries[at]]
        if job.first_from < job.first_to and table.members[job.first_from].run != NO_RUN:
            start = table.runs[table.members[job.first_from].run].start
            placement.latest_end = min(placement.latest_end, start - task.tail)


@subkernel
def _search_machine(
    state: InsertionState, number: int, machine: int, time: int, not_before: int
) -> None:
    """Considers a machine's gaps and runs in order of time, until no later one can score less."""
    table, runs = state.table, state.table.runs
    placement, own = state.placement[0], state.notes[number]
    ready = max(placement.ready, own.least_end - time, not_before)
    pushes = state.weights[0].push < math.inf
    if table.shop.has_staff and own.least_end and table.shop.hours.pauses[machine]:
        late_enough = start_to_end(table.shop.hours.staffed, machine, own.least_end, time)
        ready = max(placement.ready, late_enough, not_before)
    placement.trial_not_before = not_before
    is_oven = table.shop.machines[machine].is_oven
    unavoidable = 0.0 if is_oven else state.weights[0].machine_time * state.scarcity[machine] * time
    if score_of_end(state, number, ready + time) + unavoidable >= placement.score:
        return
    before = runs[last_before(table, machine, ready)]
    # A run that is under way may be delayed, or may end late enough for the next step's wait.
    if before.count and before.end > placement.earlier_start and (pushes or own.least_end):
        before = runs[before.previous]
    looked = 0
    allowed = ready  # the first start that its resources allow
    if table.shop.has_resources:
        list_needs(table, machine)
        list_holds(table, number)
        allowed, _ = fit(table, machine, ready, 0, time, own.least_end, NEVER)
    while score_of_end(state, number, before.end + time) + unavoidable < placement.score:
        after = runs[before.next]
        if pushes:
            may_fit = allowed == ready or allowed < after.end
        else:
            may_fit = max(allowed, before.end) + time <= after.start
        if may_fit or not after.count:
            _try_own_run(state, number, before, allowed, time)
        if not after.count:
            break
        if is_oven and may_join(table, after, number):
            _try_joining(state, number, after, time)
        before, looked = after, looked + 1
        if not_before and looked == _LOOK_AFTER_A_DELAY:
            break
        if looked % _LOOK == 0:
            before = _skip_ahead(state, before, own.old_start if looked == _LOOK else 0)
    table.scratch[0].work += 1 + (looked >> 1)


@subkernel
def _skip_ahead(state: InsertionState, run: LinkedRun, old_start: int) -> LinkedRun:
    """Returns a later run: a little before the task's old start, or else near the machine's end."""
    runs = state.table.runs
    ahead = runs[runs[run.machine].previous]
    if old_start > run.start:
        ahead = runs[last_before(state.table, run.machine, old_start)]
    for _ in range(_LOOK // 2):
        if ahead.number != run.number and ahead.count:
            ahead = runs[ahead.previous]
    return ahead if ahead.start > run.start else run


@inlined
def _try_own_run(
    state: InsertionState, number: int, before: LinkedRun, ready: int, time: int
) -> None:
    """Considers a new run for the task, right after another."""
    shop, after = state.table.shop, state.table.runs[before.next]
    machine, task = shop.machines[before.machine], shop.tasks[number]
    setup, next_setup = 0, 0
    cost = shop.price.oven_time * time if machine.is_oven else 0.0
    if machine.has_setups:
        setup = setup_between(shop.setup_time, machine.setup_group, before.family, task.family)
        cost += setup_price(shop, machine.setup_group, before.family, task.family)
        if after.count:
            next_setup = setup_between(
                shop.setup_time, machine.setup_group, task.family, after.family
            )
            cost += (
                setup_price(shop, machine.setup_group, task.family, after.family)
                - after.setup_price
            )
        cost += state.table.setup_rent[before.machine] * (setup + next_setup - after.setup)
    table, least_end = state.table, state.notes[number].least_end
    start = max(ready, max(before.end, 0 if task.is_pinned else shop.now) + setup)
    table.scratch[0].give_up = after.end if after.count else NEVER
    start, end = fit(table, before.machine, start, setup, time, least_end, task.max_time)
    table.scratch[0].give_up, push = NEVER, 0.0
    if after.count and start < NEVER:
        following = max(end + next_setup, after.start)
        if following > after.start or next_setup > after.setup:
            following = _next_start(table, after, following, next_setup)
            push = float(following - after.start) * after.count
        if push and after.is_pinned:
            return
    added = time + setup + next_setup - after.setup
    if task.volume < machine.min_load:
        added += _LIGHT_RUN * state.table.scale[0].length
    consider(state, number, before, False, start, end, added, cost, push)


@subkernel
def _next_start(table: Timetable, run: LinkedRun, ready: int, setup: int) -> int:
    """Returns the start of a run that gets another before it.

    Of its demands, only those of a longer setup are looked at.
    """
    start, _ = fit_hours(table, run.machine, ready, setup, run.length, 0, run.max_time)
    if table.shop.has_resources and start == run.start and setup > run.setup:
        begins = start - run.setup
        if demands_allow(table, begins, begins, setup - run.setup) > begins:
            return start + setup
    return start


@inlined
def _try_joining(state: InsertionState, number: int, run: LinkedRun, time: int) -> None:
    """Considers the task as one more member of a run, which may have to wait or grow for it."""
    table, least_end = state.table, state.notes[number].least_end
    length, following = max(run.length, time), table.runs[run.next]
    start, end = max(run.start, state.placement[0].ready), run.end
    push, added = 0.0, length - run.length
    max_time = min(run.max_time, table.shop.tasks[number].max_time)
    if start > run.start or added or least_end > end or end - start > max_time:
        start, end = fit_hours(table, run.machine, start, run.setup, length, least_end, max_time)
        push = float(max(end - run.end, start - run.start)) * run.count
        push += float(max(end + following.setup - following.start, 0)) * following.count
    if start > run.start and run.is_pinned:
        return
    if table.shop.has_resources and not _holds_fit(table, number, run):
        return
    cost = table.shop.price.oven_time * added
    consider(state, number, run, True, start, end, added, cost, push)


@subkernel
def _holds_fit(table: Timetable, task: int, run: LinkedRun) -> bool:
    """Returns whether what a task holds is to be had throughout a run."""
    holds = table.shop.holds
    for at in range(holds.first[task], holds.first[task + 1]):
        if short_until(table, holds.resource[at], run.start, run.end, holds.amount[at]):
            return False
    return True
