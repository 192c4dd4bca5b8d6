"""Running a MILP or a CP-SAT model of the unchanged problem."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic

from batchshop.instances.errors import InputError
from batchshop.models.scope import MOST_NONZEROS, Scope
from batchshop.problems.base import InstanceT, Problem
from batchshop.problems.methods import ModelMethod, ShopT
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.protocol import (
    Assignment,
    Model,
    Outcome,
    Request,
    SolverFault,
    Value,
    Variable,
)
from batchshop.solvers.search import PlanT, Search
from batchshop.solvers.search.state import ChildT

if TYPE_CHECKING:
    from batchshop.solvers.backends.trust import Scaled


@dataclass(frozen=True)
class Exact(Generic[InstanceT, ShopT, PlanT]):
    """One model of one shop, and the solver that it goes to."""

    problem: Problem[InstanceT, ShopT, PlanT]
    shop: ShopT
    method: ModelMethod[ShopT, PlanT]
    solver: str = "highs"
    params: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method.support:
            self.method.support.require(self.shop)

    def fits(self, scope: Scope, most: int = MOST_NONZEROS) -> bool:
        """Returns whether the model would have so many nonzeros at most."""
        return self.method.module.nonzeros(self.shop, scope) <= most

    def require_fit(self, scope: Scope) -> None:
        """Raises an `InputError` if the model is too large to build."""
        nonzeros = self.method.module.nonzeros(self.shop, scope)
        if nonzeros > MOST_NONZEROS:
            raise InputError(
                f"method {self.method.name}: the model is too large to build. For "
                f"{self.shop.instance.job_count:,} jobs it has {nonzeros:,} terms or more, and "
                f"the limit is {MOST_NONZEROS:,}. Use the method auto, which gives a schedule and "
                "a gap at any size."
            )

    def build(self, scope: Scope) -> Model:
        """Builds the model within that scope."""
        return self.method.function(self.shop, scope, **self.params)

    def start(self, model: Model, plan: PlanT) -> Assignment:
        """Returns a plan as a warm start for the model."""
        values = self.method.start(self.shop, model, plan)
        return [(variable, float(value)) for variable, value in values]

    def to_ticks(self, model: Model) -> Callable[[float], float]:
        """Returns a function that turns the model's objective into ticks."""
        if self.method.kind == "milp":
            return lambda value: value / self.shop.objective_grid.value(1)
        return lambda value: value / model.objective_per_tick if value else 0.0

    def submit(
        self, model: Model, horizon: float, search: Search[PlanT], request: Request
    ) -> Outcome:
        """Hands the model to its solver."""
        if self.method.kind == "cp-sat":
            from batchshop.solvers.backends import cp_sat

            return cp_sat.solve(model, search, request)
        from batchshop.solvers.backends.matrix import PyomoMatrix
        from batchshop.solvers.backends.trust import Scaled

        rows = PyomoMatrix(model, self.solver)
        scaled = Scaled(rows, self.shop.grid.value(horizon))
        return self.submit_rows(scaled, search, request, rows.column)

    def solve(
        self,
        search: Search[PlanT],
        scope: Scope,
        plan: PlanT | None = None,
        *,
        effort: float | None = None,
        own_proof: bool = False,
    ) -> bool:
        """Offers the search each solution, re-timed. Returns whether the solver finished."""
        model, timing = self.build(scope), self.problem.timing
        to_ticks = self.to_ticks(model)

        def offer(value: Value) -> None:
            search.offer(timing.from_schedule(self.shop, self.read(model, value)))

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
            if math.isfinite(scope.upper) or search.record.found:
                raise SolverFault("the solver called the model infeasible, but a schedule exists")
            search.prove_infeasible()
        return outcome.finished

    def read(self, model: Model, value: Value) -> Schedule:
        """Returns a solution as a schedule with the model's own times."""
        return self.method.module.read(self.shop, model, value)

    def submit_rows(
        self,
        scaled: "Scaled",
        search: Search[ChildT],
        request: Request,
        column: Callable[[Variable], int],
    ) -> Outcome:
        """Hands a MILP's scaled matrix to its solver."""
        if self.solver != "highs":
            from batchshop.solvers.backends import external

            return external.solve(self.solver, scaled, search, request, column)
        from batchshop.solvers.backends import highs

        return highs.solve(scaled, search, request, column)
