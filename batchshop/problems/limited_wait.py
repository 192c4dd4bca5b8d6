"""The parts of limited-wait, and its `auto`."""

from typing import TYPE_CHECKING

from batchshop.bounds.limited_wait import lower_bounds
from batchshop.heuristics.limited_wait import decoding
from batchshop.instances.limited_wait import LimitedWait, Shop, generate, tiny
from batchshop.problems.base import Problem
from batchshop.problems.lanes import anneal_and_prove, growing, model_lane
from batchshop.problems.methods import ModelMethod, ModelParts, Procedure, auto, heuristic
from batchshop.schedules.checker import limited_wait as checker
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import limited_wait as timing
from batchshop.schedules.timing.limited_wait import Plan
from batchshop.solvers.search import Search

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


_FIRST_EFFORT = 2.0  # in CP-SAT's deterministic seconds


def _auto(shop: Shop, search: Search[Plan]) -> None:
    from batchshop.heuristics.limited_wait import lpt

    lpt.run(shop, search.view("dealing"))
    if search.stopped:
        return  # before Numba is even loaded
    from batchshop.heuristics.limited_wait.local_search import LimitedWaitWalk

    proofs = model_lane(PROBLEM, shop, search, "cp-sat", growing(_FIRST_EFFORT))
    anneal_and_prove(shop, search, LimitedWaitWalk, proofs, first_rounds=2)


def _paper_milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.limited_wait import paper_milp
    from batchshop.warmstart.limited_wait import paper_milp as start

    return paper_milp, start


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.limited_wait import milp
    from batchshop.warmstart.limited_wait import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.limited_wait import cp_sat
    from batchshop.warmstart.limited_wait import cp_sat as start

    return cp_sat, start


def _bbsp() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.limited_wait.bbsp import run

    return run


def _hde() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.limited_wait.hde import Hde

    return Hde


def _local_search() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.limited_wait.local_search import run

    return run


class LimitedWaitProblem(Problem[LimitedWait, Shop, Plan]):
    """An oven and then a machine, with a limit on the wait between them."""

    name = "limited-wait"
    objective = "makespan"
    instance_type = LimitedWait
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic("bbsp", "balanced batch and single processing", _bbsp)
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod("paper-milp", "milp", "the printed model (1)-(14)", _paper_milp),
        ModelMethod("milp", "milp", "counts of equal jobs in each batch", _milp),
        ModelMethod("cp-sat", "cp-sat", "the counting model", _cp_sat),
        first,
        heuristic("hde", "differential evolution, started from BBSP", _hde),
        heuristic("local-search", "simulated annealing", _local_search),
    )

    def chart(self, instance: LimitedWait, schedule: Schedule) -> "Chart":
        from batchshop.plots.limited_wait import chart

        return chart(instance, schedule)


PROBLEM = LimitedWaitProblem()
