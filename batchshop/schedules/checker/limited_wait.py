"""The rules of limited-wait."""

from collections.abc import Iterator

from batchshop.instances.limited_wait import LimitedWait
from batchshop.schedules.checker import rules
from batchshop.schedules.schedule import Schedule


def violations(instance: LimitedWait, schedule: Schedule) -> Iterator[rules.Violation]:
    """Yields each rule that the schedule breaks."""
    times = {job.id: job.time for job in instance.jobs}
    yield from rules.layout(schedule, list(times), (1, 1))
    oven, machine = rules.by_job(schedule, 1, times), rules.by_job(schedule, 2, times)

    batches = rules.batches(oven.values())
    yield from rules.ovens(batches)
    for batch in batches:
        yield from rules.capacity(batch, len(batch), instance.capacity)
        yield from rules.duration(batch[0], instance.batch_time)

    yield from rules.one_at_a_time(machine.values())
    limit = instance.max_wait
    for job, operation in machine.items():
        yield from rules.duration(operation, times[job])
        if (
            limit is not None
            and job in oven
            and rules.exceeds(operation.start, oven[job].end + limit)
        ):
            wait = operation.start - oven[job].end
            message = f"waits {wait:.12g}, over the max_wait of {limit:.12g}"
            yield rules.broken("wait", operation, message)


def objective(instance: LimitedWait, schedule: Schedule) -> float:
    """Returns the makespan of a valid schedule."""
    return schedule.makespan
