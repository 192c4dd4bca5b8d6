"""Solving a model with additions: a variant's rows, or whatever a user has added to it by hand.

Nothing here knows what was added. So heuristics give only a hint, a schedule keeps the model's own
times, and a bound counts only as far as the horizon and the assumptions are shown not to bind.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from batchshop.models.pins import Pins
from batchshop.problems.added.doubts import doubts_of, relaxation
from batchshop.problems.added.origin import Origin
from batchshop.problems.added.protocol import Added
from batchshop.problems.added.starts import as_solution, completed
from batchshop.problems.added.ties import Ties
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.backends.protocol import Assignment, Outcome, Rejected, Request, Value
from batchshop.solvers.backends.reach import Cover
from batchshop.solvers.search import Found, Search

_WIDER = 30  # times the horizon, where nothing says how late is enough
_WIDEST = 10_000  # times the first horizon; a larger big-M drowns the data in its tolerance
_NOISE = 1 + 1e-9
_HINT_SHARE, _HINT_ROUNDS = 0.25, 3  # of the time limit; and of local search
_SCHEDULES_SHARE = 0.8  # of the time, where another model has to give the bound
_TOLERANCE = "the solver's optimum holds only within its tolerances, which leaves a gap"


class Exploration:
    """One solve of a model with additions. It offers the search whole schedules, each checked.

    With `own_proof`, it goes on until the model's own bound closes the gap.
    """

    def __init__(
        self, added: Added, origin: Origin, search: Search[object], own_proof: bool = False
    ) -> None:
        self._added, self._origin, self._exact = added, origin, origin.exact
        self._search, self._own_proof = search, own_proof
        self._rejected, self.finished = "", False
        self._horizon = added.horizon  # the latest so far, in the model's units
        self._claimed = search.least  # the last solve's bound, within its horizon
        self._hint: Assignment | None = None

    def take_start(self, start: Schedule, source: str = "start") -> None:
        """Offers the start with its own times if the model allows those, or else the earliest."""
        added, exact, search = self._added, self._exact, self._search
        end = start.makespan * added.per_unit
        if end > self._horizon and not self._origin.scope.reduced and added.takes(2 * end):
            self._horizon = 2 * end
        attempt = added.attempt(self._horizon)
        solution = as_solution(exact, added.built, attempt, start, search)
        if solution is None and not self._origin.has_variants:
            plans = self._plan_search()
            for plan in exact.problem.plans_near(exact.shop, start):
                with suppress(InfeasiblePlan):
                    plans.offer(plan)
            self._take_plan(plans, source)
            if self._hint is not None:
                solution = completed(attempt, Pins(self._hint), search)
        with suppress(Rejected):
            if solution is not None:
                search.view(source).offer(self._checked(solution.schedule))
                search.note_warm_start()
                search.note_start(True)
                self._hint = solution.assignment

    def narrow_the_horizon(self) -> None:
        """Lowers the horizon, and so each big-M, as far as the best schedule allows."""
        added, search = self._added, self._search
        if search.record.found:
            end = cast(Schedule, search.plan).makespan * added.per_unit
            needed = added.reach.needed(search.value / self._exact.to_ticks(added.built)(1.0))
            self._horizon = min(self._horizon, max(needed, end) or self._horizon)

    def take_heuristic(self, warm_start: bool | str) -> None:
        """Makes a heuristic's plan the solver's hint, although it may break the additions."""
        name = warm_start if isinstance(warm_start, str) else "local-search"
        params = {} if isinstance(warm_start, str) else {"rounds": _HINT_ROUNDS}
        plans = self._plan_search()
        self._exact.problem.warm_start(name).run(self._exact.shop, plans, **params)
        if not self._origin.has_variants:
            self._take_plan(plans, name)
        elif plans.record.found:
            self.take_start(cast(Schedule, plans.plan), name)

    def settle(self) -> list[str]:
        """Finds schedules and bounds, and returns the reasons for any gap that is left."""
        doubt, search = self._settle(), self._search
        if search.closed:
            return []
        reasons = [reason for reason in (doubt, self._rejected) if reason]
        unexplained = self.finished and not (reasons or search.record.warnings)
        return [_TOLERANCE] if unexplained else reasons

    def break_ties(self, search: Search[object]) -> None:
        """Prefers a schedule that is as good, and better by the instance's further goals."""
        if search.record.found and self._exact.problem.further_goals(self._exact.shop.instance):
            best = cast(Schedule, search.plan)
            Ties(self._added, self._origin, search, best).pursue(self._horizon)

    def _plan_search(self) -> Search[object]:
        """Returns a search among the problem's plans, which know nothing of rows added by hand."""
        exact, search = self._exact, self._search
        objective = partial(exact.problem.timing.objective, exact.shop)
        return search.child(objective, seconds=search.remaining * _HINT_SHARE, least=search.least)

    def _take_plan(self, plans: Search[object], source: str) -> None:
        """Makes the best of those plans the solver's hint."""
        if plans.record.found:
            self._search.record.warm_start = Found(0.0, source, plans.value, plans.plan)
            if plans.value > self._origin.scope.upper:  # a reduced model has no room for it
                self._search.note_start(False)
            else:
                self._hint = self._exact.start(self._added.built, plans.plan)

    def _settle(self) -> str:
        """Finds schedules, and the bounds that hold for the shop. Returns what is left in doubt."""
        added, search = self._added, self._search
        if not (doubts := doubts_of(added, self._origin)):
            return self._explore(added, search, proving=True)
        assumption, reason = doubts[0]
        if assumption.variables is None:  # nor is it sure to keep the rules for a horizon
            self._solve(added, search, self._nothing)
            advice = "" if self._origin.scope.reduced else "; add to milp or cp-sat for a proof"
            return f"{reason}, so its bounds are not used{advice}"
        if (relaxed := relaxation(added, self._origin, doubts)) is None:
            self._explore(added, search, proving=False)
            return f"{reason}, so its bounds are not used"
        first = search.view(search.source, seconds=search.remaining * _SCHEDULES_SHARE)
        self._explore(added, first, proving=False)
        if not search.stopped:
            rejected = self._rejected  # that a relaxation allows invalid schedules is no news
            self._explore(relaxed, search, proving=True)
            self._rejected = rejected
        return f"{reason}, so the bound is that of a looser model"

    def _explore(self, added: Added, search: Search[object], proving: bool) -> str:
        """Solves, with a later horizon for as long as that helps. Returns what is left in doubt."""
        if added.unchanged or not added.limited:
            self._solve(added, search, float if proving else self._nothing)
            return ""
        per_tick = 1 / self._exact.to_ticks(added.built)(1.0)
        while True:
            horizon = self._horizon
            cover = Cover(added.reach, horizon, search.least) if proving else None
            if cover and search.record.found:  # what covers this value covers any better one
                cover.trusted(search.value * per_tick)
            outcome = self._solve(added, search, cover.trusted if cover else self._nothing)
            if self._is_done:
                return ""
            needed = added.reach.needed(value := search.value * per_tick)
            if needed <= horizon * _NOISE or (cover and cover.trusted(value) >= value):
                return ""
            later = needed if needed <= _WIDER**2 * horizon else _WIDER * horizon
            later = min(later, _WIDEST * added.horizon)
            more = outcome.finished and search.remaining and later > horizon
            if not (more and added.takes(later)):
                if cover and self._claimed > search.least:
                    search.prove(cover.most_trusted(self._claimed) / per_tick)
                time = horizon / added.per_unit
                advice = "limit your variables, or build with a later horizon"
                if self._origin.has_variants:
                    advice = "limit the variant's variables, or give the jobs deadlines"
                if search.bound == -math.inf:
                    advice = f"the cost may have no least value, so {advice}"
                return (
                    f"nothing that ends after time {time:.6g} was tried, and that horizon is not "
                    f"shown to be harmless; {advice}"
                )
            self._horizon = later

    def _solve(
        self, added: Added, search: Search[object], trusted: Callable[[float], float]
    ) -> Outcome:
        """Runs the solver once. `trusted` is how much of a bound holds for what is left out."""
        attempt, to_ticks = added.attempt(self._horizon), self._exact.to_ticks(added.built)

        self._claimed = search.least

        def offer(value: Value) -> None:
            try:
                search.offer(self._checked(attempt.schedule(value)))
            except Rejected as cause:
                self._rejected = str(cause)

        def prove(bound: float) -> None:
            self._claimed = max(self._claimed, bound)
            search.prove(to_ticks(trusted(bound)))

        request = Request(
            on_solution=offer,
            on_bound=prove,
            enough=lambda: self._is_done,
            on_start=search.note_start,
            start=self._hint,
        )
        outcome = attempt.submit(search, request)
        self.finished = outcome.finished
        if self._hint is not None and self._exact.solver == "highs":
            search.note_start(False)
        if outcome.infeasible:
            prove(math.inf)
        return outcome

    def _checked(self, schedule: Schedule) -> Schedule:
        checker, instance = self._exact.problem.checker, self._exact.shop.instance
        for violation in checker.violations(instance, schedule):
            raise Rejected(f"the model allows an invalid schedule: {violation}")
        return schedule

    @property
    def _is_done(self) -> bool:
        return self._search.closed and (not self._own_proof or self._search.closed_alone)

    def _nothing(self, bound: float) -> float:
        """Returns the part of a bound that holds where none of it is trusted."""
        return self._search.least
