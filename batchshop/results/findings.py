"""What a solve has found, as data. `Result` adds the ways to show it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from batchshop.instances.base import Instance
from batchshop.instances.wording import tidy
from batchshop.problems import problem_of
from batchshop.results.changes import Changes
from batchshop.results.cores import Core
from batchshop.results.machines import MachineFigures, machine_figures
from batchshop.schedules.checker.general import Floor, costs
from batchshop.schedules.conflict import ConflictingRule
from batchshop.schedules.easing import EasedLimit
from batchshop.schedules.schedule import Schedule

Status = Literal["optimal", "feasible", "unknown", "infeasible"]


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Returns (objective - bound) / bound, as in the papers, or None if there is no such ratio."""
    if objective == 0 and not (bound and bound < 0):
        return 0.0
    if objective is None or not bound or bound == -math.inf:
        return None
    return max(objective - bound, 0.0) / abs(bound)


@dataclass(frozen=True)
class WarmStart:
    """The schedule that an exact method started from. `accepted` is None if no solver ran."""

    method: str
    objective: float
    accepted: bool | None


class Milestone(NamedTuple):
    """The best objective and the best bound at a moment when one of them improved."""

    seconds: float
    objective: float | None
    lower_bound: float


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The status, schedule, bounds and history of a solve."""

    instance: Instance = field(repr=False)
    method: str
    status: Status
    objective: float | None
    lower_bound: float
    bounds: Mapping[str, float]
    seconds: float
    schedule: Schedule | None = field(repr=False)
    warm_start: WarmStart | None = None
    model_bound: float | None = None  # what a MILP or CP-SAT model proved by itself
    assumptions: tuple[str, ...] = ()  # what a model passed to `solve` takes for granted
    warnings: tuple[str, ...] = ()
    conflict: tuple[ConflictingRule, ...] = ()  # why the status is infeasible
    eased: tuple[EasedLimit, ...] = ()  # in a `nearest` plan, the limits that it passes
    changes: Changes | None = field(default=None, repr=False)  # to the plan that was replanned
    nodes: int | None = None  # HiGHS's, or CP-SAT's branches, where the method is a model
    interrupted: bool = False
    proved_by: str | None = None  # the analytic bound or the method that first gave the bound
    cores: tuple[Core, ...] = ()  # groups of jobs on whose least costs the bound rests
    values: Mapping[str, Any] = field(default_factory=dict, repr=False)  # of a variant's variables
    cost: float | None = None  # what variants add to the objective, where the shop has any
    history: tuple[Milestone, ...] = field(default=(), repr=False)
    convergence: tuple[tuple[int, float], ...] = field(default=(), repr=False)

    @property
    def problem(self) -> str:
        """The name of the instance's problem."""
        return self.instance.problem

    @property
    def gap(self) -> float | None:
        """The share of the lower bound by which the objective exceeds it."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def analytic_gap(self) -> float | None:
        """The gap to the best analytic bound."""
        return relative_gap(self.objective, max(self.bounds.values(), default=None))

    @cached_property
    def terms(self) -> dict[str, float] | None:
        """Every term of a general shop's schedule, whether or not it counts in the objective."""
        if self._floor is None:
            return None
        return {name: tidy(value) for name, value in costs.terms(self._floor).items()}

    @property
    def declined(self) -> tuple[str, ...]:
        """The ids of the jobs that the schedule leaves out, for their penalties."""
        return () if self._floor is None else tuple(self._floor.declined)

    @cached_property
    def machines(self) -> tuple[MachineFigures, ...]:
        """Each machine's figures in a general shop's schedule, the bottleneck first."""
        return () if self._floor is None else machine_figures(self._floor)

    @cached_property
    def _floor(self) -> Floor | None:
        if self.schedule is None:
            return None
        return problem_of(self.instance).floor(self.instance, self.schedule)


def floor_of(result: Findings) -> Floor | None:
    """Returns the result's schedule as each machine's runs, if it is a general shop's."""
    return result._floor  # it is made once for all that shows it
