"""What both models of the host have for a program's shared columns, and their solutions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from batchshop.models.general import reading
from batchshop.models.general.variables import members
from batchshop.models.pins import Pins
from batchshop.schedules.schedule import Schedule, StepOperation
from batchshop.schedules.steps import with_steps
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


def solved(shop: TwistedShop, general: Schedule, value: Callable[[int], float]) -> Solved:
    """Returns the host's schedule as the plain shop's. `value` gives the program's columns."""
    if shop.host.free_lengths and any(row.start == row.end for row in general):
        general = _in_the_models_order(shop, general, value)
    schedule = Solved(shop.host.to_plain(general))
    shared, columns = set(shop.statement.shared.values()), shop.statement.program.columns
    values = ((c.label, value(number)) for number, c in enumerate(columns) if number not in shared)
    schedule.witness = {label: each for label, each in values if each}
    return schedule


def _in_the_models_order(
    shop: TwistedShop, general: Schedule, value: Callable[[int], float]
) -> Schedule:
    """Returns the rows so that runs of length 0 at one moment follow `precedes`."""
    earlier = Counter[object]()
    for (name, index), number in shop.definitions.shared.items():
        if name == "precedes":
            earlier[index[2:]] += value(number) > 0.5

    def place(row: StepOperation) -> tuple[float, float, int]:
        task = shop.host.tasks.get((row.job, row.step)) or shop.host.task_of[row.job, row.step]
        return row.start, row.end, earlier[task.key]

    return Schedule(sorted(with_steps(shop.general, general), key=place))


def pins(shop: TwistedShop, model: Model, schedule: Schedule) -> Pins:
    """Returns each task's machine and times."""
    return reading.pins(shop.ticks, model, shop.host.to_general(schedule))


def nonzeros(shop: TwistedShop) -> int:
    """Returns the size of the program's rows."""
    return sum(len(row.terms) + len(row.when) for row in shop.definitions.program.rows)
