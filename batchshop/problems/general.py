"""The parts of general, and its `auto`."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from batchshop.bounds.general import lower_bounds
from batchshop.heuristics.general import decoding, dispatch
from batchshop.instances.general import General, Shop
from batchshop.instances.general.generator import generate, tiny
from batchshop.instances.general.likeness import paper_instance
from batchshop.models.general.latest import scope_of
from batchshop.models.general.sat_settings import attempts
from batchshop.models.scope import Scope
from batchshop.problems.base import Problem
from batchshop.problems.borrowing import solve_as
from batchshop.problems.lanes import attempts_lane, race
from batchshop.problems.methods import ModelMethod, ModelParts, Run, auto, heuristic
from batchshop.proofs.general.conflict import conflicts
from batchshop.proofs.general.impossible import plainly_impossible, refute_parts
from batchshop.schedules.checker import general as checker
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, surviving_faults

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart

_MOST_TERMS = 300_000
_TIDYING_SHARE, _TIDYING_SECONDS = 0.03, 0.5
_FEW_TASKS = 100
_FLOW_ROUNDS = 12


def _auto(shop: Shop, search: Search[Plan]) -> None:
    if (twin := paper_instance(shop)) is not None:
        solve_as(twin, shop, search)
    else:
        _solve_any(shop, search)


def _solve_any(shop: Shop, search: Search[Plan]) -> None:
    """Unless the makespan counts, a little time is kept for bringing the end forward."""
    from batchshop.heuristics.general.local_search import new_walk, tidy

    kept = 0.0 if shop.price.makespan else min(search.remaining * _TIDYING_SHARE, _TIDYING_SECONDS)
    main = search.view(search.source, seconds=search.remaining - kept)
    race(shop, main, new_walk, _proofs(shop, main), head_start=shop.task_count <= _FEW_TASKS)
    if kept and search.best is not None:
        tidy(shop, search.view("local-search"))


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    yield from refute_parts(shop, search.view("cp-sat", workers=1))
    yield from _sequencing(shop, search)
    yield from _lateness(shop, search)
    yield from _long_flow(shop, search)
    model = attempts_lane(PROBLEM, shop, search, "cp-sat", attempts(shop, search), _MOST_TERMS)
    if shop.task_count <= _FEW_TASKS:  # it often needs less time than the kernels take to load
        yield from islice(model, 1)
    yield from _lagrangian(shop, search)
    yield from model


def _sequencing(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general import sequencing

    if sequencing.suits(shop) and search.best is not None:
        view = search.view("sequencing")
        with surviving_faults(view):
            yield from sequencing.lane(shop, view)


def _lateness(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.lateness.oven import suits

    if suits(shop):
        from batchshop.proofs.general.lateness.tree import lane

        with surviving_faults(view := search.view("branch-and-price")):
            yield from lane(shop, view)


def _long_flow(shop: Shop, search: Search[Plan]) -> Lane:
    """There, a proof is a schedule that meets the analytic bound. So CP-SAT can wait."""
    from batchshop.heuristics.annealing import rounds
    from batchshop.heuristics.general import flow_paths
    from batchshop.heuristics.general.local_search import new_walk

    if shop.task_count > 2 * _FEW_TASKS and flow_paths.suits(shop, search):
        annealer = search.view("local-search")
        yield from islice(rounds(shop, annealer, new_walk, search.workers), _FLOW_ROUNDS)


def _lagrangian(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.lagrangian import lane

    view = search.view("lagrangian")
    with surviving_faults(view):
        yield from lane(shop, view)


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import milp
    from batchshop.warmstart.general import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import cp_sat
    from batchshop.warmstart.general import cp_sat as start

    return cp_sat, start


def _local_search() -> Run[Shop, Plan]:
    from batchshop.heuristics.general.local_search import run

    return run


class GeneralProblem(Problem[General, Shop, Plan]):
    name = "general"
    objective = "instance's own objective"
    instance_type = General
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic("dispatch", "the best of a few quick priority rules", lambda: dispatch.run)
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod("milp", "milp", "a binary for each possible run, and big-M order", _milp),
        ModelMethod("cp-sat", "cp-sat", "an interval for each possible run", _cp_sat),
        first,
        heuristic("local-search", "simulated annealing", _local_search),
    )

    def objective_name(self, instance: General) -> str:
        terms = instance.multipliers.items()
        return " + ".join(f"{factor:g} x " * (factor != 1) + term for term, factor in terms)

    def horizon(self, shop: Shop, plan: Plan | None) -> float:
        return shop.horizon

    def reduced_scope(self, shop: Shop, plan: Plan | None, lower: float = 0.0) -> Scope:
        return scope_of(shop, plan, lower)

    def plainly_impossible(self, shop: Shop) -> bool:
        return plainly_impossible(shop)

    def conflicts(
        self, shop: Shop, search: Search[Plan], proven: bool
    ) -> Iterator[tuple[ConflictingRule, ...]]:
        return conflicts(shop, search, proven)

    def chart(self, instance: General, schedule: Schedule) -> "Chart":
        from batchshop.plots.general import chart

        return chart(instance, schedule)


PROBLEM = GeneralProblem()
