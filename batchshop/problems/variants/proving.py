"""Solving the model of a shop with variants, as any model with additions is solved."""

from contextlib import suppress
from itertools import chain
from typing import cast

from batchshop.instances.errors import InputError
from batchshop.models.variants.cp_sat import fit_of
from batchshop.problems.added.exploration import Exploration
from batchshop.problems.added.origin import AnyExact, Origin
from batchshop.problems.added.protocol import added_to
from batchshop.problems.base import AnyProblem
from batchshop.problems.exact import Exact
from batchshop.problems.variants.restriction import model_of
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.threads import Lane, run_lanes, surviving_faults
from batchshop.variants.shop import TwistedShop

MOST_PROVABLE = 60  # tasks; beyond them, a model seldom ends in a proof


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
    if exact.method.kind == "milp":
        solve.narrow_the_horizon()
    if search.record.found:
        solve.take_start(search.plan, search.record.found[-1].source)
    return solve.settle()


def run_models(problem: AnyProblem, shop: TwistedShop, search: Search[Schedule]) -> list[str]:
    """Runs CP-SAT and the MILP, and returns the reasons for any gap that is left.

    The MILP is the better one where a delay pays, or no grid is exact, so then it gets half of the
    effort. Otherwise it runs only if CP-SAT ends without a proof.
    """
    names, reasons, workers = _models(problem, shop), dict[str, list[str]](), search.workers

    def run(name: str, workers: int, share: float = 1.0) -> Lane:
        view = search.view(name, seconds=search.remaining * share, workers=workers)
        if not view.stopped:
            with surviving_faults(view):
                reasons[name] = explore(exact_of(problem, shop, name), view)
        yield

    lanes: list[Lane]
    if "milp" not in names or not model_of(shop).needs_lp:
        lanes = [chain(*(run(name, workers) for name in names))]
    elif workers > 1:
        lanes = [run("cp-sat", workers - 1), run("milp", 1)]
    else:
        lanes = [chain(run("milp", 1, share=0.5), run("cp-sat", 1))]
    run_lanes(search, lanes)
    return next(filter(None, reasons.values()), [])


def exact_of(problem: AnyProblem, shop: TwistedShop, name: str) -> AnyExact:
    """Returns the shop's model of that name."""
    return Exact(problem, shop, problem.model(name))


def _models(problem: AnyProblem, shop: TwistedShop) -> list[str]:
    """Returns the models that fit the shop: the MILP only if that is small."""
    names = []
    for name in ("cp-sat", "milp") if shop.ticks.task_count <= MOST_PROVABLE else ("cp-sat",):
        with suppress(InputError):
            exact_of(problem, shop, name).require_fit(problem.open_scope(shop, None, name))
            names.append(name)
    return names
