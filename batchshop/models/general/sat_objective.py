"""The CP-SAT model's objective: a function for each term, which gives variables with weights."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchshop.bounds.general import least_terms
from batchshop.bounds.general.run_counts import RunCounter
from batchshop.instances.general.arrays import owners
from batchshop.instances.general.values import PENALTIES
from batchshop.models.general.sat_base import ShopSat, Sum
from batchshop.models.general.sat_hours import energy_costs
from batchshop.models.general.variables import chosen
from batchshop.models.scope import Scope

_LARGEST_OBJECTIVE = 2**61
_LARGEST_TOTAL = 2**31  # a larger variable would cost the model its presolve
_NOISE = 1e-9

_Parts = Iterator[tuple[IntVar, float]]  # their sum is the term in ticks, times the model's unit


def minimise(model: ShopSat, scope: Scope) -> None:
    """Adds the objective, and the variables and constraints that its terms need.

    Weights that are not whole, or too large, are scaled and rounded down, so bounds stay valid.
    """
    shop = model.layout.shop
    prices = {term: price for term, price in shop.price._asdict().items() if price}
    terms = {term: add_term(model, term) for term in prices}
    if scope.reduced and len(terms) > 1:
        least = least_terms(shop)._asdict()
        terms = {term: _bounded(model, own, least[term]) for term, own in terms.items()}
    parts = [
        (variable, prices[term] * weight) for term in terms for variable, weight in terms[term]
    ]
    largest = math.fsum(weight * max(variable.domain.max(), 1) for variable, weight in parts)
    whole = all(float(weight).is_integer() for _, weight in parts)
    factor = (
        1.0 if whole and largest <= _LARGEST_OBJECTIVE else _LARGEST_OBJECTIVE / max(largest, 1)
    )
    weights = [math.floor(weight * factor) for _, weight in parts]
    objective = LinearExpr.weighted_sum([variable for variable, _ in parts], weights)
    model.objective_per_tick = model.unit * factor
    model.minimize(objective)
    if factor == 1 and model.layout.shop.whole and scope.upper < 2**52:
        model.add(objective <= round(scope.upper))


def add_term(model: ShopSat, term: str) -> list[tuple[IntVar, float]]:
    """Adds a term, and returns variables whose weighted sum is its ticks times `unit`."""
    return [part for part in _TERMS[term](model) if part[1]]


def _bounded(
    model: ShopSat, parts: list[tuple[IntVar, float]], least: float
) -> list[tuple[IntVar, float]]:
    """Makes a term one variable with its analytic bound, which leaves other terms less room."""
    most = math.fsum(weight * variable.domain.max() for variable, weight in parts)
    if not 0 < least <= most < _LARGEST_TOTAL or any(weight % 1 for _, weight in parts):
        return parts
    whole = [(variable, int(weight)) for variable, weight in parts]
    return [(model.total(whole, math.ceil(least * (1 - _NOISE))), 1)]


def _makespan(model: ShopSat) -> _Parts:
    model.makespan = model.time(
        "makespan", max([*model.layout.latest, int(model.layout.shop.jobs.floor.max())])
    )
    model.add_max_equality(model.makespan, list(model.done.values()))
    yield model.makespan, 1


def _weighted_completion(model: ShopSat) -> _Parts:
    yield from zip(model.done.values(), model.layout.shop.jobs.weight.tolist(), strict=True)


def _weighted_tardiness(model: ShopSat) -> _Parts:
    for i, due, weight in model.layout.due_jobs():
        most = _most_tardiness(model, i, due)
        model.tardiness[i] = model.new_int_var(0, most, f"tardiness[{i}]")
        model.add_max_equality(model.tardiness[i], [0, model.done[i] - model.if_made(i, due)])
        yield model.tardiness[i], weight


def _tardy_jobs(model: ShopSat) -> _Parts:
    for i, due, weight in model.layout.due_jobs():
        late = model.late[i] = model.new_bool_var(f"late[{i}]")
        model.add(model.done[i] > model.if_made(i, due)).only_enforce_if(late)
        model.add(model.done[i] <= model.if_made(i, due)).only_enforce_if(~late)
        yield late, weight * model.unit


def _max_tardiness(model: ShopSat) -> _Parts:
    dues = [(model.done[i], model.if_made(i, due)) for i, due, _ in model.layout.due_jobs()]
    most = max((_most_tardiness(model, *job[:2]) for job in model.layout.due_jobs()), default=0)
    model.max_tardiness = model.new_int_var(0, most, "max_tardiness")
    model.add_max_equality(model.max_tardiness, [0, *(done - due for done, due in dues)])
    yield model.max_tardiness, 1


def _most_tardiness(model: ShopSat, job: str, due: int) -> int:
    """Returns the limit on a job's tardiness.

    A model for extending leaves it the whole horizon, so that the horizon binds in one way only.
    """
    earlier = model.span(due if model.layout.reduced else min(due, 0))
    return max(model.done[job].domain.max() - earlier, 0)


def _oven_time(model: ShopSat) -> _Parts:
    """Counts a family's runs of each length or more, of which its load forces some."""
    shop, leads = model.layout.shop, defaultdict(list)
    for station in model.layout.stations:
        for run in station.runs if station.is_oven else ():
            leads[station.stage, run.family].append((run.length, model.leads[run.key]))
    if not (model.layout.reduced and model.layout.has_cuts):
        yield from ((flag, model.span(length)) for own in leads.values() for length, flag in own)
        return
    counter = RunCounter(shop)
    for (stage, family), own in leads.items():
        tasks = np.flatnonzero((shop.tasks.stage == stage) & (shop.tasks.family == family))
        tasks = tasks[~shop.may_decline[shop.tasks.job[tasks]]]
        forced, longer = counter.fewest(tasks).length, Sum()
        for length, shorter in pairwise([*sorted({n for n, _ in own}, reverse=True), 0]):
            flags = [(flag, 1) for n, flag in own if n == length]
            count = model.total(longer + flags, int((forced > shorter).sum()))
            longer = [(count, 1)]
            yield count, length - shorter


def _setup_time(model: ShopSat) -> _Parts:
    for station in model.layout.stations:
        if station.setup_time:
            yield from ((chosen(model, each), model.span(each.time)) for each in station.changes())


def _setup_cost(model: ShopSat) -> _Parts:
    for station in model.layout.stations:
        if station.setup_cost:
            yield from ((chosen(model, each), each.cost * model.unit) for each in station.changes())


def _weighted_earliness(model: ShopSat) -> _Parts:
    shop = model.layout.shop
    for i, _, weight in model.layout.due_jobs():
        due = int(shop.jobs.early_before[shop.index[i]])
        model.earliness[i] = model.new_int_var(0, max(model.span(due), 0), f"earliness[{i}]")
        model.add_max_equality(model.earliness[i], [0, model.if_made(i, due) - model.done[i]])
        yield model.earliness[i], weight


def _moved(model: ShopSat) -> _Parts:
    layout, previous = model.layout, model.layout.shop.previous
    names = {station.machines[0]: station.name for station in layout.stations}
    for task, machine, start in np.stack([owners(previous.first), *previous[1:]], 1).tolist():
        piece, step = layout.keys[task]
        on = model.on.get((piece, step, names.get(machine, "")))
        yield _is_moved(model, on, task, model.span(start)), model.unit


def _is_moved(model: ShopSat, on: IntVar | None, task: int, was: int) -> IntVar:
    moved, start = model.new_bool_var(""), model.start_of(task)
    made = [model.made[job]] if (job := model.layout.job_of(task)) in model.made else []
    model.add_bool_or([] if on is None else [on]).only_enforce_if(~moved, *made)
    model.add(start == was).only_enforce_if(~moved, *made)

    def has_moved(value: Callable[[IntVar], int]) -> bool:
        return all(map(value, made)) and (on is None or not value(on) or value(start) != was)

    return model.derive(moved, has_moved)


def _penalties(model: ShopSat) -> _Parts:
    shop = model.layout.shop
    for i, made in model.made.items():
        yield _negated(model, made), float(shop.jobs.penalty[shop.index[i]]) * model.unit


def _negated(model: ShopSat, flag: IntVar) -> IntVar:
    other = model.new_bool_var("")
    model.add_exactly_one(flag, other)
    return model.derive(other, lambda value: not value(flag))


_TERMS: dict[str, Callable[[ShopSat], _Parts]] = {
    "makespan": _makespan,
    "weighted_completion": _weighted_completion,
    "weighted_tardiness": _weighted_tardiness,
    "tardy_jobs": _tardy_jobs,
    "max_tardiness": _max_tardiness,
    "oven_time": _oven_time,
    "setup_time": _setup_time,
    "setup_cost": _setup_cost,
    "weighted_earliness": _weighted_earliness,
    "energy_cost": energy_costs,
    "moved": _moved,
    PENALTIES: _penalties,
}
