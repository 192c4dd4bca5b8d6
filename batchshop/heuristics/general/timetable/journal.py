"""Taking changes back. Every record is saved before it changes."""

from batchshop.heuristics.general.timetable.claims import claim, release
from batchshop.heuristics.general.timetable.state import Run, Timetable
from batchshop.solvers.kernels.compiled import inlined, subkernel

BEFORE_MOVE = 1
"""The checkpoint of a whole move. Those after it are for the steps of one route."""


@inlined
def changing(table: Timetable, run: int) -> Run:
    totals = table.totals[0]
    table.saved_runs[totals.saved_runs] = table.runs[run]
    totals.saved_runs += 1
    return table.runs[run]


@inlined
def save_member(table: Timetable, task: int) -> None:
    totals = table.totals[0]
    table.saved_members[totals.saved_members] = table.members[task]
    totals.saved_members += 1


@inlined
def save_completion(table: Timetable, job: int) -> None:
    totals = table.totals[0]
    saved = table.saved_completions[totals.saved_completions]
    saved.done, saved.number = table.done[job], job
    totals.saved_completions += 1


@inlined
def is_full(table: Timetable) -> bool:
    """Whether there may be no room to retime every run once more."""
    totals, room = table.totals[0], len(table.saved_runs) - 2 * len(table.members) - 16
    return max(totals.saved_runs, totals.saved_completions) > room


@inlined
def set_checkpoint(table: Timetable, checkpoint: int) -> None:
    table.totals[checkpoint] = table.totals[0]


@inlined
def commit(table: Timetable) -> None:
    totals = table.totals[0]
    totals.saved_runs = totals.saved_members = totals.saved_completions = 0
    set_checkpoint(table, BEFORE_MOVE)


@subkernel
def go_back(table: Timetable, checkpoint: int) -> None:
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
