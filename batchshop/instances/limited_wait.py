"""One oven, then one machine that each job must reach within a limited wait."""

import math
import random
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

from batchshop.instances.base import BaseShop, Instance, Row
from batchshop.instances.fields import Count, NonNegative
from batchshop.instances.generating import Decimals, JobCount, draw
from batchshop.instances.grid import Floats, Grid


class Job(Row):
    time: NonNegative


class LimitedWait(Instance):
    """An oven takes up to `capacity` jobs for `batch_time`; a machine then takes them singly.

    Each job starts there at most `max_wait` after its batch ends. Minimise the makespan.
    """

    problem: ClassVar[str] = "limited-wait"
    row_type: ClassVar[type[Row]] = Job

    capacity: Count
    batch_time: NonNegative
    max_wait: NonNegative | None = None
    jobs: tuple[Job, ...]

    if TYPE_CHECKING:  # rows may also be given as dicts

        def __init__(self, **document: object) -> None: ...


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[LimitedWait]):
    capacity: int
    batch_time: float
    max_wait: float  # at most the total time, which no job ever needs to wait
    time: Floats

    @classmethod
    def of(cls, instance: LimitedWait) -> Self:
        times = [job.time for job in instance.jobs]
        wait = instance.max_wait
        binding = [wait] if wait is not None and wait < math.fsum(times) else []
        grid = Grid.fitting([*times, instance.batch_time, *binding])
        time = grid.ticks(times)
        return cls(
            instance,
            grid,
            capacity=min(instance.capacity, len(times)),
            batch_time=grid.tick(instance.batch_time),
            max_wait=grid.limit(binding[0] if binding else math.fsum(times)),
            time=time,
        )


def generate(
    rng: random.Random,
    *,
    jobs: JobCount = 20,
    capacity: Count = 4,
    tight: bool = False,
    decimals: Decimals = 0,
) -> LimitedWait:
    """Section 5.1 of Shi, Huang and Shi (2017). `tight` scales the wait by U[0.2, 0.6]."""
    times = [draw(rng, 1, 10, decimals) for _ in range(jobs)]
    mean_batch = min(capacity, jobs) * math.fsum(times) / jobs
    batch_time = draw(rng, 10, mean_batch + 10, decimals)
    wait = draw(rng, mean_batch, math.fsum(sorted(times)[-capacity:]), decimals)
    if tight:
        wait = round(wait * rng.uniform(0.2, 0.6), decimals)
    rows = [{"time": time} for time in times]
    return LimitedWait(capacity=capacity, batch_time=batch_time, max_wait=wait, jobs=rows)


def tiny(rng: random.Random, jobs: int, longest: int) -> LimitedWait:
    """Draws a tiny shop for audits. Each rule binds in some of these."""
    return LimitedWait(
        capacity=draw(rng, 1, 4),
        batch_time=draw(rng, 1, 2 * longest),
        max_wait=draw(rng, 0, 2 * longest),
        jobs=[{"time": draw(rng, 1, longest)} for _ in range(jobs)],
    )
