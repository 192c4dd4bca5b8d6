"""The bookkeeping of one solve: from plans and proofs in ticks to a checked result."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Unpack

from batchshop.instances.base import AnyShop, Instance
from batchshop.instances.grid import Grid
from batchshop.pipeline.result import Progress, Result
from batchshop.problems import problem_of
from batchshop.results.cores import Core
from batchshop.results.findings import Milestone, Status, WarmStart
from batchshop.schedules.checker.rules import TOLERANCE, Violation
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.saved_plans import SavedPlan, situation_of
from batchshop.schedules.schedule import Schedule
from batchshop.schedules.timing import InfeasiblePlan
from batchshop.solvers.garbage import without_garbage_collection
from batchshop.solvers.search import OPTIMALITY_GAP, Limits, Proof, Search
from batchshop.solvers.search.clock import compiling
from batchshop.solvers.search.threads import surviving_faults

Until = Callable[[Search[object]], bool]
"""A condition on which a solve ends before its time limit."""


def no_plan_after(seconds: float) -> Until:
    """Returns the condition that a solve has gone on so long without a plan."""
    return lambda search: not search.record.found and search.seconds > seconds


_FLOAT_NOISE = 1e-9
_START_BEATS_BOUND = (
    "the start keeps some rule only within the checker's tolerance, and is better than a bound "
    "that holds where every rule is kept exactly"
)


class Ledger:
    """Holds one solve's search, and turns what that has found into a checked result.

    A plan here may also be a whole `Schedule`, whose times are then left as they are.
    `on_grid` says that an optimum lies on the data's grid, which an added constraint can undo.
    """

    def __init__(
        self,
        instance: Instance,
        on_grid: bool = True,
        until: Until | None = None,
        **limits: Unpack[Limits],
    ) -> None:
        self.instance, self.problem = instance, problem_of(instance)
        round_up = self._round_up if on_grid else float
        self.search: Search[object] = Search(
            self._evaluate,
            round_up,
            self._resolution,
            until=until,
            least=self.problem.least,
            **limits,
        )
        self.bounds: dict[str, float] = {}
        self._analytic_bound = 0.0
        self.timing = self.problem.timing
        self._unchanged, self._conflict = on_grid, tuple[ConflictingRule, ...]()
        self._checked: Schedule | None = None
        self._start: tuple[Schedule, float] | None = None
        self._checker = self.problem.checker

    @cached_property
    def shop(self) -> AnyShop:
        """The instance in ticks."""
        return self.problem.shop(self.instance)

    def value(self, ticks: float) -> float:
        """Returns an objective in the user's unit."""
        return self._grid.value(ticks)

    @cached_property
    def _grid(self) -> Grid:
        return self.shop.objective_grid

    def offer_checked(self, search: Search[object], schedule: Schedule) -> None:
        """Offers a schedule that the checker has just passed, and need not see again."""
        self._checked = schedule
        search.offer(schedule)

    def keep_start(self, start: Schedule) -> None:
        """Keeps a valid schedule as the result, unless the search comes to one that is as good."""
        self._start = Schedule(start), self._checker.objective(self.instance, start)

    def offer_start(self, start: Schedule) -> None:
        """Offers the plans that are like the start that is kept, until one is as good."""
        search = self.search.view("start")
        for plan in self.problem.plans_near(self.shop, start):
            with suppress(InfeasiblePlan):
                if not self._start_beats(self.value(search.offer(plan))):
                    return

    def prove_analytic_bounds(self) -> None:
        """Gives the search the analytic bounds, or a quick proof that there is no schedule."""
        bounds = self.problem.lower_bounds(self.shop)
        self.bounds = {name: self.value(bound) for name, bound in bounds.items()}
        self.search.view("bounds").prove(max(bounds.values(), default=self.search.least))
        self._analytic_bound = self.search.bound_by("bounds")
        if not self.search.record.found and self.problem.plainly_impossible(self.shop):
            self.search.view("bounds").prove_infeasible()

    def explain(self) -> None:
        """Narrows down the conflict in the time that is left, if there is no schedule."""
        if self.search.infeasible:
            view = self.search.view("conflict")
            with surviving_faults(view):
                for conflict in self.problem.conflicts(self.shop, view, self._unchanged):
                    self._conflict = conflict

    def progress(self) -> Progress:
        """Returns where the solve stands now."""
        search = self.search
        objective = self.value(search.value) if search.record.found else None
        bound = self.value(self._finite_bound) if search.record.proofs else search.least
        return Progress(search.elapsed, search.record.phase, objective, bound, compiling.active)

    def result(
        self, method: str, interrupted: bool = False, assumptions: tuple[str, ...] = ()
    ) -> Result:
        """Checks the best schedule, and returns it with its bound and its status."""
        search, record = self.search, self.search.record
        with without_garbage_collection():
            schedule, objective = self._best_checked()
        if self._start and self._start_beats(objective):
            schedule, objective = self._start
            if not search.at_most(search.bound, objective / self.value(1)):
                record.warnings.append(_START_BEATS_BOUND)
        if objective is not None:
            search.refute(objective / self.value(1))
        cost, values = (
            (None, {}) if schedule is None else self.problem.twist_values(self.shop, schedule)
        )
        if doubt := self.problem.doubt(self.shop):
            record.warnings.append(f"{doubt}. So nothing is proven.")
            record.proofs, self.bounds = [], {}
        bound = self.value(self._finite_bound)
        status: Status = "infeasible" if search.infeasible else "unknown"
        if objective is not None:
            proven = search.at_most(objective / self.value(1), self._finite_bound)
            status = "optimal" if proven else "feasible"
            bound = (
                objective if proven and objective <= bound + abs(bound) * _FLOAT_NOISE else bound
            )
        if status == "infeasible" and self._unchanged and not self._conflict:
            self._conflict = next(self.problem.conflicts(self.shop, search, True), ())
        own = [proof.bound for proof in self._finite_proofs if proof.source == method]
        start = record.warm_start
        if schedule is not None and (legend := self.problem.legend(self.instance)):
            schedule = SavedPlan.of(schedule, legend, situation_of(schedule))
        return Result(
            instance=self.instance,
            method=method,
            status=status,
            objective=objective,
            lower_bound=bound,
            proved_by=self._proved_by(),
            cores=self._cores(),
            bounds=self.bounds,
            schedule=schedule,
            warm_start=start
            and WarmStart(start.source, self.value(start.value), record.start_accepted),
            model_bound=self.value(max(own)) if own else None,
            warnings=tuple(record.warnings),
            history=self._history(),
            convergence=tuple((step, self.value(value)) for step, value in record.convergence),
            seconds=search.elapsed,
            nodes=record.nodes.get(method) if method != "auto" else None,
            interrupted=interrupted,
            assumptions=assumptions,
            values=values,
            cost=cost,
            conflict=self._conflict if status == "infeasible" else (),
        )

    def _start_beats(self, objective: float | None) -> bool:
        """Whether the start is better, and by more than the tolerance on each of its rows."""
        if self._start is None or objective is None:
            return self._start is not None
        start, own = self._start
        return objective > own + abs(own) * OPTIMALITY_GAP + TOLERANCE * len(start)

    def _proved_by(self) -> str | None:
        """Returns what first reached the best bound, or showed that there is no schedule."""
        proof = max(self.search.record.proofs, key=lambda each: each.bound, default=None)
        if proof is None or proof.source != "bounds":
            return proof and proof.source
        name = max(self.bounds, key=self.bounds.__getitem__, default=None)
        # Plain impossibility has no name of its own, and neither have a borrowed problem's bounds.
        return name if proof.bound == self._analytic_bound else "bounds"

    def _cores(self) -> tuple[Core, ...]:
        parts = self.search.record.parts.get(self._proved_by() or "", ())
        return tuple(Core.of(self.instance, part, self.value(1)) for part in parts)

    @property
    def _finite_proofs(self) -> list[Proof]:
        """The proofs of bounds. That there is no schedule shows in the status instead."""
        return [proof for proof in self.search.record.proofs if math.isfinite(proof.bound)]

    @property
    def _finite_bound(self) -> float:
        return max((proof.bound for proof in self._finite_proofs), default=self.search.least)

    def _round_up(self, bound: float) -> float:
        return self._grid.round_up(bound)

    def _resolution(self) -> float:
        return self.shop.resolution

    def _evaluate(self, plan: object) -> float:
        if isinstance(plan, Schedule):
            return self._checker.objective(self.instance, plan) / self.value(1)
        return self.timing.objective(self.shop, plan)

    def _best_checked(self) -> tuple[Schedule, float] | tuple[None, None]:
        """Returns the best valid schedule, and the checker's objective less any float noise."""
        for found in reversed(list(self.search.record.found)):
            schedule = found.plan
            if not isinstance(schedule, Schedule):
                schedule = self.timing.to_schedule(self.shop, found.plan)
            checked = schedule is self._checked
            verdict = (self._checker.objective if checked else self.problem.verdict)(
                self.instance, schedule
            )
            if not isinstance(verdict, Violation):
                tidy = self.value(round(verdict / self.value(1)))
                return schedule, tidy if math.isclose(tidy, verdict, rel_tol=1e-14) else verdict
            self.search.discredit(found.source, f"gave an invalid schedule ({verdict})")
        return None, None

    def _history(self) -> tuple[Milestone, ...]:
        record, least = self.search.record, self.search.least
        events = [(found.seconds, found.value, least) for found in record.found]
        events += [(proof.seconds, math.inf, proof.bound) for proof in self._finite_proofs]
        history, best, bound = [], math.inf, least
        for seconds, value, proven in sorted(events):
            if value < best or proven > bound:
                best, bound = min(best, value), max(bound, proven)
                objective = self.value(best) if math.isfinite(best) else None
                history.append(Milestone(seconds, objective, self.value(bound)))
        return tuple(history)
