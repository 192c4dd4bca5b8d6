"""Which machines can take each step and in what time, and what limits their loads."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from batchshop.instances.general.faults import within_limits
from batchshop.instances.general.parts import Equipped, Job, Step
from batchshop.instances.general.ticks import Ruler, digits_for
from batchshop.instances.general.values import fits
from batchshop.instances.grid import Floats, Ints

BARRED = -1.0  # in place of a time, which may itself be 0
SIZE_DIGITS = 12  # significant ones, where sizes lie on no grid


def time_columns(
    machines: Sequence[Sequence[Equipped]], steps: Sequence[tuple[Job, Step, int]]
) -> tuple[Floats, list[int]]:
    """One piece's time by step and column, and each machine's column. Steps name their stages."""
    at_stage: list[list[int]] = [[] for _ in machines]
    for row, (_, _, stage) in enumerate(steps):
        at_stage[stage].append(row)
    blocks = [
        _stage_columns(own, [steps[row][0] for row in rows], [steps[row][1] for row in rows])
        for own, rows in zip(machines, at_stage, strict=True)
    ]
    times = np.full((len(steps), max(block.shape[1] for block, _ in blocks)), BARRED)
    for rows, (block, _) in zip(at_stage, blocks, strict=True):
        times[rows, : block.shape[1]] = block
    return times, [column for _, columns in blocks for column in columns]


def _stage_columns(
    machines: Sequence[Equipped], jobs: Sequence[Job], steps: Sequence[Step]
) -> tuple[Floats, list[int]]:
    named = defaultdict[str, list[tuple[int, float]]](list)  # by machine, the steps' times
    for place, step in enumerate(steps):
        for name in step.named_machines or ():
            named[name].append((place, BARRED if (time := step.time_on(name)) is None else time))
    alike = first_equal((each.capacity, each.limits, *named[each.id]) for each in machines)
    firsts, column = np.unique(alike, return_inverse=True)
    anywhere = [step.time if step.named_machines is None else BARRED for step in steps]
    block = np.tile(np.array(anywhere, np.float64), (len(firsts), 1))
    size = np.array([job.size for job in jobs])
    max_time = np.array([step.max_time or math.inf for step in steps])
    for times, machine in zip(block, (machines[first] for first in firsts), strict=True):
        for place, time in named[machine.id]:
            times[place] = time
        if machine.capacity is not None:
            times[~(fits(size, machine.capacity) & fits(times, max_time))] = BARRED
        if machine.limits:
            times[np.array([not within_limits(job, machine) for job in jobs], bool)] = BARRED
    kept, merged = np.unique(first_equal(map(np.ndarray.tobytes, block)), return_inverse=True)
    return block[kept].T, merged[column].tolist()


def measure_columns(machines: Sequence[Equipped], jobs: Sequence[Job]) -> tuple[Ints, Ints]:
    """Returns the jobs' measures and the machines' limits in ticks, for each limited measure."""
    names = list(dict.fromkeys(name for machine in machines for name in machine.limits or ()))
    measures, limits = (np.zeros((len(each), len(names)), np.int64) for each in (jobs, machines))
    for at, name in enumerate(names):
        given = [(job.measures or {}).get(name, 0.0) for job in jobs]
        ruler = Ruler.fitting(given, digits_for(max(given) or 1.0, SIZE_DIGITS))
        total = math.fsum(own * job.count for own, job in zip(given, jobs, strict=True))
        most = [(machine.limits or {}).get(name, math.inf) for machine in machines]
        measures[:, at], limits[:, at] = (
            ruler.down(given),
            ruler.down(most).clip(max=ruler.up(total)),
        )
    return measures, limits


def first_equal(keys: Iterable[Hashable]) -> Ints:
    """Returns, for each key, the place of the first that is equal to it."""
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, place) for place, key in enumerate(keys)], np.int64)
