"""A plan's runs, with their lengths and setups."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.setups import setup_between
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general.plan import Plan


class Runs(NamedTuple):
    """A plan's runs, numbered by machine and then in order."""

    machine: Ints
    family: Ints
    length: Ints
    setup_time: Ints
    setup_cost: Floats
    of_task: Ints  # NONE if its job is declined


def require(shop: Shop, holds: NDArray[np.bool_], cause: str) -> None:
    """Raises `InfeasiblePlan` with that cause for the first task of which `holds` is false."""
    if not holds.all():
        raise InfeasiblePlan(f"job {shop.ids[shop.tasks.job[holds.argmin()]]} {cause}")


def runs_of(shop: Shop, plan: Plan) -> Runs:
    """Returns the plan's runs, or raises `InfeasiblePlan` if a machine cannot do one of them."""
    tasks, machines, run, machine = shop.tasks, shop.machines, plan.run, plan.machine
    counts = np.bincount(run, minlength=len(machine))
    if len(run) != shop.task_count or not counts.all() or (np.diff(machine) < 0).any():
        raise InfeasiblePlan("the plan should hold each task, in runs that are listed by machine")
    on = machine[run]
    require(shop, tasks.stage == machines.stage[on], "is at a wrong stage")
    time = tasks.time[np.arange(len(run)), machines.column[on]]
    length, load, family = np.zeros((3, len(machine)), np.int64)
    np.maximum.at(length, run, time)
    np.add.at(load, run, tasks.size)
    family[run[::-1]] = tasks.family[::-1]
    alone = shop.stages.is_oven[tasks.stage] | (counts[run] == 1)
    require(shop, time > 0, "is on a machine that cannot take it")
    require(shop, alone, "shares a run outside an oven")
    require(shop, tasks.family == family[run], "shares a run with another family")
    require(shop, load[run] <= machines.capacity[on], "is in a run over the capacity")
    require(shop, load[run] >= machines.min_load[on], "is in a run under the min_load")
    require(shop, length[run] <= tasks.max_time, "is in a run longer than its max_time")

    require(
        shop, (tasks.pin_machine == NONE) | (tasks.pin_machine == on), "is not where it is pinned"
    )
    for measure, limit in zip(tasks.measure.T, machines.limit.T, strict=True):
        load[:] = 0
        np.add.at(load, run, measure)
        require(shop, load[run] <= limit[on], "is in a run over a limit")

    is_first = np.diff(machine, prepend=-1) != 0
    before = np.where(is_first, machines.last_family[machine], np.roll(family, 1))
    time, cost = (
        setup_between(table, machines.setup_group[machine], before, family)
        for table in (shop.stages.setup_time, shop.stages.setup_cost)
    )
    return Runs(machine, family, length, time, cost, run)
