"""A general shop as the algorithms see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from graphlib import TopologicalSorter
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.base import BaseShop
from batchshop.instances.errors import InputError
from batchshop.instances.general.arrays import (
    NO_TERMS,
    NONE,
    Calendars,
    Hours,
    Jobs,
    Lags,
    Machines,
    Options,
    Previous,
    Resources,
    Stages,
    Tariff,
    Tasks,
    Terms,
)
from batchshop.instances.general.features import rules_of
from batchshop.instances.general.instance import General
from batchshop.instances.general.tabulating import Tabulator
from batchshop.instances.general.ticks import NEVER, Ruler
from batchshop.instances.general.values import DELAY_TERMS, TERMS
from batchshop.instances.grid import Floats, Grid, Ints

_LONGEST_HORIZON = 2**53

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class Shop(BaseShop[General]):
    jobs: Jobs
    tasks: Tasks
    lags: Lags
    stages: Stages
    machines: Machines
    hours: Hours
    resources: Resources
    tariff: Tariff
    previous: Previous
    after: Ints  # pairs of a job and one that waits for it
    now: int
    price: Terms  # of one tick of each term, in ticks of the objective
    value_grid: Grid  # the objective's
    clock: Ruler  # turns the user's times into ticks
    scales: Ruler  # and sizes
    proven: Terms = NO_TERMS  # bounds on single terms, from solving this same shop for them

    @classmethod
    def of(cls, instance: General) -> Self:
        table = Tabulator(instance)
        tasks, clock = table.tasks(), table.clock
        price, value_grid = table.prices()
        shop = cls(
            instance=instance,
            grid=clock.grid,
            jobs=table.jobs(tasks),
            tasks=tasks,
            lags=table.lags(),
            stages=table.stages(),
            machines=table.machines(),
            hours=table.hours(),
            resources=table.resources(tasks),
            tariff=table.tariff(),
            previous=table.previous(),
            after=table.after(),
            now=int(clock.down(instance.now or 0.0)),
            price=price,
            value_grid=value_grid,
            clock=clock,
            scales=table.scales,
        )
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

    @property
    def calendars(self) -> Calendars:
        """The open windows."""
        return self.hours.open

    @property
    def rewards_delay(self) -> bool:
        return any(getattr(self.price, term) for term in DELAY_TERMS)

    def first_tasks(self, job: int) -> range:
        """Returns the tasks of a job's first step that are no history."""
        first, last = self.jobs.first_task[job : job + 2].tolist()
        return range(first, first + int(np.searchsorted(self.tasks.step[first:last], 1)))

    def last_tasks(self, job: int) -> range:
        first, last = self.jobs.first_task[job : job + 2].tolist()
        steps = self.tasks.step[first:last]
        return range(first + int(np.searchsorted(steps, steps[-1])) if len(steps) else last, last)

    @cached_property
    def earlier_jobs(self) -> dict[int, list[int]]:
        """The jobs that must be done first, for each job that comes after others."""
        earlier: dict[int, list[int]] = {}
        for job, waiting in self.after.tolist():
            earlier.setdefault(waiting, []).append(job)
        return earlier

    @cached_property
    def may_decline(self) -> NDArray[np.bool_]:
        """Whether each job has a penalty and no fixed step, like all that come after it."""
        free = self.jobs.is_optional & (np.diff(self.jobs.first_task) > 0)
        free[self.tasks.job[self.tasks.pin_machine != NONE]] = False
        for job in reversed(list(TopologicalSorter(self.earlier_jobs).static_order())):
            free[self.earlier_jobs.get(job, [])] &= free[job]
        return free

    def latest_by_job(self, by_task: Ints) -> Ints:
        """Returns each job's latest of the tasks' times, and of the pieces that history ended."""
        latest = self.jobs.floor.copy()
        np.maximum.at(latest, self.tasks.job, by_task)
        return latest

    @cached_property
    def earliest_start(self) -> Ints:
        """Each task's earliest start, given its release, its history, its pin and `now`."""
        tasks = self.tasks
        return np.maximum(tasks.ready[:, 1] + tasks.min_wait, tasks.pin_start).clip(min=self.now)

    @cached_property
    def latest_start(self) -> Ints:
        """Each task's latest start, given its release, its history and its pin.

        It is NEVER if none binds it, and below 0 if it is pinned where it may not go.
        """
        tasks, pinned = self.tasks, np.flatnonzero(self.tasks.pin_machine != NONE)
        latest = np.where(tasks.max_wait < NEVER, tasks.ready[:, 0] + tasks.max_wait, NEVER)
        allowed = tasks.time[pinned, self.machines.column[tasks.pin_machine[pinned]]] > 0
        latest[pinned] = np.minimum(latest[pinned], np.where(allowed, tasks.pin_start[pinned], -1))
        lags = self.lags.where(self.lags.earlier == NONE)
        np.minimum.at(latest, lags.task, lags.most)
        return latest.clip(max=NEVER)

    def machines_at(self, stage: int) -> range:
        return range(*self.stages.first_machine[stage : stage + 2].tolist())

    @cached_property
    def features(self) -> frozenset[str]:
        """What a method has to support: the rules that can have an effect, and the terms."""
        tasks, staffed = self.tasks, self.hours.staffed.always_open
        pauses = (self.hours.pauses & ~staffed).any()
        longest_stay = NEVER if pauses else tasks.time.max(initial=0)
        in_effect = {
            "machine.open": not self.calendars.always_open.all(),
            "machine.min_load": self.machines.min_load.any(),
            "step.max_time": tasks.max_time.min(initial=NEVER) < longest_stay,
            "machine.staffed": not staffed.all(),
            "machine.unstaffed=pause": pauses,
            "machine.needs": self.resources.needs.run.any(),
            "machine.setup_needs": self.resources.needs.setup.any(),
            "machine.limits": tasks.measure.any(),
            "step.holds": self.resources.holds.amount.any()
            or (self.resources.amounts.amount < 0).any(),
            "step.within": len(self.lags.task),
            "job.after": len(self.after),
            "job.penalty": self.may_decline.any(),
            "shop.now": self.now,
            "shop.fixed=pinned": (tasks.pin_machine != NONE).any(),
        }
        setups = self._setup_features()
        terms = (f"objective.{term}" for term in TERMS if getattr(self.price, term))
        stated = rules_of(self.instance) | setups.keys()
        rules = {rule for rule in stated if (in_effect | setups).get(rule, True)}
        if self.machines.free.any():  # in a subshop, perhaps by the history of absent jobs
            rules.add("shop.fixed=history")
        return frozenset([*rules, *terms])

    def _setup_features(self) -> dict[str, bool]:
        """Returns whether there are setups, and whether a stage's machines differ in them."""
        found: dict[str, bool] = {}
        for key, counts in ("setup_time", True), ("setup_cost", self.price.setup_cost > 0):
            row = getattr(self.stages, key).row
            differ = (row[self.group_stage] != row).any()
            found |= {f"stage.{key}": counts and row.any(), f"machine.{key}": counts and differ}
        return found

    @cached_property
    def stage_time(self) -> Floats:
        """By task, the time that it takes of its whole stage, if all machines are full."""
        speed = np.bincount(self.machines.stage, self.machines.capacity.clip(min=1).astype(float))
        return self.shortest * self.tasks.size.clip(min=1).astype(float) / speed[self.tasks.stage]

    def has_setups(self, stage: int) -> bool:
        """Whether the order of its families takes time, or adds to the objective."""
        own = self.group_stage == stage
        time, cost = self.stages.setup_time.used[own], self.stages.setup_cost.used[own]
        return bool(time.any() or (cost.any() and self.price.setup_cost))

    @cached_property
    def group_stage(self) -> Ints:
        """The stage of each group of machines that share their setups."""
        return self.machines.stage[np.unique(self.machines.setup_group, return_index=True)[1]]

    def setup_times(self, group: int) -> Ints:
        """Returns a group's setup times by family before, with NO_FAMILY last, and after."""
        return self.stages.setup_time.matrix(group, self.stages.families[self.group_stage[group]])

    def setup_costs(self, group: int) -> Floats:
        return self.stages.setup_cost.matrix(group, self.stages.families[self.group_stage[group]])

    def time_on(self, machine: int) -> Ints:
        """Returns each task's time on the machine, or 0 if it cannot take that task."""
        own = self.tasks.stage == self.machines.stage[machine]
        return self.tasks.time[:, self.machines.column[machine]] * own

    @cached_property
    def copies(self) -> Ints:
        """The number that each machine stands for: all its twins if it is their first, else 0."""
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
        """The shortest and the longest setup that each task can have after another run."""
        shortest, longest = np.zeros((2, *self.stages.setup_time.row.shape), np.int64)
        for group in np.flatnonzero(self.stages.setup_time.used).tolist():
            times = self.setup_times(group)[:-1]
            shortest[group, : len(times)], longest[group, : len(times)] = times.min(0), times.max(0)
        np.minimum.at(shortest, self.group_stage, shortest.copy())
        np.maximum.at(longest, self.group_stage, longest.copy())
        own = self.tasks.stage, self.tasks.family
        return shortest[own], longest[own]

    @property
    def longest_setup(self) -> Ints:
        return self.setup_range[1]

    @cached_property
    def horizon(self) -> int:
        """Some optimal schedule has ended by then, if there is any schedule.

        From the last moment that the shop's data single out, nothing opens or gets cheaper. Any
        later tick that no run, setup or min_wait needs can be cut out of a schedule at no cost.
        """
        price, hours = self.price, self.hours
        moments = [self.earliest_start, self.jobs.floor, self.machines.free, hours.open.opens]
        moments += [hours.staffed.opens, self.resources.amounts.since]
        moments += [self.tariff.since] * bool(price.energy_cost) + [self.previous.start] * bool(
            price.moved
        )
        moments += [self.jobs.early_before] * bool(price.weighted_earliness)
        latest = max(each.max(initial=self.now) for each in moments)
        passes = self.tasks.time.max(axis=1) + self.longest_setup + self.tasks.min_wait
        return int(latest) + sum(passes.tolist())

    @cached_property
    def has_like_pieces(self) -> NDArray[np.bool_]:
        """Whether each job's pieces differ in nothing but their numbers."""
        tasks, later = self.tasks, np.flatnonzero(self.tasks.piece > 0)
        alike = ~self.jobs.is_named
        alike[tasks.job[self.lags.task]] = False  # they cannot exchange the rest of their routes
        for field in set(Tasks._fields) - {"piece", "before", "after"}:
            differ = (values := getattr(tasks, field))[later] != values[later - 1]
            alike[tasks.job[later[differ.nonzero()[0]]]] = False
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
