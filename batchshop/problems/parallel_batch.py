"""The parts of parallel-batch, and its `auto`."""

from itertools import islice
from typing import TYPE_CHECKING

from batchshop.bounds.parallel_batch import lower_bounds
from batchshop.heuristics.parallel_batch import decoding
from batchshop.instances.parallel_batch import ParallelBatch, Shop, generate, tiny
from batchshop.problems.base import Problem
from batchshop.problems.lanes import anneal_and_prove
from batchshop.problems.methods import ModelMethod, ModelParts, Procedure, auto, heuristic
from batchshop.schedules.checker import parallel_batch as checker
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import parallel_batch as timing
from batchshop.schedules.timing.parallel_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, surviving_faults

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


_TINY_JOBS = 10  # which the first step of the branch and bound mostly settles
_FEW_JOBS = 15  # which its first few steps mostly settle
_QUICKLY_ANNEALED = 100  # jobs; with more, the bounds do not wait for a round of annealing
_FIRST_STEPS = 3  # of the search, which take less time than the bounds would
_MANY_JOBS = 30  # from there on, the search raises the bound faster than the finest LP


def _auto(shop: Shop, search: Search[Plan]) -> None:
    from batchshop.heuristics.parallel_batch.local_search import ParallelBatchWalk

    anneal_and_prove(
        shop,
        search,
        ParallelBatchWalk,
        proofs(shop, search),
        first_rounds=1 if len(shop) <= _QUICKLY_ANNEALED else 0,
        prove_first=len(shop) <= _TINY_JOBS,
    )


def proofs(shop: Shop, search: Search[Plan]) -> Lane:
    """Raises the bounds, and then runs the branch and bound, which their duals prune.

    A small shop is searched briefly first, since that proves most of them at once.
    """
    from batchshop.proofs.parallel_batch import branch_and_bound

    if len(shop) <= _FEW_JOBS:
        yield from islice(branch_and_bound.run(shop, search.view("branch-and-bound")), _FIRST_STEPS)
    if search.stopped:
        return
    from batchshop.proofs.parallel_batch import arc_flow, column_generation, position_relaxation
    from batchshop.proofs.parallel_batch.pricing import Pricer

    if arc_flow.fits(shop):
        busier_stage = int((shop.time @ shop.size / shop.machines).argmax())
        with surviving_faults(view := search.view("arc-flow", workers=1)):
            yield from arc_flow.bound_by_stage(shop, view, busier_stage)
    pricer, dual_solutions = Pricer(shop, search.halt), []
    searchable = branch_and_bound.fits(shop)
    with surviving_faults(view := search.view("lagrangian")):
        position_duals = yield from position_relaxation.raise_bound(shop, view, pricer)
        brief = searchable and len(shop) >= _MANY_JOBS
        dual_solutions = yield from column_generation.raise_bound(
            shop, view, pricer, position_duals, brief
        )
    if searchable and not search.stopped:
        trusted = dual_solutions if "lagrangian" not in search.record.discredited else []
        yield from branch_and_bound.run(shop, search.view("branch-and-bound"), trusted)


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.parallel_batch import milp
    from batchshop.warmstart.parallel_batch import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.parallel_batch import cp_sat
    from batchshop.warmstart.parallel_batch import cp_sat as start

    return cp_sat, start


def _first_fit() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.first_fit import run

    return run


def _johnson() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.greedy_batching import johnson

    return johnson


def _lnpt() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.greedy_batching import lnpt

    return lnpt


def _snpt() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.greedy_batching import snpt

    return snpt


def _eda_de() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import EdaDe

    return EdaDe


def _eda() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import Eda

    return Eda


def _de() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import De

    return De


def _pso() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import Pso

    return Pso


def _vns() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import Vns

    return Vns


def _cs() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.metaheuristics import Cs

    return Cs


def _local_search() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.parallel_batch.local_search import run

    return run


class ParallelBatchProblem(Problem[ParallelBatch, Shop, Plan]):
    """Two stages of ovens that slow down with use."""

    name = "parallel-batch"
    objective = "makespan"
    instance_type = ParallelBatch
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic("first-fit", "first fit, longest jobs first", _first_fit)
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod("milp", "milp", "closed batches in position slots", _milp),
        ModelMethod("cp-sat", "cp-sat", "an interval for each position on each oven", _cp_sat),
        heuristic("johnson", "Heuristic 1 on Johnson's order", _johnson),
        heuristic("lnpt", "Heuristic 1, longest jobs first", _lnpt),
        heuristic("snpt", "Heuristic 1, shortest jobs first", _snpt),
        heuristic("eda-de", "the paper's hybrid of eda and de", _eda_de),
        heuristic("eda", "estimation of distribution", _eda),
        heuristic("de", "differential evolution", _de),
        heuristic("pso", "particle swarm", _pso),
        heuristic("vns", "variable neighbourhood search", _vns),
        heuristic("cs", "cuckoo search", _cs),
        heuristic("local-search", "simulated annealing", _local_search),
    )

    def chart(self, instance: ParallelBatch, schedule: Schedule) -> "Chart":
        from batchshop.plots.parallel_batch import chart

        return chart(instance, schedule)


PROBLEM = ParallelBatchProblem()
