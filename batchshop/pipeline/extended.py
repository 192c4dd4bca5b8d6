"""Solving a model that the user has added to.

Nothing here knows what was added. So heuristics give only a hint, a schedule keeps the model's own
times, and a bound counts only as far as the horizon and the assumptions are shown not to bind.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

from batchshop.instances.errors import InputError
from batchshop.models.pins import Pins
from batchshop.pipeline.added.doubts import doubts_of, relaxation
from batchshop.pipeline.added.origin import objective_text, origin_of
from batchshop.pipeline.added.protocol import Added, added_to
from batchshop.pipeline.added.starts import as_solution, completed
from batchshop.pipeline.added.ties import Ties
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.backends.protocol import Assignment, Model, Outcome, Rejected, Request, Value
from batchshop.solvers.backends.reach import Cover
from batchshop.solvers.search import Found, Search
from batchshop.solvers.search.threads import surviving_faults

_WIDER = 30  # times the horizon, where nothing says how late is enough
_WIDEST = 10_000  # times the first horizon; a larger big-M drowns the data in its tolerance
_NOISE = 1 + 1e-9
_HINT_SHARE, _HINT_ROUNDS = 0.25, 3  # of the time limit; and of local search
_SCHEDULES_SHARE = 0.8  # of the time, where another model has to give the bound
_TOLERANCE = "the solver's optimum holds only within its tolerances, which leaves a gap"


class Extended:
    """One solve of a model from `build`, with whatever was added to it."""

    def __init__(
        self, ledger: Ledger, model: Model, method: str, solver: str, params: Mapping[str, object]
    ) -> None:
        origin = origin_of(model)
        if origin is None:
            raise InputError("model: expected one made by build(instance, method)")
        built_for = origin.exact.shop.instance
        if built_for.to_dict() | {"name": ""} != ledger.instance.to_dict() | {"name": ""}:
            raise InputError("model: it was built for another instance")
        if objective_text(model) != origin.objective:
            raise InputError(
                "model: its objective was changed. Bounds and gaps are for the problem's own, so "
                "add constraints only, or run this model on a solver yourself."
            )
        if method not in ("auto", origin.exact.method.name):
            raise InputError(f"method: the model is {origin.exact.method.name}, not {method}")
        if params:
            raise InputError("params: a model takes its parameters when it is built")
        self.exact = replace(origin.exact, solver=solver)
        self._ledger, self._model, self._origin = ledger, model, replace(origin, exact=self.exact)
        self._rejected, self._finished = "", False
        self._horizon = 0.0  # the latest so far, in the model's units
        self._hint: Assignment | None = None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the model takes for granted."""
        return tuple(each.text for each in self._origin.assumptions)

    def run(self, warm_start: bool | str, start: Schedule | None) -> None:
        """Solves the model, and then breaks ties by the instance's further goals."""
        whole, problem, name = self._ledger.search, self.exact.problem, self.exact.method.name
        self._ledger.prove_analytic_bounds()
        for_ties = problem.time_for_ties(self.exact.shop, whole.remaining, False)
        search = whole.view(name, seconds=whole.remaining - for_ties)
        with surviving_faults(search):
            added = self._added()
            if search.infeasible:
                return
            self._horizon = added.horizon
            if start is not None:
                self._take_start(added, start, search)
            elif warm_start is not False:
                self._take_heuristic(added, warm_start)
            doubt = self._settle(added, search)
            if not search.closed:
                reasons = [reason for reason in (doubt, self._rejected) if reason]
                unexplained = self._finished and not (reasons or search.record.warnings)
                search.record.warnings += [_TOLERANCE] if unexplained else reasons
            if search.record.found and problem.further_goals(self._ledger.instance):
                with surviving_faults(ties := whole.view("ties")):
                    best = cast(Schedule, search.plan)
                    Ties(added, self._origin, ties, best).pursue(self._horizon)

    def _added(self) -> Added:
        added = added_to(self._model, self._origin, self.exact.solver)
        if change := added.loosened():
            raise InputError(
                f"model: {change}. Schedules and bounds are for the shop's own rules, so only add "
                "to the model or tighten it. To relax a rule, change the instance, or run this "
                "model on a solver yourself."
            )
        return added

    def _take_start(self, added: Added, start: Schedule, search: Search[object]) -> None:
        """Offers the start with its own times if the model allows those, or else the earliest."""
        end = start.makespan * added.per_unit
        if end > self._horizon and not self._origin.scope.reduced and added.takes(2 * end):
            self._horizon = 2 * end
        attempt, whole = added.attempt(self._horizon), self._ledger.search
        solution = as_solution(self.exact, added.built, attempt, start, search)
        if solution is None:
            plans = self._plan_search()
            for plan in self.exact.problem.plans_near(self.exact.shop, start):
                with suppress(InfeasiblePlan):
                    plans.offer(plan)
            self._take_plan(added, plans, "start")
            if self._hint is not None:
                solution = completed(attempt, Pins(self._hint), search)
        if solution is not None and not self._ledger.violations(solution.schedule):
            self._ledger.offer_checked(whole.view("start"), solution.schedule)
            whole.note_warm_start()
            whole.note_start(True)
            self._hint = solution.assignment

    def _take_heuristic(self, added: Added, warm_start: bool | str) -> None:
        name = warm_start if isinstance(warm_start, str) else "local-search"
        params = {} if isinstance(warm_start, str) else {"rounds": _HINT_ROUNDS}
        plans = self._plan_search()
        self.exact.problem.warm_start(name).run(self.exact.shop, plans, **params)
        self._take_plan(added, plans, name)

    def _plan_search(self) -> Search[object]:
        """Returns a search among plans of the unchanged shop, which may break the additions."""
        whole, objective = self._ledger.search, self.exact.problem.timing.objective
        return whole.child(
            partial(objective, self.exact.shop), seconds=whole.remaining * _HINT_SHARE
        )

    def _take_plan(self, added: Added, plans: Search[object], source: str) -> None:
        """Makes the best of those plans the solver's hint."""
        if plans.record.found:
            whole = self._ledger.search
            whole.record.warm_start = Found(0.0, source, plans.value, plans.plan)
            if plans.value > self._origin.scope.upper:  # a reduced model has no room for it
                whole.note_start(False)
            else:
                self._hint = self.exact.start(added.built, plans.plan)

    def _settle(self, added: Added, search: Search[object]) -> str:
        """Finds schedules, and the bounds that hold for the shop. Returns what is left in doubt."""
        if not (doubts := doubts_of(added, self._origin)):
            return self._explore(added, search, proving=True)
        assumption, reason = doubts[0]
        if assumption.variables is None:  # nor is it sure to keep the rules for a horizon
            self._solve(added, search, lambda bound: 0.0)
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
            self._solve(added, search, float if proving else lambda bound: 0.0)
            return ""
        per_tick = 1 / self.exact.to_ticks(added.built)(1.0)
        while True:
            horizon = self._horizon
            trusted = Cover(added.reach, horizon).trusted if proving else lambda bound: 0.0
            outcome = self._solve(added, search, trusted)
            if search.closed:
                return ""
            needed = added.reach.needed(search.value * per_tick)
            if needed <= horizon * _NOISE:
                return ""
            later = needed if needed <= _WIDER**2 * horizon else _WIDER * horizon
            later = min(later, _WIDEST * added.horizon)
            more = outcome.finished and search.remaining and later > horizon
            if not (more and added.takes(later)):
                time = horizon / added.per_unit
                return (
                    f"nothing that ends after time {time:.6g} was tried, and that horizon is not "
                    "shown to be harmless; limit your variables, or build with a later horizon"
                )
            self._horizon = later

    def _solve(
        self, added: Added, search: Search[object], trusted: Callable[[float], float]
    ) -> Outcome:
        """Runs the solver once. `trusted` is how much of a bound holds for what is left out."""
        attempt, to_ticks = added.attempt(self._horizon), self.exact.to_ticks(added.built)

        def offer(value: Value) -> None:
            try:
                self._ledger.offer_checked(search, self._checked(attempt.schedule(value)))
            except Rejected as cause:
                self._rejected = str(cause)

        def prove(bound: float) -> None:
            search.prove(to_ticks(trusted(bound)))

        request = Request(
            on_solution=offer,
            on_bound=prove,
            enough=lambda: search.closed,
            on_start=search.note_start,
            start=self._hint,
        )
        outcome = attempt.submit(search, request)
        self._finished = outcome.finished
        if self._hint is not None and self.exact.solver == "highs":
            search.note_start(False)
        if outcome.infeasible:
            prove(math.inf)
        return outcome

    def _checked(self, schedule: Schedule) -> Schedule:
        if violations := self._ledger.violations(schedule):
            raise Rejected(f"the model allows an invalid schedule: {violations[0]}")
        return schedule
