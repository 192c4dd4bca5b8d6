"""How a new plan differs from the old one."""

from batchshop.instances.general import General
from batchshop.planning.carrying import Carried, jobs_by_piece
from batchshop.results.changes import Change, Changes
from batchshop.schedules.checker.general import Floor, tardiness
from batchshop.schedules.checker.rules import differ
from batchshop.schedules.schedule import Schedule


def changes_from(old: Carried, shop: General, schedule: Schedule) -> Changes:
    """Returns how a schedule differs from the old plan.

    History is no change. Whether an order was late goes by today's due date.
    """
    floor, new, moved = Floor(shop, schedule), list[Change](), list[Change]()
    for key, (row, _, step) in sorted(floor.stays.items(), key=lambda each: each[1].row.start):
        machine, was = floor.machine_id(row), old.rows.get(key)
        if key in floor.history:
            continue
        if was is None:
            new.append(Change(*key, step.stage, machine=machine, time=row.start))
        elif was.machine != machine or differ(was.start, row.start):
            moved.append(Change(*key, step.stage, was.machine, was.start, machine, row.start))
    gone = [
        Change(row.job, row.step or 1, row.stage, row.machine, row.start)
        for row in old.gone
        if row.end > floor.now
    ]

    jobs, was_done = jobs_by_piece(shop), dict[str, float]()
    for each in old.rows.values():
        order = jobs[each.job].id
        was_done[order] = max(was_done.get(order, each.end), each.end)
    done, late, on_time = floor.completions(), list[Change](), list[Change]()
    for job in sorted(floor.made, key=lambda job: -tardiness(job, done[job.id])):
        was_late = job.id in was_done and tardiness(job, was_done[job.id]) > 0
        is_late = tardiness(job, done[job.id]) > 0
        if was_late != is_late:
            change = Change(job.id, was_time=was_done.get(job.id), time=done[job.id])
            (late if is_late else on_time).append(change)
    declined = [
        Change(name, was_time=was_done[name]) for name in floor.declined if name in was_done
    ]
    return Changes(*map(tuple, (late, on_time, new, moved, gone, declined)))
