"""How CP-SAT searches a general shop.

Without its LP it learns many times as fast, which settles orders. The LP is better at adding up
loads and costs, which is most of the work where jobs have one step and their times are not summed.
"""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING

from batchshop.instances.general import Shop
from batchshop.solvers.search import PlanT, Search

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import SatParameters

_MOST_PRESOLVED = 10**6  # ticks in a task; presolve has given false optima from 10**7 on
_SEARCHES = ("no_lp", "max_lp", "core", "quick_restart_max_lp")
_MOST_PROVABLE = 100  # tasks; beyond them, a few workers do better to look for schedules
_QUICK, _SHORT, _LONG = 0.5, 1.0, 20.0  # in CP-SAT's deterministic seconds
_GROWTH = 3


def tune(parameters: "SatParameters", shop: Shop, unit: int, lp: bool | None) -> None:
    """Sets CP-SAT's parameters. Left to itself, it uses its strong LP only with eight workers."""
    workers = parameters.num_workers
    if shop.tasks.time.max(initial=0) * unit > _MOST_PRESOLVED:
        parameters.cp_model_presolve = False
    provable = shop.task_count <= _MOST_PROVABLE
    if workers == 1:
        uses_lp = _needs_lp(shop) if lp is None else lp
        parameters.linearization_level = (2 if provable else 1) if uses_lp else 0
        if not (provable or uses_lp):  # a thorough presolve would use up the first efforts
            parameters.cp_model_probing_level = parameters.symmetry_level = 0
            parameters.max_presolve_iterations = 1
    elif provable and workers <= len(_SEARCHES):
        parameters.subsolvers.extend(_SEARCHES[:workers])
        parameters.num_full_subsolvers = workers


def attempts(shop: Shop, search: Search[PlanT]) -> Iterator[tuple[float, Mapping[str, object]]]:
    """Yields the effort and the parameters of each solve in `auto`.

    After a try of each kind, the LP takes over where it has closed most of the gap. A restart
    loses what was learnt, so the next solve is long, unless the annealer awaits the only worker.
    """
    effort, params = _SHORT, dict[str, object]()
    if shop.task_count <= _MOST_PROVABLE:
        yield _QUICK, {"lp": False}
        if not _needs_lp(shop):
            before = search.bound
            yield _SHORT, {"lp": True}
            if search.bound - before > search.value - search.bound:
                yield _SHORT * _GROWTH, {"lp": False}
                params = {"lp": True}
        effort = _LONG if search.workers > 1 else _SHORT
    yield from ((effort * _GROWTH**number, params) for number in count())


def _needs_lp(shop: Shop) -> bool:
    price = shop.price
    return not (shop.tasks.step.any() or price.weighted_completion or price.weighted_tardiness)
