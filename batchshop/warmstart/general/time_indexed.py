"""The warm start of the time-indexed model."""

from collections.abc import Iterator

from batchshop.instances.general import Shop
from batchshop.models.general.slots import state
from batchshop.schedules.timing.general import Plan, Timeline, left_justified, timeline
from batchshop.solvers.backends.protocol import Model
from batchshop.warmstart import Start
from batchshop.warmstart.general.canonical import with_pieces_in_order


def start(shop: Shop, model: Model, plan: Plan) -> Start:
    """Yields the plan's slots, the machines' paths through time, and the tasks' switches."""
    times = timeline(shop, left_justified(shop, plan))
    run, keys = times.runs.of_task, model.layout.keys
    if model.layout.pieces_alike:
        run = with_pieces_in_order(shop, run, times.start, times.end)
    ways, idle = _paths(model, times)
    placed = {(*key, *ways[own][:-1]) for key, own in zip(keys, run.tolist(), strict=True)}
    for flags, chosen in (model.placed, placed), (model.runs, set(ways)), (model.idle, idle):
        yield from ((flag, key in chosen) for key, flag in flags.items())
    for switches, variables, moments in (
        (model.has_started, model.start, times.start[run]),
        (model.has_ended, model.end, times.end[run]),
        (model.is_unfinished, model.done, times.done),
    ):
        for switch, variable, moment in zip(switches, variables.values(), moments, strict=True):
            yield variable, model.span(moment)
            yield from ((switch.at(t), (t >= moment) != switch.at_first) for t in switch.ticks)
    yield from _maxima(shop, model, times)


def _paths(model: Model, times: Timeline) -> tuple[list[tuple[object, ...]], set[object]]:
    """Returns each run's key with the state before it, and the keys of the idle ticks."""
    runs, ways, idle = times.runs, list[tuple[object, ...]](), set[object]()
    for station in model.layout.stations:
        own = runs.machine == station.machines[0]
        columns = runs.setup_time, runs.family, runs.length, times.start, times.end
        before, free = state(station, station.last_family), 0
        for setup, family, length, begins, end in zip(
            *(column[own].tolist() for column in columns), strict=True
        ):
            ways.append((*station.key, family, length, begins, end, before))
            idle.update((*station.key, before, t) for t in range(free, begins - setup))
            before, free = state(station, family), end
        idle.update((*station.key, before, t) for t in range(free, model.ticks + 1))
    return ways, idle


def _maxima(shop: Shop, model: Model, times: Timeline) -> Iterator[tuple[Model, float]]:
    longest = {"working": times.done.max(), "overdue": (times.done - shop.jobs.due).max()}
    for name, ticks in longest.items():
        yield from ((flag, t < ticks) for t, flag in getattr(model, name, {}).items())
