"""Local search in rounds, each from the best plan, with the walk that suits the shop."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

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
_LAST_ROUND = 15  # a round takes all the time that is left, once that is less than so many of it
_WORK_A_SECOND = 7e7
_HEATS = 1.0, 2.0, 0.5  # round by round
_LNS_EVERY = 4  # rounds, where the tabu search has the others


def run(
    shop: Shop, search: Search[Plan], *, patience: Count | None = 8, rounds: Count | None = None
) -> None:
    dispatch.run(shop, search)
    annealing.run(search, partial(whole_rounds, shop, search), patience, rounds)


def whole_rounds(shop: Shop, search: Search[Plan], lane: int) -> Lane:
    for steps in _rounds_of(shop, search, lane):
        for _ in steps:
            pass
        if not search.stopped:
            yield


def short_steps(shop: Shop, search: Search[Plan], lane: int) -> Lane:
    """For a lane that shares its worker."""
    return itertools.chain.from_iterable(_rounds_of(shop, search, lane))


def _rounds_of(shop: Shop, search: Search[Plan], lane: int) -> Iterator[Lane]:
    """One lane's rounds, each as its steps. Until there is a plan, they carry on one walk."""
    stream, seeker, improving = annealing.stream_of(search, lane), None, itertools.count()
    work = float(min(_FIRST_WORK * shop.task_count, _MOST_FIRST_WORK))
    for number in itertools.count():
        if search.stopped:
            return
        if search.best is None:
            seeker = seeker or lns.FeasibilityWalk(
                shop, search, min(dispatch.drafts(shop), key=dispatch.faults)
            )
            yield annealing.cool(seeker, search, stream, annealing.length(work, min(number, 12)))
        else:
            walk, moves = _improving_round(shop, search, next(improving), lane, work)
            yield annealing.cool(walk, search, stream, moves)


def _improving_round(
    shop: Shop, search: Search[Plan], number: int, lane: int, first_work: float
) -> tuple[BaseWalk, float]:
    """Its walk, and its moves."""
    if special := _special_walk(shop, search, number + lane):
        return special, annealing.length(special.moves, number)
    work, left = first_work * _GROWTH ** min(number, 30), search.remaining * _WORK_A_SECOND
    ample = lns.AMPLE_WORK * shop.task_count
    if work > ample and _suits_reheating(shop):
        past = number - math.log(ample / first_work, _GROWTH)
        work = ample * _SLOW_GROWTH ** min(past, 300)
        return lns.ReheatingWalk(shop, search, work, number + lane), work
    # One long round does better than two. With several workers, the last one cools by the clock.
    is_last = search.workers > 1 and work * _LAST_ROUND > left
    moves = 100 * left + 1 if is_last else work
    if (is_last or number % _LNS_EVERY) and _suits_tabu_search(shop):
        return tabu.TabuWalk(shop, search, number + lane), moves
    heat = _HEATS[(lane if is_last else number + lane) % len(_HEATS)]
    return lns.LnsWalk(shop, search, left if is_last else work, heat), moves


def _suits_reheating(shop: Shop) -> bool:
    """A small shop settles in one valley long before a long round ends, so many do better."""
    small = shop.task_count <= _MOST_REHEATED_TASKS
    return small and not (shop.price.moved or _suits_tabu_search(shop))


def _suits_tabu_search(shop: Shop) -> bool:
    large = shop.task_count >= _FEWEST_TABU_TASKS
    return large and support.TABU_SEARCH.admits(shop) and tabu.suits(shop)


def _special_walk(shop: Shop, search: Search[Plan], number: int) -> BaseWalk | None:
    """They keep to plans, and minimum loads can wall those in."""
    if len(shop) < _FEWEST_JOBS or (shop.machines.min_load.any() and number % 2):
        return None
    if support.ONE_STAGE_WALK.admits(shop) and one_stage.suits(shop):
        return one_stage.OneStageWalk(shop, search, number)
    # The first rounds and every third reorder whole jobs, which the walk on paths does slowly.
    on_paths = number > 2 and number % 3 and support.FLOW_PATHS_WALK.admits(shop)
    if on_paths and flow_paths.suits(shop, search):
        return flow_paths.FlowPathsWalk(shop, search, number)
    if support.FLOW_SHOP_WALK.admits(shop) and flow.suits(shop):
        return flow.FlowOrderWalk(shop, search, number)
    return None
