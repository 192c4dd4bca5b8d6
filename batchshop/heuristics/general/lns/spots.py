"""Choosing a task's place: a gap between two runs, or a run with room for it."""

import math

from batchshop.heuristics.general.lns.aiming import aim
from batchshop.heuristics.general.lns.scoring import consider, score_of_end
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.tables import setup_price
from batchshop.heuristics.general.timetable.claims import demands_allow, list_holds, list_needs
from batchshop.heuristics.general.timetable.editing import takes, time_on
from batchshop.heuristics.general.timetable.fitting import fit, fit_hours, last_before
from batchshop.heuristics.general.timetable.levels import short_until
from batchshop.heuristics.general.timetable.settling import earlier_jobs_done
from batchshop.heuristics.general.timetable.state import NO_RUN, Run, Timetable
from batchshop.heuristics.randomness import below
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import start_to_end
from batchshop.solvers.kernels.compiled import inlined, subkernel

_LOOK = 40  # runs in a row, before the search skips ahead
_LOOK_AFTER_A_WISH = 4


@subkernel
def find_spot(state: State, number: int) -> bool:
    """Leaves the best place in `state.spot`, if there is one."""
    task, spot = state.table.shop.tasks[number], state.spot[0]
    _set_limits(state, number)
    count = task.machines_to - task.machines_from
    first = below(state.stream, count) if state.style[0].blink else 0
    for at in range(first, first + count):
        machine = task.machines_from + at - count * (at >= count)
        time = time_on(state.table, number, machine)
        if time:
            _search_machine(state, number, machine, time, 0)
            if state.table.shop.may_wait:
                wish = aim(state, number, machine, spot.ready, time)
                if wish > spot.ready:
                    _search_machine(state, number, machine, time, wish)
    state.table.scratch[0].work += 3 + (count >> 1)
    return spot.score < math.inf


@subkernel
def _set_limits(state: State, number: int) -> None:
    table, tasks, spot, step = (
        state.table,
        state.table.shop.tasks,
        state.spot[0],
        state.steps[number],
    )
    task = tasks[number]
    spot.score, spot.ready, spot.began = math.inf, max(task.ready, step.least_start), -1
    spot.latest_start, spot.latest_end = task.latest_start, NEVER
    for earlier in range(task.before_from, task.before_to):
        run = table.runs[table.members[earlier].run]
        spot.ready, spot.began = (
            max(spot.ready, run.end + task.min_wait),
            max(spot.began, run.start),
        )
        if not state.steps[earlier].checkpoint:
            spot.latest_start = min(spot.latest_start, run.end + task.max_wait)
    for later in range(task.after_from, task.after_to):
        if table.members[later].run != NO_RUN:
            start = table.runs[table.members[later].run].start
            spot.latest_end = min(spot.latest_end, start - tasks[later].min_wait)
            step.least_end = max(step.least_end, start - tasks[later].max_wait)
    if table.shop.orders_jobs:
        _keep_jobs_in_order(state, number)


@subkernel
def _keep_jobs_in_order(state: State, number: int) -> None:
    table, spot, task = state.table, state.spot[0], state.table.shop.tasks[number]
    if task.waits_for_jobs:
        spot.ready = max(spot.ready, earlier_jobs_done(table, task.job))
    later_jobs = table.shop.later_jobs
    for at in range(later_jobs.first[task.job], later_jobs.first[task.job + 1]):
        job = table.shop.jobs[later_jobs.entries[at]]
        if job.first_from < job.first_to and table.members[job.first_from].run != NO_RUN:
            start = table.runs[table.members[job.first_from].run].start
            spot.latest_end = min(spot.latest_end, start - task.tail)


@subkernel
def _search_machine(state: State, number: int, machine: int, time: int, wish: int) -> None:
    table, runs, spot, step = state.table, state.table.runs, state.spot[0], state.steps[number]
    ready, pushes = max(spot.ready, step.least_end - time, wish), state.style[0].push < math.inf
    if table.shop.has_staff and step.least_end and table.shop.hours.pauses[machine]:
        ready = max(
            spot.ready, start_to_end(table.shop.hours.staffed, machine, step.least_end, time), wish
        )
    spot.aim = wish
    is_oven = table.shop.machines[machine].is_oven
    unavoidable = 0.0 if is_oven else state.style[0].machine_time * state.scarcity[machine] * time
    if score_of_end(state, number, ready + time) + unavoidable >= spot.score:
        return
    before = runs[last_before(table, machine, ready)]
    # A run that is under way may be delayed, or may end late enough for the next step's wait.
    if before.count and before.end > spot.began and (pushes or step.least_end):
        before = runs[before.previous]
    looked, allowed = 0, ready
    if table.shop.has_resources:
        list_needs(table, machine)
        list_holds(table, number)
        allowed, _ = fit(table, machine, ready, 0, time, step.least_end, NEVER)
    while score_of_end(state, number, before.end + time) + unavoidable < spot.score:
        after = runs[before.next]
        if not after.count or (
            (allowed == ready or allowed < after.end)
            if pushes
            else max(allowed, before.end) + time <= after.start
        ):
            _try_own_run(state, number, before, allowed, time)
        if not after.count:
            break
        if is_oven and takes(table, after, number):
            _try_joining(state, number, after, time)
        before, looked = after, looked + 1
        if wish and looked == _LOOK_AFTER_A_WISH:
            break
        if looked % _LOOK == 0:
            before = _skip_ahead(state, before, step.was if looked == _LOOK else 0)
    table.scratch[0].work += 1 + (looked >> 1)


@subkernel
def _skip_ahead(state: State, run: Run, was: int) -> Run:
    """To a little before where the task was, or else to the machine's last few runs."""
    runs = state.table.runs
    last = runs[run.machine].previous
    ahead = runs[last_before(state.table, run.machine, was) if was > run.start else last]
    for _ in range(_LOOK // 2):
        if ahead.number != run.number and ahead.count:
            ahead = runs[ahead.previous]
    return ahead if ahead.start > run.start else run


@inlined
def _try_own_run(state: State, number: int, before: Run, ready: int, time: int) -> None:
    shop, after = state.table.shop, state.table.runs[before.next]
    machine, task = shop.machines[before.machine], shop.tasks[number]
    setup, next_setup, cost = 0, 0, shop.price.oven_time * time * machine.is_oven
    if machine.has_setups:
        setup = setup_between(shop.setup_time, machine.stage, before.family, task.family)
        cost += setup_price(shop, machine.stage, before.family, task.family)
        if after.count:
            next_setup = setup_between(shop.setup_time, machine.stage, task.family, after.family)
            cost += setup_price(shop, machine.stage, task.family, after.family) - after.setup_price
    table, least_end = state.table, state.steps[number].least_end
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
        added += 2 * state.table.scale[0].length
    consider(state, number, before, False, start, end, added, cost, push)


@subkernel
def _next_start(table: Timetable, run: Run, ready: int, setup: int) -> int:
    """Of a run that gets another before it. Of its demands, only a longer setup's are looked at."""
    start, _ = fit_hours(table, run.machine, ready, setup, run.length, 0, run.max_time)
    if table.shop.has_resources and start == run.start and setup > run.setup:
        begins = start - run.setup
        return start + (demands_allow(table, begins, begins, setup - run.setup) > begins) * setup
    return start


@inlined
def _try_joining(state: State, number: int, run: Run, time: int) -> None:
    table, least_end = state.table, state.steps[number].least_end
    length, following = max(run.length, time), table.runs[run.next]
    start, end, push, added = max(run.start, state.spot[0].ready), run.end, 0.0, length - run.length
    most = min(run.max_time, table.shop.tasks[number].max_time)
    if start > run.start or added or least_end > end or end - start > most:
        start, end = fit_hours(table, run.machine, start, run.setup, length, least_end, most)
        push = float(max(end - run.end, start - run.start)) * run.count
        push += float(max(end + following.setup - following.start, 0)) * following.count
    if start > run.start and run.is_pinned:
        return
    if table.shop.has_resources and not _holds_fit(table, number, run):
        return
    cost = table.shop.price.oven_time * added
    consider(state, number, run, True, start, end, added, cost, push)


@subkernel
def _holds_fit(table: Timetable, task: int, run: Run) -> bool:
    holds = table.shop.holds
    for at in range(holds.first[task], holds.first[task + 1]):
        if short_until(table, holds.resource[at], run.start, run.end, holds.amount[at]):
            return False
    return True
