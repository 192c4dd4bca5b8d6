"""A general shop as the algorithms see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.base import BaseShop
from batchshop.instances.errors import InputError
from batchshop.instances.general.arrays import (
    Calendars,
    Jobs,
    Machines,
    Options,
    Stages,
    Tasks,
    Terms,
)
from batchshop.instances.general.features import rules_of
from batchshop.instances.general.instance import General
from batchshop.instances.general.tabulating import Tabulator
from batchshop.instances.general.ticks import NEVER, Ruler
from batchshop.instances.grid import Floats, Grid, Ints

_LONGEST_HORIZON = 2**53

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[General]):
    jobs: Jobs
    tasks: Tasks
    stages: Stages
    machines: Machines
    calendars: Calendars
    price: Terms  # of one tick of each term, in ticks of the objective
    value_grid: Grid  # the objective's
    clock: Ruler  # turns the user's times into ticks
    scales: Ruler  # and sizes

    @classmethod
    def of(cls, instance: General) -> Self:
        table = Tabulator(instance)
        tasks, clock = table.tasks(), table.clock
        parts = table.jobs(tasks), tasks, table.stages(), table.machines(), table.calendars()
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

    @cached_property
    def features(self) -> frozenset[str]:
        """What a method has to support: the rules that can have an effect, and the terms."""
        tasks, stages = self.tasks, self.stages
        in_effect = {
            "machine.open": not self.calendars.always_open.all(),
            "machine.min_load": self.machines.min_load.any(),
            "stage.setup_time": stages.setup_time.used.any(),
            "stage.setup_cost": stages.setup_cost.used.any() and self.price.setup_cost,
            "step.max_time": tasks.max_time.min() < tasks.time.max(),
        }
        terms = (f"objective.{term}" for term, price in self.price._asdict().items() if price)
        return frozenset([*(r for r in rules_of(self.instance) if in_effect.get(r, True)), *terms])

    def setup_times(self, stage: int) -> Ints:
        """By family before, with NO_FAMILY last, and family after."""
        return self.stages.setup_time.matrix(stage, self.stages.families[stage])

    def setup_costs(self, stage: int) -> Floats:
        return self.stages.setup_cost.matrix(stage, self.stages.families[stage])

    def time_on(self, machine: int) -> Ints:
        """By task; 0 for those that it cannot take."""
        own = self.tasks.stage == self.machines.stage[machine]
        return self.tasks.time[:, self.machines.column[machine]] * own

    @cached_property
    def copies(self) -> Ints:
        """By machine, how many it stands for: all its twins if it is their first, else none."""
        return np.bincount(self.machines.twin, minlength=len(self.machines.twin))

    @cached_property
    def options(self) -> Options:
        firsts = np.flatnonzero(self.copies)
        stage = self.machines.stage[firsts]
        place = np.arange(len(firsts)) - np.searchsorted(stage, stage)
        by_stage = np.full((len(self.stages.is_oven), place.max() + 1), -1)
        by_stage[stage, place] = firsts
        machine = by_stage[self.tasks.stage]
        column = self.machines.column[machine] * (machine >= 0)
        time = np.take_along_axis(self.tasks.time, column, axis=1) * (machine >= 0)
        return Options(machine.clip(min=0), time)

    @cached_property
    def shortest(self) -> Ints:
        """Each task's time on its quickest machine."""
        return np.where(self.tasks.time > 0, self.tasks.time, NEVER).min(axis=1)

    @cached_property
    def setup_range(self) -> tuple[Ints, Ints]:
        """By task, the shortest and the longest setup that it can have after another run."""
        shortest, longest = np.zeros((2, *self.stages.setup_time.row.shape), np.int64)
        for stage in np.flatnonzero(self.stages.setup_time.used).tolist():
            times = self.setup_times(stage)[:-1]
            shortest[stage, : len(times)], longest[stage, : len(times)] = times.min(0), times.max(0)
        own = self.tasks.stage, self.tasks.family
        return shortest[own], longest[own]

    @property
    def longest_setup(self) -> Ints:
        return self.setup_range[1]

    @cached_property
    def horizon(self) -> int:
        """No plan that has a timing ends later in its earliest one, so no proof needs more.

        There, each run starts at a release, at a window's opening, or as another run forces it
        to. Those reasons form a chain without a circle, which passes each task at most once.
        """
        latest = max(self.jobs.release.max(), self.calendars.opens.max(initial=0))
        passes = self.tasks.time.max(axis=1) + self.longest_setup + self.tasks.min_wait
        return int(latest) + sum(passes.tolist())

    @cached_property
    def has_like_pieces(self) -> NDArray[np.bool_]:
        """By job, whether its pieces differ in nothing but their numbers."""
        tasks, later = self.tasks, np.flatnonzero(self.tasks.piece > 0)
        alike = np.ones(len(self), bool)
        for field in set(Tasks._fields) - {"piece", "before", "after"}:
            values = getattr(tasks, field).reshape(self.task_count, -1)
            alike[tasks.job[later[(values[later] != values[later - 1]).any(axis=1)]]] = False
        return alike


def once_a_shop(derive: Callable[[Shop], _Derived]) -> Callable[[Shop], _Derived]:
    """Keeps what a function derives from a shop for as long as that shop lives."""
    derived: WeakKeyDictionary[Shop, _Derived] = WeakKeyDictionary()

    @wraps(derive)
    def kept(shop: Shop) -> _Derived:
        if shop not in derived:
            derived[shop] = derive(shop)
        return derived[shop]

    return kept
