"""Taking changes back: every record is saved before it changes."""

from batchshop.heuristics.general.timetable.claims import claim, release
from batchshop.heuristics.general.timetable.state import JOURNAL_SLACK, LinkedRun, Timetable
from batchshop.solvers.kernels.compiled import inlined, subkernel

BEFORE_MOVE = 1
"""The checkpoint of a whole move. Those after it are for the steps of one route."""


@inlined
def save_run(table: Timetable, run: int) -> LinkedRun:
    """Saves a run that is about to change, and returns it."""
    totals = table.totals[0]
    table.saved_runs[totals.saved_runs] = table.runs[run]
    totals.saved_runs += 1
    return table.runs[run]


@inlined
def save_member(table: Timetable, task: int) -> None:
    """Saves a task's entry that is about to change."""
    totals = table.totals[0]
    table.saved_members[totals.saved_members] = table.members[task]
    totals.saved_members += 1


@inlined
def save_completion(table: Timetable, job: int) -> None:
    """Saves a job's completion that is about to change."""
    totals = table.totals[0]
    saved = table.saved_completions[totals.saved_completions]
    saved.done, saved.number = table.done[job], job
    totals.saved_completions += 1


@inlined
def is_full(table: Timetable) -> bool:
    """Returns whether the journal may have no room to retime every run once more."""
    totals, room = table.totals[0], len(table.saved_runs) - 2 * len(table.members) - JOURNAL_SLACK
    return max(totals.saved_runs, totals.saved_completions) > room


@inlined
def set_checkpoint(table: Timetable, checkpoint: int) -> None:
    """Marks the present state as one that `roll_back` can return to."""
    table.totals[checkpoint] = table.totals[0]


@inlined
def commit(table: Timetable) -> None:
    """Keeps all changes for good, and sets the checkpoint BEFORE_MOVE."""
    totals = table.totals[0]
    totals.saved_runs = totals.saved_members = totals.saved_completions = 0
    set_checkpoint(table, BEFORE_MOVE)


@subkernel
def roll_back(table: Timetable, checkpoint: int) -> None:
    """Takes back every change since a checkpoint. It leaves the queue as it is."""
    now, then = table.totals[0], table.totals[checkpoint]
    first, last = then.saved_runs, now.saved_runs
    if table.shop.has_resources:
        for at in range(first, last):
            release(table, table.runs[table.saved_runs[at].number])
    for at in range(last - 1, first - 1, -1):
        table.runs[table.saved_runs[at].number] = table.saved_runs[at]
    for at in range(now.saved_members - 1, then.saved_members - 1, -1):
        table.members[table.saved_members[at].number] = table.saved_members[at]
    for at in range(now.saved_completions - 1, then.saved_completions - 1, -1):
        table.done[table.saved_completions[at].number] = table.saved_completions[at].done
    if table.shop.has_resources:
        for at in range(first, last):
            claim(table, table.runs[table.saved_runs[at].number])
    table.scratch[0].work += last - first
    table.totals[0] = then
