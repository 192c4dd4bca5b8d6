"""Brief runs that between them call every kernel, so that all can be compiled ahead.

A kernel is compiled for the types that it is called with, and only a run brings those together.
"""

import random
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

from batchshop.instances import families, limited_wait, parallel_batch, serial_batch
from batchshop.instances.general import Shop
from batchshop.instances.general.generator import generate
from batchshop.problems import families as families_problem
from batchshop.problems import limited_wait as limited_wait_problem
from batchshop.problems import parallel_batch as parallel_batch_problem
from batchshop.problems import serial_batch as serial_batch_problem
from batchshop.problems.base import InstanceT, Problem
from batchshop.problems.general import PROBLEM as GENERAL
from batchshop.problems.general import engines
from batchshop.problems.general.term_bounds import TermBounds
from batchshop.problems.methods import Algorithm, ShopT
from batchshop.schedules.timing.general import Plan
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
    instance = serial_batch.generate(rng, jobs=12, machines=(4, 3))
    one_stage = instance.to_dict()
    one_stage["lots"] = [lot | {"time2": 0} for lot in one_stage["lots"]]
    for each in (instance, serial_batch.SerialBatch(**one_stage)):
        _rehearse(serial_batch_problem.PROBLEM, each, serial_batch_problem.proofs, steps=2)


def _general(rng: random.Random) -> None:
    def rehearse(engine: engines.Engine | None = None, **params: object) -> None:
        def proofs(shop: Shop, search: Search[Plan]) -> Iterable[None]:
            setting = engines.Setting(GENERAL, shop, search, 0, TermBounds(GENERAL, shop))
            return engine.lane(setting) if engine else ()

        _rehearse(GENERAL, generate(rng, **params), proofs, steps=3)  # type: ignore[arg-type]

    late = "weighted_tardiness"
    rehearse(engines.LABELLING, jobs=12, objective=late)
    rehearse(engines.DECOMPOSITION, jobs=14, objective=late, staffed=True, resources=True)
    rehearse(engines.LAGRANGIAN, jobs=14, stages=1, objective=late)
    rehearse(engines.SEQUENCING, jobs=14, stages=1, machines=1, ovens=False, objective=late)
    rehearse(
        engines.BRANCH_AND_PRICE, jobs=14, stages=1, machines=1, families=1, objective="makespan"
    )
    rehearse(jobs=14, stages=3, ovens=False, objective="makespan")  # a flow shop
    rehearse(jobs=20, stages=4, ovens=False, routes=True, objective="makespan")  # a job shop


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
