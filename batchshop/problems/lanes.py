"""The lanes of `auto` that several problems use: heuristics and proofs that share one search.

A lane's steps are measured in work, so that one worker, which takes lanes in turn, is repeatable.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import TYPE_CHECKING, NamedTuple

from batchshop.problems.base import InstanceT, Problem
from batchshop.problems.exact import Exact
from batchshop.problems.methods import ShopT
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.threads import Lane, run_lanes, step, surviving_faults

if TYPE_CHECKING:
    from batchshop.heuristics.annealing import NewWalk

_MOST_NONZEROS = 300_000
"""The largest model that `auto` builds. A larger one takes longer to build than it gains."""

_EFFORT_GROWTH = 3  # so that all earlier attempts together cost half of the latest


class SolverTurn(NamedTuple):
    """One solve of a model. `effort` is in CP-SAT's deterministic seconds, or HiGHS's nodes."""

    effort: float
    params: Mapping[str, object] = {}


def anneal_and_prove(
    shop: ShopT,
    search: Search[PlanT],
    new_walk: "NewWalk[ShopT, PlanT]",
    proofs: Lane,
    *,
    first_rounds: int,
    prove_first: bool = False,
) -> None:
    """Runs the proofs on the last worker, and anneals on the others, and on all once those end.

    Before that comes one step of the proofs if `prove_first`, which mostly settles a tiny shop,
    and `first_rounds` of annealing, which give the proofs a plan to prune by.
    """
    from batchshop.heuristics.annealing import annealing_rounds

    if prove_first and not search.stopped:
        search.note_warm_start()
        with surviving_faults(search):
            step(proofs)
    annealer = search.view("local-search")
    lanes = [
        annealing_rounds(shop, annealer, new_walk, lane) for lane in range(max(search.workers, 2))
    ]
    for _ in range(first_rounds):
        step(lanes[0])
    if not search.stopped:
        search.note_warm_start()
        lanes[-1] = chain(proofs, lanes[-1]) if search.workers > 1 else proofs
        run_lanes(search, lanes)


def growing(effort: float, **params: object) -> Iterable[SolverTurn]:
    """Returns endless attempts, from that effort up."""
    return (SolverTurn(effort * _EFFORT_GROWTH**number, params) for number in count())


def model_lane(
    problem: Problem[InstanceT, ShopT, PlanT],
    shop: ShopT,
    search: Search[PlanT],
    name: str,
    attempts: Iterable[tuple[float, Mapping[str, object]]],
    most_nonzeros: int = _MOST_NONZEROS,
) -> Lane:
    """Solves the named model once for each attempt, from the best plan, and yields after each.

    It ends early when the solver finishes or fails, or if the model is too large.
    """
    for number, (effort, params) in enumerate(attempts):
        exact = Exact(problem, shop, problem.model(name), params=params)
        scope = problem.reduced_scope(shop, search.best, search.bound)
        if not exact.fits(scope, most_nonzeros):
            return
        view = search.view(name, workers=max(search.workers - 1, 1), seed=search.seed + number)
        with surviving_faults(view):
            if exact.solve(view, scope, search.note_warm_start(), effort=effort):
                return
        if name in search.record.discredited:
            return
        yield


def run_cp_sat(
    problem: Problem[InstanceT, ShopT, PlanT],
    shop: ShopT,
    search: Search[PlanT],
    attempts: Iterable[tuple[float, Mapping[str, object]]] = (SolverTurn(math.inf),),
) -> None:
    """Runs CP-SAT until the search stops, on another seed than any lane of `auto` beside it."""
    view = search.view("cp-sat", seed=search.seed + 1)
    lane = model_lane(problem, shop, view, "cp-sat", attempts)
    while not search.stopped and step(lane):
        pass
