"""The queue of the runs that wait to be retimed, earliest first."""

from batchshop.heuristics.general.timetable.state import LinkedRun, Timetable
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
    """Empties the queue without retiming its runs."""
    for at in range(table.scratch[0].queued):
        table.visits[table.queue[at].number].queued = False
    table.scratch[0].queued = 0


@inlined
def enqueue_if_binding(table: Timetable, later: LinkedRun, was: int, bound: int) -> None:
    """Queues a run if a lower bound on its start, which has changed, binds it or may have done.

    On a machine with hours, even a bound before the start may have kept the run out of a window.
    """
    if bound > later.start or (
        bound < was and (was >= later.start or not table.shop.machines[later.machine].always_open)
    ):
        enqueue(table, later.number)
