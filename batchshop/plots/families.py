"""The chart of families: colours are families, and a strip ties each job to its batch."""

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
            bar = job_bar("machine", operation, paint[family], f"from batch {label}", *facts)
            bars += [bar, bar._replace(lane="from batch", colour=NEUTRAL, label=label)]
    keys = [Key(family, shade) for family, shade in paint.items()][:_MOST_KEYS]
    heights = {"batch": 0.35, "oven": oven_height(instance.capacity), "from batch": 0.35}
    lanes = ["batch", "oven", "machine", "from batch"]
    return Chart(lanes, bars, [*keys, FREE_ROOM], heights=heights)
