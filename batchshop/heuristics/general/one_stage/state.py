"""A plan as a linked list of runs for each machine, with a journal that takes a move back.

The first records of `runs` stand for the machines, and head their lists. Empty runs are in none.
"""

from typing import NamedTuple

import numpy as np

from batchshop.heuristics.general.tables import Records, blank
from batchshop.instances.general import Shop
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.compiled import inlined, subkernel

MOST_CHANGES = 64  # to runs, and to members, in one move
UNTOUCHED, RELINKED, REFILLED, TIMED = range(4)  # what a move has done to a run

_RUN = (
    "number status previous next machine first count "
    "family load length ready latest_start deadline first_due last_due"
)


class State(NamedTuple):
    runs: Records
    members: Records  # by task
    times: Records  # by run
    saved_runs: Records
    saved_members: Records
    saved_times: Records
    ranking: Ints  # the tasks by their ends, and then by family and end
    best: Records  # the tasks, machine by machine
    aim: Records  # one record: the record, and how full the journals are


def state_of(shop: Shop, plan: Plan) -> State:
    count = shop.task_count
    runs = blank(len(plan) + count + 1, _RUN, "weight weighted_due")
    members = blank(count, "run next number")
    runs["number"], members["number"] = np.arange(len(runs)), np.arange(count)
    runs["previous"] = runs["next"] = runs["first"] = members["next"] = -1
    runs["machine"][: len(plan)] = np.arange(len(plan))
    runs["family"][: len(plan)] = shop.machines.last_family
    run = len(plan)
    for machine, own in enumerate(plan):
        previous = machine
        for tasks in map(list, own):
            runs["next"][previous], runs["previous"][run] = run, previous
            runs["machine"][run], runs["first"][run] = machine, tasks[0]
            runs["count"][run] = len(tasks)
            members["run"][tasks], members["next"][tasks[:-1]] = run, tasks[1:]
            previous, run = run, run + 1
    times = blank(len(runs), "end late number", "cost")
    times["number"] = np.arange(len(runs))
    return State(
        runs,
        members,
        times,
        saved_runs=np.zeros(MOST_CHANGES, runs.dtype),
        saved_members=np.zeros(MOST_CHANGES, members.dtype),
        saved_times=np.zeros(4 * len(runs) + MOST_CHANGES, times.dtype),
        ranking=np.tile(np.arange(count), (2, 1)),
        best=blank(count, "task machine opens_run"),
        aim=blank(
            1, "runs members times pending late_runs kept_late_runs allowed spare", "record excess"
        ),
    )


@inlined
def save_run(state: State, run: int) -> None:
    """Comes before any change to a run. It is then timed anew."""
    if run >= 0 and state.runs[run].status == UNTOUCHED:
        aim = state.aim[0]
        state.saved_runs[aim.runs] = state.runs[run]
        state.runs[run].status, aim.runs = RELINKED, aim.runs + 1


@inlined
def save_time(state: State, run: int) -> None:
    aim = state.aim[0]
    state.saved_times[aim.times] = state.times[run]
    aim.times += 1


@inlined
def _save_member(state: State, task: int) -> None:
    aim = state.aim[0]
    state.saved_members[aim.members] = state.members[task]
    aim.members += 1


@inlined
def commit(state: State) -> None:
    aim = state.aim[0]
    for at in range(aim.runs):
        state.runs[state.saved_runs[at].number].status = UNTOUCHED
    aim.runs, aim.members, aim.times, aim.kept_late_runs = 0, 0, 0, aim.late_runs


@inlined
def undo(state: State) -> None:
    aim = state.aim[0]
    for at in range(aim.runs):
        state.runs[state.saved_runs[at].number] = state.saved_runs[at]
    for at in range(aim.members - 1, -1, -1):
        state.members[state.saved_members[at].number] = state.saved_members[at]
    for at in range(aim.times - 1, -1, -1):
        state.times[state.saved_times[at].number] = state.saved_times[at]
    aim.runs, aim.members, aim.times, aim.late_runs = 0, 0, 0, aim.kept_late_runs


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
