"""The parts of general, and its `auto`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from batchshop.bounds.general import lower_bounds
from batchshop.heuristics.general import decoding
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.generator import generate, tiny
from batchshop.models.general.latest import scope_of
from batchshop.models.scope import Scope
from batchshop.problems.base import Problem
from batchshop.problems.general.portfolio import solve as auto_for_general
from batchshop.problems.methods import ModelMethod, ModelParts, Run, auto, heuristic
from batchshop.proofs.general.infeasibility.conflict import conflicts
from batchshop.proofs.general.infeasibility.detection import plainly_impossible
from batchshop.schedules.checker import general as checker
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


def _auto(shop: Shop, search: Search[Plan]) -> None:
    auto_for_general(PROBLEM, shop, search)


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import milp
    from batchshop.warmstart.general import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import cp_sat
    from batchshop.warmstart.general import cp_sat as start

    return cp_sat, start


def _dispatch() -> Run[Shop, Plan]:
    from batchshop.heuristics.general.dispatch import run

    return run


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
    verdict = staticmethod(checker.verdict)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic(
        "dispatch", "the best of a few quick priority rules", _dispatch, support.DISPATCH
    )
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod(
            "milp", "milp", "a binary for each possible run, and big-M order", _milp, support.MILP
        ),
        ModelMethod(
            "cp-sat", "cp-sat", "an interval for each possible run", _cp_sat, support.CP_SAT
        ),
        first,
        heuristic("local-search", "simulated annealing", _local_search, support.LOCAL_SEARCH),
    )

    def objective_name(self, instance: General) -> str:
        terms = instance.multipliers.items()
        return " + ".join(f"{factor:g} x " * (factor != 1) + term for term, factor in terms)

    def horizon(self, shop: Shop, plan: Plan | None) -> float:
        support.HORIZON.require(shop)
        return shop.horizon

    def reduced_scope(self, shop: Shop, plan: Plan | None, lower: float = 0.0) -> Scope:
        support.HORIZON.require(shop)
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
