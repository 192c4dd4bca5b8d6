"""What `auto` does on a general shop while its kernels are being compiled."""

from contextlib import suppress

from batchshop.heuristics.general import decoding
from batchshop.heuristics.general.priorities import static_orders
from batchshop.instances.general import General, Shop, support
from batchshop.models.general.sat_settings import attempts
from batchshop.problems.base import Problem
from batchshop.problems.lanes import run_cp_sat
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search


def stand_in(problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]) -> None:
    """Decodes a few priority orders in plain Python, and then runs CP-SAT."""
    if search.best is None and support.DECODING.admits(shop):
        for order in static_orders(shop):
            with suppress(InfeasiblePlan):
                search.view("priority order").offer(decoding.from_order(shop, order.tolist()))
    if support.CP_SAT.admits(shop):
        run_cp_sat(problem, shop, search, attempts(shop, search))
