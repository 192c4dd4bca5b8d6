"""`auto` for parallel-batch."""

from itertools import islice

from batchshop.heuristics.parallel_batch.local_search import Walk
from batchshop.instances.parallel_batch import Shop
from batchshop.models.parallel_batch import partitions
from batchshop.pipeline.auto.lanes import race
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, surviving_faults

_QUICK_STEPS = 2


def run(shop: Shop, search: Search[Plan]) -> None:
    race(shop, search, Walk, _proofs(shop, search), head_start=len(shop) <= 100)


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    """The search proves most small instances at once. The others first get the LP's bound."""
    exact = partitions.searches(shop, search.view("branch-and-bound"))
    yield from islice(exact, _QUICK_STEPS)
    if search.stopped:
        return
    from batchshop.models.parallel_batch import arc_flow, columns

    if arc_flow.fits(shop):
        tighter = int((shop.time @ shop.size / shop.machines).argmax())
        with surviving_faults(view := search.view("arc-flow", workers=1)):
            arc_flow.bound_by_stage(shop, view, tighter)
        yield
    if len(shop) <= columns.MOST_JOBS:
        yield from columns.generation(shop, search.view("column-generation"))
    yield from exact
