"""Running a MILP or a CP-SAT model of the unchanged problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from batchshop.instances.base import BaseShop
from batchshop.instances.errors import InputError
from batchshop.models.scope import MOST_TERMS, Scope
from batchshop.pipeline.problems import Method, Problem
from batchshop.solvers.backend import Assignment, Outcome, Request, SolverFault, Value
from batchshop.solvers.search import Search


@dataclass(frozen=True)
class Exact:
    """One model of one shop, and the solver that it goes to."""

    problem: Problem
    shop: BaseShop[Any]
    method: Method
    solver: str = "highs"
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def module(self) -> Any:
        return self.problem.part("models", self.method.name)

    def reduced_scope(self, plan: Any, lower: float = 0.0) -> Scope:
        """The scope that keeps every schedule as good as this plan."""
        upper = self.problem.part("schedules.timing").objective(self.shop, plan)
        horizon = upper if self.problem.objective == "makespan" else self.open_scope(plan).horizon
        return Scope(True, max(horizon, 1.0), lower, upper)

    def open_scope(self, plan: Any) -> Scope:
        """Twice any schedule's length covers both stages' work, one after the other."""
        schedule = self.problem.part("schedules.timing").to_schedule(self.shop, plan)
        return Scope(False, max(2 * self.shop.grid.tick(schedule.makespan), 1.0))

    def fits(self, scope: Scope, most: int = MOST_TERMS) -> bool:
        return bool(self.module.terms(self.shop, scope) <= most)

    def require_fit(self, scope: Scope) -> None:
        terms = self.module.terms(self.shop, scope)
        if terms > MOST_TERMS:
            raise InputError(
                f"method {self.method.name}: the model is too large to build. For "
                f"{self.shop.instance.job_count:,} jobs it has {terms:,} terms or more, and the "
                f"limit is {MOST_TERMS:,}. Use the method auto, which gives a schedule and a gap "
                "at any size."
            )

    def build(self, scope: Scope) -> Any:
        return self.module.build(self.shop, scope, **self.params)

    def start(self, model: Any, plan: Any) -> Assignment:
        values = getattr(self.problem.part("warmstart"), self.method.name.replace("-", "_"))
        return [(variable, float(value)) for variable, value in values(self.shop, model, plan)]

    def to_ticks(self, model: Any) -> Callable[[float], float]:
        """Turns the model's objective into ticks."""
        if self.method.kind == "milp":
            return lambda value: value / self.shop.objective_grid.value(1)
        return lambda value: value / model.objective_per_tick if value else 0.0

    def submit(self, model: Any, horizon: float, search: Search[Any], request: Request) -> Outcome:
        if self.method.kind == "cp-sat":
            from batchshop.solvers import cp_sat

            return cp_sat.solve(model, search, request)
        if self.solver != "highs":
            from batchshop.solvers import external

            return external.solve(self.solver, model, search, request)
        from batchshop.solvers import highs, matrix

        rows = matrix.PyomoMatrix(model)
        scaled = highs.Scaled(rows, self.shop.grid.value(horizon))
        return highs.solve(scaled, search, request, rows.column)

    def solve(
        self,
        search: Search[Any],
        scope: Scope,
        plan: Any = None,
        *,
        effort: float | None = None,
        own_proof: bool = False,
    ) -> bool:
        """Offers the search each solution, re-timed. Returns whether the solver finished."""
        model, timing = self.build(scope), self.problem.part("schedules.timing")
        to_ticks = self.to_ticks(model)

        def offer(value: Value) -> None:
            search.offer(timing.from_schedule(self.shop, self.module.read(self.shop, model, value)))

        request = Request(
            on_solution=offer,
            on_bound=lambda bound: search.prove(to_ticks(bound)),
            enough=lambda: search.closed and (not own_proof or search.closed_alone),
            on_start=search.note_start,
            start=None if plan is None else self.start(model, plan),
            effort=effort,
        )
        outcome = self.submit(model, scope.horizon, search, request)
        if outcome.infeasible:
            raise SolverFault("the solver called the model infeasible, but a schedule exists")
        return outcome.finished
