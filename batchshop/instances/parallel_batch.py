"""Two stages of identical ovens that slow down with every batch."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from batchshop.instances.base import BaseShop, Instance, Row
from batchshop.instances.errors import Fault
from batchshop.instances.fields import Count, Machines, NonNegative, Positive
from batchshop.instances.generating import JobCount, draw
from batchshop.instances.grid import Floats, Grid

LARGEST_SLOWDOWN_DIGITS = 100


class Job(Row):
    time1: NonNegative
    time2: NonNegative
    size: Positive = 1.0
    deterioration: NonNegative = 0.0


class ParallelBatch(Instance):
    """Batches whose sizes sum to at most `capacity` pass two stages of ovens unchanged.

    The r-th batch on an oven takes (its longest time at that stage) * r ** (its largest
    `deterioration`). Minimise the makespan.
    """

    problem: ClassVar[str] = "parallel-batch"
    row_type: ClassVar[type[Row]] = Job

    capacity: Positive
    machines: Machines
    jobs: tuple[Job, ...]

    if TYPE_CHECKING:  # rows may also be given as dicts

        def __init__(self, **document: object) -> None: ...

    def _faults(self) -> Iterator[Fault]:
        last = len(self.jobs)
        for index, job in enumerate(self.jobs):
            if job.size > self.capacity and not math.isclose(
                job.size, self.capacity, rel_tol=1e-15
            ):
                cause = f"the size {job.size:.15g} is larger than the capacity {self.capacity:.15g}"
                yield Fault(("jobs", index, "size"), cause)
            if job.deterioration * math.log10(last) > LARGEST_SLOWDOWN_DIGITS:
                cause = (
                    f"{job.deterioration:g} would overflow: as batch number {last} on an oven, "
                    f"the job would take over 1e{LARGEST_SLOWDOWN_DIGITS} times as long"
                )
                yield Fault(("jobs", index, "deterioration"), cause)


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[ParallelBatch]):
    capacity: float  # in ticks of the sizes' own grid
    whole_sizes: bool
    machines: tuple[int, int]  # at most one a job
    time: Floats  # by stage, then job
    size: Floats
    rate: Floats

    @classmethod
    def of(cls, instance: ParallelBatch) -> Self:
        jobs = instance.jobs
        time1, time2 = [job.time1 for job in jobs], [job.time2 for job in jobs]
        sizes = [job.size for job in jobs]
        capacity = min(instance.capacity, math.fsum(sizes))
        grid, size_grid = Grid.fitting(time1 + time2), Grid.fitting([*sizes, capacity])
        return cls(
            instance,
            grid,
            capacity=size_grid.limit(capacity),
            whole_sizes=size_grid.exact,
            machines=(min(instance.machines[0], len(jobs)), min(instance.machines[1], len(jobs))),
            time=np.array([grid.ticks(time1), grid.ticks(time2)]),
            size=size_grid.ticks(sizes),
            rate=np.array([job.deterioration for job in jobs]),
        )

    @property
    def whole(self) -> bool:
        return self.grid.exact and not self.rate.any()

    @property
    def fewest_batches(self) -> int:
        return max(math.ceil(self.size.sum() / self.capacity - 1e-9), 1)


def generate(
    rng: random.Random, *, jobs: JobCount = 10, machines: Machines = (2, 2), capacity: Count = 6
) -> ParallelBatch:
    """Table 9 of Liu et al. (2019), with two decimals."""
    rows = [
        {
            "time1": draw(rng, 1, 10, 2),
            "time2": draw(rng, 1, 10, 2),
            "size": draw(rng, 1, min(3, capacity)),
            "deterioration": draw(rng, 0, 1, 2),
        }
        for _ in range(jobs)
    ]
    return ParallelBatch(capacity=capacity, machines=machines, jobs=rows)


def tiny(rng: random.Random, jobs: int, longest: int) -> ParallelBatch:
    """Draws a tiny shop for audits. Each rule binds in some of these."""
    capacity = draw(rng, 1, 4)
    rows = [
        {
            "time1": draw(rng, 1, longest),
            "time2": draw(rng, 1, longest),
            "size": draw(rng, 1, capacity),
            "deterioration": rng.choice((0, 0.5, 1)),
        }
        for _ in range(jobs)
    ]
    return ParallelBatch(capacity=capacity, machines=(draw(rng, 1, 2), draw(rng, 1, 2)), jobs=rows)
