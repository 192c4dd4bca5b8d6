"""Annealing for a further goal, among the plans that are as good as the best."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from batchshop.heuristics import annealing
from batchshop.heuristics.general import dispatch
from batchshop.heuristics.general.lns.estimates import estimates_of
from batchshop.heuristics.general.lns.walks import LnsWalk
from batchshop.instances.general import Shop
from batchshop.instances.general.arrays import Terms
from batchshop.instances.grid import Floats
from batchshop.schedules.timing.general import Plan
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane

_WORK, _MOST_WORK = 1000, 20_000_000  # for each pair of tasks, and in all; in the first round
_GROWTH, _MOST_GROWTHS = 2.5, 30  # of a round's work, which is to stay finite
_MOVES = 50  # typical ones of a goal, that a tick of the goal before it outweighs
_FINEST = 1e-3  # of a typical move, where ticks are so small that the weights would lose digits


def outweighing(shop: Shop, goals: Sequence[Terms]) -> Floats:
    """Returns the goals' weights, with which no move gives up one for the sake of later ones."""
    move = np.array([estimates_of(shop, goal).dearest for goal in goals])
    ratio = _MOVES * move[1:] / (_FINEST * move[:-1]).clip(min=1)
    return np.append(1.0, ratio[::-1].cumprod())[::-1]


def tidying_rounds(shop: Shop, goal: Terms, search: Search[Plan], lane: int) -> Lane:
    """Anneals for a goal, and yields after each round. The first round is brief.

    The shop's prices must rank the goals so far, of which this is the last.
    """
    stream, first = annealing.stream_of(search, lane), min(_WORK * shop.task_count**2, _MOST_WORK)
    if goal.moved:
        dispatch.keep_previous(shop, search)
    for number in count():
        work = first * _GROWTH ** min(number, _MOST_GROWTHS)
        for _ in annealing.cool(LnsWalk(shop, search, work, by=goal), search, stream, work):
            pass
        yield
