"""Solving a model that the user has added to.

Nothing here knows what was added. So heuristics give only a hint, and a schedule keeps the
model's own times.
"""

import math
from dataclasses import replace
from typing import Any

from batchshop.instances.errors import InputError
from batchshop.models.scope import Scope
from batchshop.pipeline.building import Origin, objective_text
from batchshop.pipeline.ledger import Ledger
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backend import Outcome, Request, Value
from batchshop.solvers.search import OPTIMALITY_GAP, Found, Search
from batchshop.solvers.threads import surviving_faults

_WIDENINGS = 2
_WIDER = 10
_REDUCTIONS = (
    "dominance rules, symmetry cuts and caps that hold for the unchanged problem only; "
    "build with reductions=False to leave them out"
)


class Extended:
    def __init__(
        self, ledger: Ledger, model: Any, method: str, solver: str, params: dict[str, Any]
    ) -> None:
        origin = getattr(model, "origin", None)
        if not isinstance(origin, Origin):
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
        self._ledger, self._model, self._origin = ledger, model, origin
        self._is_milp = self.exact.method.kind == "milp"

    @property
    def assumptions(self) -> tuple[str, ...]:
        scope = self._origin.scope
        horizon = self.exact.shop.grid.value(scope.horizon)
        fixed = f"nothing ends after time {horizon:.6g}; build takes a later horizon"
        extra = [_REDUCTIONS] if scope.reduced else [] if self._is_milp else [fixed]
        return (*self.exact.method.module.ASSUMES, *extra)

    def run(self, warm_start: bool | str, start: Schedule | None) -> None:
        self._ledger.prove_analytic_bounds()
        search = self._ledger.search.view(self.exact.method.name)
        hint = None if warm_start is False else self._hint(warm_start, start)
        with surviving_faults(search):
            if self._is_milp and hasattr(self._model, "horizon") and not self._origin.scope.reduced:
                self._solve_widening(search, hint)
            else:
                outcome = self._solve(search, self._origin.scope, hint, trusted_up_to=math.inf)
                if outcome.infeasible:
                    search.prove_infeasible()

    def _hint(self, warm_start: bool | str, start: Schedule | None) -> Any:
        ledger, problem, shop = self._ledger, self.exact.problem, self.exact.shop
        name = warm_start if isinstance(warm_start, str) else "local-search"
        search: Search[Any] = Search(
            lambda plan: ledger.timing.objective(shop, plan),
            time_limit=ledger.search.remaining / 4,
            seed=ledger.search.seed,
        )
        search.halt = ledger.search.halt
        if start is not None:
            name = "start"
            search.offer(ledger.timing.from_schedule(shop, start))
        else:
            params = {} if isinstance(warm_start, str) else {"rounds": 3}
            problem.warm_start(name).run(shop, search, **params)
        if not search.record.found:
            return None
        ledger.search.record.warm_start = Found(0.0, name, search.value, search.plan)
        if search.value > self._origin.scope.upper:  # a reduced model has no room for it
            ledger.search.note_start(False)
            return None
        return search.plan

    def _solve_widening(self, search: Search[Any], hint: Any) -> None:
        """A big-M below the schedule's length cuts off solutions, so it grows until it is not.

        It starts beyond the delays that were added, such as an earliest start.
        """
        from batchshop.solvers.polish import added_delay

        model, tick = self._model, self.exact.shop.grid.value(1)
        built = model.horizon.value
        horizon = built + added_delay(model, self._origin.components)
        try:
            for widenings in range(_WIDENINGS + 1):
                model.horizon.set_value(horizon)
                # Beyond a makespan's horizon lie only worse schedules. Sums have no such rule.
                makespan = self.exact.problem.minimises_makespan(self._ledger.instance)
                scope = replace(self._origin.scope, horizon=horizon / tick)
                outcome = self._solve(search, scope, hint, scope.horizon if makespan else math.inf)
                overrun = bool(search.record.found) and search.plan.makespan > horizon * (1 + 1e-9)
                if not outcome.infeasible and not overrun:
                    return
                search.retract()
                if outcome.infeasible and widenings == _WIDENINGS:
                    search.prove_infeasible()
                horizon *= _WIDER
        finally:
            model.horizon.set_value(built)

    def _solve(self, search: Search[Any], scope: Scope, hint: Any, trusted_up_to: float) -> Outcome:
        exact, model = self.exact, self._model
        to_ticks, rejected = exact.to_ticks(model), []
        if self._is_milp:
            from batchshop.solvers.polish import Polisher

            horizon = exact.shop.grid.value(scope.horizon)
            polisher = Polisher(model, horizon, self._origin.components)

        def offer(value: Value) -> None:
            if self._is_milp:
                value = polisher.exact(value)
            schedule = exact.method.module.read(exact.shop, model, value)
            # An added constraint can hold the makespan above the schedule's own end.
            held = self._is_milp and hasattr(model, "makespan") and value(model.makespan)
            if held > schedule.makespan * (1 + OPTIMALITY_GAP):
                schedule = exact.method.module.read(exact.shop, model, polisher.latest(value))
            if violations := self._ledger.violations(schedule):
                rejected.append(violations[0])
            else:
                search.offer(schedule)

        request = Request(
            on_solution=offer,
            on_bound=lambda bound: search.prove(min(to_ticks(bound), trusted_up_to)),
            enough=lambda: search.closed,
            on_start=search.note_start,
            start=None if hint is None else exact.start(model, hint),
        )
        outcome = exact.submit(model, scope.horizon, search, request)
        if hint is not None and exact.solver == "highs":
            search.note_start(False)
        if rejected:
            search.record.warnings.append(f"the model allows an invalid schedule: {rejected[-1]}")
        return outcome
