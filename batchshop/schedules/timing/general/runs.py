"""A plan's runs, with their lengths and setups."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchshop.instances.general import Shop
from batchshop.instances.grid import Floats, Ints
from batchshop.schedules.timing import InfeasiblePlan, require_each_once

Plan = Sequence[Sequence[Sequence[int]]]


class Runs(NamedTuple):
    """A plan's runs, numbered by machine and then in order."""

    machine: Ints
    family: Ints
    length: Ints
    setup_time: Ints
    setup_cost: Floats
    of_task: Ints


def runs_of(shop: Shop, plan: Plan) -> Runs:
    """The runs, if each is one that its machine can do."""
    tasks, machines = shop.tasks, shop.machines
    listed = list(chain.from_iterable(plan))
    members = np.fromiter(chain.from_iterable(listed), np.int64)
    require_each_once(members.tolist(), shop.task_count, "step of each piece")
    counts = np.fromiter(map(len, listed), np.int64)
    if len(plan) != len(machines.stage) or not counts.all():
        raise InfeasiblePlan("the plan should list each machine, and no empty run")
    machine = np.repeat(np.arange(len(plan)), [len(own) for own in plan])
    stage, first = machines.stage[machine], counts.cumsum() - counts
    run = np.repeat(np.arange(len(listed)), counts)

    def require(holds: NDArray[np.bool_], cause: str) -> None:
        if not holds.all():
            job = shop.ids[tasks.job[members[holds.argmin()]]]
            raise InfeasiblePlan(f"job {job} {cause}")

    require(tasks.stage[members] == stage[run], "is at a wrong stage")
    time = tasks.time[members, (machine - shop.stages.first_machine[stage])[run]]
    length, load = np.maximum.reduceat(time, first), np.add.reduceat(tasks.size[members], first)
    family = tasks.family[members[first]]
    require(time > 0, "is on a machine that cannot take it")
    require((shop.stages.is_oven[stage] | (counts == 1))[run], "shares a run outside an oven")
    require(tasks.family[members] == family[run], "shares a run with another family")
    require((load <= machines.capacity[machine])[run], "is in a run over the capacity")
    require((load >= machines.min_load[machine])[run], "is in a run under the min_load")
    require(length[run] <= tasks.max_time[members], "is in a run longer than its max_time")

    opens_machine = np.diff(machine, prepend=-1) != 0
    setup = (
        stage,
        np.where(opens_machine, machines.last_family[machine], np.roll(family, 1)),
        family,
    )
    of_task = run[members.argsort()]
    stages = shop.stages
    return Runs(
        machine, family, length, stages.setup_time[setup], stages.setup_cost[setup], of_task
    )
