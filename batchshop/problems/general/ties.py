"""Among the plans that are as good as the best, seeking one that ends sooner."""

from dataclasses import replace
from functools import partial

import numpy as np

from batchshop.instances.general import General, Shop
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.problems.base import Problem
from batchshop.problems.lanes import attempts_lane
from batchshop.schedules.timing.general import Plan, objective
from batchshop.solvers.search import Search

TINY = 30  # tasks, with which CP-SAT is mostly done before the search could be compiled
_EARLY = NO_TERMS._replace(makespan=1.0)
_EFFORT, _MOST_TERMS = 0.02, 50_000


def break_ties(problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]) -> None:
    ranked = with_second_goal(shop, _EARLY, search.plan)
    if shop.task_count > TINY:
        from batchshop.heuristics.general.tie_breaking import tidy

        tidy(ranked, _EARLY, search)
        return
    inner = Search(partial(objective, ranked), time_limit=search.remaining, seed=search.seed)
    inner.halt = search.halt
    inner.offer(search.plan)
    for _ in attempts_lane(
        problem, ranked, inner, "cp-sat", [(_EFFORT, {"lp": False})], _MOST_TERMS
    ):
        pass
    search.prefer(inner.plan)


def with_second_goal(shop: Shop, second: Terms, plan: Plan) -> Shop:
    """Lexicographic weights: a tick of the objective outweighs all that a second goal can gain."""
    weight = objective(replace(shop, price=second), plan) + 1
    return replace(shop, price=Terms(*(weight * np.array(shop.price) + second).tolist()))
