"""Moves of tasks, runs and routes to given places nearby, which push other runs aside.

Each returns whether it could be made. `moved` is room for a list of tasks.
"""

from batchshop.heuristics.general.lns.choosing import (
    any_machine,
    any_member,
    moment_before,
    run_near,
    run_of,
    tasks_of,
)
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.editing import join, open_run, take_out, takes, time_on
from batchshop.heuristics.general.timetable.state import NO_RUN, Run
from batchshop.heuristics.randomness import uniform
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel

MOVE_RUN, SPLIT, MERGE, SWAP_RUNS, SWAP_TASKS, SWAP_ROUTES = range(6)
_REACH = 2.5  # runs


@subkernel
def relink(state: State, moved: Ints, task: int, kind: int) -> bool:
    run, stream = run_of(state, task), state.stream
    if run.is_pinned:
        return False
    machine = run.machine if uniform(stream) < 0.5 else any_machine(state, task)
    far = kind == SWAP_ROUTES and uniform(stream) < 0.5
    other = run_near(state, machine, moment_before(state, task) if far else run.start, _REACH)
    if other.number == run.number:
        other = state.table.runs[run.previous]
    if kind in (MOVE_RUN, SPLIT):
        return _move(state, moved, task, other, kind == SPLIT)
    if not other.count:
        return False
    if kind == MERGE:
        return _merge(state, moved, task, other)
    if other.is_pinned:
        return False
    if kind == SWAP_RUNS:
        return _swap_runs(state, moved, run, other)
    return _swap_routes(state, moved, task, any_member(state, other), kind == SWAP_TASKS)


@subkernel
def _move(state: State, moved: Ints, task: int, other: Run, split: bool) -> bool:
    """The task's run, or a part of it, goes right before or after the other."""
    run = run_of(state, task)
    goes_before = (
        other.start < run.start if other.machine == run.machine else uniform(state.stream) < 0.5
    )
    previous = other.previous if other.count and goes_before else other.number
    count = _list_members(state, moved, 0, task, 0.25 if split else 1.0)
    if count == run.count and (split or previous in (run.number, run.previous)):
        return False
    for at in range(count):
        take_out(state.table, moved[at])
    return _form_run(state, moved, 0, count, previous, state.table.runs[previous].end) != NO_RUN


@subkernel
def _merge(state: State, moved: Ints, task: int, other: Run) -> bool:
    for at in range(_list_members(state, moved, 0, task, 2 * uniform(state.stream))):
        if not takes(state.table, other, moved[at]):
            return False
        take_out(state.table, moved[at])
        join(state.table, moved[at], other.number, other.start, 0)
    return True


@subkernel
def _swap_runs(state: State, moved: Ints, run: Run, other: Run) -> bool:
    if run.previous == other.number:
        run, other = other, run
    before, before_other, start, other_start = run.previous, other.previous, run.start, other.start
    adjacent = before_other == run.number
    middle = _list_members(state, moved, 0, run.first, 1.0)
    last = _list_members(state, moved, middle, other.first, 1.0)
    for at in range(last):
        take_out(state.table, moved[at])
    first = _form_run(state, moved, middle, last, before, start)
    previous = first if adjacent else before_other
    return first != NO_RUN and _form_run(state, moved, 0, middle, previous, other_start) != NO_RUN


@subkernel
def _swap_routes(state: State, moved: Ints, task: int, mate: int, one_step: bool) -> bool:
    """Two routes trade places at that step, from it on, or at all where their stages match."""
    shop, place = state.table.shop, state.steps[task].place
    (first, last), (mates_first, mates_last) = tasks_of(state, task), tasks_of(state, mate)
    shift = state.steps[mate].place - place
    if first == mates_first and not one_step:
        return False
    first = place if one_step or uniform(state.stream) < 0.3 else max(first, mates_first - shift)
    for at in range(first, place + 1 if one_step else min(last, mates_last - shift)):
        task, mate = shop.routes.tasks[at], shop.routes.tasks[at + shift]
        if shop.tasks[task].stage == shop.tasks[mate].stage and not _swap(state, moved, task, mate):
            return False
    return True


@subkernel
def _swap(state: State, moved: Ints, task: int, mate: int) -> bool:
    table, run, other = state.table, run_of(state, task), run_of(state, mate)
    if run.number == other.number:
        return True
    if run.family != other.family or run.count + other.count == 2:
        return _swap_runs(state, moved, run, other)
    if run.count == 1:
        run, other, task, mate = other, run, mate, task
    previous, start, alone = other.previous, other.start, other.count == 1
    take_out(table, task)
    take_out(table, mate)
    if not (takes(table, run, mate) and (alone or takes(table, other, task))):
        return False
    join(table, mate, run.number, run.start, 0)
    if alone:
        moved[0] = task
        return _form_run(state, moved, 0, 1, previous, start) != NO_RUN
    join(table, task, other.number, start, 0)
    return True


@subkernel
def _list_members(state: State, moved: Ints, count: int, task: int, chance: float) -> int:
    """Lists the task after the first `count`, and each other of its run by that chance."""
    run = run_of(state, task)
    moved[count], member = task, run.first
    for _ in range(run.count):
        if member != task and uniform(state.stream) < chance:
            count += 1
            moved[count] = member
        member = state.table.members[member].next
    return count + 1


@subkernel
def _form_run(state: State, moved: Ints, first: int, last: int, previous: int, start: int) -> int:
    """Of that range of the list. It returns NO_RUN if the machine cannot take them."""
    table = state.table
    if not time_on(table, moved[first], table.runs[previous].machine):
        return NO_RUN
    run = open_run(table, moved[first], previous, start, 0)
    for at in range(first + 1, last):
        if not takes(table, table.runs[run], moved[at]):
            return NO_RUN
        join(table, moved[at], run, start, 0)
    return run
