"""Every valid schedule of a tiny shop of the four papers, up to how long its machines idle.

Each way to batch, assign and order the work is laid out with random idle time, and the checker
says which are valid.
"""

from itertools import permutations, product

import batchshop as bs
from batchshop.schedules.schedule import Operation
from tests.exhaustive import partitions
from tests.side_shops import queues

SHOPS = {
    "families": bs.Families(
        capacity=2,
        batch_time={"x": 2, "y": 3},
        jobs=[
            {"id": i, "family": k, "time": p}
            for i, k, p in zip("ABC", "xxy", (1, 2, 1), strict=True)
        ],
    ),
    "limited-wait": bs.LimitedWait(
        capacity=2,
        batch_time=1,
        max_wait=9,
        jobs=[{"id": i, "time": p} for i, p in zip("ABC", (2, 2, 7), strict=True)],
    ),
    "parallel-batch": bs.ParallelBatch(
        capacity=2,
        machines=[3, 3],
        jobs=[
            {"id": i, "time1": p, "time2": 2, "deterioration": 1} for i, p in [("A", 1), ("B", 3)]
        ],
    ),
    "serial-batch": bs.SerialBatch(
        machines=[3, 4],
        lots=[{"id": i, "count": n, "time1": 1, "time2": n} for i, n in [("A", 2), ("B", 1)]],
    ),
}


def schedules(instance, rng):
    lay_outs = {"parallel-batch": _two_stages_of_ovens, "serial-batch": _lots}
    every = lay_outs.get(instance.problem, _oven_and_machine)(instance, rng)
    return [schedule for schedule in map(bs.Schedule, every) if not bs.check(instance, schedule)]


def _timed(lines, length, ready, rng):
    """Each item's machine, start and end. `length` takes an item and its position."""
    stays = {}
    for machine, line in enumerate(lines, 1):
        end = 0
        for position, item in enumerate(line, 1):
            start = max(end, ready(item)) + rng.choice([0, 0, 1, 2])
            end = start + length(item, position)
            stays[item] = machine, start, end
    return stays


def _batch_rows(stays, stage, labels):
    return [
        Operation(job.id, stage, machine, str(labels.index(batch) + 1), start, end)
        for batch, (machine, start, end) in stays.items()
        for job in batch
    ]


def _oven_and_machine(instance, rng):
    def baking(batch, _):
        times = instance.batch_time
        return times[batch[0].family] if instance.problem == "families" else times

    for groups in partitions(instance.jobs):
        for batches, order in product(permutations(groups), permutations(instance.jobs)):
            oven = _timed([batches], baking, lambda _: 0, rng)
            leaves = {job: oven[batch][2] for batch in batches for job in batch}
            machine = _timed([order], lambda job, _: job.time, leaves.get, rng)
            rows = [Operation(job.id, 2, 1, None, *machine[job][1:]) for job in order]
            yield _batch_rows(oven, 1, batches) + rows


def _two_stages_of_ovens(instance, rng):
    def lasts(field):
        return lambda batch, position: (
            max(getattr(job, field) for job in batch)
            * position ** max(job.deterioration for job in batch)
        )

    for batches in partitions(instance.jobs):
        for lines in product(*(queues(batches, count) for count in instance.machines)):
            first = _timed(lines[0], lasts("time1"), lambda _: 0, rng)
            arrives = {batch: end for batch, (_, _, end) in first.items()}
            second = _timed(lines[1], lasts("time2"), arrives.get, rng)
            yield _batch_rows(first, 1, batches) + _batch_rows(second, 2, batches)


def _lots(instance, rng):
    lot_of = {job: lot for lot in instance.lots for job in lot.job_ids}
    first_stage, second_stage = instance.machines
    for lines in product(queues(instance.lots, first_stage), queues(lot_of, second_stage)):
        first = _timed(lines[0], lambda lot, _: lot.count * lot.time1, lambda _: 0, rng)
        release = {job: first[lot][2] for job, lot in lot_of.items()}
        second = _timed(lines[1], lambda job, _: lot_of[job].time2, release.get, rng)
        rows = [Operation(job, 2, stay[0], None, *stay[1:]) for job, stay in second.items()]
        for lot, (machine, start, _) in first.items():
            for k, job in enumerate(lot.job_ids):
                span = start + k * lot.time1, start + (k + 1) * lot.time1
                rows.append(Operation(job, 1, machine, lot.id, *span))
        yield rows
