"""Models to read and to extend."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pydantic import StrictBool

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.errors import InputError
from batchshop.instances.fields import Positive
from batchshop.models.scope import Scope
from batchshop.pipeline.options import checked, checked_params
from batchshop.problems import problem_of
from batchshop.problems.exact import Exact

if TYPE_CHECKING:
    from batchshop.models.formulation import Formulation

_SAT_HORIZONS = 1000  # CP-SAT has no big-M, so a distant horizon costs it little


@dataclass(frozen=True)
class Origin:
    """How a model was built. It stays on the model, as `model.origin`."""

    exact: Exact[Instance, AnyShop, object]
    scope: Scope
    components: frozenset[str]
    objective: str

    def __deepcopy__(self, memo: object) -> "Origin":
        return self


def build(
    instance: Instance,
    method: str = "milp",
    *,
    reductions: bool = False,
    horizon: float | None = None,
    params: Mapping[str, Any] | None = None,
) -> Any:
    """A Pyomo or CP-SAT model of the instance, to read, or to extend and pass to `solve`.

    `reductions` adds the dominance rules, symmetry cuts and caps that `solve` uses. They are valid
    for the unchanged problem only. No operation ends after the `horizon`.
    """
    problem = problem_of(instance)
    chosen = problem.model(method)
    shop = problem.shop(instance)
    params = checked_params(chosen.function, params or {}, method)
    exact, plan = Exact(problem, shop, chosen, params=params), problem.first_plan(shop)
    if checked("reductions", StrictBool, reductions):
        scope = problem.reduced_scope(shop, plan)
    else:
        scope = problem.open_scope(shop, plan)
        if chosen.kind == "cp-sat":
            scope = replace(scope, horizon=scope.horizon * _SAT_HORIZONS)
    if horizon is not None:
        ticks = checked("horizon", Positive, horizon) / shop.grid.value(1)
        scope = replace(scope, horizon=max(ticks, scope.horizon))
    exact.require_fit(scope)
    model = exact.build(scope)
    names = model.component_map() if chosen.kind == "milp" else ()
    model.origin = Origin(exact, scope, frozenset(names), objective_text(model))
    return model


def objective_text(model: Any) -> str:
    """Shows whether the objective has been changed, after which a bound would mean nothing."""
    if hasattr(model, "proto"):
        return str(model.proto.objective) if model.proto.has_objective() else ""
    from pyomo.environ import Objective

    active = model.component_data_objects(Objective, active=True)
    return str([(each.is_minimizing(), str(each.expr)) for each in active])


def formulation(model: Any) -> "Formulation":
    """A Pyomo model's mathematics as LaTeX, its size, and the bound of its LP relaxation."""
    from batchshop.models.formulation import describe

    if not hasattr(model, "component_objects"):
        raise InputError("expected a Pyomo model, such as build(instance, 'milp') gives")
    origin = getattr(model, "origin", None)
    return describe(model, origin.exact.shop.grid.value(origin.scope.horizon) if origin else 0.0)
