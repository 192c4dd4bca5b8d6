"""Choosing a task's place: a gap between two runs, or a run with room for it.

A place scores what it costs the task's own job, the machine time that it uses up, and how far it
pushes other tasks. So a job with time to spare waits for a run that it can share.
"""

import math

from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.tables import setup_price
from batchshop.heuristics.general.timetable.editing import last_before, takes, time_on
from batchshop.heuristics.general.timetable.state import NO_RUN, Run
from batchshop.heuristics.randomness import below, uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.compiled import inlined, subkernel

_LOOK = 40  # runs in a row, before the search skips ahead


@subkernel
def find_spot(state: State, number: int) -> bool:
    """Leaves the best place in `state.spot`, if there is one."""
    task = state.table.shop.tasks[number]
    _set_limits(state, number)
    count = task.machines_to - task.machines_from
    first = below(state.stream, count) if state.style[0].blink else 0
    for at in range(first, first + count):
        machine = task.machines_from + at - count * (at >= count)
        time = time_on(state.table, number, machine)
        if time:
            _search_machine(state, number, machine, time)
    state.table.scratch[0].work += 3 + (count >> 1)
    return state.spot[0].score < math.inf


@subkernel
def _set_limits(state: State, number: int) -> None:
    table, tasks, spot, step = (
        state.table,
        state.table.shop.tasks,
        state.spot[0],
        state.steps[number],
    )
    task = tasks[number]
    spot.score, spot.ready, spot.began = math.inf, task.ready, -1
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


@subkernel
def _search_machine(state: State, number: int, machine: int, time: int) -> None:
    table, runs, spot, step = state.table, state.table.runs, state.spot[0], state.steps[number]
    ready, pushes = max(spot.ready, step.least_end - time), state.style[0].push < math.inf
    is_oven = table.shop.machines[machine].is_oven
    unavoidable = 0.0 if is_oven else state.style[0].machine_time * state.scarcity[machine] * time
    if _score_of_end(state, number, ready + time) + unavoidable >= spot.score:
        return
    before = runs[last_before(table, machine, ready)]
    # A run that is under way may be delayed, or may end late enough for the next step's wait.
    if before.count and before.end > spot.began and (pushes or step.least_end):
        before = runs[before.previous]
    looked = 0
    while _score_of_end(state, number, before.end + time) + unavoidable < spot.score:
        after = runs[before.next]
        if pushes or not after.count or max(ready, before.end) + time <= after.start:
            _try_own_run(state, number, before, ready, time)
        if not after.count:
            break
        if is_oven and takes(table, after, number):
            _try_joining(state, number, after, time)
        before, looked = after, looked + 1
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
    start, push = _fitted(state, before.machine, max(ready, before.end + setup), setup, time), 0.0
    if after.count and start < NEVER:
        following = max(start + time + next_setup, after.start)
        if following > after.start or next_setup > after.setup:
            following = _fitted(state, before.machine, following, next_setup, after.length)
            push = float(following - after.start) * after.count
    added = time + setup + next_setup - after.setup
    if task.size < machine.min_load:
        added += 2 * state.table.scale[0].length
    _consider(state, number, before, False, start, start + time, added, cost, push)


@inlined
def _try_joining(state: State, number: int, run: Run, time: int) -> None:
    length, following = max(run.length, time), state.table.runs[run.next]
    start = max(run.start, state.spot[0].ready, state.steps[number].least_end - length)
    push, added = 0.0, length - run.length
    if start > run.start or added:
        start = _fitted(state, run.machine, start, run.setup, length)
        push = float(start + length - run.end) * run.count
        push += float(max(start + length + following.setup - following.start, 0)) * following.count
    cost = state.table.shop.price.oven_time * added
    _consider(state, number, run, True, start, start + length, added, cost, push)


@inlined
def _fitted(state: State, machine: int, start: int, setup: int, length: int) -> int:
    if state.table.shop.machines[machine].always_open:
        return start
    return earliest_start(state.table.shop.calendars, machine, start, setup, length)


@inlined
def _score_of_end(state: State, number: int, end: int) -> float:
    """It never falls as the end rises, so it is a bound on all later places."""
    step, style = state.steps[number], state.style[0]
    own = style.per_cost * job_cost(state.table.shop.price, step.weight, step.due, end)
    own += style.per_overrun * max(end - step.target, 0)
    if end > step.deadline:
        urgency = state.table.urgency[state.table.shop.tasks[number].job]
        own += style.per_excess * urgency * (end - step.deadline)
    return style.haste * end + (1 - style.haste) * own


@inlined
def _consider(
    state: State,
    number: int,
    run: Run,
    joins: bool,
    start: int,
    end: int,
    machine_time: int,
    cost: float,
    push: float,
) -> None:
    style, spot = state.style[0], state.spot[0]
    score = _score_of_end(state, number, end) + style.per_cost * cost
    score += style.machine_time * state.scarcity[run.machine] * machine_time
    score += max(start - spot.latest_start, 0) + max(end - spot.latest_end, 0)
    score += style.push * push if push else 0.0
    state.table.scratch[0].work += 1
    is_better = start < NEVER and score < spot.score
    if is_better and (spot.score == math.inf or uniform(state.stream) >= style.blink):
        spot.score, spot.start, spot.run, spot.joins = score, start, run.number, joins
