"""The parts of general, and its `auto`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from batchshop.bounds.general import lower_bounds
from batchshop.heuristics.general import decoding
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.generator import generate, tiny
from batchshop.instances.general.likeness import paper_instance
from batchshop.instances.general.support import Support
from batchshop.models.general.latest import scope_of
from batchshop.models.general.sat_settings import attempts
from batchshop.models.scope import Scope
from batchshop.problems.base import Problem
from batchshop.problems.borrowing import solve_as
from batchshop.problems.general.ties import TINY, break_ties
from batchshop.problems.lanes import attempts_lane
from batchshop.problems.methods import ModelMethod, ModelParts, Run, auto, heuristic
from batchshop.proofs.general.infeasibility.conflict import conflicts
from batchshop.proofs.general.infeasibility.detection import plainly_impossible, refute_parts
from batchshop.schedules.checker import general as checker
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import general as timing
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, run_lanes, surviving_faults

if TYPE_CHECKING:
    from batchshop.plots.chart import Chart

_MOST_TERMS = 300_000
_TIDYING_SHARE, _TIDYING_SECONDS = 0.03, 0.5
_CHECKING_SECONDS, _OVERRUN = 2e-5, 0.3  # for each row of a schedule; and what may follow the limit
_FEW_TASKS = 100
_FLOW_ROUNDS = 12


def _auto(shop: Shop, search: Search[Plan]) -> None:
    support.LOCAL_SEARCH.require(shop)
    checking = _CHECKING_SECONDS * sum(j.count * len(j.steps) for j in shop.instance.jobs)
    search = search.view(search.source, seconds=search.remaining - max(checking - _OVERRUN, 0.0))
    if not search.stopped and (twin := paper_instance(shop)) is not None:
        solve_as(twin, shop, search)
    else:
        _solve_any(shop, search)


def _solve_any(shop: Shop, search: Search[Plan]) -> None:
    """Unless the makespan counts, a little time is kept for bringing the end forward."""
    from batchshop.heuristics.general.local_search import whole_rounds

    kept = 0.0 if shop.price.makespan else min(search.remaining * _TIDYING_SHARE, _TIDYING_SECONDS)
    main = search.view(search.source, seconds=search.remaining - kept)
    lanes = [
        whole_rounds(shop, main.view("local-search"), k) for k in range(max(search.workers, 2))
    ]
    proofs = _proofs(shop, main)
    if shop.task_count <= TINY and not main.stopped:
        next(proofs, None)
    if shop.task_count <= _FEW_TASKS:
        next(lanes[0], None)
    main.note_warm_start()
    lanes[-1] = chain(proofs, lanes[-1] if search.workers > 1 else ())
    run_lanes(main, lanes)
    if kept and search.best is not None:
        break_ties(PROBLEM, shop, search.view("local-search"))


def _proofs(shop: Shop, search: Search[Plan]) -> Lane:
    """In turn, each that supports the shop. A fault of one costs only its own bounds."""
    model = _cp_sat_attempts(shop, search)
    quick = islice(model, shop.task_count <= _FEW_TASKS)  # often done before the kernels load
    lanes: list[tuple[Support, str, Callable[[Shop, Search[Plan]], Iterable[None]]]] = [
        (support.SUBINSTANCES, "cp-sat", refute_parts),
        (support.SEQUENCING, "sequencing", _single_machine),
        (support.BRANCH_AND_PRICE, "branch-and-price", _branch_and_price),
        (support.FLOW_PATHS_WALK, "local-search", _long_flow),
        (support.CP_SAT, "cp-sat", lambda *_: quick),
        (support.LAGRANGIAN, "lagrangian", _lagrangian),
        (support.CP_SAT, "cp-sat", lambda *_: model),
    ]
    for supported, name, lane in lanes:
        if supported.admits(shop):
            with surviving_faults(view := search.view(name)):
                yield from lane(shop, view)


def _cp_sat_attempts(shop: Shop, search: Search[Plan]) -> Lane:
    return attempts_lane(PROBLEM, shop, search, "cp-sat", attempts(shop, search), _MOST_TERMS)


def _single_machine(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general import single_machine

    if single_machine.suits(shop) and search.best is not None:
        yield from single_machine.lane(shop, search)


def _branch_and_price(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.branch_and_price import oven, tree

    if oven.suits(shop):
        yield from tree.lane(shop, search)


def _long_flow(shop: Shop, search: Search[Plan]) -> Lane:
    """There, a proof is a schedule that meets the analytic bound. So CP-SAT can wait."""
    from batchshop.heuristics.general import flow_paths
    from batchshop.heuristics.general.local_search import whole_rounds

    if shop.task_count > 2 * _FEW_TASKS and flow_paths.suits(shop, search):
        yield from islice(whole_rounds(shop, search, search.workers), _FLOW_ROUNDS)


def _lagrangian(shop: Shop, search: Search[Plan]) -> Lane:
    from batchshop.proofs.general.lagrangian.bound import lane

    return lane(shop, search)


def _milp() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import milp
    from batchshop.warmstart.general import milp as start

    return milp, start


def _cp_sat() -> ModelParts[Shop, Plan]:
    from batchshop.models.general import cp_sat
    from batchshop.warmstart.general import cp_sat as start

    return cp_sat, start


def _dispatch() -> Run[Shop, Plan]:
    from batchshop.heuristics.general.dispatch import run

    return run


def _local_search() -> Run[Shop, Plan]:
    from batchshop.heuristics.general.local_search import run

    return run


class GeneralProblem(Problem[General, Shop, Plan]):
    name = "general"
    objective = "instance's own objective"
    instance_type = General
    checker = checker
    timing = timing
    shop = staticmethod(Shop.of)
    generate = staticmethod(generate)
    tiny = staticmethod(tiny)
    verdict = staticmethod(checker.verdict)
    lower_bounds = staticmethod(lower_bounds)
    from_order = staticmethod(decoding.from_order)
    from_batches = staticmethod(decoding.from_batches)
    first = heuristic(
        "dispatch", "the best of a few quick priority rules", _dispatch, support.DISPATCH
    )
    strongest = "cp-sat"
    methods = (
        auto(_auto),
        ModelMethod(
            "milp", "milp", "a binary for each possible run, and big-M order", _milp, support.MILP
        ),
        ModelMethod(
            "cp-sat", "cp-sat", "an interval for each possible run", _cp_sat, support.CP_SAT
        ),
        first,
        heuristic("local-search", "simulated annealing", _local_search, support.LOCAL_SEARCH),
    )

    def objective_name(self, instance: General) -> str:
        terms = instance.multipliers.items()
        return " + ".join(f"{factor:g} x " * (factor != 1) + term for term, factor in terms)

    def horizon(self, shop: Shop, plan: Plan | None) -> float:
        support.HORIZON.require(shop)
        return shop.horizon

    def reduced_scope(self, shop: Shop, plan: Plan | None, lower: float = 0.0) -> Scope:
        support.HORIZON.require(shop)
        return scope_of(shop, plan, lower)

    def plainly_impossible(self, shop: Shop) -> bool:
        return plainly_impossible(shop)

    def conflicts(
        self, shop: Shop, search: Search[Plan], proven: bool
    ) -> Iterator[tuple[ConflictingRule, ...]]:
        return conflicts(shop, search, proven)

    def chart(self, instance: General, schedule: Schedule) -> "Chart":
        from batchshop.plots.general import chart

        return chart(instance, schedule)


PROBLEM = GeneralProblem()
