"""Breaking ties: among the plans that are no worse in the objective, the best by further goals."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from batchshop.bounds.general import least_terms
from batchshop.instances.general import General, Shop, support
from batchshop.instances.general.arrays import NO_TERMS, Terms
from batchshop.instances.general.values import PENALTIES
from batchshop.instances.grid import Floats
from batchshop.problems.base import Problem
from batchshop.problems.general.sizes import SMALL, TINY
from batchshop.problems.lanes import SolverTurn, growing, model_lane
from batchshop.schedules.timing.general import Plan, terms, timeline
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Lane, OutOfTime, run_lanes, step

_MOST_TASKS = 10_000  # with more, a little work is less than a few moves for each
_EARLY_ENDS = NO_TERMS._replace(makespan=1.0, weighted_completion=1.0)
_BRIEF_SHARE, _BRIEF_SECONDS = 0.03, 0.5  # of the time limit, and at most, for the default goals
_LONGEST_BRIEF = 2.0  # seconds that they may take where a proof has left time over
_ASKED_SHARE = 0.2  # of the time limit, for a `then` of the user's while the objective is unproven
_BRIEF_EFFORT, _FIRST_EFFORT = 0.03, 0.3  # in CP-SAT's deterministic seconds
_MOST_NONZEROS = 100_000
_ROOM = 4  # times a later goal's value, by which it may rise for a tick of an earlier one
_LARGEST_EXACT = 2.0**42  # a weighted sum that floats and CP-SAT still add up without error
_NOISE = 1e-12
_PATIENCE = 6  # rounds, where there is neither a time limit nor a proof

_General = Problem[General, Shop, Plan]


def time_for_ties(shop: Shop, seconds: float, by_default: bool) -> float:
    """Returns how many of those seconds to keep back for `break_ties`."""
    if shop.instance.then and math.isfinite(seconds):
        return seconds * _ASKED_SHARE
    return min(seconds * _BRIEF_SHARE, _BRIEF_SECONDS) if by_default else 0.0


def break_ties(problem: _General, shop: Shop, search: Search[Plan], by_default: bool) -> None:
    """Improves the plan by each further goal in turn, and never at an earlier one's expense.

    The user's goals share the time that is left. The default ones get a little work each.
    """
    asked = [_only(term) for term in dict.fromkeys(shop.instance.then or ())]
    if not (shop.task_count and (asked or by_default) and support.LOCAL_SEARCH.admits(shop)):
        return
    goals = [shop.price]
    for done, goal in enumerate(asked):
        goals.append(goal)
        seconds = max(search.remaining * (1 - _BRIEF_SHARE), search.remaining - _BRIEF_SECONDS)
        if seconds:
            _Tie(problem, shop, search, goals, seconds / (len(asked) - done)).pursue()

    if shop.task_count <= _MOST_TASKS:
        _break_briefly(
            problem, shop, search.view(search.source, seconds=_LONGEST_BRIEF, workers=1), goals
        )


def _break_briefly(problem: _General, shop: Shop, search: Search[Plan], goals: list[Terms]) -> None:
    brief = _default_goals(shop)
    if shop.task_count <= TINY and (tie := _Tie(problem, shop, search, goals + brief)).is_exact:
        tie.solve_briefly()
        return
    for done, goal in enumerate(brief):
        goals.append(goal)
        if search.remaining:
            _Tie(
                problem, shop, search, goals, search.remaining / (len(brief) - done)
            ).anneal_briefly()


def _default_goals(shop: Shop) -> list[Terms]:
    """Returns few moves and little oven time, unless the user has named goals, then early ends."""
    goals = [_only(PENALTIES)] if shop.may_decline.any() else []  # a job is sooner made than not
    if shop.instance.then is None:
        if len(shop.previous.start):
            goals.append(_only("moved"))
        if shop.stages.is_oven[shop.tasks.stage].any():
            goals.append(_only("oven_time"))
    return [*goals, _EARLY_ENDS]


def _only(term: str) -> Terms:
    return NO_TERMS._replace(**{term: 1.0})


class _Tie:
    """A search on a weighted sum of goals, in which each outweighs those after it.

    Whatever the weights, it takes no plan that is behind its first one in the goals' order.
    """

    def __init__(
        self,
        problem: _General,
        shop: Shop,
        outer: Search[Plan],
        goals: Sequence[Terms],
        seconds: float = math.inf,
    ) -> None:
        self._problem, self._shop, self._outer = problem, shop, outer
        self._goals, self._last = np.array(goals), goals[-1]
        self._first = self._values(outer.plan)
        weights = np.ones(len(goals))
        for later in range(len(goals) - 1, 0, -1):
            weights[later - 1] = weights[later] * (_ROOM * self._first[later] + 1)
        is_small = shop.task_count <= SMALL and support.CP_SAT.admits(shop)
        self.is_exact = is_small and shop.whole and weights @ self._first < _LARGEST_EXACT
        if not self.is_exact:
            from batchshop.heuristics.general.tie_breaking import outweighing

            weights = outweighing(shop, goals)
        self._weights = weights
        self._ranked = replace(shop, price=Terms(*(weights @ self._goals).tolist()))
        self._search = outer.child(self._rank, lambda: 0.5, seconds=seconds, workers=outer.workers)
        times = timeline(shop, outer.plan)  # its own starts, since a goal may gain from a delay
        self._search.offer(replace(outer.plan, start=times.start, end=times.end))

    def _values(self, plan: Plan) -> Floats:
        return self._goals @ terms(self._shop, timeline(self._shop, plan))

    def _rank(self, plan: Plan) -> float:
        """Returns the plan's weighted sum, or infinity if it is behind the first plan."""
        values = self._values(plan)
        differ = np.flatnonzero(abs(values - self._first) > _NOISE * self._first)
        if len(differ) and values[differ[0]] > self._first[differ[0]]:
            return math.inf
        return float(self._weights @ values)

    def solve_briefly(self) -> None:
        """Gives CP-SAT one short try."""
        step(self._model_lane([SolverTurn(_BRIEF_EFFORT, {"lp": False})]))
        self._outer.prefer(self._search.plan)

    def anneal_briefly(self) -> None:
        """Anneals for one short round."""
        try:
            step(self._annealing_lane(0))
        except OutOfTime:  # a first run does not wait for the kernels
            if self.is_exact:
                self.solve_briefly()
        self._outer.prefer(self._search.plan)

    def pursue(self) -> None:
        """Searches until time is up, or the last goal is proven to be met as well as it can be."""
        search = self._search
        lanes = [self._annealing_lane(lane) for lane in range(search.workers)]
        if self.is_exact:
            model = self._model_lane(growing(_FIRST_EFFORT, lp=False))
            step(model)
            lanes = [*lanes[: max(search.workers - 1, 1)], model]
        run_lanes(search, lanes)
        self._outer.prefer(search.plan)

    def _model_lane(self, attempts: Iterable[SolverTurn]) -> Lane:
        return model_lane(
            self._problem, self._ranked, self._search, "cp-sat", attempts, _MOST_NONZEROS
        )

    def _annealing_lane(self, lane: int) -> Lane:
        from batchshop.heuristics.general.tie_breaking import tidying_rounds

        search = self._search
        least = np.dot(self._last, least_terms(replace(self._shop, price=self._last)))
        rounds = tidying_rounds(self._ranked, self._last, search, lane)
        for number in count():
            if self._values(search.plan)[-1] <= least * (1 + _NOISE):
                search.prove(search.value)
            if search.stopped or (number == _PATIENCE and math.isinf(search.remaining)):
                return
            next(rounds)
            yield
