"""Ruin: taking out a few routes that compete for the same machines at about the same time."""

from batchshop.heuristics.general.lns.choosing import (
    any_machine,
    any_member,
    moment_before,
    run_near,
    run_of,
    tasks_of,
)
from batchshop.heuristics.general.lns.state import State
from batchshop.heuristics.general.timetable.editing import take_out
from batchshop.heuristics.general.timetable.state import Run
from batchshop.heuristics.randomness import uniform
from batchshop.instances.general.arrays import NONE
from batchshop.solvers.kernels.compiled import subkernel
from batchshop.solvers.kernels.records import Record, Table

MOST_REMOVED = 24

WHOLE, ONWARD, STEP = range(3)
"""How much of a route is taken out: all, the chosen step and those after it, or that step only."""

SAME_FAMILY, WHOLE_RUNS, EARLIER = 1, 2, 4
"""Flags for the others: of the first task's family; with all of their runs; from where it waits."""

BY_CHANCE, BY_WEIGHT, BY_START, BY_DUE_DATE, BY_SIZE, FIRST_ONE_FIRST = ORDERS = range(6)
"""The order in which they go back."""


class Removed(Record):
    key: float  # the lowest goes back first
    route: int


class Ruin(Record):
    extent: int
    related: int
    order: int
    count: int  # of the routes that are out


@subkernel
def ruin(state: State, how: Ruin, removed: Table[Removed], first: int, wanted: int) -> None:
    """Takes out the first task's route, and about so many in all."""
    table, stream, home = state.table, state.stream, run_of(state, first)
    earlier, family = moment_before(state, first), table.shop.tasks[first].family
    machine = home.machine if home.count else any_machine(state, first)
    moment = home.start if home.count else earlier
    if table.shop.may_wait and state.style[0].per_move and uniform(stream) < 0.5:
        machine, moment = _previous_place(state, first, machine, moment)
    remove(state, how, removed, first)
    for _ in range(3 * wanted):
        if how.count >= wanted:
            break
        at = earlier if how.related & EARLIER and uniform(stream) < 0.75 else moment
        run = run_near(
            state, machine if uniform(stream) < 0.4 else any_machine(state, first), at, 3.0
        )
        if how.related & SAME_FAMILY:
            run = _next_of_family(state, run, family)
        if run.count:
            remove(state, how, removed, any_member(state, run))
            whole = how.related & WHOLE_RUNS and not run.is_pinned
            while whole and run.count and how.count < MOST_REMOVED:
                remove(state, how, removed, run.first)


@subkernel
def _previous_place(state: State, task: int, machine: int, moment: int) -> tuple[int, int]:
    """So that the task can have it back. If it has none, the one that is given."""
    previous, row = state.table.shop.previous, state.table.shop.previous.first[task]
    if row < previous.first[task + 1] and previous.machine[row] != NONE:
        return previous.machine[row], previous.start[row]
    return machine, moment


@subkernel
def _next_of_family(state: State, run: Run, family: int) -> Run:
    """Or else a sentinel."""
    runs, forwards = state.table.runs, uniform(state.stream) < 0.5
    for _ in range(7):
        if run.family == family or not run.count:
            return run
        run = runs[run.next if forwards else run.previous]
    return runs[run.machine]


@subkernel
def remove(state: State, how: Ruin, removed: Table[Removed], task: int) -> None:
    shop, key, place = state.table.shop, _key(state, how, task), state.steps[task].place
    first, last = tasks_of(state, task)
    for at in range(
        first if how.extent == WHOLE else place, place + 1 if how.extent == STEP else last
    ):
        own = shop.routes.tasks[at]
        if run_of(state, own).count and not shop.tasks[own].is_pinned:
            state.steps[own].was = run_of(state, own).start
            take_out(state.table, own)
    for at in range(how.count):
        if removed[at].route == shop.tasks[task].route:
            return
    at, how.count = how.count, how.count + 1
    while at and removed[at - 1].key > key:
        removed[at], at = removed[at - 1], at - 1
    removed[at].key, removed[at].route = key, shop.tasks[task].route


@subkernel
def _key(state: State, how: Ruin, number: int) -> float:
    task, chance = state.table.shop.tasks[number], uniform(state.stream)
    job, length = state.table.shop.jobs[task.job], state.table.scale[0].length
    if how.order == BY_WEIGHT:
        return -job.weight * (1 + chance)
    if how.order == BY_START:
        return run_of(state, number).start + 2 * length * chance
    if how.order == BY_DUE_DATE:
        return min(job.due, job.deadline, job.soonest + 1000.0 * length) + 2 * length * chance
    if how.order == BY_SIZE:
        return -(task.volume + 1.0) * task.shortest * (1 + chance / 2)
    return -1.0 if how.order == FIRST_ONE_FIRST and not how.count else chance
