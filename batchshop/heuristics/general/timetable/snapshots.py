"""Loading a plan into a timetable, and keeping a copy of a timetable's best state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.heuristics.general.timetable.accounts import previous_start, recount
from batchshop.heuristics.general.timetable.editing import join, open_run
from batchshop.heuristics.general.timetable.journal import commit
from batchshop.heuristics.general.timetable.queueing import clear_queue
from batchshop.heuristics.general.timetable.settling import is_delayed
from batchshop.heuristics.general.timetable.state import DECLINED, Timetable, decline_at_once
from batchshop.instances.general.arrays import NONE
from batchshop.instances.grid import Ints
from batchshop.schedules.timing.general import Plan, Timeline
from batchshop.solvers.kernels.compiled import kernel, subkernel
from batchshop.solvers.kernels.records import Record, Table
from batchshop.solvers.kernels.references import by_reference


class Snapshot(NamedTuple):
    """A timetable as it once was. Bringing it up to date copies only the runs that have changed."""

    run: Ints  # by task
    machine: Ints  # by run
    start: Ints  # likewise
    end: Ints  # likewise
    done: Ints  # by job; it is kept up to date only if jobs may be declined
    job: Ints  # by task
    is_changed: NDArray[np.bool_]  # by run, whether the timetable's has changed since
    changed: Ints  # how many runs have, and then those runs

    @classmethod
    def of(cls, table: Timetable) -> "Snapshot":
        """Returns a copy of the timetable as it is."""
        columns = (
            table.members["run"],
            table.runs["machine"],
            table.runs["start"],
            table.runs["end"],
        )
        run, machine, start, end = (column.astype(np.int64) for column in columns)
        jobs = table.done.copy(), table.shop.tasks["job"].astype(np.int64)
        changes = np.zeros(len(start), bool), np.zeros(len(start) + 1, np.int64)
        return cls(run, machine, start, end, *jobs, *changes)

    def plan(self) -> Plan:
        """Returns the copy as a plan with its times. No task may be unplaced."""
        is_made = self.done[self.job] != DECLINED
        used = np.unique(self.run[is_made])
        used = used[np.lexsort((self.start[used], self.machine[used]))]
        number = np.zeros(len(self.start), np.int64)
        number[used] = np.arange(len(used))
        run = np.where(is_made, number[self.run], NONE)
        return Plan(run, self.machine[used], self.start[used], self.end[used])


@subkernel
def note_changes(table: Timetable, snapshot: Snapshot) -> None:
    """Notes the runs that a move has changed. It must come before the move is committed."""
    for at in range(table.totals[0].saved_runs):
        run = table.saved_runs[at].number
        if not snapshot.is_changed[run]:
            snapshot.changed[0] += 1
            snapshot.is_changed[run], snapshot.changed[snapshot.changed[0]] = True, run


@subkernel
def update_snapshot(table: Timetable, snapshot: Snapshot) -> None:
    """Brings a snapshot up to date with the timetable."""
    for at in range(1, snapshot.changed[0] + 1):
        run = table.runs[snapshot.changed[at]]
        snapshot.machine[run.number], snapshot.start[run.number] = run.machine, run.start
        snapshot.end[run.number] = run.end
        snapshot.is_changed[run.number], member = False, run.first
        for _ in range(run.count):
            snapshot.run[member], member = run.number, table.members[member].next
    snapshot.changed[0] = 0
    if table.shop.may_decline:
        for job in range(len(table.done)):
            snapshot.done[job] = table.done[job]


class PlannedTask(Record):
    """A task and its run in a plan. They are listed by machine and time."""

    task: int
    machine: int
    start: int
    end: int
    opens: bool  # whether it is the first of its run


def load(table: Timetable, plan: Plan, times: Timeline) -> None:
    """Puts a plan into an empty timetable.

    Where a delay can pay, a run that the plan delays gets that start as its `not_before`.
    """
    is_declined = plan.run == NONE
    decline_at_once(
        table, np.isin(np.arange(len(table.done)), table.shop.tasks["job"][is_declined])
    )
    order = np.argsort(plan.run, kind="stable")[is_declined.sum() :]
    run = plan.run[order]
    opens = np.diff(run, prepend=-1) != 0
    listed = PlannedTask.table(
        len(run),
        task=order,
        machine=plan.machine[run],
        start=times.start[run],
        end=times.end[run],
        opens=opens,
    )
    _load(table, listed)


@kernel
def _load(table: Timetable, listed: Table[PlannedTask]) -> None:
    _append(by_reference(table), listed)


@subkernel
def _append(table: Timetable, listed: Table[PlannedTask]) -> None:
    for each in listed:
        last = table.runs[each.machine].previous
        if each.opens:
            open_run(table, each.task, last, each.start, each.end)
        else:
            join(table, each.task, last, each.start, each.end)
        commit(table)
    clear_queue(table)
    if table.shop.may_wait:
        for run in table.runs:
            if run.count and is_delayed(table, run):
                run.not_before = run.start
            elif run.count and table.shop.price.moved:
                run.not_before = min(previous_start(table, run.first, run.machine), run.start)
    recount(table)
    commit(table)
