"""The parts of serial-batch, and its `auto`."""

from itertools import count, zip_longest
from typing import TYPE_CHECKING

from batchshop.bounds.serial_batch import lower_bounds
from batchshop.heuristics.serial_batch import decoding
from batchshop.instances.errors import InputError
from batchshop.instances.serial_batch import SerialBatch, Shop, generate, tiny
from batchshop.problems.base import Problem
from batchshop.problems.lanes import anneal_and_prove, growing, model_lane
from batchshop.problems.methods import ModelMethod, ModelParts, Procedure, auto, heuristic
from batchshop.schedules.checker import serial_batch as checker
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import serial_batch as timing
from batchshop.schedules.timing.serial_batch import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart


_TINY_LOTS = 6  # which the first step of the proofs mostly settles
_MOST_NONZEROS = 100_000
_MOST_MILP_NONZEROS = 5000
_FIRST_WORK, _GROWTH = 1e6, 4  # of the bisection, round by round
_FIRST_EFFORT, _FIRST_NODES = 2.0, 2000  # of CP-SAT, in its deterministic seconds, and of HiGHS


def _auto(shop: Shop, search: Search[Plan]) -> None:
    from batchshop.heuristics.serial_batch.local_search import new_walk
    from batchshop.proofs.serial_batch.destructive_bound import MOST_LOTS

    anneal_and_prove(
        shop,
        search,
        new_walk,
        _proofs(shop, search),
        first_rounds=1 if len(shop) <= MOST_LOTS else 0,
        prove_first=len(shop) <= _TINY_LOTS,
    )


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    """Refutes makespans with ever more work, beside two other bounds. Then the models take over."""
    from batchshop.proofs.serial_batch import bin_packing, time_indexed
    from batchshop.proofs.serial_batch.destructive_bound import MOST_LOTS, DestructiveBound

    if len(shop) > MOST_LOTS:
        return
    destructive = DestructiveBound(shop, search.view("branch-and-bound"))
    for number in count():
        destructive.bisect(_FIRST_WORK * _GROWTH**number)
        if search.stopped:
            return
        if number == 0 and bin_packing.suits(shop, search.value):
            yield from bin_packing.run(shop, search.view("bin-packing"))
        if number == 1 and time_indexed.suits(shop, search.value):
            time_indexed.run(shop, search.view("time-indexed"))
        yield
        if destructive.exhausted:
            break
    models = [model_lane(PROBLEM, shop, search, "cp-sat", growing(_FIRST_EFFORT), _MOST_NONZEROS)]
    if not shop.whole:  # CP-SAT can crawl on so fine a grid, which is nothing to a MILP
        attempts = growing(_FIRST_NODES)
        models.insert(0, model_lane(PROBLEM, shop, search, "milp", attempts, _MOST_MILP_NONZEROS))
    for _ in zip_longest(*models):
        yield


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.serial_batch import milp
    from batchshop.warmstart.serial_batch import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.serial_batch import cp_sat
    from batchshop.warmstart.serial_batch import cp_sat as start

    return cp_sat, start


def _johnson() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.serial_batch.johnson import run

    return run


def _ga() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.serial_batch.ga import run

    return run


def _local_search() -> Procedure[Shop, Plan]:
    from batchshop.heuristics.serial_batch.local_search import run

    return run


class SerialBatchProblem(Problem[SerialBatch, Shop, Plan]):
    """Lots that run whole at the first stage, and are split at the second."""

    name = "serial-batch"
    objective = "makespan"
    instance_type = SerialBatch
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)

    first = heuristic("johnson", "Johnson's rule on lots", _johnson)
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod("milp", "milp", "lots in order of release, with shares of stage 2", _milp),
        ModelMethod(
            "cp-sat", "cp-sat", "an interval for each lot on each stage-2 machine", _cp_sat
        ),
        first,
        heuristic("ga", "the paper's genetic algorithm", _ga),
        heuristic("local-search", "simulated annealing", _local_search),
    )

    def from_batches(self, shop: Shop, batches: list[list[int]]) -> Plan:
        raise InputError(f"the batches of {self.name} are its lots: use schedule_from_order")

    def chart(self, instance: SerialBatch, schedule: Schedule) -> "Chart":
        from batchshop.plots.serial_batch import chart

        return chart(instance, schedule)


PROBLEM = SerialBatchProblem()
