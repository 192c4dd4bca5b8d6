"""One oven whose batches hold one family each, then one machine."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, PlainSerializer

from batchshop.instances.base import BaseShop, Instance, Row
from batchshop.instances.errors import Fault
from batchshop.instances.fields import Count, FrozenMap, Label, NonNegative, plain
from batchshop.instances.generating import JobCount, draw
from batchshop.instances.grid import Floats, Grid, Ints


class Job(Row):
    family: Label
    time: NonNegative
    weight: NonNegative = 1.0


class Families(Instance):
    """An oven takes up to `capacity` jobs of one family, for that family's `batch_time`.

    A machine then takes jobs singly, in any order. Minimise the total weighted completion time.
    """

    problem: ClassVar[str] = "families"
    row_type: ClassVar[type[Row]] = Job

    capacity: Count
    batch_time: Annotated[
        Mapping[Label, NonNegative],
        AfterValidator(FrozenMap),
        PlainSerializer(lambda times: {family: plain(time) for family, time in times.items()}),
    ]
    jobs: tuple[Job, ...]

    if TYPE_CHECKING:  # rows may also be given as dicts

        def __init__(self, **document: object) -> None: ...

    def _faults(self) -> Iterator[Fault]:
        for index, job in enumerate(self.jobs):
            if job.family not in self.batch_time:
                cause = f"the family {job.family!r} has no batch_time"
                yield Fault(("jobs", index, "family"), cause)


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[Families]):
    weight_grid: Grid
    capacity: int
    families: list[str]  # those that have a job
    batch_time: Floats
    family: Ints
    time: Floats
    weight: Floats

    @classmethod
    def of(cls, instance: Families) -> Self:
        families = list(dict.fromkeys(job.family for job in instance.jobs))
        number = {family: k for k, family in enumerate(families)}
        batch_times = [instance.batch_time[family] for family in families]
        times = [job.time for job in instance.jobs]
        weights = [job.weight for job in instance.jobs]
        grid, weight_grid = Grid.fitting(times + batch_times), Grid.fitting(weights)
        return cls(
            instance,
            grid,
            weight_grid,
            capacity=min(instance.capacity, len(times)),
            families=families,
            batch_time=grid.ticks(batch_times),
            family=np.array([number[job.family] for job in instance.jobs], dtype=np.int64),
            time=grid.ticks(times),
            weight=weight_grid.ticks(weights),
        )

    @property
    def whole(self) -> bool:
        return self.grid.exact and self.weight_grid.exact

    @property
    def objective_grid(self) -> Grid:
        return Grid(self.grid.step * self.weight_grid.step, self.whole)

    @property
    def batch_counts(self) -> Ints:
        """The fewest batches that hold each family."""
        return -(-np.bincount(self.family) // self.capacity)


def generate(
    rng: random.Random,
    *,
    jobs: JobCount = 12,
    families: JobCount = 2,
    capacity: Count = 2,
    batch_time_scale: NonNegative = 1.0,
) -> Families:
    """Section 5.1 of Huang, Shi and Shi (2017), with two decimals. Section 5.4 has the scalings."""
    size = capacity * (jobs // (families * capacity)) or max(jobs // families, 1)
    names = [f"F{min(index // size + 1, families)}" for index in range(jobs)]
    weights = [draw(rng, 1, 2, 2) for _ in names]
    times = [draw(rng, 1, 10, 2) for _ in names]
    mean_batch = capacity * math.fsum(times) / jobs
    low, high = max(mean_batch - families, 0), mean_batch + families
    batch_time = {
        name: round(batch_time_scale * draw(rng, low, high, 2), 2) for name in dict.fromkeys(names)
    }
    rows = [
        {"family": name, "time": time, "weight": weight}
        for name, time, weight in zip(names, times, weights, strict=True)
    ]
    return Families(capacity=capacity, batch_time=batch_time, jobs=rows)


def tiny(rng: random.Random, jobs: int, longest: int) -> Families:
    """Draws a tiny shop for audits. Each rule binds in some of these."""
    kinds = "ABC"[: rng.randint(1, 3)]
    names = [rng.choice(kinds) for _ in range(jobs)]
    rows = [{"family": k, "time": draw(rng, 1, longest), "weight": draw(rng, 1, 4)} for k in names]
    batch_time = {name: draw(rng, 1, longest) for name in sorted(set(names))}
    return Families(capacity=draw(rng, 1, 3), batch_time=batch_time, jobs=rows)
