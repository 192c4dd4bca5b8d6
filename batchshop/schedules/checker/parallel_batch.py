"""The rules of parallel-batch."""

import math
from collections.abc import Iterator

from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.schedules.checker import rules
from batchshop.schedules.schedule import Schedule


def violations(instance: ParallelBatch, schedule: Schedule) -> Iterator[rules.Violation]:
    """Yields each rule that the schedule breaks."""
    jobs = {job.id: job for job in instance.jobs}
    yield from rules.layout(schedule, list(jobs), instance.machines)

    for stage in (1, 2):
        batches = rules.batches(rules.by_job(schedule, stage, jobs).values())
        yield from rules.ovens(batches)
        position = {
            operation.job: number
            for sequence in rules.in_turn(batch[0] for batch in batches)
            for number, operation in enumerate(sequence, 1)
        }
        for batch in batches:
            members = [jobs[operation.job] for operation in batch]
            longest = max(job.time1 if stage == 1 else job.time2 for job in members)
            rate = max(job.deterioration for job in members)
            yield from rules.duration(batch[0], longest * position[batch[0].job] ** rate)
            load = math.fsum(job.size for job in members)
            yield from rules.capacity(batch, load, instance.capacity)

    first = rules.by_job(schedule, 1, jobs)
    for job, operation in rules.by_job(schedule, 2, first).items():
        if operation.batch != first[job].batch:
            message = f"moves from batch {first[job].batch} to batch {operation.batch}"
            yield rules.broken("regrouped", operation, message)


def objective(instance: ParallelBatch, schedule: Schedule) -> float:
    """Returns the makespan of a valid schedule."""
    return schedule.makespan
