"""Among plans that are as good as the best, seeking one that ends sooner."""

from dataclasses import replace

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.general.lns.walks import Walk
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.schedules.timing.general import Plan, objective
from batchshop.solvers.search import Search

EARLY = NO_TERMS._replace(makespan=1.0)
_STEPS = 30
_MOST_TASKS = 10_000  # with more, the work is less than a few moves for each
_WORK, _MOST_WORK = 1000, 20_000_000  # for each pair of tasks, and in all


def with_second_goal(shop: Shop, second: Terms, plan: Plan) -> Shop:
    """Lexicographic weights: a tick of the objective outweighs all that a second goal can gain."""
    weight = objective(replace(shop, price=second), plan) + 1
    return replace(shop, price=Terms(*(weight * np.array(shop.price) + second).tolist()))


def tidy(shop: Shop, search: Search[Plan]) -> None:
    if shop.task_count > _MOST_TASKS:
        return
    work = min(_WORK * shop.task_count**2, _MOST_WORK)
    walk = Walk(with_second_goal(shop, EARLY, search.plan), search, work, by=EARLY)
    stream, better = annealing.stream_of(search, 0), False
    for temperature in np.geomspace(walk.hot, walk.cold, _STEPS):
        if search.remaining:
            better |= walk.step(stream, temperature, work // _STEPS)
    if better:
        search.prefer(walk.best())
