"""A plan as a linked list of runs for each machine, with a journal that takes a move back.

The first records of `runs` stand for the machines, and head their lists. Empty runs are in none.
"""

from typing import NamedTuple

import numpy as np

from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.kernels.compiled import inlined, subkernel
from batchshop.solvers.kernels.records import Record, Table

MOST_CHANGES = 64  # to runs, and to members, in one move
UNTOUCHED, RELINKED, REFILLED, TIMED = range(4)  # what a move has done to a run


class Run(Record):
    """With what its members ask of it, summed up."""

    number: int
    status: int
    previous: int
    next: int
    machine: int
    first: int  # of its members
    count: int
    family: int
    load: int
    length: int
    ready: int
    latest_start: int
    deadline: int
    first_due: int
    last_due: int
    weight: float
    weighted_due: float


class Member(Record):
    run: int
    next: int
    number: int


class Time(Record):
    end: int
    late: int  # 1 if it ends past what would beat the record
    number: int
    cost: float


class Place(Record):
    task: int
    machine: int
    opens_run: bool


class Journal(Record):
    """How many entries of each kind the move has saved, and its other scratch values."""

    runs: int
    members: int
    times: int
    pending: int  # changed runs that are still to be timed
    late_runs: int
    kept_late_runs: int
    spare: int  # where the search for an empty run goes on


class Goal(Record):
    record: float
    of_maximum: bool  # whether the objective is a maximum, in place of a sum
    allowed: int  # then, the tardiness that would beat the record


class State(NamedTuple):
    runs: Table[Run]
    members: Table[Member]  # by task
    times: Table[Time]  # by run
    saved_runs: Table[Run]
    saved_members: Table[Member]
    saved_times: Table[Time]
    ranking: Ints  # the tasks by their ends, and then by family and end
    best: Table[Place]  # the tasks, machine by machine
    journal: Table[Journal]  # one record
    goal: Table[Goal]  # likewise


def state_of(shop: Shop, given: Plan) -> State:
    count, plan = shop.task_count, given.sequences(len(shop.machines.stage))
    size = len(plan) + count + 1
    runs = Run.table(size, number=np.arange(size), previous=-1, next=-1, first=-1)
    members = Member.table(count, number=np.arange(count), next=-1)
    runs["machine"][: len(plan)] = np.arange(len(plan))
    runs["family"][: len(plan)] = shop.machines.last_family
    run = len(plan)
    for machine, own in enumerate(plan):
        previous = machine
        for tasks in own:
            runs["next"][previous], runs["previous"][run] = run, previous
            runs["machine"][run], runs["first"][run] = machine, tasks[0]
            runs["count"][run] = len(tasks)
            members["run"][tasks], members["next"][tasks[:-1]] = run, tasks[1:]
            previous, run = run, run + 1
    return State(
        runs,
        members,
        times=Time.table(size, number=np.arange(size)),
        saved_runs=Run.table(MOST_CHANGES),
        saved_members=Member.table(MOST_CHANGES),
        saved_times=Time.table(4 * size + MOST_CHANGES),
        ranking=np.tile(np.arange(count), (2, 1)),
        best=Place.table(count),
        journal=Journal.table(1),
        goal=Goal.table(1),
    )


@inlined
def save_run(state: State, run: int) -> None:
    """Comes before any change to a run. It is then timed anew."""
    if run >= 0 and state.runs[run].status == UNTOUCHED:
        journal = state.journal[0]
        state.saved_runs[journal.runs] = state.runs[run]
        state.runs[run].status, journal.runs = RELINKED, journal.runs + 1


@inlined
def save_time(state: State, run: int) -> None:
    journal = state.journal[0]
    state.saved_times[journal.times] = state.times[run]
    journal.times += 1


@inlined
def _save_member(state: State, task: int) -> None:
    journal = state.journal[0]
    state.saved_members[journal.members] = state.members[task]
    journal.members += 1


@inlined
def commit(state: State) -> None:
    journal = state.journal[0]
    for at in range(journal.runs):
        state.runs[state.saved_runs[at].number].status = UNTOUCHED
    journal.runs, journal.members, journal.times, journal.kept_late_runs = (
        0,
        0,
        0,
        journal.late_runs,
    )


@inlined
def undo(state: State) -> None:
    journal = state.journal[0]
    for at in range(journal.runs):
        state.runs[state.saved_runs[at].number] = state.saved_runs[at]
    for at in range(journal.members - 1, -1, -1):
        state.members[state.saved_members[at].number] = state.saved_members[at]
    for at in range(journal.times - 1, -1, -1):
        state.times[state.saved_times[at].number] = state.saved_times[at]
    journal.runs, journal.members, journal.times, journal.late_runs = (
        0,
        0,
        0,
        journal.kept_late_runs,
    )


@subkernel
def unlink(state: State, run: int) -> None:
    own = state.runs[run]
    for changed in (run, own.previous, own.next):
        save_run(state, changed)
    state.runs[own.previous].next = own.next
    if own.next >= 0:
        state.runs[own.next].previous = own.previous
    own.previous = -1


@subkernel
def link(state: State, run: int, previous: int) -> None:
    own, before = state.runs[run], state.runs[previous]
    for changed in (run, previous, before.next):
        save_run(state, changed)
    own.previous, own.next, own.machine = previous, before.next, before.machine
    if own.next >= 0:
        state.runs[own.next].previous = run
    before.next = run
    save_time(state, run)
    state.times[run].end = state.times[previous].end  # until it is timed: ends rise along a list


@subkernel
def transfer(state: State, task: int, run: int) -> None:
    """A run that this leaves empty stays in its list until the move is timed."""
    member, new = state.members[task], state.runs[run]
    old = state.runs[member.run]
    save_run(state, member.run)
    save_run(state, run)
    if old.first == task:
        old.first = member.next
    else:
        mate = old.first
        while state.members[mate].next != task:
            mate = state.members[mate].next
        _save_member(state, mate)
        state.members[mate].next = member.next
    _save_member(state, task)
    member.run, member.next, new.first = run, new.first, task
    old.status = new.status = REFILLED
    old.count -= 1
    new.count += 1
