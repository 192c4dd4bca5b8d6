"""Builds the time-indexed MILP from what reduced-cost fixing leaves, and solves it with HiGHS."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from batchshop.bounds.general import heads_and_tails
from batchshop.instances.general import Shop
from batchshop.proofs.general.common import TooLarge
from batchshop.proofs.general.lagrangian.task_costs import task_costs
from batchshop.proofs.general.time_indexed.milp import TimeIndexedMilp
from batchshop.proofs.general.time_indexed.network import Budget, Network
from batchshop.proofs.general.time_indexed.reduced_cost_fixing import Certificate, fix
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.backends.protocol import Request, Value
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_MOST_TASKS = 1000
_MOST_COLUMNS = 25_000
_MOST_COLUMNS_IN_TURNS = 6000  # with one worker, which cannot anneal meanwhile
_COLUMNS_A_TASK = 600  # CP-SAT is quicker on a few tasks with fine times
_STEPS_A_COLUMN = 200  # of building
_COLUMNS_TIMES_NODES = 2e7  # a limit on HiGHS's tree
_LARGEST_COST, _LARGEST_FACTOR = 1e9, 1e6  # past which a solver's tolerances could hide a tick


def suits(shop: Shop) -> bool:
    """Returns whether each job is one task, and the objective's values are whole.

    With longer routes, the relaxation is too far from the shop.
    """
    return (
        shop.task_count == len(shop) <= _MOST_TASKS
        and shop.whole
        and not (shop.price.tardy_jobs and (shop.jobs.weight % 1).any())
    )


def lane(
    shop: Shop,
    search: Search[Plan],
    least_tardy: int,
    certificates: Callable[[float], list[Certificate]],
) -> Lane:
    """Solves the smaller model, with detours, and then the tighter one without. It needs a plan."""
    most = _MOST_COLUMNS if search.workers > 1 else _MOST_COLUMNS_IN_TURNS
    most = min(most, _COLUMNS_A_TASK * shop.task_count)
    for detours in True, False:
        try:
            networks = networks_of(shop, detours, Budget(_STEPS_A_COLUMN * most))
            value = search.value
            for certificate in certificates(value):
                fix(shop, networks, certificate)
            milp = TimeIndexedMilp(shop, networks, value, least_tardy, most)
        except TooLarge:
            return
        if search.stopped or not solve(search, milp):
            return
        yield


def networks_of(shop: Shop, detours: bool, budget: Budget) -> list[Network]:
    """Returns each machine's network, or raises `TooLarge` once the budget is spent."""
    costs = task_costs(
        shop, heads_and_tails(shop), shop.price, np.ones(shop.task_count), shop.horizon
    )
    machines = range(len(shop.machines.stage))
    return [Network(shop, machine, costs, detours, budget) for machine in machines]


def solve(search: Search[Plan], milp: TimeIndexedMilp) -> bool:
    """Solves the model, hands in its bounds and plans, and returns whether HiGHS has finished."""
    from batchshop.solvers.backends import highs
    from batchshop.solvers.backends.trust import Scaled

    matrix = milp.matrix
    if max(matrix.cost) > _LARGEST_COST or max(matrix.coefficients) > _LARGEST_FACTOR:
        return False

    def offer(value: Value) -> None:
        if plan := milp.plan(value):
            with suppress(InfeasiblePlan):
                search.offer(plan)

    request = Request(
        on_solution=offer,
        on_bound=search.prove,
        enough=lambda: search.closed,
        start=[(milp.incumbent, 1.0)],
        effort=_COLUMNS_TIMES_NODES / len(matrix.cost),
    )
    alone = search.view(search.source, workers=1)
    # Probing a network takes ten times as long as solving it.
    return highs.solve(Scaled(matrix, None), alone, request, presolve=False).finished
