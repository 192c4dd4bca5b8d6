"""Looking up the variables that both models have."""

from collections import defaultdict

from batchshop.models.general.layout import Change, Run, Station
from batchshop.solvers.backends.protocol import Model, Variable


def presence(model: Model, run: Run) -> Variable:
    """Returns the variable that says whether a run takes place."""
    return (model.leads if run.station.is_oven else model.on)[run.key]


def members(model: Model, run: Run) -> dict[int, Variable]:
    """Returns for each task, the leader first, the variable that puts it in the run."""
    guests = {task: model.joins[*model.layout.keys[task], *run.key] for task in run.guests}
    return {run.leader: presence(model, run)} | guests


def chosen(model: Model, change: Change) -> Variable:
    """Returns the variable that says whether a change takes place."""
    return (model.follows if change.before else model.first)[change.key]


def work(model: Model, station: Station) -> list[tuple[Variable, int]]:
    """Returns the variables of a station's runs and the setups between them, with their times."""
    changes = station.changes() if station.setup_time else ()
    setups = [(chosen(model, each), each.time) for each in changes if each.before and each.time]
    return [(presence(model, run), run.length) for run in station.runs] + setups


def entries(model: Model, station: Station) -> dict[int, list[Variable]]:
    """Returns for each family the ways in which a station comes to it, at first or from another."""
    ways = defaultdict(list)
    for change in station.changes():
        if change.before is None or change.before.family != change.run.family:
            ways[change.run.family].append(chosen(model, change))
    return ways
