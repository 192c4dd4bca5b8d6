"""What the models of a single machine share."""

from collections.abc import Iterable
from itertools import accumulate

import pyomo.environ as pyo

from batchshop.instances.general import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.general.milp_base import ShopMilp
from batchshop.models.general.reading import schedule_of_runs
from batchshop.models.pyomo_model import scaled, time
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import Model

BACK_TO_BACK = Assumption(
    "the runs follow one another from time 0, in an order that the model does not choose"
)


def sizes_and_capacity(shop: Shop) -> tuple[list[int], int]:
    """Returns the sizes and the capacity in ticks. A machine that is no oven holds one task."""
    if shop.stages.is_oven[0]:
        return shop.tasks.size.tolist(), int(shop.machines.capacity[0])
    return [1] * shop.task_count, 1


def minimise_work(model: ShopMilp, shop: Shop) -> None:
    """Adds the objective. With no idle time, an oven's `oven_time` is its makespan."""
    given = shop.instance.multipliers
    factor = given.get("makespan", 0) + (given.get("oven_time", 0) if shop.stages.is_oven[0] else 0)
    model.makespan = time(doc=r"The makespan. $C_{\max}$")
    maths = scaled(factor, r"C_{\max}")
    model.objective = pyo.Objective(
        expr=factor * model.makespan, doc=f"The machine's working time. ${maths}$"
    )


def back_to_back(shop: Shop, loads: Iterable[list[int]]) -> Schedule:
    """Returns the schedule that runs the loads in turn, from time 0 and without a pause."""
    runs, value = list(loads), shop.grid.value
    edges = [0, *accumulate(int(shop.shortest[run].max()) for run in runs)]
    return schedule_of_runs(
        shop, [(0, value(edges[k]), value(edges[k + 1]), run) for k, run in enumerate(runs)]
    )


def no_pins(shop: Shop, model: Model, schedule: Schedule) -> None:
    """Stands for `pins` in a model without times, of which a plan's warm start says all."""
