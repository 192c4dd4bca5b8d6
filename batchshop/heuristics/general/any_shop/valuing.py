"""Timing and valuing the trial plan."""

import math

from batchshop.heuristics.general.any_shop.state import KEYS_A_TICK, TRIAL, Records, State, shift
from batchshop.heuristics.general.tables import Tables, setup_price
from batchshop.heuristics.randomness import Stream, uniform
from batchshop.instances.general.setups import setup_between
from batchshop.instances.general.ticks import NEVER
from batchshop.schedules.timing.general.calendars import earliest_start
from batchshop.schedules.timing.general.costs import job_cost
from batchshop.solvers.compiled import subkernel

_MOST_PUSHES = 30  # of one run. With windows, a circle of pushes may not show as one.
_LONGEST_CIRCLE = 200


@subkernel
def value(tables: Tables, state: State, stream: Stream) -> tuple[float, float, float]:
    """The objective, the price of late ends, and by how many ticks rules are broken."""
    objective = _lay_runs(tables, state)
    if objective == math.inf or not _settle(tables, state):
        return math.inf, 0.0, 0.0
    price, aim, run_of = tables.price, state.aim[0], state.run_of[TRIAL]
    done, makespan, most_late, ends, jobs, broken = 0, 0, 0, 0.0, 0, 0.0
    aim.trial_troubled = -1
    for number, task in enumerate(tables.tasks):
        run = state.timed[run_of[number]]
        done = max(done, run.start + run.length)
        excess = _excess(tables, state, number)
        if excess:
            broken += excess
            if uniform(stream) * broken <= excess:
                aim.trial_troubled = number
        if number + 1 == task.job_to:
            late = max(done - task.due, 0)
            objective += job_cost(price, task.weight, task.due, done)
            makespan, most_late = max(makespan, done), max(most_late, late)
            ends, jobs, done = ends + done, jobs + 1, 0
    objective += price.makespan * makespan + price.max_tardiness * most_late
    return objective, aim.makespan * makespan + aim.mean_end * ends / jobs, broken


@subkernel
def _lay_runs(tables: Tables, state: State) -> float:
    """Finds each run's members, length and setup. Returns their price, or inf if one is unfit."""
    runs, run_of, timed = state.runs[TRIAL], state.run_of[TRIAL], state.timed
    for run in timed:
        run.first, run.next, run.pusher = -1, -1, -1
        run.length, run.start, run.pushes, run.unsettled = 0, 0, 0, 1
    for number, task in enumerate(tables.tasks):
        own, run = runs[run_of[number]], timed[run_of[number]]
        time = tables.time[number, tables.machines[own.machine].column]
        if not time:
            return math.inf
        for earlier in range(task.before_from, task.before_to):
            if runs[run_of[earlier]].place >= own.place:
                return math.inf
        state.next_member[number], run.first = run.first, number
        run.length, run.start = max(run.length, time), max(run.start, task.ready)
    for machine in range(len(state.latest)):
        state.latest[machine] = -1
    price = 0.0
    for number in state.order[TRIAL]:
        own, run = runs[number], timed[number]
        if own.count:
            machine, before = tables.machines[own.machine], state.latest[own.machine]
            if own.load > machine.capacity:
                return math.inf
            family = machine.last_family if before < 0 else runs[before].family
            run.setup = setup_between(tables.setup_time, machine.stage, family, own.family)
            price += setup_price(tables, machine.stage, family, own.family)
            price += tables.price.oven_time * run.length * machine.is_oven
            if before >= 0:
                timed[before].next = number
            state.latest[own.machine] = number
    return price


@subkernel
def _settle(tables: Tables, state: State) -> bool:
    """Raises starts in order, and goes back to whatever a max_wait pushes.

    A wait that cannot be kept is left broken, or if the walk is strict ends it with False.
    """
    runs, order, run_of = state.runs[TRIAL], state.order[TRIAL], state.run_of[TRIAL]
    timed, place, strict = state.timed, 0, state.aim[0].strict
    while place < len(order):
        number, place = order[place], place + 1
        run = timed[number]
        if run.first < 0 or not run.unsettled:
            continue
        start = earliest_start(
            tables.calendars, runs[number].machine, run.start, run.setup, run.length
        )
        run.unsettled, run.closed = 0, start == NEVER
        if run.start < start < NEVER:
            run.start, run.pusher = start, -1
        end, member = run.start + run.length, run.first
        if run.next >= 0:
            _raise(timed, run.next, end + timed[run.next].setup, number)
        while member >= 0:
            task, member = tables.tasks[member], state.next_member[member]
            for later in range(task.after_from, task.after_to):
                _raise(timed, run_of[later], end + tables.tasks[later].min_wait, number)
            for earlier in range(task.before_from, task.before_to):
                other = run_of[earlier]
                wanted = run.start - task.max_wait - timed[other].length
                if wanted <= timed[other].start:
                    continue
                if timed[other].pushes < _MOST_PUSHES and not _pushed_by(timed, number, other):
                    _raise(timed, other, wanted, number)
                    timed[other].pushes += 1
                    place = min(place, runs[other].place)
                elif strict:
                    return False
    return True


@subkernel
def _raise(timed: Records, run: int, start: int, pusher: int) -> None:
    if start > timed[run].start:
        timed[run].start, timed[run].pusher, timed[run].unsettled = start, pusher, 1


@subkernel
def _pushed_by(timed: Records, run: int, other: int) -> bool:
    """Then pushing the other would push this one again, for ever."""
    for _ in range(_LONGEST_CIRCLE):
        run = timed[run].pusher
        if run < 0 or timed[run].start < timed[other].start:
            return False
        if run == other:
            return True
    return False


@subkernel
def _excess(tables: Tables, state: State, number: int) -> float:
    """How far a task is from keeping its rules. Breaking one at all counts as a typical time."""
    task, run_of, length = tables.tasks[number], state.run_of[TRIAL], state.aim[0].length
    own, run = state.runs[TRIAL, run_of[number]], state.timed[run_of[number]]
    end, machine = run.start + run.length, tables.machines[own.machine]
    ticks = max(run.start - task.latest_start, 0) + max(end - task.deadline, 0)
    ticks += max(run.length - task.max_time, 0)
    for earlier in range(task.before_from, task.before_to):
        other = state.timed[run_of[earlier]]
        ticks += max(run.start - other.start - other.length - task.max_wait, 0)
    excess = float(ticks)
    if run.closed:
        first, last = tables.calendars.first[own.machine], tables.calendars.first[own.machine + 1]
        closes = tables.calendars.closes[last - 1] if first < last else 0
        excess += max(end - closes, 1)
    if own.load < machine.min_load:
        excess += length * (1 - own.load / machine.min_load) / own.count
    return excess + length / own.count if excess else 0.0


@subkernel
def adopt_times(state: State) -> None:
    """Makes the starts the keys, which keeps each machine's order and each route's."""
    runs, order, key = state.runs[TRIAL], state.order[TRIAL], 0
    for place, run in enumerate(order):
        if runs[run].count:
            key = KEYS_A_TICK * state.timed[run].start
        shift(runs, order[: place + 1], run, key)
