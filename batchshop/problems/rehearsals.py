"""Brief runs that between them call every kernel, so that all can be compiled ahead.

A kernel is compiled for the types that it is called with, and only a run brings those together.
"""

import random
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

from batchshop.instances import families, limited_wait, parallel_batch, serial_batch
from batchshop.instances.general import General, Shop
from batchshop.instances.general.generator import generate
from batchshop.problems import families as families_problem
from batchshop.problems import limited_wait as limited_wait_problem
from batchshop.problems import parallel_batch as parallel_batch_problem
from batchshop.problems import serial_batch as serial_batch_problem
from batchshop.problems.base import InstanceT, Problem
from batchshop.problems.general import PROBLEM as GENERAL
from batchshop.problems.general import engines
from batchshop.problems.methods import Algorithm, ShopT
from batchshop.proofs.general.labelling.estimates import estimates_of
from batchshop.proofs.serial_batch import bin_packing, time_indexed
from batchshop.proofs.serial_batch.destructive_bound import DIRECTIONS, DestructiveBound
from batchshop.schedules.timing.general import Plan
from batchshop.schedules.timing.serial_batch import Plan as LotPlan
from batchshop.solvers.search import PlanT, Search

_HEURISTIC_SECONDS = 0.5  # apart from compiling; a metaheuristic needs one generation
_ROUNDS = 5  # of local search, by which each walk that suits a shop has had one
_STEPS = 6  # of a proof, by which it has called each of its kernels


class _NeverClosed(Search[PlanT]):
    """A search that no proof ends, so that later methods get their turn."""

    @property
    def closed(self) -> bool:
        return False


def _rehearse(
    problem: Problem[InstanceT, ShopT, PlanT],
    instance: InstanceT,
    proofs: Callable[[ShopT, Search[PlanT]], Iterable[None]] = lambda shop, search: (),
    steps: int = _STEPS,
) -> None:
    """Runs each of the problem's heuristics, and the first steps of the proofs."""
    shop = problem.shop(instance)

    def new_search() -> Search[PlanT]:
        search = _NeverClosed(partial(problem.timing.objective, shop))
        problem.first.run(shop, search)
        return search

    for method in problem.methods:
        if isinstance(method, Algorithm) and method.name == "local-search":
            method.run(shop, new_search(), rounds=_ROUNDS)
        elif isinstance(method, Algorithm) and method.kind == "heuristic":
            method.run(shop, new_search().view(method.name, seconds=_HEURISTIC_SECONDS))
    for _ in islice(proofs(shop, new_search()), steps):
        pass


def _limited_wait(rng: random.Random) -> None:
    _rehearse(limited_wait_problem.PROBLEM, limited_wait.generate(rng, jobs=20))


def _families(rng: random.Random) -> None:
    rehearse = partial(_rehearse, families_problem.PROBLEM, proofs=families_problem.proofs)
    rehearse(families.generate(rng, jobs=12))
    rehearse(families.generate(rng, jobs=26, families=2, capacity=13))  # one batch a family
    rehearse(families.generate(rng, jobs=64, families=4), steps=40)  # too many for `dp`


def _parallel_batch(rng: random.Random) -> None:
    instance = parallel_batch.generate(rng, jobs=16)
    _rehearse(parallel_batch_problem.PROBLEM, instance, parallel_batch_problem.proofs, steps=40)


def _serial_batch(rng: random.Random) -> None:
    def refute(shop: serial_batch.Shop, search: Search[LotPlan]) -> Iterable[None]:
        for direction in DIRECTIONS:
            DestructiveBound(shop, search).refutes(direction, search.value / 2, work=1.0)
        time_indexed.run(shop, search)
        return ()

    instance = serial_batch.generate(rng, jobs=80, machines=(4, 3))  # a dozen lots or so
    _rehearse(serial_batch_problem.PROBLEM, instance, refute)
    lots = [lot | {"time2": 0} for lot in instance.to_dict()["lots"]]
    one_stage = serial_batch.SerialBatch(**instance.to_dict() | {"lots": lots})
    _rehearse(serial_batch_problem.PROBLEM, one_stage, bin_packing.run)


def _general(rng: random.Random) -> None:
    def rehearse(instance: General, engine: engines.Engine | None, steps: int = 1) -> None:
        def proofs(shop: Shop, search: Search[Plan]) -> Iterable[None]:
            setting = engines.Setting(
                GENERAL, shop, search, 0, engines.Shared(GENERAL, shop, search)
            )
            return engine.lane(setting) if engine else ()

        _rehearse(GENERAL, instance, proofs, steps)

    tardiness = partial(generate, rng, jobs=14, objective="weighted_tardiness")
    makespan = partial(generate, rng, jobs=14, objective="makespan")
    rehearse(tardiness(jobs=12), engines.LABELLING, steps=100)
    for _ in estimates_of(Shop.of(tardiness(jobs=4)), None, spare_bytes=10**7):  # for hard shops
        pass
    rehearse(tardiness(staffed=True, resources=True), engines.DECOMPOSITION)  # further rules
    rehearse(tardiness(stages=1, objective={"tardy_jobs": 9, "oven_time": 1}), engines.LAGRANGIAN)
    one_machine = tardiness(jobs=30, stages=1, machines=1, ovens=False, setups=True)
    rehearse(one_machine, engines.SUBLIMATION, steps=1000)
    rehearse(makespan(stages=1, machines=1, families=1), engines.BRANCH_AND_PRICE)
    rehearse(makespan(stages=3, ovens=False), None)  # a flow shop
    rehearse(makespan(jobs=20, stages=4, ovens=False, routes=True), None)  # a job shop


_REHEARSALS = {
    "general": _general,
    "limited-wait": _limited_wait,
    "families": _families,
    "parallel-batch": _parallel_batch,
    "serial-batch": _serial_batch,
}


def compile_kernels(problem: str) -> None:
    """Compiles all kernels of the named problem that are not in the cache yet."""
    _REHEARSALS[problem](random.Random(0))
