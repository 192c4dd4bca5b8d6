"""Solving a model that the user has added to.

Nothing here knows what was added. So heuristics give only a hint, a schedule keeps the model's own
times, and a bound counts only as far as the horizon is shown not to bind.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from batchshop.instances.errors import InputError
from batchshop.pipeline.added.origin import objective_text, origin_of
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.backends.protocol import Model, Outcome, Rejected, Request, Value
from batchshop.solvers.backends.reach import Cover
from batchshop.solvers.search import Found, Search
from batchshop.solvers.search.threads import surviving_faults

if TYPE_CHECKING:
    from batchshop.pipeline.added.milp import AddedMilp
    from batchshop.pipeline.added.sat import AddedSat

_WIDER = 30
_WIDEST = 10_000  # times the first horizon; a larger big-M drowns the data in its tolerance
_TOLERANCE = "the solver's optimum holds only within its tolerances, which leaves a gap"
_REDUCTIONS = (
    "dominance rules, symmetry cuts and caps that hold for the unchanged problem only; "
    "build with reductions=False to leave them out"
)


class Extended:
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

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*self.exact.method.module.ASSUMES, *[_REDUCTIONS] * self._origin.scope.reduced)

    def run(self, warm_start: bool | str, start: Schedule | None) -> None:
        self._ledger.prove_analytic_bounds()
        search = self._ledger.search.view(self.exact.method.name)
        with surviving_faults(search):
            added = self._added()
            if search.infeasible:
                return
            hint = None if warm_start is False else self._hint(warm_start, start)
            doubt = self._settle(added, search, hint)
            if not search.closed:
                reasons = [reason for reason in (doubt, self._rejected) if reason]
                unexplained = self._finished and not (reasons or search.record.warnings)
                search.record.warnings += [_TOLERANCE] if unexplained else reasons

    def _added(self) -> "AddedMilp | AddedSat":
        if self.exact.method.kind == "milp":
            from batchshop.pipeline.added.milp import AddedMilp

            return AddedMilp(self._model, self._origin, self.exact.solver)
        from batchshop.pipeline.added.sat import AddedSat

        return AddedSat(self._model, self._origin)

    def _hint(self, warm_start: bool | str, start: Schedule | None) -> object | None:
        whole, problem, shop = self._ledger.search, self.exact.problem, self.exact.shop
        name = warm_start if isinstance(warm_start, str) else "local-search"
        search = whole.child(partial(problem.timing.objective, shop), seconds=whole.remaining / 4)
        if start is not None:
            name = "start"
            with suppress(InfeasiblePlan):  # valid only within the checker's tolerance
                search.offer(problem.timing.from_schedule(shop, start))
        else:
            params = {} if isinstance(warm_start, str) else {"rounds": 3}
            problem.warm_start(name).run(shop, search, **params)
        if not search.record.found:
            return None
        whole.record.warm_start = Found(0.0, name, search.value, search.plan)
        if search.value > self._origin.scope.upper:  # a reduced model has no room for it
            whole.note_start(False)
            return None
        return search.plan

    def _settle(self, added: "AddedMilp | AddedSat", search: Search[object], hint: object) -> str:
        """Solves, with a later horizon for as long as that helps. Returns what is left in doubt."""
        solve, horizon = partial(self._solve, added, search, hint), added.horizon
        if self._origin.scope.reduced and not added.unchanged:
            solve(horizon, lambda bound: 0.0)
            return "reductions may cut off schedules of a changed model, so its bounds are not used"
        if not (self.exact.method.extensible or added.unchanged):
            solve(horizon, lambda bound: 0.0)
            return (
                f"{self.exact.method.name} may lack the best schedules of a changed model, so its "
                "bounds are not used; add to milp or cp-sat for a proof"
            )
        if added.unchanged or not added.limited:
            solve(horizon, float)
            return ""
        per_tick = 1 / self.exact.to_ticks(added.built)(1.0)
        while True:
            outcome = solve(horizon, Cover(added.reach, horizon).trusted)
            if search.closed:
                return ""
            needed = added.reach.needed(search.value * per_tick)
            if needed <= horizon * (1 + 1e-9):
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
            horizon = later

    def _solve(
        self,
        added: "AddedMilp | AddedSat",
        search: Search[object],
        hint: object,
        horizon: float,
        trusted: Callable[[float], float],
    ) -> Outcome:
        """`trusted` is how much of a bound also holds for what the model leaves out."""
        attempt, to_ticks = added.attempt(horizon), self.exact.to_ticks(added.built)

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
            start=None if hint is None else self.exact.start(added.built, hint),
        )
        outcome = attempt.submit(search, request)
        self._finished = outcome.finished
        if hint is not None and self.exact.solver == "highs":
            search.note_start(False)
        if outcome.infeasible:
            prove(math.inf)
        return outcome

    def _checked(self, schedule: Schedule) -> Schedule:
        if violations := self._ledger.violations(schedule):
            raise Rejected(f"the model allows an invalid schedule: {violations[0]}")
        return schedule
