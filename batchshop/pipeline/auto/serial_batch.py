"""`auto` for serial-batch."""

from itertools import zip_longest

from batchshop.heuristics.serial_batch.local_search import new_walk
from batchshop.instances.serial_batch import Shop
from batchshop.models.serial_batch.refutation import MOST_LOTS, Refuter
from batchshop.pipeline.auto.lanes import model_lane, race
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

_MOST_TERMS = 100_000
_MOST_MILP_TERMS = 5000
_FIRST_WORK = 1e6


def run(shop: Shop, search: Search[Plan]) -> None:
    race(shop, search, new_walk, _proofs(shop, search), head_start=len(shop) <= MOST_LOTS)


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    if len(shop) > MOST_LOTS:
        return
    refuter, work = Refuter(shop, search.view("branch-and-bound")), _FIRST_WORK
    while not refuter.spent:
        refuter.bisect(work)
        work *= 4
        yield
    models = [model_lane(shop, search, "cp-sat", 2.0, _MOST_TERMS)]
    if not shop.whole:  # CP-SAT can crawl on so fine a grid, which is nothing to a MILP
        models.insert(0, model_lane(shop, search, "milp", 2000, _MOST_MILP_TERMS))
    for _ in zip_longest(*models):
        yield
