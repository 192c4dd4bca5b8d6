"""The runs that wait to be retimed, earliest first, as a binary heap."""

from batchshop.heuristics.general.timetable.state import Run, Timetable
from batchshop.solvers.kernels.compiled import inlined, subkernel


@subkernel
def enqueue(table: Timetable, run: int) -> None:
    visit, start = table.visits[run], table.runs[run].start
    if visit.tied or not table.runs[run].count:
        return
    visit.stale = True
    if visit.queued:
        return
    queue, at = table.queue, table.scratch[0].queued
    visit.queued, table.scratch[0].queued = True, at + 1
    while at and queue[(at - 1) >> 1].start > start:
        queue[at] = queue[(at - 1) >> 1]
        at = (at - 1) >> 1
    queue[at].start, queue[at].run = start, run


@inlined
def dequeue(table: Timetable) -> int:
    queue, size = table.queue, table.scratch[0].queued - 1
    first, at, child = queue[0].run, 0, 1
    while child < size:
        child += child + 1 < size and queue[child + 1].start < queue[child].start
        if queue[child].start >= queue[size].start:
            break
        queue[at] = queue[child]
        at, child = child, 2 * child + 1
    queue[at] = queue[size]
    table.visits[first].queued, table.scratch[0].queued = False, size
    return first


@subkernel
def clear_queue(table: Timetable) -> None:
    for at in range(table.scratch[0].queued):
        table.visits[table.queue[at].run].queued = False
    table.scratch[0].queued = 0


@inlined
def enqueue_if_held(table: Timetable, later: Run, was: int, bound: int) -> None:
    """One of the bounds on that run's start has changed. It matters if it binds, or did."""
    if bound > later.start or (
        bound < was and (was >= later.start or not table.shop.machines[later.machine].always_open)
    ):
        enqueue(table, later.number)
