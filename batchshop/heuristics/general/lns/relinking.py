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
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.editing import (
    join,
    may_join,
    open_run,
    take_out,
    time_on,
)
from batchshop.heuristics.general.timetable.fitting import last_before
from batchshop.heuristics.general.timetable.state import NO_RUN, LinkedRun, Timetable
from batchshop.heuristics.randomness import coin, uniform
from batchshop.instances.grid import Ints
from batchshop.solvers.kernels.compiled import subkernel

MOVE_RUN, SPLIT, MERGE, SWAP_RUNS, SWAP_TASKS, SWAP_ROUTES, CROSS = range(7)
"""The kinds of move."""

_REACH = 2.5  # runs
_SPLIT_OFF = 0.25  # the chance of each other member to leave with the task
_SWAP_ONWARD = 0.3  # the share of swaps of routes that leave the earlier steps where they are
_CROSS_SLACK = 0.8  # of a typical task's time: the most that runs may overlap where two cross
_MOST_CROSSED = 14  # runs


@subkernel
def relink(state: InsertionState, moved: Ints, task: int, kind: int) -> bool:
    """Makes a move of that kind between a task's run and one nearby."""
    run, stream = run_of(state, task), state.stream
    if run.is_pinned:
        return False
    if kind == CROSS:
        return _cross(state, moved, run, any_machine(state, task))
    machine = run.machine if coin(stream) else any_machine(state, task)
    far = kind == SWAP_ROUTES and coin(stream)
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
def _move(state: InsertionState, moved: Ints, task: int, other: LinkedRun, split: bool) -> bool:
    """Moves a task's run, or a part of it, right before or after another run."""
    run = run_of(state, task)
    goes_before = other.start < run.start if other.machine == run.machine else coin(state.stream)
    previous = other.previous if other.count and goes_before else other.number
    count = _list_members(state, moved, 0, task, _SPLIT_OFF if split else 1.0)
    if count == run.count and (split or previous in (run.number, run.previous)):
        return False
    for at in range(count):
        take_out(state.table, moved[at])
    return _form_run(state, moved, 0, count, previous, state.table.runs[previous].end) != NO_RUN


@subkernel
def _merge(state: InsertionState, moved: Ints, task: int, other: LinkedRun) -> bool:
    """Moves a task into another run: half of the time with all of its mates, else with some."""
    for at in range(_list_members(state, moved, 0, task, 2 * uniform(state.stream))):
        if not may_join(state.table, other, moved[at]):
            return False
        take_out(state.table, moved[at])
        join(state.table, moved[at], other.number, other.start, 0)
    return True


@subkernel
def _swap_runs(state: InsertionState, moved: Ints, run: LinkedRun, other: LinkedRun) -> bool:
    """Lets two runs trade places."""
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
def _cross(state: InsertionState, moved: Ints, run: LinkedRun, machine: int) -> bool:
    """Lets two machines trade their runs between two moments at which both are about free.

    That is the cross-exchange of vehicle routing. It keeps runs near their times, as waits demand.
    """
    table, runs = state.table, state.table.runs
    before = runs[run.previous]
    other_before = runs[last_before(table, machine, (before.end + run.start) // 2)]
    slack = _CROSS_SLACK * table.scale[0].length * uniform(state.stream)
    if machine == run.machine or not _may_trade(table, before, other_before, slack):
        return False
    last, other_last, count, other_count = before, other_before, 0, 0
    while not count + other_count or not _may_trade(table, last, other_last, slack):
        own, other = runs[last.next], runs[other_last.next]
        if own.count and (not other.count or own.start <= other.start):
            last, count = own, count + 1
        else:
            other_last, other_count = other, other_count + 1
        if count + other_count > _MOST_CROSSED:
            return False
    arrived = _hand_over(state, moved, before.number, count, other_before.number)
    return (
        arrived != NO_RUN
        and _hand_over(state, moved, arrived, other_count, before.number) != NO_RUN
    )


@subkernel
def _may_trade(table: Timetable, run: LinkedRun, other: LinkedRun, slack: float) -> bool:
    """Returns whether each of two runs ends about in time for the one that follows the other."""
    after, other_after = table.runs[run.next], table.runs[other.next]
    return (not other_after.count or run.end <= other_after.start + slack) and (
        not after.count or other.end <= after.start + slack
    )


@subkernel
def _hand_over(state: InsertionState, moved: Ints, before: int, count: int, to: int) -> int:
    """Moves so many runs from after one run to after another. Returns the last, or else NO_RUN."""
    table = state.table
    for _ in range(count):
        run = table.runs[table.runs[before].next]
        if run.is_pinned:
            return NO_RUN
        start, members = run.start, _list_members(state, moved, 0, run.first, 1.0)
        for at in range(members):
            take_out(table, moved[at])
        to = _form_run(state, moved, 0, members, to, start)
        if to == NO_RUN:
            break
    return to


@subkernel
def _swap_routes(state: InsertionState, moved: Ints, task: int, mate: int, one_step: bool) -> bool:
    """Lets two routes trade places: at one step, from it on, or wherever their stages match."""
    shop, position = state.table.shop, state.notes[task].position
    (first, last), (mates_first, mates_last) = tasks_of(state, task), tasks_of(state, mate)
    shift = state.notes[mate].position - position
    if first == mates_first and not one_step:
        return False
    from_here = one_step or uniform(state.stream) < _SWAP_ONWARD
    first = position if from_here else max(first, mates_first - shift)
    for at in range(first, position + 1 if one_step else min(last, mates_last - shift)):
        task, mate = shop.routes.tasks[at], shop.routes.tasks[at + shift]
        if shop.tasks[task].stage == shop.tasks[mate].stage and not _swap(state, moved, task, mate):
            return False
    return True


@subkernel
def _swap(state: InsertionState, moved: Ints, task: int, mate: int) -> bool:
    """Lets two tasks trade runs, or their runs trade places if the families differ."""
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
    if not (may_join(table, run, mate) and (alone or may_join(table, other, task))):
        return False
    join(table, mate, run.number, run.start, 0)
    if alone:
        moved[0] = task
        return _form_run(state, moved, 0, 1, previous, start) != NO_RUN
    join(table, task, other.number, start, 0)
    return True


@subkernel
def _list_members(state: InsertionState, moved: Ints, count: int, task: int, chance: float) -> int:
    """Lists a task from `count` on, and each of its mates by chance. Returns the new count."""
    run = run_of(state, task)
    moved[count], member = task, run.first
    for _ in range(run.count):
        if member != task and uniform(state.stream) < chance:
            count += 1
            moved[count] = member
        member = state.table.members[member].next
    return count + 1


@subkernel
def _form_run(
    state: InsertionState, moved: Ints, first: int, last: int, previous: int, start: int
) -> int:
    """Opens a run for a range of the list. Returns it, or NO_RUN if the machine cannot do it."""
    table = state.table
    if not time_on(table, moved[first], table.runs[previous].machine):
        return NO_RUN
    run = open_run(table, moved[first], previous, start, 0)
    for at in range(first + 1, last):
        if not may_join(table, table.runs[run], moved[at]):
            return NO_RUN
        join(table, moved[at], run, start, 0)
    return run
