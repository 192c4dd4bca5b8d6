"""Lots that run whole at stage 1 and split into single jobs at stage 2."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from batchshop.instances.base import BaseShop, Instance, Row
from batchshop.instances.errors import Fault
from batchshop.instances.fields import MOST_JOBS, Count, Machines, NonNegative
from batchshop.instances.generating import JobCount, Range, draw
from batchshop.instances.grid import Floats, Grid, Ints


class Lot(Row):
    count: Count
    time1: NonNegative
    time2: NonNegative

    @property
    def job_ids(self) -> list[str]:
        return [f"{self.id}#{number}" for number in range(1, self.count + 1)]


class SerialBatch(Instance):
    """A lot of `count` identical jobs runs whole on one stage-1 machine, for count * `time1`.

    Each job then takes `time2` on any stage-2 machine. Minimise the makespan.
    """

    problem: ClassVar[str] = "serial-batch"
    row_type: ClassVar[type[Row]] = Lot
    rows_key: ClassVar[str] = "lots"

    machines: Machines
    lots: tuple[Lot, ...]

    if TYPE_CHECKING:  # rows may also be given as dicts

        def __init__(self, **document: object) -> None: ...

    @property
    def job_count(self) -> int:
        return sum(lot.count for lot in self.lots)

    def _faults(self) -> Iterator[Fault]:
        if self.job_count > MOST_JOBS:
            largest = max(range(len(self.lots)), key=lambda index: self.lots[index].count)
            cause = f"the lots hold {self.job_count:,} jobs; the limit is {MOST_JOBS:,}"
            yield Fault(("lots", largest, "count"), cause)


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[SerialBatch]):
    machines: tuple[int, int]  # at most one a lot, and one a job
    count: Ints
    time1: Floats
    time2: Floats
    run: Floats  # a whole lot's time at stage 1

    @classmethod
    def of(cls, instance: SerialBatch) -> Self:
        lots = instance.lots
        time1, time2 = [lot.time1 for lot in lots], [lot.time2 for lot in lots]
        grid = Grid.fitting(time1 + time2)
        count = np.array([lot.count for lot in lots], dtype=np.int64)
        first, second = instance.machines
        return cls(
            instance,
            grid,
            machines=(min(first, len(lots)), min(second, instance.job_count)),
            count=count,
            time1=grid.ticks(time1),
            time2=grid.ticks(time2),
            run=count * grid.ticks(time1),
        )

    @property
    def tail(self) -> Floats:
        """The least time that each lot needs at stage 2: some machine takes this many jobs."""
        return -(-self.count // self.machines[1]) * self.time2


def generate(
    rng: random.Random,
    *,
    jobs: JobCount = 100,
    lot_size: Range = (2, 10),
    machine_range: Range = (2, 5),
    machines: Machines | None = None,
) -> SerialBatch:
    """Table 7 of Ghafari and Sahraeian (2014). `machines` replaces the draw from the range."""
    drawn = draw(rng, *machine_range)
    return SerialBatch(machines=machines or (drawn, drawn), lots=_lots(rng, jobs, lot_size, 15))


def tiny(rng: random.Random, jobs: int, longest: int) -> SerialBatch:
    """Draws a tiny shop for audits. Each rule binds in some of these."""
    lots = _lots(rng, jobs, (1, 3), longest)
    return SerialBatch(machines=(draw(rng, 1, 2), draw(rng, 1, 3)), lots=lots)


def _lots(rng: random.Random, jobs: int, sizes: Range, longest: int) -> list[dict[str, float]]:
    lots, left = [], float(jobs)
    while left:
        count = min(draw(rng, *sizes), left)
        lots.append({"count": count} | {key: draw(rng, 1, longest) for key in ("time1", "time2")})
        left -= count
    return lots
