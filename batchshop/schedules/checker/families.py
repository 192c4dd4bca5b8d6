"""The rules of families."""

import math
from collections.abc import Iterator

from batchshop.instances.families import Families
from batchshop.schedules.checker import rules
from batchshop.schedules.schedule import Schedule


def violations(instance: Families, schedule: Schedule) -> Iterator[rules.Violation]:
    """Yields each rule that the schedule breaks."""
    jobs = {job.id: job for job in instance.jobs}
    yield from rules.layout(schedule, list(jobs), (1, 1))

    batches = rules.batches(rules.by_job(schedule, 1, jobs).values())
    yield from rules.ovens(batches)
    for batch in batches:
        family = jobs[batch[0].job].family
        yield from rules.capacity(batch, len(batch), instance.capacity)
        yield from rules.duration(batch[0], instance.batch_time[family])
        for operation in batch:
            if (own := jobs[operation.job].family) != family:
                message = f"is of family {own}, but batch {operation.batch} is of family {family}"
                yield rules.broken("family", operation, message)

    machine = rules.by_job(schedule, 2, jobs)
    yield from rules.one_at_a_time(machine.values())
    for job, operation in machine.items():
        yield from rules.duration(operation, jobs[job].time)


def objective(instance: Families, schedule: Schedule) -> float:
    """Returns the weighted sum of completion times of a valid schedule."""
    ends = {operation.job: operation.end for operation in schedule if operation.stage == 2}
    return math.fsum(job.weight * ends[job.id] for job in instance.jobs)
