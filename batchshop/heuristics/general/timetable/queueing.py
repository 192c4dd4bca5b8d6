"""The runs that wait to be retimed, earliest first, as a binary heap."""

from batchshop.heuristics.general.timetable.state import Run, Timetable
from batchshop.solvers.kernels.compiled import inlined, subkernel
from batchshop.solvers.kernels.heap import heap_pop, heap_push


@subkernel
def enqueue(table: Timetable, run: int) -> None:
    """Marks a run to be retimed, unless it is empty or in the group that is being retimed."""
    visit, scratch = table.visits[run], table.scratch[0]
    if visit.tied or not table.runs[run].count:
        return
    visit.stale = True
    if not visit.queued:
        heap_push(table.queue, scratch.queued, table.runs[run].start, run)
        visit.queued = True
        scratch.queued += 1


@inlined
def dequeue(table: Timetable) -> int:
    """Removes and returns the queued run that starts first."""
    scratch = table.scratch[0]
    run = heap_pop(table.queue, scratch.queued)
    table.visits[run].queued = False
    scratch.queued -= 1
    return run


@subkernel
def clear_queue(table: Timetable) -> None:
    for at in range(table.scratch[0].queued):
        table.visits[table.queue[at].number].queued = False
    table.scratch[0].queued = 0


@inlined
def enqueue_if_held(table: Timetable, later: Run, was: int, bound: int) -> None:
    """One of the bounds on that run's start has changed. It matters if it binds, or did."""
    if bound > later.start or (
        bound < was and (was >= later.start or not table.shop.machines[later.machine].always_open)
    ):
        enqueue(table, later.number)
