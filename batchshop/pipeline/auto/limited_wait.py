"""`auto` for limited-wait."""

from batchshop.heuristics.limited_wait import dealing
from batchshop.instances.limited_wait import Shop
from batchshop.schedules.timing.limited_wait import Plan
from batchshop.solvers.search import Search

_MOST_TERMS = 300_000


def run(shop: Shop, search: Search[Plan]) -> None:
    dealing.run(shop, search.view("dealing"))
    if search.stopped:
        return  # before Numba is even loaded
    from batchshop.heuristics.limited_wait.local_search import Walk
    from batchshop.pipeline.auto.lanes import model_lane, race

    race(shop, search, Walk, model_lane(shop, search, "cp-sat", 2.0, _MOST_TERMS), head_start=2)
