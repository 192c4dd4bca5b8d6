"""Constraints that only speed the CP-SAT model up: symmetry cuts, and ones that others imply."""

from collections import defaultdict
from itertools import combinations

from ortools.sat.python.cp_model import LinearExpr

from batchshop.models.general.layout import Station
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.general.variables import entries, presence, work
from batchshop.solvers.search.threads import checkpoint

_MOST_PAIRED = 40  # tasks of a stage


def add_cuts(model: ShopSat) -> None:
    """Adds the constraints that others imply, and to a reduced model its symmetry cuts."""
    layout = model.layout
    for first, second in layout.piece_order():
        model.add(model.start_of(first) <= model.start_of(second))
    for run, earlier in layout.twin_order():
        checkpoint()
        model.add_bool_or(~presence(model, run), *(presence(model, each) for each in earlier))
    if not layout.has_cuts:
        return
    stages = defaultdict(list)
    for station in layout.stations:
        stages[station.stage].append(station)
        if layout.shop.price.makespan:
            _add_up_work(model, station)
        if station.has_setups:
            _enter_each_family(model, station)
    for stations in stages.values():
        _order_pairs(model, stations)


def _add_up_work(model: ShopSat, station: Station) -> None:
    """Fits a station's runs, and the setups between them, between a head and a tail."""
    total = LinearExpr.sum([model.span(time) * flag for flag, time in work(model, station)])
    idle = model.span(model.layout.idle_time(station))
    model.add(total <= len(station.machines) * (model.makespan - idle))


def _enter_each_family(model: ShopSat, station: Station) -> None:
    """Makes a machine change to each family that it runs, for the LP's bound on setups."""
    if len(ways := entries(model, station)) > 1:
        for run in station.runs:
            checkpoint()
            model.add(LinearExpr.sum(ways[run.family]) >= model.on[run.key])


def _order_pairs(model: ShopSat, stations: list[Station]) -> None:
    """Puts each two tasks on one machine one before the other, or together."""
    layout, keys = model.layout, model.layout.keys
    shared = defaultdict(list)
    if len({run.leader for station in stations for run in station.runs}) > _MOST_PAIRED:
        return
    for station in stations:
        if len(station.machines) == 1:
            for a, b in combinations(station.runs, 2):
                shared[a.leader, b.leader].append((station, a, b))
    gaps = {station: _least_gaps(station) for station in stations}
    for (i, j), places in shared.items():
        checkpoint()
        ways = []
        for x, y in ((i, j), (j, i)):
            before = model.flag("before", *keys[x], *keys[y])
            fam = layout.shop.tasks.family
            gap = min(gaps[station].get((fam[x], fam[y]), 0) for station, _, _ in places)
            model.add(model.start_of(y) >= model.end_of(x) + model.span(gap)).only_enforce_if(
                before
            )
            ways.append(before)
        if any(i in b.guests or j in a.guests for _, a, b in places):
            together = model.flag("together", *keys[i], *keys[j])
            model.add(model.start_of(i) == model.start_of(j)).only_enforce_if(together)
            model.add(model.end_of(i) == model.end_of(j)).only_enforce_if(together)
            ways.append(together)
            for _, a, b in places:
                for guest, run in ((i, b), (j, a)):
                    if guest in run.guests:
                        joins = model.joins[*keys[guest], *run.key]
                        model.add_implication(joins, together)
                        model.add_bool_or(~together, ~model.leads[run.key], joins)
                    else:
                        model.add_bool_or(~together, ~model.leads[run.key])
        model.add_at_most_one(ways)
        for station, a, b in places:
            model.add_bool_or(~model.on[a.key], ~model.on[b.key], *ways)
            for way in ways:
                model.add_bool_or(~way, ~model.on[a.key], model.on[b.key])
                model.add_bool_or(~way, model.on[a.key], ~model.on[b.key])
            if station.has_setups:
                model.add_implication(model.follows[*keys[i], *b.key], ways[0])
                model.add_implication(model.follows[*keys[j], *a.key], ways[1])
                for run, other in ((a, ways[1]), (b, ways[0])):
                    model.add_implication(model.first[run.key], ~other)
                for run, other in ((a, ways[0]), (b, ways[1])):
                    model.add_implication(model.last[run.key], ~other)
        for way in ways:
            model.add_bool_or(~way, *(model.on[a.key] for _, a, _ in places))


def _least_gaps(station: Station) -> dict[tuple[int, int], int]:
    """Returns the least time between runs of two families, with or without others between."""
    shortest: dict[int, int] = {}
    for run in station.runs:
        shortest[run.family] = min(run.length, shortest.get(run.family, run.length))
    gaps = {(a, b): station.setup_time.get((a, b), 0) for a in shortest for b in shortest}
    for via, length in shortest.items():
        for a, b in gaps:
            gaps[a, b] = min(gaps[a, b], gaps[a, via] + length + gaps[via, b])
    return gaps
