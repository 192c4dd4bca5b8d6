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
LONGEST_LINE = 128  # runs among which blocks are exchanged, so that a move is quick at any size
UNTOUCHED, RELINKED, REFILLED, TIMED = range(4)  # what a move has done to a run
BY_END, BY_FAMILY = range(2)  # the rows of `ranking`


class SummedRun(Record):
    """A run in its machine's list, with what its members ask of it summed up."""

    number: int  # its own
    status: int  # what the present move has done to it
    previous: int  # -1 if it is in no list
    next: int  # -1 for the last
    machine: int
    first: int  # of its members
    count: int  # likewise
    family: int
    load: int
    length: int
    ready: int  # the last of its members' earliest starts
    latest_start: int  # the least of its members'
    deadline: int  # likewise
    first_due: int  # likewise
    last_due: int  # and the greatest
    weight: float  # their sum
    weighted_due: float  # the sum of weight times due date


class Member(Record):
    """A task's entry in its run's list of members."""

    run: int
    next: int  # -1 for the last
    number: int  # the task's


class RunEnd(Record):
    """A run's end, and its cost there."""

    end: int
    late: int  # 1 if it ends past what would beat the best plan
    number: int  # the run's
    cost: float


class LinedRun(Record):
    """What the estimates of `blocks` need of a run, at its place in a stretch of its machine."""

    number: int  # the run's
    family: int
    length: int
    ready: int
    end: int
    due: int
    rate: float  # what each tick until its end costs
    late_rate: float  # and each past its due date, on top of that
    rate_onwards: float  # what a tick's delay costs it, and the runs that it pushes
    setup_price: float  # of the setup before it


class StoredTask(Record):
    """A task in the best plan."""

    task: int
    machine: int
    opens_run: bool


class Journal(Record):
    """How many entries of each kind the move has saved, and its other scratch values."""

    runs: int
    members: int
    times: int
    pending: int  # changed runs that are still to be timed
    late_runs: int  # that end past what would beat the best plan
    kept_late_runs: int  # before the move
    spare: int  # where the search for an empty run goes on


class Target(Record):
    """What a plan must beat to be stored."""

    best_sum: float  # the best sum so far
    of_maximum: bool  # whether the objective is a maximum, in place of a sum
    allowed: int  # then, the tardiness that would beat the best plan


class StageState(NamedTuple):
    """The plan of one stage, its journal, and the best plan so far."""

    runs: Table[SummedRun]
    members: Table[Member]  # by task
    times: Table[RunEnd]  # by run
    saved_runs: Table[SummedRun]
    saved_members: Table[Member]
    saved_times: Table[RunEnd]
    ranking: Ints  # the tasks by their ends, and then by family and end
    line: Table[LinedRun]  # scratch space
    best: Table[StoredTask]  # the tasks, machine by machine
    journal: Table[Journal]  # one record
    target: Table[Target]  # likewise


def state_of(shop: Shop, given: Plan) -> StageState:
    """Returns a plan's lists, which `value_all` has yet to time."""
    count, plan = shop.task_count, given.sequences(len(shop.machines.stage))
    size = len(plan) + count + 1
    runs = SummedRun.table(size, number=np.arange(size), previous=-1, next=-1, first=-1)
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
    return StageState(
        runs,
        members,
        times=RunEnd.table(size, number=np.arange(size)),
        saved_runs=SummedRun.table(MOST_CHANGES),
        saved_members=Member.table(MOST_CHANGES),
        saved_times=RunEnd.table(4 * size + MOST_CHANGES),
        ranking=np.tile(np.arange(count), (2, 1)),
        line=LinedRun.table(LONGEST_LINE),
        best=StoredTask.table(count),
        journal=Journal.table(1),
        target=Target.table(1),
    )


@inlined
def save_run(state: StageState, run: int) -> None:
    """Saves a run that is about to change, once in a move. The run is then timed anew."""
    if run >= 0 and state.runs[run].status == UNTOUCHED:
        journal = state.journal[0]
        state.saved_runs[journal.runs] = state.runs[run]
        state.runs[run].status, journal.runs = RELINKED, journal.runs + 1


@inlined
def save_time(state: StageState, run: int) -> None:
    """Saves a run's end and cost, which are about to change."""
    journal = state.journal[0]
    state.saved_times[journal.times] = state.times[run]
    journal.times += 1


@inlined
def _save_member(state: StageState, task: int) -> None:
    journal = state.journal[0]
    state.saved_members[journal.members] = state.members[task]
    journal.members += 1


@inlined
def commit(state: StageState) -> None:
    """Keeps the move."""
    journal = state.journal[0]
    for at in range(journal.runs):
        state.runs[state.saved_runs[at].number].status = UNTOUCHED
    journal.runs = journal.members = journal.times = 0
    journal.kept_late_runs = journal.late_runs


@inlined
def undo(state: StageState) -> None:
    """Takes the move back."""
    journal = state.journal[0]
    for at in range(journal.runs):
        state.runs[state.saved_runs[at].number] = state.saved_runs[at]
    for at in range(journal.members - 1, -1, -1):
        state.members[state.saved_members[at].number] = state.saved_members[at]
    for at in range(journal.times - 1, -1, -1):
        state.times[state.saved_times[at].number] = state.saved_times[at]
    journal.runs = journal.members = journal.times = 0
    journal.late_runs = journal.kept_late_runs


@subkernel
def unlink(state: StageState, run: int) -> None:
    """Takes a run out of its machine's list."""
    own = state.runs[run]
    for changed in (run, own.previous, own.next):
        save_run(state, changed)
    state.runs[own.previous].next = own.next
    if own.next >= 0:
        state.runs[own.next].previous = own.previous
    own.previous = -1


@subkernel
def link(state: StageState, run: int, previous: int) -> None:
    """Puts a run into a machine's list, right after another or the list's head."""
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
def transfer(state: StageState, task: int, run: int) -> None:
    """Moves a task to a run. A run that this empties stays in its list until the move is timed."""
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
