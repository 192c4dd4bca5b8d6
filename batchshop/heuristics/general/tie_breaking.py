"""A brief annealing for a second goal, among the plans that are as good as the best."""

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.general.lns.walks import Walk
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search

_STEPS = 30
_MOST_TASKS = 10_000  # with more, the work is less than a few moves for each
_WORK, _MOST_WORK = 1000, 20_000_000  # for each pair of tasks, and in all


def tidy(shop: Shop, goal: Terms, search: Search[Plan]) -> None:
    """The shop's prices rank the objective first, and `goal` second."""
    if shop.task_count > _MOST_TASKS:
        return
    work = min(_WORK * shop.task_count**2, _MOST_WORK)
    walk = Walk(shop, search, work, by=goal)
    stream, better = annealing.stream_of(search, 0), False
    for temperature in np.geomspace(walk.hot, walk.cold, _STEPS):
        if search.remaining:
            better |= walk.step(stream, temperature, work // _STEPS)
    if better:
        search.prefer(walk.best())
