"""Moves that change which jobs are made. Each goes with a ruin, so that others use the room."""

from batchshop.heuristics.general.lns.choosing import any_task
from batchshop.heuristics.general.lns.insertion import insert_route
from batchshop.heuristics.general.lns.ruin import WHOLE, Removed, Ruin, ruin
from batchshop.heuristics.general.lns.state import InsertionState
from batchshop.heuristics.general.timetable.declining import accept, decline, is_declined
from batchshop.heuristics.randomness import below, coin
from batchshop.solvers.kernels.compiled import out_of_line
from batchshop.solvers.kernels.records import Table

_LOOKS_FOR_A_DECLINED_JOB = 8


@out_of_line
def select(
    state: InsertionState, how: Ruin, removed: Table[Removed], task: int, wanted: int
) -> bool:
    """Declines the task's job, or takes a declined one on, perhaps in exchange for a neighbour.

    Returns False if it cannot. Otherwise the routes that are `removed` wait to be inserted.
    """
    table, shop, how.extent = state.table, state.table.shop, WHOLE
    for _ in range(_LOOKS_FOR_A_DECLINED_JOB * coin(state.stream)):
        other = any_task(state)
        if is_declined(table, other):
            task = other
    if not is_declined(table, task):
        ruin(state, how, removed, task, wanted)
        return decline(table, shop.tasks[task].job)
    if not _take_on(state, shop.tasks[task].job):
        return False
    ruin(state, how, removed, task, wanted)
    if coin(state.stream):
        route = removed[below(state.stream, how.count)].route
        neighbour = shop.tasks[shop.routes.tasks[shop.routes.first[route]]].job
        if neighbour != shop.tasks[task].job:
            decline(table, neighbour)
    return True


@out_of_line
def _take_on(state: InsertionState, number: int) -> bool:
    """Accepts a declined job, and inserts its routes."""
    tasks, job = state.table.shop.tasks, state.table.shop.jobs[number]
    if not accept(state.table, number):
        return False
    for route in range(tasks[job.first_from].route, tasks[job.last_to - 1].route + 1):
        if not insert_route(state, route, False):
            return False
    return True
