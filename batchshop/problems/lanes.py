"""The lanes of `auto` that several problems use: heuristics and proofs that share one search.

A lane's steps are measured in work, so that one worker, which takes lanes in turn, is repeatable.
"""

from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import TYPE_CHECKING

from batchshop.problems.base import InstanceT, Problem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import ShopT
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.threads import Lane, run_lanes, surviving_faults

if TYPE_CHECKING:
    from batchshop.heuristics.annealing import NewWalk

_Attempts = Iterable[tuple[float, Mapping[str, object]]]


def race(
    shop: ShopT,
    search: Search[PlanT],
    new_walk: "NewWalk[ShopT, PlanT]",
    proofs: Lane,
    first_rounds: int,
    tiny: bool = False,
) -> None:
    """Anneals for a few rounds, then on beside the proofs. Once those end, all workers anneal.

    The first step of the proofs mostly settles a `tiny` shop, and annealing need not be compiled.
    """
    from batchshop.heuristics.annealing import annealing_rounds

    if tiny and not search.stopped:
        search.note_warm_start()
        with surviving_faults(search):
            next(proofs, None)
    annealer = search.view("local-search")
    lanes = [
        annealing_rounds(shop, annealer, new_walk, lane) for lane in range(max(search.workers, 2))
    ]
    for _ in islice(lanes[0], first_rounds):
        pass
    if not search.stopped:
        search.note_warm_start()
        lanes[-1] = _in_turn(proofs, lanes[-1] if search.workers > 1 else iter(()))
        run_lanes(search, lanes)


def _in_turn(*lanes: Iterable[None]) -> Lane:
    for lane in lanes:
        yield from lane


def model_lane(
    problem: Problem[InstanceT, ShopT, PlanT],
    shop: ShopT,
    search: Search[PlanT],
    name: str,
    effort: float,
    most_nonzeros: int,
) -> Lane:
    """Solves a model again and again, from the best plan and with more effort each time."""
    attempts: _Attempts = ((effort * 3**number, {}) for number in count())
    return attempts_lane(problem, shop, search, name, attempts, most_nonzeros)


def attempts_lane(
    problem: Problem[InstanceT, ShopT, PlanT],
    shop: ShopT,
    search: Search[PlanT],
    name: str,
    attempts: _Attempts,
    most_nonzeros: int,
) -> Lane:
    """Solves a model from the best plan, with each effort and parameters in turn."""
    for attempt, (effort, params) in enumerate(attempts):
        exact = Exact(problem, shop, problem.model(name), params=params)
        scope = problem.reduced_scope(shop, search.best, search.bound)
        if not exact.fits(scope, most_nonzeros):
            return
        view = search.view(name, workers=max(search.workers - 1, 1), seed=search.seed + attempt)
        with surviving_faults(view):
            if exact.solve(view, scope, search.note_warm_start(), effort=effort):
                return
        if name in search.record.discredited:
            return
        yield
