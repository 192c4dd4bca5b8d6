"""Ruin: taking out a few routes that compete for the same machines at about the same time."""

from batchshop.heuristics.general.lns.choosing import (
    any_machine,
    any_member,
    moment_before,
    run_near,
    run_of,
    tasks_of,
)
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.editing import take_out
from batchshop.heuristics.general.timetable.state import LinkedRun
from batchshop.heuristics.randomness import coin, uniform
from batchshop.instances.general.arrays import NONE
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Record, Table

MOST_REMOVED = 24  # routes, however many share the runs that are emptied

_TRIES_A_ROUTE = 3  # since a draw may meet a route that is already out
_AT_PREVIOUS_PLACE = 0.5  # the share of ruins that clear the task's place in the previous plan
_AT_EARLIER_MOMENT = 0.75  # with EARLIER, the share of the others that are drawn from there
_ON_SAME_MACHINE = 0.4  # the share of the others that are drawn from the first task's machine
_REACH = 3.0  # runs
_LOOK_FOR_FAMILY = 7  # runs
_NOISE = 2  # typical tasks' time, on the starts and due dates that order the routes
_NO_DUE_DATE = 1000.0  # typical tasks' time after a job's soonest end, so that noise still counts

WHOLE, ONWARD, STEP = range(3)
"""How much of a route is taken out: all, the chosen step and those after it, or that step only."""

SAME_FAMILY, WHOLE_RUNS, EARLIER = 1, 2, 4
"""Flags for the other tasks: of the first one's family; whole runs; from before its start."""

BY_CHANCE, BY_WEIGHT, BY_START, BY_DUE_DATE, BY_SIZE, FIRST_ONE_FIRST = ORDERS = range(6)
"""The order in which the routes go back."""


class Removed(Record):
    """A route that has been taken out."""

    key: float  # the lowest goes back first
    route: int


class Ruin(Record):
    """The options of the present ruin, and how far it has got."""

    extent: int  # WHOLE, ONWARD or STEP
    related: int  # a sum of the flags
    order: int  # one of ORDERS
    count: int  # of the routes that are out


@subkernel
def ruin(
    state: InsertionState, how: Ruin, removed: Table[Removed], first: int, wanted: int
) -> None:
    """Takes out the first task's route and related ones, about `wanted` in all."""
    table, stream, home = state.table, state.stream, run_of(state, first)
    earlier, family = moment_before(state, first), table.shop.tasks[first].family
    machine = home.machine if home.count else any_machine(state, first)
    moment = home.start if home.count else earlier
    if table.shop.may_wait and state.weights[0].per_move and uniform(stream) < _AT_PREVIOUS_PLACE:
        machine, moment = _previous_place(state, first, machine, moment)
    remove(state, how, removed, first)
    for _ in range(_TRIES_A_ROUTE * wanted):
        if how.count >= wanted:
            break
        at = earlier if how.related & EARLIER and uniform(stream) < _AT_EARLIER_MOMENT else moment
        on = machine if uniform(stream) < _ON_SAME_MACHINE else any_machine(state, first)
        run = run_near(state, on, at, _REACH)
        if how.related & SAME_FAMILY:
            run = _next_of_family(state, run, family)
        if run.count:
            remove(state, how, removed, any_member(state, run))
            whole = how.related & WHOLE_RUNS and not run.is_pinned
            while whole and run.count and how.count < MOST_REMOVED:
                remove(state, how, removed, run.first)


@subkernel
def _previous_place(state: InsertionState, task: int, machine: int, moment: int) -> tuple[int, int]:
    """Returns a task's machine and start in the previous plan, or else the two that are given."""
    previous, row = state.table.shop.previous, state.table.shop.previous.first[task]
    if row < previous.first[task + 1] and previous.machine[row] != NONE:
        return previous.machine[row], previous.start[row]
    return machine, moment


@subkernel
def _next_of_family(state: InsertionState, run: LinkedRun, family: int) -> LinkedRun:
    """Returns the nearest run of a family in a random direction, or else a sentinel."""
    runs, forwards = state.table.runs, coin(state.stream)
    for _ in range(_LOOK_FOR_FAMILY):
        if run.family == family or not run.count:
            return run
        run = runs[run.next if forwards else run.previous]
    return runs[run.machine]


@subkernel
def remove(state: InsertionState, how: Ruin, removed: Table[Removed], task: int) -> None:
    """Takes out a task's route to the ruin's extent, and lists the route once, by its key."""
    shop, key, position = state.table.shop, _key(state, how, task), state.notes[task].position
    first, last = tasks_of(state, task)
    if how.extent != WHOLE:
        first = position
    if how.extent == STEP:
        last = position + 1
    for at in range(first, last):
        own = shop.routes.tasks[at]
        if run_of(state, own).count and not shop.tasks[own].is_pinned:
            state.notes[own].old_start = run_of(state, own).start
            take_out(state.table, own)
    for at in range(how.count):
        if removed[at].route == shop.tasks[task].route:
            return
    at, how.count = how.count, how.count + 1
    while at and removed[at - 1].key > key:
        removed[at], at = removed[at - 1], at - 1
    removed[at].key, removed[at].route = key, shop.tasks[task].route


@subkernel
def _key(state: InsertionState, how: Ruin, number: int) -> float:
    """Returns the key of a task's route in the ruin's order, with noise."""
    task, chance = state.table.shop.tasks[number], uniform(state.stream)
    job, length = state.table.shop.jobs[task.job], state.table.scale[0].length
    if how.order == BY_WEIGHT:
        return -job.weight * (1 + chance)
    if how.order == BY_START:
        return run_of(state, number).start + _NOISE * length * chance
    if how.order == BY_DUE_DATE:
        return (
            min(job.due, job.deadline, job.soonest + _NO_DUE_DATE * length)
            + _NOISE * length * chance
        )
    if how.order == BY_SIZE:
        return -(task.volume + 1.0) * task.shortest * (1 + chance / 2)
    return -1.0 if how.order == FIRST_ONE_FIRST and not how.count else chance
