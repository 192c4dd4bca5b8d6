"""What the models of a single machine share."""

from collections.abc import Iterable
from itertools import accumulate

import pyomo.environ as pyo

from batchshop.instances.general import Shop
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.reading import schedule_of_runs
from batchshop.models.pyomo_model import time
from batchshop.schedules.schedule import Schedule

BACK_TO_BACK = "the runs follow one another from time 0, in an order that the model does not choose"


def sizes_and_capacity(shop: Shop) -> tuple[list[int], int]:
    """In ticks. A machine that is no oven holds one task."""
    if shop.stages.is_oven[0]:
        return shop.tasks.size.tolist(), int(shop.machines.capacity[0])
    return [1] * shop.task_count, 1


def minimise_work(model: ShopMilp, shop: Shop) -> None:
    """With no idle time, an oven's `oven_time` is its makespan."""
    given = shop.instance.multipliers
    factor = given.get("makespan", 0) + given.get("oven_time", 0) * bool(shop.stages.is_oven[0])
    model.makespan = time(doc=r"The makespan. $C_{\max}$")
    maths = f"{factor:g} " * (factor != 1) + r"C_{\max}"
    model.objective = pyo.Objective(
        expr=factor * model.makespan, doc=f"The machine's working time. ${maths}$"
    )


def back_to_back(shop: Shop, loads: Iterable[list[int]]) -> Schedule:
    runs, value = list(loads), shop.grid.value
    edges = [0, *accumulate(int(shop.shortest[run].max()) for run in runs)]
    return schedule_of_runs(
        shop, [(0, value(edges[k]), value(edges[k + 1]), run) for k, run in enumerate(runs)]
    )
