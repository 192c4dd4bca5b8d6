"""What `auto` does on a general shop while its kernels are being compiled."""

from batchshop.instances.general import General, Shop, support
from batchshop.models.general.sat_settings import attempts
from batchshop.problems.base import Problem
from batchshop.problems.lanes import run_cp_sat
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search


def stand_in(problem: Problem[General, Shop, Plan], shop: Shop, search: Search[Plan]) -> None:
    """Has the interpreter make the first of `dispatch`'s drafts, and then runs CP-SAT."""
    from batchshop.heuristics.general import dispatch
    from batchshop.solvers.kernels.compiled import interpreting

    if search.best is None and support.DISPATCH.admits(shop):
        with interpreting():
            plan = dispatch.plan_of(next(dispatch.drafts(shop)))
        if plan is not None:
            search.view("dispatch").offer(plan)
    if support.CP_SAT.admits(shop) and not search.stopped:
        run_cp_sat(problem, shop, search, attempts(shop, search))
