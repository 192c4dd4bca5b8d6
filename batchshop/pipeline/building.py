"""Models to read and to extend."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pydantic import StrictBool

from batchshop.instances.base import Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Positive
from batchshop.pipeline.options import checked, checked_params
from batchshop.problems import problem_of
from batchshop.problems.added.doubts import doubts_of
from batchshop.problems.added.origin import Origin, objective_text, origin_of
from batchshop.problems.added.protocol import Added, added_to
from batchshop.problems.exact import Exact
from batchshop.solvers.backends.protocol import Model

if TYPE_CHECKING:
    from batchshop.models.formulation import Formulation
    from batchshop.solvers.backends.matrix import PyomoMatrix


def build(
    instance: Instance,
    method: str = "milp",
    *,
    reductions: bool = False,
    horizon: float | None = None,
    params: Mapping[str, object] | None = None,
) -> Model:
    """Builds a Pyomo or CP-SAT model of the instance, to read, or to extend and pass to `solve`.

    `reductions` adds the dominance rules, symmetry cuts and caps that `solve` uses. They are valid
    for the unchanged problem only. No operation ends after the `horizon`.
    """
    problem = problem_of(instance)
    chosen = problem.model(method)
    shop = problem.shop(instance)
    params = checked_params(chosen.function, params or {}, method)
    exact = Exact(problem, shop, chosen, params=params)
    if checked("reductions", StrictBool, reductions):
        scope = problem.reduced_scope(shop, problem.first_plan(shop))
    else:
        scope = problem.open_scope(shop, None, chosen.kind)
    if horizon is not None:
        ticks = checked("horizon", Positive, horizon) / shop.grid.value(1)
        scope = replace(scope, horizon=max(ticks, scope.horizon))
    exact.require_fit(scope)
    model = exact.build(scope)
    Origin(exact, scope, objective_text(model)).mark(model)
    return model


def formulation(model: Model) -> "Formulation":
    """Returns a Pyomo model's mathematics as LaTeX, its size, and its LP relaxation's bound."""
    from batchshop.models.formulation import describe

    if not hasattr(model, "component_objects"):
        raise InputError("expected a Pyomo model, such as build(instance, 'milp') gives")
    return describe(model, *rows_of(model, "HiGHS"))


def rows_of(model: Model, taker: str) -> tuple["PyomoMatrix", float, str]:
    """Returns a MILP's rows as `solve` first takes them, a time to scale by, and any doubt."""
    from batchshop.problems.added.milp import AddedMilp
    from batchshop.solvers.backends.matrix import PyomoMatrix

    if (origin := origin_of(model)) is None:
        return PyomoMatrix(model, taker), 0.0, ""
    added = AddedMilp(model, origin.exact.build(origin.scope), origin, taker)
    return added.with_horizon(added.horizon), added.typical_time, _doubt(added, origin)


def sat_units(model: Model) -> dict[str, float]:
    """Returns what a CP-SAT model from `build` counts for a unit of time, and of the objective."""
    if (origin := origin_of(model)) is None:
        return {}
    units = {"time": model.scale}
    if objective_text(model) == origin.objective:
        units["the objective"] = model.objective_per_tick / origin.exact.shop.objective_grid.value(
            1
        )
    return units


def sat_doubt(model: Model) -> str:
    """Says why a CP-SAT model may have another optimum on its own than in `solve`, if it may."""
    origin = origin_of(model)
    return "" if origin is None else _doubt(added_to(model, origin, "CP-SAT"), origin)


def _doubt(added: Added, origin: Origin) -> str:
    if doubts := doubts_of(added, origin):
        return f"The model's optimum may not be the shop's: {doubts[0].reason}."
    if added.unchanged or not added.limited or added.reach.needed() <= added.horizon:
        return ""
    return (
        f"The horizon, {added.horizon / added.per_unit:.6g}, may cut off schedules that end later. "
        "solve starts from it and widens it if need be; build takes a later one."
    )
