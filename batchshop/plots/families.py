"""The chart of families: colours are families, and a strip ties each job to its batch."""

from itertools import groupby

from batchshop.instances.families import Families
from batchshop.plots.chart import (
    FREE_ROOM,
    NEUTRAL,
    Bar,
    Chart,
    Key,
    colour,
    filled_oven,
    job_bar,
    oven_height,
)
from batchshop.schedules.schedule import Schedule

_MOST_KEYS = 16


def chart(instance: Families, schedule: Schedule) -> Chart:
    jobs = {job.id: job for job in instance.jobs}
    families = dict.fromkeys(job.family for job in instance.jobs)
    paint = {family: colour(number) for number, family in enumerate(families)}
    machine = {operation.job: operation for operation in schedule if operation.stage == 2}
    bars: list[Bar] = []
    for label, batch in schedule.batches(1).items():
        family = jobs[batch[0].job].family
        batch.sort(key=lambda operation: machine[operation.job].start)
        bars += filled_oven("oven", batch, [1] * len(batch), instance.capacity, paint[family])
        bars.append(Bar("batch", batch[0].start, batch[0].end, NEUTRAL, label, f"family {family}"))
        for operation in (machine[each.job] for each in batch):
            facts = f"family {family}", f"weight {jobs[operation.job].weight:g}"
            bars.append(job_bar("machine", operation, paint[family], f"from batch {label}", *facts))
    batch_of = {each.job: each.batch or "" for each in schedule if each.stage == 1}
    for label, jobs_in_turn in groupby(schedule.sequences(2)[1], lambda each: batch_of[each.job]):
        run = list(jobs_in_turn)
        bars.append(Bar("from batch", run[0].start, run[-1].end, NEUTRAL, label, f"batch {label}"))
    keys = [Key(family, shade) for family, shade in paint.items()][:_MOST_KEYS]
    heights = {"batch": 0.35, "oven": oven_height(instance.capacity), "from batch": 0.35}
    lanes = ["batch", "oven", "machine", "from batch"]
    return Chart(lanes, bars, [*keys, FREE_ROOM], heights=heights)
