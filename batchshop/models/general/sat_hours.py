"""The CP-SAT model's rules about the clock: `now`, pins, staffed hours and the tariff."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import INT_MAX, Domain, IntVar

from batchshop.instances.general.arrays import NONE
from batchshop.instances.general.ticks import NEVER
from batchshop.models.general.layout import Run, Station
from batchshop.models.general.sat_base import ShopSat
from batchshop.models.general.variables import members, presence
from batchshop.solvers.search.threads import checkpoint

_LARGEST_INTEGRAL = 2**44

_Rates = Sequence[tuple[int, int]]  # each from its time on, beginning with 0, in the model's units


def add_hours(model: ShopSat) -> None:
    """Adds each run's limits from history, pins and staffed hours."""
    layout, clocks = model.layout, dict[object, IntVar]()
    for station in layout.stations:
        for run in station.runs:
            checkpoint()
            _begin_in_time(model, run)
            if station.staffed != [(0, NEVER)]:
                _attend(model, run)
            if station.pauses:
                _work_while_staffed(model, run, clocks)
            elif not station.stretches and run.key[:2] in model.pause:
                model.add(model.pause[run.key[:2]] == 0).only_enforce_if(presence(model, run))
    for task, key in enumerate(layout.keys):
        if key in model.pause:
            model.add_limit(
                model.end[key] - model.start[key], int(layout.shop.tasks.max_time[task])
            )


def _begin_in_time(model: ShopSat, run: Run) -> None:
    """Keeps a setup after the machine's history, and after `now` unless its run is pinned."""
    shop, machine = model.layout.shop, run.station.machines[0]
    pin, present = shop.tasks.pin_machine, presence(model, run)
    if pin[run.leader] not in (NONE, machine):
        model.add(model.on[run.key] == 0)
    begins = model.setup_start.get(run.key, model.start_of(run.leader))
    if free := int(shop.machines.free[machine]):
        model.add(begins >= model.span(free)).only_enforce_if(present)
    if shop.now and run.key in model.setup and pin[run.leader] == NONE:
        unpinned = [~flag for task, flag in members(model, run).items() if pin[task] != NONE]
        model.add(begins >= model.span(shop.now)).only_enforce_if(present, *unpinned)


def _attend(model: ShopSat, run: Run) -> None:
    """Keeps a run's setup and its start within one staffed window."""
    present, start = presence(model, run), model.start_of(run.leader)
    head = model.layout.head[run.leader]
    windows = [[model.span(a), model.span(b)] for a, b in run.station.staffed if b >= head]
    model.add_linear_expression_in_domain(start, Domain.from_intervals(windows)).only_enforce_if(
        present
    )
    if (begins := model.setup_start.get(run.key)) is not None:
        model.add_bool_or(~present, *(_is_within(model, begins, start, *each) for each in windows))


def _is_within(model: ShopSat, begins: IntVar, start: IntVar, opens: int, closes: int) -> IntVar:
    within = model.new_bool_var("")
    model.add(begins >= opens).only_enforce_if(within)
    model.add(start <= closes).only_enforce_if(within)
    return model.derive(within, lambda value: opens <= value(begins) and value(start) <= closes)


def _work_while_staffed(model: ShopSat, run: Run, known: dict[object, IntVar]) -> None:
    """Makes the staffed time from a run's start to its end equal its length."""
    present, end = presence(model, run), model.end_of(run.leader)
    windows = Domain.from_intervals(
        [[model.span(a), model.span(b)] for a, b in run.station.staffed]
    )
    model.add_linear_expression_in_domain(end, windows).only_enforce_if(present)
    first, last = _integrals(model, run, _while_working(model, run.station, [(0, 1)]), known)
    model.add(last - first == model.span(run.length)).only_enforce_if(present)


def _while_working(model: ShopSat, station: Station, rates: _Rates) -> _Rates:
    """Converts rates by ticks to the model's units, with 0 wherever the station pauses."""
    windows = station.staffed if station.pauses else [(0, NEVER)]
    opens, since = [a for a, _ in windows], [at for at, _ in rates]
    changes: list[tuple[int, int]] = []
    for moment in sorted({0, *since, *(edge for window in windows for edge in window)} - {NEVER}):
        window = bisect_right(opens, moment) - 1
        working = window >= 0 and moment < windows[window][1]
        rate = rates[bisect_right(since, moment) - 1][1] if working else 0
        if not changes or changes[-1][1] != rate:
            changes.append((model.span(moment), rate))
    return tuple(changes)


def _integrals(
    model: ShopSat, run: Run, rates: _Rates, known: dict[object, IntVar]
) -> tuple[IntVar, IntVar]:
    """Returns the rates' integrals until a run's start and its end, each made only once."""
    start, end = model.start_of(run.leader), model.end_of(run.leader)
    for moment in start, end:
        if (moment.index, rates) not in known:
            is_optional = model.layout.job_of(run.leader) in model.made
            head = 0 if is_optional else model.span(model.layout.head[run.leader])
            known[moment.index, rates] = _integral(
                model, moment, min(head, moment.domain.max()), rates
            )
    return known[start.index, rates], known[end.index, rates]


def _integral(model: ShopSat, moment: IntVar, least: int, rates: _Rates) -> IntVar:
    """Adds the rates' integral from `least` to a moment, with a flag for each linear piece."""
    most, since = moment.domain.max(), [at for at, _ in rates]
    own = rates[bisect_right(since, least) - 1 :]
    if model.layout.reduced:
        own = [each for each in own if each[0] <= most]
    edges, pieces, total = [least, *(at for at, _ in own[1:]), INT_MAX], [], 0
    for (first, last), (_, rate) in zip(pairwise(edges), own, strict=True):
        pieces.append((first, last, rate, total))
        total += rate * (last - first)
    integral, flags = model.new_int_var(0, max(rate for _, rate in own) * most, ""), []
    for first, last, rate, before in pieces:
        flags.append(flag := _is_between(model, moment, first, last))
        model.add(integral == before + rate * (moment - first)).only_enforce_if(flag)
    model.add_exactly_one(flags)

    def value_at(time: int) -> int:
        first, _, rate, before = pieces[bisect_right(edges, time) - 1]
        return before + rate * (time - first)

    return model.derive(integral, lambda value: value_at(value(moment)))


def _is_between(model: ShopSat, moment: IntVar, first: int, last: int) -> IntVar:
    flag = model.new_bool_var("")
    model.add_linear_constraint(
        moment, first, last - 1 if last < INT_MAX else last
    ).only_enforce_if(flag)
    return model.derive(flag, lambda value: first <= value(moment) < last)


def energy_costs(model: ShopSat) -> Iterator[tuple[IntVar, float]]:
    """Yields each run's cost of energy, with its weight in the objective.

    Prices with too many digits are scaled and rounded down, so that bounds stay valid.
    """
    shop, known = model.layout.shop, dict[object, IntVar]()
    price, room = (
        shop.tariff.price,
        _LARGEST_INTEGRAL / (shop.tariff.price.max() * model.horizon + 1),
    )
    scale = 1.0 if (price % 1 == 0).all() and room >= 1 else max(room, 1 / price.max(initial=1))
    prices = list(zip(shop.tariff.since.tolist(), map(math.floor, price * scale), strict=True))
    model.has_exact_prices = scale == 1 and bool((price % 1 == 0).all())
    cheapest, dearest = (int(end(np.floor(price * scale))) for end in (np.min, np.max))
    for station in model.layout.stations:
        rates = _while_working(model, station, prices)
        for run in station.runs if (power := shop.machines.power[station.machines[0]]) else ():
            checkpoint()
            span = _integrals(model, run, rates, known)
            yield _energy_cost(model, run, *span, cheapest, dearest), float(power) / scale


def _energy_cost(
    model: ShopSat, run: Run, first: IntVar, last: IntVar, cheapest: int, dearest: int
) -> IntVar:
    present, length = presence(model, run), model.span(run.length)
    cost = model.new_int_var(0, dearest * (length or model.horizon), "")
    model.add(cost == last - first).only_enforce_if(present)
    model.add(cost == 0).only_enforce_if(~present)
    model.add(cost >= cheapest * length * present)
    return model.derive(cost, lambda value: value(present) * (value(last) - value(first)))
