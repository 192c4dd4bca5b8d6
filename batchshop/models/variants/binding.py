"""What both models of the host have for a program's shared columns, and their solutions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from batchshop.models.general import reading
from batchshop.models.general.variables import members
from batchshop.models.pins import Pins
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.disjunctive import Label
from batchshop.solvers.backends.protocol import Model, Variable
from batchshop.variants.judge import Solved
from batchshop.variants.shop import TwistedShop

Parts = list[tuple[Variable, float]]  # a sum of variables, each with its factor

TIMES = ("start", "end", "done")


def supplied(shop: TwistedShop, model: Model) -> Iterator[tuple[int, Label, Parts]]:
    """Yields each column that the host's model has variables for, apart from the terms.

    A normal length is in ticks, and the others are as the model counts them.
    """
    keys, columns = model.layout.keys, shop.definitions.program.columns
    sums: dict[Label, Parts] = defaultdict(list)
    for station in model.layout.stations:
        times = shop.ticks.time_on(station.machines[0]).tolist()
        for run in station.runs:
            leader = run.key[:2]
            sums[Label("on", run.key)].append((model.on[run.key], 1))
            for task, flag in members(model, run).items():
                role = Label("joins", (*keys[task], *leader))
                sums[Label("leads", leader) if task == run.leader else role].append((flag, 1))
                sums[Label("normal_length", keys[task])].append((flag, times[run.leader]))
    for label, number in shop.definitions.shared.items():
        name, index = label
        if columns[number].lower == columns[number].upper:  # history
            continue
        if name in TIMES:
            yield number, label, [(getattr(model, name)[index[0] if name == "done" else index], 1)]
        elif name in ("on", "leads", "joins", "normal_length"):
            yield number, label, sums[label]


def solved(shop: TwistedShop, general: Schedule, values: Sequence[float]) -> Solved:
    """Returns the host's schedule as the plain shop's, with the statement's columns' values."""
    schedule = Solved(shop.host.to_plain(general))
    pairs = zip(shop.statement.program.columns, values, strict=False)
    schedule.witness = {column.label: value for column, value in pairs if value}
    return schedule


def pins(shop: TwistedShop, model: Model, schedule: Schedule) -> Pins:
    """Returns each task's machine and times."""
    return reading.pins(shop.ticks, model, shop.host.to_general(schedule))


def nonzeros(shop: TwistedShop) -> int:
    """Returns the size of the program's rows."""
    return sum(len(row.terms) + len(row.when) for row in shop.definitions.program.rows)
