"""The parts of families, and its `auto`."""

from typing import TYPE_CHECKING

from batchshop.bounds.families import lower_bounds
from batchshop.heuristics.families import decoding
from batchshop.instances.families import Families, Shop, generate, tiny
from batchshop.problems.base import Problem
from batchshop.problems.lanes import anneal_and_prove
from batchshop.problems.methods import (
    Algorithm,
    ModelMethod,
    ModelParts,
    Procedure,
    auto,
    heuristic,
)
from batchshop.schedules.checker import families as checker
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import families as timing
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


_DP_ALONE = 24  # jobs, up to which the programme is too quick for a second bound to matter
_MOST_LAGRANGIAN_WORK = 2 * 10**9  # a few seconds; without `dp`, more is better spent annealing


def _auto(shop: Shop, search: Search[Plan]) -> None:
    from batchshop.heuristics.families.local_search import FamiliesWalk
    from batchshop.proofs.families import dp

    first_rounds = 1 if len(shop) <= dp.MOST_JOBS else 0
    anneal_and_prove(shop, search, FamiliesWalk, proofs(shop, search), first_rounds=first_rounds)


def proofs(shop: Shop, search: Search[Plan]) -> Lane:
    """Raises the bounds, from the quickest to the slowest, and then runs the dynamic programme."""
    from batchshop.proofs.families import (
        convex_relaxation,
        dp,
        lagrangian,
        preemptive_relaxation,
        weight_splitting,
    )

    if len(shop) > _DP_ALONE:
        machine_weight = yield from weight_splitting.raise_bound(
            shop, search.view("weight-splitting")
        )
        if preemptive_relaxation.suits(shop):
            search.view("queueing").prove(preemptive_relaxation.bound(shop))
        if convex_relaxation.suits(shop):
            all_on_the_oven = 0 * machine_weight
            for split in (machine_weight, all_on_the_oven):
                search.view("batching").prove(convex_relaxation.bound(shop, split))
                yield
        if len(shop) > dp.MOST_JOBS and lagrangian.work_of(shop) <= _MOST_LAGRANGIAN_WORK:
            yield from lagrangian.raise_bound(shop, search.view("priced-paths"), machine_weight)
    if len(shop) <= dp.MOST_JOBS:
        yield from dp.beam_searches(shop, search.view("dp"))


def _paper_milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.families import paper_milp
    from batchshop.warmstart.families import paper_milp as start

    return paper_milp, start


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.families import milp
    from batchshop.warmstart.families import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.families import cp_sat
    from batchshop.warmstart.families import cp_sat as start

    return cp_sat, start


def _dp() -> Procedure[Shop, Plan]:
    from batchshop.proofs.families.dp import run

    return run


def _gbds() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.families.gbds import run

    return run


def _de() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.families.metaheuristics import De

    return De


def _hs() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.families.metaheuristics import hs

    return hs


def _local_search() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.families.local_search import run

    return run


class FamiliesProblem(Problem[Families, Shop, Plan]):
    """An oven whose batches hold one family, and then a machine."""

    name = "families"
    objective = "total weighted completion time"
    instance_type = Families
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic("gbds", "greedy batches, dynamic selection", _gbds)
    strongest = "dp"
    methods = (
        auto(_auto),
        ModelMethod("paper-milp", "milp", "the printed model BDMI (1)-(12)", _paper_milp),
        ModelMethod("milp", "milp", "linear ordering of jobs, with idle time by batch", _milp),
        ModelMethod("cp-sat", "cp-sat", "intervals on the machine, batches by position", _cp_sat),
        Algorithm("dp", "search", "dynamic programme over sets of jobs", _dp),
        first,
        heuristic("de", "differential evolution", _de),
        heuristic("hs", "harmony search", _hs),
        heuristic("local-search", "simulated annealing", _local_search),
    )

    def chart(self, instance: Families, schedule: Schedule) -> "Chart":
        from batchshop.plots.families import chart

        return chart(instance, schedule)


PROBLEM = FamiliesProblem()
