"""The rules of serial-batch."""

from collections.abc import Iterator
from itertools import pairwise

from batchshop.instances.serial_batch import SerialBatch
from batchshop.schedules.checker import rules
from batchshop.schedules.schedule import Schedule


def violations(instance: SerialBatch, schedule: Schedule) -> Iterator[rules.Violation]:
    """Yields each rule that the schedule breaks."""
    jobs = [job for lot in instance.lots for job in lot.job_ids]
    yield from rules.layout(schedule, jobs, instance.machines)
    first, second = rules.by_job(schedule, 1, jobs), rules.by_job(schedule, 2, jobs)

    runs = []
    for lot in instance.lots:
        slices = [first[job] for job in lot.job_ids if job in first]
        slices.sort(key=lambda operation: operation.start)
        for operation in slices:
            yield from rules.duration(operation, lot.time1)
            if operation.batch not in (None, lot.id):
                message = f"is of lot {lot.id}, but has the batch label {operation.batch}"
                yield rules.broken("split-lot", operation, message)
        for before, after in pairwise(slices):
            if after.machine != before.machine or rules.differ(after.start, before.end):
                message = f"does not follow job {before.job} at once on the same machine"
                yield rules.broken("split-lot", after, message)
        if slices:
            runs.append(slices[0]._replace(end=slices[-1].end))

        for operation in (second[job] for job in lot.job_ids if job in second):
            yield from rules.duration(operation, lot.time2)
            if slices and rules.exceeds(slices[-1].end, operation.start):
                message = f"starts before lot {lot.id} is released at {slices[-1].end:.12g}"
                yield rules.broken("release", operation, message)

    yield from rules.one_at_a_time(runs)
    yield from rules.one_at_a_time(second.values())


def objective(instance: SerialBatch, schedule: Schedule) -> float:
    """Returns the makespan of a valid schedule."""
    return schedule.makespan
