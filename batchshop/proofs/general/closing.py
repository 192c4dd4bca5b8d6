"""The lane that closes what the Lagrangian bound leaves, by solving its relaxation as a MILP."""

from contextlib import suppress

import numpy as np

from batchshop.bounds.general import spans
from batchshop.instances.general import Shop
from batchshop.proofs.cutoff import cutoff
from batchshop.proofs.general.charges import charges
from batchshop.proofs.general.network import TooLarge
from batchshop.proofs.general.whole import Whole
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backend import Request, Value
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane

_MOST_TASKS = 1000
_MOST_COLUMNS = 25_000
_MOST_COLUMNS_IN_TURNS = 6000  # with one worker, which cannot anneal meanwhile
_COLUMNS_TIMES_NODES = 2e7
_LARGEST_NUMBER = 1e9  # past which a solver's tolerances could hide a tick


def suits(shop: Shop) -> bool:
    """Elsewhere the relaxation is too far from the shop, or its numbers are not whole."""
    return (
        shop.task_count == len(shop) <= _MOST_TASKS
        and not (shop.price.makespan or shop.price.max_tardiness)
        and shop.whole
        and not (shop.price.tardy_jobs and (shop.jobs.weight % 1).any())
    )


def lane(shop: Shop, search: Search[Plan], least_tardy: int) -> Lane:
    """Needs a plan. The model with detours is the smaller, and the one without is the tighter."""
    charge = charges(shop, spans(shop), shop.price, np.ones(shop.task_count), shop.horizon)
    most = _MOST_COLUMNS if search.workers > 1 else _MOST_COLUMNS_IN_TURNS
    for detours in True, False:
        try:
            whole = Whole(shop, charge, least_tardy, detours, most)
        except TooLarge:
            return
        if not solve(shop, search, whole):
            return
        yield


def solve(shop: Shop, search: Search[Plan], whole: Whole) -> bool:
    """Returns whether it has finished."""
    from batchshop.solvers import highs
    from batchshop.solvers.trust import Scaled

    matrix, limit = whole.matrix, cutoff(shop, search.value)
    if max(limit, *matrix.cost, *matrix.coefficients) > _LARGEST_NUMBER:
        return False

    def offer(value: Value) -> None:
        if plan := whole.plan(value):
            with suppress(InfeasiblePlan):
                search.offer(plan)

    request = Request(
        on_solution=offer,
        on_bound=lambda bound: search.prove(min(bound, limit)),  # it looks no further
        enough=lambda: search.closed,
        effort=_COLUMNS_TIMES_NODES / len(matrix.cost),
    )
    alone = search.view(search.source, workers=1)
    outcome = highs.solve(Scaled(matrix, None), alone, request, objective_bound=limit)
    if outcome.infeasible:
        search.prove(limit)
    return outcome.finished
