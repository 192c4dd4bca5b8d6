"""The CP-SAT model's runs, and the rules of the machines that do them."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar, LinearExpr

from batchshop.models.general.layout import Run, Station
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.general.variables import presence
from batchshop.solvers.search.threads import checkpoint

_Places = dict[int, list[tuple[IntVar, int]]]  # by task: each run that it can be in, and its length


def add_machines(model: ShopSat) -> None:
    """Adds the choice of machines and runs, and each machine's order, setups and windows."""
    places: _Places = defaultdict(list)
    for station in model.layout.stations:
        (_form_batches if station.is_oven else _choose_tasks)(model, station, places)
    _place_each_task(model, places)
    for station in model.layout.stations:
        if station.has_setups:
            _sequence_runs(model, station)
        if station.has_calendar:
            _keep_windows(model, station)
        _share_machines(model, station)


def _choose_tasks(model: ShopSat, station: Station, places: _Places) -> None:
    for run in station.runs:
        places[run.leader].append((model.flag("on", *run.key), run.length))


def _form_batches(model: ShopSat, station: Station, places: _Places) -> None:
    keys, shop = model.layout.keys, model.layout.shop
    size = shop.tasks.size.tolist()
    here = defaultdict(list)
    for run in station.runs:
        checkpoint()
        leads = model.flag("leads", *run.key)
        guests = {task: model.flag("joins", *keys[task], *run.key) for task in run.guests}
        for task, joins in guests.items():
            model.add_implication(joins, leads)
            model.add(model.start_of(task) == model.start_of(run.leader)).only_enforce_if(joins)
            model.add(model.end_of(task) == model.end_of(run.leader)).only_enforce_if(joins)
        members = {run.leader: leads} | guests
        load = LinearExpr.weighted_sum(list(members.values()), [size[task] for task in members])
        model.add(load <= station.capacity * leads)
        if station.min_load > size[run.leader]:
            model.add(load >= min(station.min_load, station.capacity + 1) * leads)
        for column, limit in zip(
            shop.tasks.measure.T, shop.machines.limit[station.machines[0]], strict=True
        ):
            if sum(amounts := column[list(members)].tolist()) > limit:
                model.add(LinearExpr.weighted_sum(list(members.values()), amounts) <= int(limit))
        for task, member in members.items():
            places[task].append((member, run.length))
            here[task].append(member)
    for run in station.runs:
        model.add_exactly_one(~model.flag("on", *run.key), *here[run.leader])


def _place_each_task(model: ShopSat, places: _Places) -> None:
    choices = defaultdict(list)
    pausable = {run.leader for each in model.layout.stations if each.stretches for run in each.runs}
    for (piece, step, _), on in model.on.items():
        choices[piece, step].append(on)
    for task, (piece, step) in enumerate(model.layout.keys):
        checkpoint()
        made = model.made.get(model.layout.job_of(task))
        declined = [] if made is None else [~made]
        model.add_exactly_one(choices[piece, step] + declined)
        flags, lengths = (
            [flag for flag, _ in places[task]],
            [model.span(n) for _, n in places[task]],
        )
        domain = Domain.from_values(lengths + [0] * len(declined))
        length = model.new_int_var_from_domain(domain, f"length[{piece},{step}]")
        model.length[piece, step] = length
        least = domain.min()
        if least < domain.max():
            model.add(
                length == least + LinearExpr.weighted_sum(flags, [n - least for n in lengths])
            )
        if task in pausable:
            model.pause[piece, step] = model.time(
                f"pause[{piece},{step}]", model.layout.latest[task]
            )
        model.add(
            model.end_of(task) == model.start_of(task) + length + model.pause.get((piece, step), 0)
        )


def _sequence_runs(model: ShopSat, station: Station) -> None:
    """Adds a circuit through a machine's runs, which gives each its setup."""
    node = {run.leader: number for number, run in enumerate(station.runs, 1)}
    arcs = [(0, 0, model.flag("unused", *station.key))]
    for run in station.runs:
        present, at = presence(model, run), node[run.leader]
        arcs += [(at, at, ~present), (at, 0, model.flag("last", *run.key))]
        model.add_implication(present, ~model.unused[station.key])
    setups = defaultdict(list)
    for before, run, time, _ in station.changes():
        if before is None:
            chosen = model.flag("first", *run.key)
        else:
            chosen = model.flag("follows", *before.key[:2], *run.key)
            ready = model.end_of(before.leader) + model.span(time)
            model.add(model.start_of(run.leader) >= ready).only_enforce_if(chosen)
        arcs.append((node[before.leader] if before else 0, node[run.leader], chosen))
        setups[run.key].append((chosen, model.span(time)))
    model.add_circuit(arcs)
    if station.setup_time:
        for run in station.runs:
            _time_setup(model, run, setups[run.key])


def _time_setup(model: ShopSat, run: Run, choices: list[tuple[IntVar, int]]) -> None:
    flags, times = zip(*choices, strict=True)
    name = ",".join(map(str, run.key))
    setup = model.new_int_var_from_domain(Domain.from_values([0, *times]), f"setup[{name}]")
    begins = model.time(f"setup_start[{name}]", model.layout.latest[run.leader])
    model.setup[run.key], model.setup_start[run.key] = setup, begins
    model.add(setup == LinearExpr.weighted_sum(flags, times))
    model.add(begins + setup == model.start_of(run.leader))


def _keep_windows(model: ShopSat, station: Station) -> None:
    for run in station.runs:
        checkpoint()
        present, start = presence(model, run), model.start_of(run.leader)
        fitting = model.layout.windows_for(run)
        starts = [[model.span(a), model.span(b - run.length)] for a, b in fitting.values()]
        allowed = Domain.from_intervals(starts)
        model.add_linear_expression_in_domain(start, allowed).only_enforce_if(present)
        if station.setup_time or station.stretches:
            insides = [model.flag("inside", *run.key, number) for number in fitting]
            model.add_exactly_one(~present, *insides)
            for inside, (opens, closes) in zip(insides, fitting.values(), strict=True):
                model.add(
                    model.setup_start.get(run.key, start) >= model.span(opens)
                ).only_enforce_if(inside)
                model.add(model.end_of(run.leader) <= model.span(closes)).only_enforce_if(inside)


def _share_machines(model: ShopSat, station: Station) -> None:
    runs = [_interval(model, run) for run in station.runs]
    closed = _closed_spells(model, station) if model.layout.reduced else []
    if (count := len(station.machines)) == 1:
        model.add_no_overlap(runs + closed)
    else:
        model.add_cumulative(runs + closed, [1] * len(runs) + [count] * len(closed), count)


def _interval(model: ShopSat, run: Run) -> IntervalVar:
    """Returns the interval of a run with its setup."""
    present, length = presence(model, run), model.span(run.length)
    start = model.start_of(run.leader)
    if run.station.stretches:
        begins, end = model.setup_start.get(run.key, start), model.end_of(run.leader)
        return model.new_optional_interval_var(
            begins, model.difference(end, begins), end, present, ""
        )
    if run.key not in model.setup:
        return model.new_optional_fixed_size_interval_var(start, length, present, "")
    begins, setup = model.setup_start[run.key], model.setup[run.key]
    return model.new_optional_interval_var(begins, setup + length, start + length, present, "")


def _closed_spells(model: ShopSat, station: Station) -> list[IntervalVar]:
    """Returns the gaps between windows as intervals, which count where work is added up."""
    return [
        model.new_fixed_size_interval_var(model.span(closes), model.span(opens - closes), "")
        for (_, closes), (opens, _) in pairwise([(0, 0), *station.windows])
        if closes < opens
    ]
