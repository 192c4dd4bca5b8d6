"""Local search in rounds, each from the best plan, with the walk that suits the shop.

| a round takes | when the first of these holds |
|---|---|
| `FeasibilityWalk` | There is no plan yet. |
| `OneStageWalk` | Each job is one task. |
| `FlowPathsWalk` | It is a plain flow shop's makespan, in two of three later rounds. |
| `FlowOrderWalk` | It is a plain flow shop. |
| `ReheatingWalk` | The shop is small, and its rounds have grown long. |
| `TabuWalk` | It is a job shop's makespan, in three rounds of four. |
| `LnsWalk` | Always. |

A lane counts its rounds from its own number on, so that lanes differ in their walks and heats.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from batchshop.heuristics import annealing
from batchshop.heuristics.general import dispatch, flow, flow_paths, one_stage
from batchshop.heuristics.general.lns import walks as lns
from batchshop.heuristics.general.tabu import walk as tabu
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.instances.fields import Count
from batchshop.instances.general import Shop, support
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_FEWEST_JOBS = 13  # with fewer, the general search is quick enough, and nothing else is compiled
_FEWEST_TABU_TASKS = 50  # likewise
_MOST_REHEATED_TASKS = 250
_FIRST_WORK, _MOST_FIRST_WORK = 10_000, 30_000_000  # for each task, and in all
_GROWTH, _SLOW_GROWTH = 2.5, 1.1  # of a round's work, until it is ample and from then on
_MOST_GROWTHS, _MOST_SLOW_GROWTHS = 30, 300  # so that the work stays finite
_MOST_SEEKING_GROWTHS = 12  # likewise, while there is no plan
_LAST_ROUND = 15  # a round takes all the time that is left, once that is less than so many of it
_WORK_A_SECOND = 7e7
_ENDLESS = 100  # times the work that there is time for, so that only the clock ends the last round
_HEATS = 1.0, 2.0, 0.5  # round by round
_LNS_EVERY = 4  # rounds, where the tabu search has the others
_ORDER_EVERY = 3  # rounds, and in the first so many, where the walk on paths has the others


class _Round(NamedTuple):
    walk: BaseWalk
    moves: float


def run(
    shop: Shop, search: Search[Plan], *, patience: Count | None = 8, rounds: Count | None = None
) -> None:
    """Dispatches, and then searches for `rounds`, or until `patience` in a row bring nothing."""
    dispatch.run(shop, search)
    annealing.run(search, partial(whole_rounds, shop, search), patience, rounds)


def whole_rounds(shop: Shop, search: Search[Plan], lane: int) -> Lane:
    """Searches until the search stops, and yields after each round."""
    for steps in _rounds_of(shop, search, lane):
        for _ in steps:
            pass
        if not search.stopped:
            yield


def short_steps(shop: Shop, search: Search[Plan], lane: int) -> Lane:
    """Searches, and yields every few milliseconds, for a lane that shares its worker."""
    return itertools.chain.from_iterable(_rounds_of(shop, search, lane))


def _rounds_of(shop: Shop, search: Search[Plan], lane: int) -> Iterator[Lane]:
    """Yields one lane's rounds, each as its steps. Until there is a plan, they share one walk."""
    stream, seeker, improving = annealing.stream_of(search, lane), None, itertools.count()
    first_work = float(min(_FIRST_WORK * shop.task_count, _MOST_FIRST_WORK))
    for number in itertools.count():
        if search.stopped:
            return
        if search.best is None:
            if seeker is None:
                draft = min(dispatch.drafts(shop), key=dispatch.faults)
                seeker = lns.FeasibilityWalk(shop, search, draft)
            work = annealing.length(first_work, min(number, _MOST_SEEKING_GROWTHS))
            yield annealing.cool(seeker, search, stream, work)
        else:
            walk, moves = _improving_round(shop, search, next(improving), lane, first_work)
            yield annealing.cool(walk, search, stream, moves)


def _improving_round(
    shop: Shop, search: Search[Plan], number: int, lane: int, first_work: float
) -> _Round:
    """Returns a lane's round of that number, counted from the first that has a plan to improve."""
    turn = number + lane
    if special := _special_walk(shop, search, turn):
        moves = annealing.length(special.moves, number)
        if isinstance(special, one_stage.OneStageWalk):
            moves = min(moves, special.ample_moves * _SLOW_GROWTH**number)
        return _Round(special, moves)

    work = first_work * _GROWTH ** min(number, _MOST_GROWTHS)
    ample = lns.AMPLE_WORK * shop.task_count
    if work > ample and _suits_reheating(shop):
        ample_rounds = number - math.log(ample / first_work, _GROWTH)
        work = ample * _SLOW_GROWTH ** min(ample_rounds, _MOST_SLOW_GROWTHS)
        return _Round(lns.ReheatingWalk(shop, search, work, turn), work)

    # One long round does better than two. With several workers, the last one cools by the clock.
    work_left = search.remaining * _WORK_A_SECOND
    if search.workers > 1 and work * _LAST_ROUND > work_left:
        moves = _ENDLESS * work_left + 1
        if _suits_tabu_search(shop):
            return _Round(tabu.TabuWalk(shop, search, turn), moves)
        return _Round(lns.LnsWalk(shop, search, work_left, _HEATS[lane % len(_HEATS)]), moves)

    if number % _LNS_EVERY != 0 and _suits_tabu_search(shop):
        return _Round(tabu.TabuWalk(shop, search, turn), work)
    return _Round(lns.LnsWalk(shop, search, work, _HEATS[turn % len(_HEATS)]), work)


def _suits_reheating(shop: Shop) -> bool:
    """Returns whether many rounds do better than a long one, in which a small shop soon settles."""
    small = shop.task_count <= _MOST_REHEATED_TASKS
    return small and not (shop.price.moved or _suits_tabu_search(shop))


def _suits_tabu_search(shop: Shop) -> bool:
    large = shop.task_count >= _FEWEST_TABU_TASKS
    return large and support.TABU_SEARCH.admits(shop) and tabu.suits(shop)


def _special_walk(shop: Shop, search: Search[Plan], turn: int) -> BaseWalk | None:
    """Returns the walk for a shop of one stage or a plain flow shop, if it is its turn."""
    if len(shop) < _FEWEST_JOBS:
        return None
    if shop.machines.min_load.any() and turn % 2 == 1:
        return None  # these walks break no rule on their way, and minimum loads can wall them in
    if support.ONE_STAGE_WALK.admits(shop) and one_stage.suits(shop):
        return one_stage.OneStageWalk(shop, search, turn)
    # Some rounds must reorder whole jobs, which the walk on paths does slowly.
    is_for_paths = turn >= _ORDER_EVERY and turn % _ORDER_EVERY != 0
    if is_for_paths and support.FLOW_PATHS_WALK.admits(shop) and flow_paths.suits(shop, search):
        return flow_paths.FlowPathsWalk(shop, search, turn)
    if support.FLOW_SHOP_WALK.admits(shop) and flow.suits(shop):
        return flow.FlowOrderWalk(shop, search, turn)
    return None
