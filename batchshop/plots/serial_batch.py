"""The chart of serial-batch: a lot keeps its colour, whole at stage 1 and split at stage 2."""

from itertools import groupby

from batchshop.instances.serial_batch import SerialBatch
from batchshop.plots.chart import Bar, Chart, Key, colour, job_bar
from batchshop.schedules.schedule import Schedule

_MOST_KEYS = 8


def chart(instance: SerialBatch, schedule: Schedule) -> Chart:
    lot_of = {job: lot for lot in instance.lots for job in lot.job_ids}
    first = sorted((each for each in schedule if each.stage == 1), key=lambda each: each.end)
    by_release = dict.fromkeys(lot_of[operation.job].id for operation in reversed(first))
    paint = {lot: colour(number) for number, lot in enumerate(reversed(by_release))}
    bars: list[Bar] = []
    for machine, sequence in schedule.sequences(1).items():
        for lot, slices in groupby(sequence, key=lambda operation: lot_of[operation.job]):
            run = list(slices)
            start, end, lane = run[0].start, run[-1].end, f"stage 1, machine {machine}"
            about = f"lot {lot.id}\n{lot.count} jobs\n{start:.7g} to {end:.7g}"
            bars.append(Bar(lane, start, end, paint[lot.id], f"{lot.id} ({lot.count})", about))
    for machine, sequence in schedule.sequences(2).items():
        for operation in sequence:
            bar = job_bar(f"stage 2, machine {machine}", operation, paint[lot_of[operation.job].id])
            bars.append(bar._replace(label=lot_of[operation.job].id))
    keys = [Key(f"lot {lot}", shade) for lot, shade in paint.items()]
    if len(keys) > _MOST_KEYS:
        keys = [Key("a colour is a lot", colour(0))]
    lanes = list(dict.fromkeys(bar.lane for bar in bars))
    return Chart(lanes, bars, keys, heights=dict.fromkeys(lanes, 0.6))
