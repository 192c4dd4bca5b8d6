"""The chart of parallel-batch: a batch keeps its colour, and deterioration is hatched."""

from batchshop.instances.parallel_batch import ParallelBatch
from batchshop.plots.chart import FREE_ROOM, Bar, Chart, Key, colour, filled_oven, oven_height
from batchshop.schedules.schedule import Schedule


def chart(instance: ParallelBatch, schedule: Schedule) -> Chart:
    """Returns the schedule's chart, with a lane for each oven that it uses."""
    cause = "deterioration or the variant" if instance.variants else "deterioration"
    jobs = {job.id: job for job in instance.jobs}
    first = sorted(schedule.batches(1).items(), key=lambda item: item[1][0].start)
    paint = {label: colour(number) for number, (label, _) in enumerate(first)}
    bars: list[Bar] = []
    for stage in (1, 2):
        for label, batch in schedule.batches(stage).items():
            members, stay = [jobs[operation.job] for operation in batch], batch[0]
            lane, sizes = f"stage {stage}, oven {stay.machine}", [job.size for job in members]
            bars += filled_oven(lane, batch, sizes, instance.capacity, paint[label])
            fresh_end = stay.start + max(job.time1 if stage == 1 else job.time2 for job in members)
            if stay.end > fresh_end * (1 + 1e-9):
                about = f"batch {label}\n{cause} adds {stay.end - fresh_end:.5g}"
                bars.append(Bar(lane, fresh_end, stay.end, "white", "", about, style="added"))
    keys = [Key("a colour is a batch", colour(0)), FREE_ROOM]
    if any(bar.style == "added" for bar in bars):
        keys.append(Key(f"time that {cause} adds", "white", "added"))
    lanes = list(dict.fromkeys(bar.lane for bar in bars))
    height = oven_height(max(len(batch) for _, batch in first))
    return Chart(lanes, bars, keys, heights=dict.fromkeys(lanes, height))
