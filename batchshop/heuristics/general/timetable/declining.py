"""Declining jobs, and taking them on again. A declined job's tasks do not count as unplaced."""

from batchshop.heuristics.general.timetable.accounts import set_completion
from batchshop.heuristics.general.timetable.editing import take_out
from batchshop.heuristics.general.timetable.state import DECLINED, NO_RUN, Timetable
from batchshop.solvers.kernels.compiled import inlined, out_of_line


@inlined
def is_declined(table: Timetable, task: int) -> bool:
    """Returns whether a task's job is declined."""
    return table.done[table.shop.tasks[task].job] == DECLINED


@out_of_line
def decline(table: Timetable, number: int) -> bool:
    """Takes a job out for its penalty. Returns False, with no change, if it may not go."""
    job, later = table.shop.jobs[number], table.shop.later_jobs
    if not job.is_optional or table.done[number] == DECLINED:
        return False
    for other in later.entries[later.first[number] : later.first[number + 1]]:
        if table.done[other] != DECLINED:
            return False
    for task in range(job.first_from, job.last_to):
        if table.members[task].run != NO_RUN:
            take_out(table, task)
    table.totals[0].unplaced -= job.last_to - job.first_from
    set_completion(table, number, DECLINED)
    return True


@out_of_line
def accept(table: Timetable, number: int) -> bool:
    """Makes a declined job's tasks unplaced. Returns False if it comes after a declined job."""
    job, earlier = table.shop.jobs[number], table.shop.earlier_jobs
    for other in earlier.entries[earlier.first[number] : earlier.first[number + 1]]:
        if table.done[other] == DECLINED:
            return False
    table.totals[0].unplaced += job.last_to - job.first_from
    set_completion(table, number, job.soonest)
    return True
