"""The maximal time lags of `within`. Like a max_wait, each holds an earlier step back."""

from batchshop.heuristics.general.timetable.queueing import enqueue
from batchshop.heuristics.general.timetable.state import NO_RUN, LinkedRun, Timetable
from batchshop.solvers.kernels.compiled import inlined, out_of_line


@inlined
def runs_of_lag(table: Timetable, lag: int) -> tuple[LinkedRun, LinkedRun]:
    """Returns the runs of a lag's earlier and later task. Either is empty if that has no place."""
    lags, members = table.shop.lags, table.members
    return table.runs[members[lags.earlier[lag]].run], table.runs[members[lags.task[lag]].run]


@out_of_line
def is_tight(table: Timetable, lag: int) -> bool:
    """Returns whether both tasks of a lag are placed, and as far apart as it allows or further."""
    earlier, later = runs_of_lag(table, lag)
    are_placed = earlier.number != NO_RUN and later.number != NO_RUN
    return are_placed and later.start - earlier.end >= table.shop.lags.most[lag]


@out_of_line
def has_tight_lag(table: Timetable, task: int) -> bool:
    """Returns whether a lag into a task, or out of it, is tight."""
    for lists in (table.shop.lags_into, table.shop.lags_out_of):
        for at in range(lists.first[task], lists.first[task + 1]):
            if is_tight(table, lists.entries[at]):
                return True
    return False


@out_of_line
def least_end_for_lags(table: Timetable, task: int) -> int:
    """Returns the first end of a task that keeps the lags to its placed later steps; else 0."""
    out_of, least = table.shop.lags_out_of, 0
    for lag in out_of.entries[out_of.first[task] : out_of.first[task + 1]]:
        _, later = runs_of_lag(table, lag)
        if later.number != NO_RUN:
            least = max(least, later.start - table.shop.lags.most[lag])
    return least


@out_of_line
def enqueue_earlier_steps(table: Timetable, task: int, start: int) -> None:
    """Queues the runs that a task's lags hold back, if it starts then."""
    into = table.shop.lags_into
    for lag in into.entries[into.first[task] : into.first[task + 1]]:
        earlier, _ = runs_of_lag(table, lag)
        if start - earlier.end >= table.shop.lags.most[lag]:
            enqueue(table, earlier.number)
