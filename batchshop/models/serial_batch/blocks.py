"""What the models of serial-batch share: a block is one lot's jobs on one stage-2 machine."""

from collections import Counter
from dataclasses import replace

from batchshop.instances.serial_batch import Shop
from batchshop.models.assumptions import Assumption
from batchshop.models.pins import Pins
from batchshop.models.scope import Scope
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing.serial_batch import Block, lay_out
from batchshop.solvers.backends.protocol import Model, Value, Variable


def _changed_by_sorting(shop: Shop, model: Model) -> list[Variable]:
    """Returns what changes as stage 2 takes its jobs in order of release, which ends no later."""
    tables = (getattr(model, name, {}) for name in ("begin", "finish", "ahead", "fast"))
    return [variable for table in tables for variable in table.values()]


BACK_TO_BACK = Assumption(
    "a lot's jobs on one stage-2 machine run back to back", _changed_by_sorting
)


def equipped(shop: Shop, scope: Scope) -> Shop:
    """Returns the shop with the machines that its model has.

    One for each lot or job is enough, unless an added constraint tells the machines apart.
    """
    return shop if scope.reduced else replace(shop, machines=shop.instance.machines)


def read(shop: Shop, model: Model, value: Value, per_tick: float, machines: list[int]) -> Schedule:
    """Returns the schedule in which each lot takes its stage-1 machine in `machines`, from 0."""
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
    """Returns each lot's stage-1 machine, from 0."""
    machines = {name: i - 1 for (name, i), flag in model.assigned.items() if value(flag)}
    return [machines[name] for name in shop.ids]


def pins(shop: Shop, model: Model, schedule: Schedule) -> Pins | None:
    """Returns each lot's machines, shares and first starts, or None for a machine it lacks."""
    start: dict[str, float] = {}
    begin: dict[tuple[str, int], float] = {}
    assigned, share = set(), Counter[tuple[str, int]]()
    for each in sorted(schedule, key=lambda each: each.start):
        lot = each.job.rpartition("#")[0]
        if each.stage == 2:
            begin.setdefault((lot, each.machine), each.start)
            share[lot, each.machine] += 1
        else:
            start.setdefault(lot, each.start)
            if len(model.assigned):  # a reduced CP-SAT model may name no stage-1 machine
                assigned.add((lot, each.machine))
    if not (assigned <= set(model.assigned) and share.keys() <= set(model.share)):
        return None
    return Pins(
        [(model.assigned[key], 1) for key in sorted(assigned)]
        + [(model.share[key], jobs) for key, jobs in share.items()],
        [(model.start[lot], time) for lot, time in start.items()]
        + [(model.begin[key], time) for key, time in begin.items()],
    )
