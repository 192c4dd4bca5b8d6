"""The chart of limited-wait: colours are batches, and a third lane shows every wait."""

from batchshop.instances.limited_wait import LimitedWait
from batchshop.plots.chart import (
    FREE_ROOM,
    Bar,
    Chart,
    Key,
    colour,
    filled_oven,
    job_bar,
    oven_height,
)
from batchshop.schedules.schedule import Schedule


def chart(instance: LimitedWait, schedule: Schedule) -> Chart:
    machine = {operation.job: operation for operation in schedule if operation.stage == 2}
    limit, makespan = instance.max_wait, schedule.makespan
    of_limit = "" if limit is None else f" of at most {limit:.7g}"
    bars: list[Bar] = []
    for number, batch in enumerate(schedule.batches(1).values()):
        batch.sort(key=lambda operation: machine[operation.job].start)
        paint, leaves = colour(number), batch[0].end
        bars += filled_oven("oven", batch, [1] * len(batch), instance.capacity, paint)
        # Batches take the lane's halves in turn, since one's waits can overlap the next one's.
        floor, thickness = 0.52 * (1 - number % 2), 0.48 / len(batch)
        if limit is not None:
            until = min(leaves + limit, makespan)
            about = f"batch {batch[0].batch}\nits jobs start by {leaves + limit:.7g}"
            bars.append(Bar("wait", leaves, until, "white", "", about, floor, floor + 0.48, "room"))
        for place, operation in enumerate(machine[each.job] for each in batch):
            waits = f"waits {operation.start - leaves:.7g}{of_limit}"
            bars.append(job_bar("machine", operation, paint, f"from batch {batch[0].batch}", waits))
            low, about = floor + place * thickness, f"job {operation.job}\n{waits}"
            bars.append(
                Bar("wait", leaves, operation.start, paint, "", about, low, low + thickness)
            )
    keys = [Key("a colour is a batch", colour(0)), FREE_ROOM]
    if limit is not None:
        keys[1] = FREE_ROOM._replace(label=f"the oven's capacity, and the longest wait ({limit:g})")
    heights = {"oven": oven_height(instance.capacity), "wait": 1.3}
    return Chart(["oven", "wait", "machine"], bars, keys, heights=heights)
