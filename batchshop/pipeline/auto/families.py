"""`auto` for families."""

from batchshop.heuristics.families.local_search import Walk
from batchshop.instances.families import Shop
from batchshop.models.families import dp
from batchshop.models.families.splitting import ascend
from batchshop.pipeline.auto.lanes import race
from batchshop.schedules.timing.families import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

_DP_ALONE = 24  # jobs, up to which the programme is too quick for a second bound to matter
_ASCENTS = (100, 3000)  # steps


def run(shop: Shop, search: Search[Plan]) -> None:
    race(shop, search, Walk, _proofs(shop, search), head_start=len(shop) <= dp.MOST_JOBS)


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    if len(shop) > _DP_ALONE:
        view = search.view("weight-splitting")
        for steps in _ASCENTS:
            for step, (bound, _) in enumerate(ascend(shop, steps), 1):
                if step % 50 == 0 or step == steps or search.stopped:
                    view.prove(bound * (1 - 1e-12))
                if search.stopped:
                    return
            yield
    if len(shop) <= dp.MOST_JOBS:
        yield from dp.beams(shop, search.view("dp"))
