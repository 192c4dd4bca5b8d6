"""The lanes that several problems use."""

from collections.abc import Iterable
from itertools import count, islice
from typing import Any

from batchshop.heuristics.annealing import NewWalk, rounds
from batchshop.instances.base import BaseShop
from batchshop.pipeline.exact import Exact
from batchshop.pipeline.problems import problem_of
from batchshop.solvers.search import Search
from batchshop.solvers.threads import Lane, run_lanes, surviving_faults


def race(
    shop: BaseShop[Any], search: Search[Any], new_walk: NewWalk, proofs: Lane, head_start: int
) -> None:
    """Anneals for a few rounds, then on beside the proofs. Once those end, all workers anneal."""
    annealer = search.view("local-search")
    lanes = [rounds(shop, annealer, new_walk, lane) for lane in range(max(search.workers, 2))]
    for _ in islice(lanes[0], head_start):
        pass
    if not search.stopped:
        search.note_warm_start()
        lanes[-1] = _in_turn(proofs, lanes[-1] if search.workers > 1 else iter(()))
        run_lanes(search, lanes)


def _in_turn(*lanes: Iterable[None]) -> Lane:
    for lane in lanes:
        yield from lane


def model_lane(
    shop: BaseShop[Any], search: Search[Any], name: str, effort: float, most_terms: int
) -> Lane:
    """Solves a model again and again, from the best plan and with more effort each time."""
    problem = problem_of(shop.instance)
    exact = Exact(problem, shop, problem.method(name))
    for attempt in count():
        scope = exact.reduced_scope(search.plan, search.bound)
        if not exact.fits(scope, most_terms):
            return
        view = search.view(name, workers=max(search.workers - 1, 1), seed=search.seed + attempt)
        with surviving_faults(view):
            if exact.solve(view, scope, search.note_warm_start(), effort=effort * 3**attempt):
                return
        if name in search.record.discredited:
            return
        yield
