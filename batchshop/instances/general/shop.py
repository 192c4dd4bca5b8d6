"""A general shop as the algorithms see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from batchshop.instances.base import BaseShop
from batchshop.instances.errors import InputError
from batchshop.instances.general.arrays import Jobs, Machines, Stages, Tasks, Terms
from batchshop.instances.general.instance import General
from batchshop.instances.general.tabulating import Tabulator
from batchshop.instances.general.ticks import NEVER, Ruler
from batchshop.instances.grid import Grid, Ints

_LONGEST_HORIZON = 2**53


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[General]):
    jobs: Jobs
    tasks: Tasks
    stages: Stages
    machines: Machines
    price: Terms  # of one tick of each term, in ticks of the objective
    value_grid: Grid  # the objective's
    clock: Ruler  # turns the user's times into ticks
    scales: Ruler  # and sizes

    @classmethod
    def of(cls, instance: General) -> Self:
        table = Tabulator(instance)
        tasks, clock = table.tasks(), table.clock
        parts = table.jobs(tasks), tasks, table.stages(), table.machines()
        shop = cls(instance, clock.grid, *parts, *table.prices(), clock, table.scales)
        if shop.horizon > _LONGEST_HORIZON:
            raise InputError(
                f"the times have too many digits: a schedule may last "
                f"{shop.grid.value(shop.horizon):g}, in steps of {shop.grid.value(1):g}. "
                "Round them, or count from a later origin."
            )
        return shop

    @property
    def whole(self) -> bool:
        return self.value_grid.exact

    @property
    def objective_grid(self) -> Grid:
        return self.value_grid

    @property
    def task_count(self) -> int:
        return len(self.tasks.job)

    def machines_at(self, stage: int) -> range:
        return range(*self.stages.first_machine[stage : stage + 2].tolist())

    def windows(self, machine: int) -> list[tuple[int, int]]:
        own = slice(*self.machines.first_window[machine : machine + 2].tolist())
        opens, closes = self.machines.opens[own].tolist(), self.machines.closes[own].tolist()
        return list(zip(opens, closes, strict=True))

    @cached_property
    def shortest(self) -> Ints:
        """Each task's time on its quickest machine."""
        return np.where(self.tasks.time > 0, self.tasks.time, NEVER).min(axis=1)

    @cached_property
    def longest_setup(self) -> Ints:
        """Before each task."""
        return self.stages.setup_time.max(axis=1)[self.tasks.stage, self.tasks.family]

    @cached_property
    def horizon(self) -> int:
        """No plan that has a timing ends later in its earliest one, so no proof needs more.

        There, each run starts at a release, at a window's opening, or as another run forces it
        to. Those reasons form a chain without a circle, which passes each task at most once.
        """
        latest = max(self.jobs.release.max(), self.machines.opens.max(initial=0))
        passes = self.tasks.time.max(axis=1) + self.longest_setup + self.tasks.min_wait
        return int(latest) + sum(passes.tolist())

    @cached_property
    def twin(self) -> Ints:
        """For each machine, the first one that differs from it in nothing but its name."""
        machines, first, twins = self.machines, dict[object, int](), []
        for stage in range(len(self.stages.is_oven)):
            times = self.tasks.time[self.tasks.stage == stage]
            for column, machine in enumerate(self.machines_at(stage)):
                own = machines.capacity, machines.min_load, machines.last_family
                traits = *(int(each[machine]) for each in own), *self.windows(machine)
                twins.append(first.setdefault((stage, traits, times[:, column].tobytes()), machine))
        return np.array(twins, dtype=np.int64)
