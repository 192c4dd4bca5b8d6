"""Local search in rounds, each from the best plan, with the walk that suits the shop.

| a round takes | when the first of these holds |
|---|---|
| `FeasibilityWalk` | There is no plan yet. |
| `OneStageWalk` | Each job is one task. |
| `FlowPathsWalk` | It is a plain flow shop's makespan, in two of three later rounds. |
| `FlowOrderWalk` | It is a plain flow shop. |
| `RollingWalk` | It is a long week, and a trial round of that walk beat the others by far. |
| `ReheatingWalk` | The shop is small, and its rounds have grown long. |
| `TabuWalk` | It is a job shop's makespan, in three rounds of four. |
| `LnsWalk` | Always. |

A lane counts its rounds from its own number on, so that lanes differ in their walks and heats.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from batchshop.heuristics import annealing
from batchshop.heuristics.general import dispatch, flow, flow_paths, one_stage
from batchshop.heuristics.general.lns import rolling
from batchshop.heuristics.general.lns import walks as lns
from batchshop.heuristics.general.lns.feasibility import FeasibilityWalk
from batchshop.heuristics.general.tabu import walk as tabu
from batchshop.heuristics.general.walking import BaseWalk
from batchshop.heuristics.randomness import Stream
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
_REHEATS = 1.2, 2.4, 0.7, 12.0  # likewise, in the ample rounds of a small shop
_ROLLING_TRIAL, _TRIAL_MARGIN = 1, 0.88  # the round that it repeats; the share of that to beat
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
    stream, seeker = annealing.stream_of(search, lane), None
    for number in itertools.count():
        if search.stopped or search.best is not None:
            break
        if seeker is None:
            seeker = FeasibilityWalk(shop, search, min(dispatch.drafts(shop), key=dispatch.faults))
        work = annealing.length(_work(shop, 0), min(number, _MOST_SEEKING_GROWTHS))
        yield annealing.cool(seeker, search, stream, work)

    numbers = itertools.takewhile(lambda _: not search.stopped, itertools.count())
    for number in numbers:
        walk, moves = _improving_round(shop, search, number, lane)
        yield annealing.cool(walk, search, stream, moves)
        if number == _ROLLING_TRIAL and isinstance(walk, lns.LnsWalk) and rolling.suits(shop):
            yield from _rolling_rounds(shop, search, stream, itertools.chain([number], numbers))


def _rolling_rounds(
    shop: Shop, search: Search[Plan], stream: Stream, numbers: Iterable[int]
) -> Iterator[Lane]:
    """Yields rounds while each gains. The first must gain much, as short rounds suit it."""
    for number in numbers:
        to_beat = search.value * (_TRIAL_MARGIN if number == _ROLLING_TRIAL else 1.0)
        walk, work = rolling.RollingWalk(shop, search), _work(shop, number)
        if _is_last(search, work):
            work = _ENDLESS * search.remaining * _WORK_A_SECOND + 1
        yield walk.round(stream, work)
        if search.stopped or walk.best_value >= to_beat:
            return


def _work(shop: Shop, number: int) -> float:
    """Returns the work of a round on a timetable."""
    first = min(_FIRST_WORK * shop.task_count, _MOST_FIRST_WORK)
    return first * _GROWTH ** min(number, _MOST_GROWTHS)


def _is_last(search: Search[Plan], work: float) -> bool:
    """Returns whether a round is to cool by the clock, as one long round does better than two."""
    return search.workers > 1 and work * _LAST_ROUND > search.remaining * _WORK_A_SECOND


def _improving_round(shop: Shop, search: Search[Plan], number: int, lane: int) -> _Round:
    """Returns a lane's round of that number, counted from the first that has a plan to improve."""
    turn = number + lane
    if special := _special_walk(shop, search, turn):
        moves = annealing.length(special.moves, number)
        if isinstance(special, one_stage.OneStageWalk):
            moves = min(moves, special.ample_moves * _SLOW_GROWTH**number)
        return _Round(special, moves)

    work, ample = _work(shop, number), lns.AMPLE_WORK * shop.task_count
    if work > ample and _suits_reheating(shop):
        ample_rounds = number - math.log(ample / _work(shop, 0), _GROWTH)
        work = ample * _SLOW_GROWTH ** min(ample_rounds, _MOST_SLOW_GROWTHS)
        return _Round(lns.ReheatingWalk(shop, search, work, _REHEATS[turn % len(_REHEATS)]), work)

    if _is_last(search, work):
        work_left = search.remaining * _WORK_A_SECOND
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
