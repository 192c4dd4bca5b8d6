"""What the models of serial-batch share: a block is one lot's jobs on one stage-2 machine."""

from batchshop.instances.serial_batch import Shop
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.serial_batch import Block, lay_out
from batchshop.solvers.backends.protocol import Model, Value

BACK_TO_BACK = "a lot's jobs on one stage-2 machine run back to back"


def read(shop: Shop, model: Model, value: Value, per_tick: float, machines: list[int]) -> Schedule:
    """`machines` holds each lot's stage-1 machine, from 0."""
    first = [
        Block(lot, machines[lot], int(shop.count[lot]), value(model.start[name]) / per_tick)
        for lot, name in enumerate(shop.ids)
    ]
    second = [
        Block(shop.index[name], machine - 1, jobs, value(model.begin[name, machine]) / per_tick)
        for name, machine in model.share
        if (jobs := round(value(model.share[name, machine])))
    ]
    return lay_out(shop, first, second)


def assigned_machines(shop: Shop, model: Model, value: Value) -> list[int]:
    machines = range(shop.machines[0])
    return [next(i for i in machines if value(model.assigned[name, i + 1])) for name in shop.ids]
