"""The CP-SAT model's objective: a function for each term, which gives variables with weights."""

import math
from collections.abc import Callable, Iterator

from ortools.sat.python.cp_model import IntVar, LinearExpr

from batchshop.models.general.sat_base import ShopSat
from batchshop.models.general.variables import chosen
from batchshop.models.scope import Scope

_LARGEST_OBJECTIVE = 2**61

_Parts = Iterator[tuple[IntVar, float]]  # their sum is the term in ticks, times the model's unit


def minimise(model: ShopSat, scope: Scope) -> None:
    """Weights that are not whole, or too large, are scaled and rounded down: bounds stay valid."""
    prices = model.layout.shop.price._asdict()
    parts = [
        (variable, price * weight)
        for term, price in prices.items()
        if price
        for variable, weight in _TERMS[term](model)
        if weight
    ]
    largest = math.fsum(weight * max(variable.domain.max(), 1) for variable, weight in parts)
    whole = all(float(weight).is_integer() for _, weight in parts)
    factor = 1.0 if whole and largest <= _LARGEST_OBJECTIVE else _LARGEST_OBJECTIVE / largest
    weights = [math.floor(weight * factor) for _, weight in parts]
    objective = LinearExpr.weighted_sum([variable for variable, _ in parts], weights)
    model.objective_per_tick = model.unit * factor
    model.minimize(objective)
    if factor == 1 and model.layout.shop.whole and scope.upper < 2**52:
        model.add(objective <= round(scope.upper))


def _makespan(model: ShopSat) -> _Parts:
    model.makespan = model.time("makespan", max(model.layout.latest))
    model.add_max_equality(model.makespan, list(model.done.values()))
    yield model.makespan, 1


def _weighted_completion(model: ShopSat) -> _Parts:
    yield from zip(model.done.values(), model.layout.shop.jobs.weight.tolist(), strict=True)


def _weighted_tardiness(model: ShopSat) -> _Parts:
    for i, due, weight in model.layout.due_jobs():
        most = _most_tardiness(model, i, due)
        model.tardiness[i] = model.new_int_var(0, most, f"tardiness[{i}]")
        model.add_max_equality(model.tardiness[i], [0, model.done[i] - model.span(due)])
        yield model.tardiness[i], weight


def _tardy_jobs(model: ShopSat) -> _Parts:
    for i, due, weight in model.layout.due_jobs():
        late = model.late[i] = model.new_bool_var(f"late[{i}]")
        model.add(model.done[i] > model.span(due)).only_enforce_if(late)
        model.add(model.done[i] <= model.span(due)).only_enforce_if(~late)
        yield late, weight * model.unit


def _max_tardiness(model: ShopSat) -> _Parts:
    dues = [(model.done[i], model.span(due)) for i, due, _ in model.layout.due_jobs()]
    most = max((_most_tardiness(model, *job[:2]) for job in model.layout.due_jobs()), default=0)
    model.max_tardiness = model.new_int_var(0, most, "max_tardiness")
    model.add_max_equality(model.max_tardiness, [0, *(done - due for done, due in dues)])
    yield model.max_tardiness, 1


def _most_tardiness(model: ShopSat, job: str, due: int) -> int:
    """A model for extending leaves it the whole horizon, so that the horizon binds in one way."""
    earlier = model.span(due if model.layout.reduced else min(due, 0))
    return max(model.done[job].domain.max() - earlier, 0)


def _oven_time(model: ShopSat) -> _Parts:
    for station in model.layout.stations:
        if station.is_oven:
            yield from ((model.leads[run.key], model.span(run.length)) for run in station.runs)


def _setup_time(model: ShopSat) -> _Parts:
    for station in model.layout.stations:
        if station.setup_time:
            yield from ((chosen(model, each), model.span(each.time)) for each in station.changes())


def _setup_cost(model: ShopSat) -> _Parts:
    for station in model.layout.stations:
        if station.setup_cost:
            yield from ((chosen(model, each), each.cost * model.unit) for each in station.changes())


_TERMS: dict[str, Callable[[ShopSat], _Parts]] = {
    "makespan": _makespan,
    "weighted_completion": _weighted_completion,
    "weighted_tardiness": _weighted_tardiness,
    "tardy_jobs": _tardy_jobs,
    "max_tardiness": _max_tardiness,
    "oven_time": _oven_time,
    "setup_time": _setup_time,
    "setup_cost": _setup_cost,
}
