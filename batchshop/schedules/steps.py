"""The steps of a general schedule's rows, where they are not given."""

from collections import Counter

from batchshop.instances.general import General
from batchshop.schedules.schedule import Schedule, StepOperation


def with_steps(instance: General, schedule: Schedule) -> list[StepOperation]:
    """Returns the schedule's rows, each with the step of its route.

    A piece's k-th stay at a stage is its k-th step there. A stay that is no step gets step 0.
    """
    rows = [row for row in schedule if isinstance(row, StepOperation)]
    if len(rows) == len(schedule):
        return rows
    number = {stage.id: at for at, stage in enumerate(instance.stages, 1)}
    visits: dict[tuple[str, int], list[int]] = {}
    for job in instance.jobs:
        for piece in job.piece_ids:
            for step, each in enumerate(job.steps, 1):
                visits.setdefault((piece, number[each.stage]), []).append(step)
    rows, seen = [], Counter[tuple[str, int]]()
    for row in sorted(schedule, key=lambda row: row.start):
        steps = visits.get((row.job, row.stage), [0])
        step = steps[min(seen[row.job, row.stage], len(steps) - 1)]
        seen[row.job, row.stage] += 1
        stay = row.stage, row.machine, row.batch, row.start, row.end
        rows.append(row if isinstance(row, StepOperation) else StepOperation(row.job, step, *stay))
    return rows
