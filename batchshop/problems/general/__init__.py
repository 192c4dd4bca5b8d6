"""The parts of general, and its `auto`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from batchshop.bounds.general import lower_bounds
from batchshop.heuristics.general import decoding
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.generator import generate, tiny
from batchshop.instances.general.instance import objective_terms
from batchshop.models.general.latest import scope_of
from batchshop.models.scope import Scope
from batchshop.problems.base import Problem
from batchshop.problems.general import portfolio, ties
from batchshop.problems.general.sizes import FEW, MOST_UNCOMPILED
from batchshop.problems.general.stand_in import stand_in
from batchshop.problems.methods import ModelMethod, ModelParts, Procedure, auto, heuristic
from batchshop.proofs.general.infeasibility.conflict import conflicts
from batchshop.proofs.general.infeasibility.detection import plainly_impossible
from batchshop.schedules.checker import general as checker
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.saved_plans import Legend
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.general.snapping import plans_near
from batchshop.solvers.search import Search

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


_CHECKING_SECONDS = 2e-5  # for each row of a schedule
_FURTHER_CHECKS = 3  # times as long, under the further rules
_DRAFTS_OF_A_FEW = 3
_OVERRUN = 0.3  # seconds that may follow the limit


def _auto(shop: Shop, search: Search[Plan]) -> None:
    portfolio.solve(PROBLEM, shop, search)


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import milp
    from batchshop.warmstart.general import milp as start

    return milp, start


def _positional() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import positional
    from batchshop.warmstart.general.one_machine import positional as start

    return positional, start


def _set_partitioning() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import set_partitioning
    from batchshop.warmstart.general.one_machine import set_partitioning as start

    return set_partitioning, start


def _arc_flow() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import arc_flow
    from batchshop.warmstart.general.one_machine import arc_flow as start

    return arc_flow, start


def _time_indexed() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import time_indexed
    from batchshop.warmstart.general.time_indexed import start

    return time_indexed, start


def _classic(
    summary: str, load: Callable[[], ModelParts[Shop, Plan]], declared: support.Support
) -> ModelMethod[Shop, Plan]:
    """Returns a textbook formulation, whose bounds are not used once a user has added to it."""
    return ModelMethod(declared.name, "milp", summary, load, declared)


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import cp_sat
    from batchshop.warmstart.general import cp_sat as start

    return cp_sat, start


def _dispatch() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.general.dispatch import run

    return run


def _local_search() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.general.local_search import run

    return run


class GeneralProblem(Problem[General, Shop, Plan]):
    """The shop that a user describes."""

    name = "general"
    objective = "instance's own objective"
    instance_type = General
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    verdict = staticmethod(checker.verdict)
    legend = staticmethod(Legend.of)
    floor = staticmethod(checker.Floor)
    plans_near = staticmethod(plans_near)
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
        _classic(
            "one machine: a binary for each task and position", _positional, support.POSITIONAL
        ),
        _classic("a binary for each run at each tick", _time_indexed, support.TIME_INDEXED),
        _classic(
            "one machine: a binary for each load", _set_partitioning, support.SET_PARTITIONING
        ),
        _classic("one machine: runs as paths through loads", _arc_flow, support.ARC_FLOW),
        first,
        heuristic("local-search", "simulated annealing", _local_search, support.LOCAL_SEARCH),
    )

    def stand_in(self, shop: Shop) -> Callable[[Search[Plan]], None] | None:
        if shop.task_count > MOST_UNCOMPILED:
            return None
        return partial(stand_in, self, shop)

    def open_auto(self, shop: Shop, search: Search[Plan]) -> None:
        from batchshop.heuristics.general.dispatch import offer_drafts

        offer_drafts(shop, search, _DRAFTS_OF_A_FEW if shop.task_count <= FEW else None)

    def by_insertion(self, shop: Shop, order: list[int]) -> Plan:
        from batchshop.problems.general.inserting import by_insertion

        return by_insertion(shop, order)

    def clock(self, instance: General) -> dict[str, str]:
        keys = {"origin": instance.origin, "unit": Legend.of(instance).time_unit}
        keys["time_zone"] = instance.time_zone
        return {key: value for key, value in keys.items() if value}

    def objective_name(self, instance: General) -> str:
        terms = objective_terms(instance)
        return " + ".join(term if factor == 1 else f"{factor:g} x {term}" for term, factor in terms)

    def horizon(self, shop: Shop, plan: Plan | None) -> float:
        support.HORIZON.require(shop)
        return shop.horizon

    def reduced_scope(self, shop: Shop, plan: Plan | None, lower: float = 0.0) -> Scope:
        support.HORIZON.require(shop)
        return scope_of(shop, plan, lower)

    def time_to_check(self, shop: Shop) -> float:
        rows = sum(job.count * len(job.steps) for job in shop.instance.jobs)
        slower = 1 if support.EARLIEST_TIMING.admits(shop) else _FURTHER_CHECKS
        return max(_CHECKING_SECONDS * slower * rows - _OVERRUN, 0.0)

    def further_goals(self, instance: General) -> dict[str, General]:
        # Each keeps all the terms in `then`, since those take part in the choice of the grid.
        every = *instance.multipliers, *(instance.then or ())
        return {
            term: instance.model_copy(update={"objective": term, "then": every})
            for term in instance.then or ()
        }

    def time_for_ties(self, shop: Shop, seconds: float, by_default: bool) -> float:
        return ties.time_for_ties(shop, seconds, by_default)

    def break_ties(self, shop: Shop, search: Search[Plan], by_default: bool) -> None:
        ties.break_ties(self, shop, search, by_default)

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
