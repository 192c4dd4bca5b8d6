"""Solving the model of a shop with variants, as any model with additions is solved."""

from typing import cast

from batchshop.models.variants.cp_sat import fit_of
from batchshop.problems.added.exploration import Exploration
from batchshop.problems.added.origin import AnyExact, Origin
from batchshop.problems.added.protocol import added_to
from batchshop.problems.variants.restriction import model_of
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import PlanT, Search
from batchshop.variants.shop import TwistedShop


def has_rough_grid(shop: TwistedShop) -> bool:
    """Returns whether the model that finds schedules is on a grid that may lack the best."""
    fit = fit_of(shop)
    return fit is not None and not fit.is_exact


def exploration(exact: AnyExact, search: Search[PlanT], own_proof: bool = False) -> Exploration:
    """Builds the model, and returns its solve."""
    scope = exact.problem.open_scope(exact.shop, None, exact.method.kind)
    exact.require_fit(scope)
    shop = cast(TwistedShop, exact.shop)
    is_kept = exact.method.kind == "cp-sat" and not exact.params and not has_rough_grid(shop)
    model = model_of(shop) if is_kept else exact.build(scope)
    origin = Origin(exact, scope, objective="")
    added = added_to(model, origin, exact.solver, as_built=True)
    return Exploration(added, origin, cast(Search[object], search), own_proof)


def explore(exact: AnyExact, search: Search[Schedule], own_proof: bool = False) -> list[str]:
    """Solves the model from the best schedule, and returns the reasons for any gap that is left."""
    solve = exploration(exact, search, own_proof)
    if search.record.found:
        solve.take_start(search.plan, search.record.found[-1].source)
    return solve.settle()
