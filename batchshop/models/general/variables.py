"""Looking up the variables that both models have."""

from collections import defaultdict

from batchshop.models.general.layout import Change, Run, Station
from batchshop.solvers.backends.protocol import Model, Variable


def presence(model: Model, run: Run) -> Variable:
    """Whether a run takes place."""
    return (model.leads if run.station.is_oven else model.on)[run.key]


def members(model: Model, run: Run) -> dict[int, Variable]:
    """By task, with the leader first: whether it is in the run."""
    guests = {task: model.joins[*model.layout.keys[task], *run.key] for task in run.guests}
    return {run.leader: presence(model, run)} | guests


def chosen(model: Model, change: Change) -> Variable:
    return (model.follows if change.before else model.first)[change.key]


def work(model: Model, station: Station) -> list[tuple[Variable, int]]:
    """Its runs and the setups between them, each with its time."""
    changes = station.changes() if station.setup_time else ()
    setups = [(chosen(model, each), each.time) for each in changes if each.before and each.time]
    return [(presence(model, run), run.length) for run in station.runs] + setups


def entries(model: Model, station: Station) -> dict[int, list[Variable]]:
    """By family: the ways in which the machine comes to it, at first or from another."""
    ways = defaultdict(list)
    for change in station.changes():
        if change.before is None or change.before.family != change.run.family:
            ways[change.run.family].append(chosen(model, change))
    return ways
