"""One solve of a MILP with additions, and the schedules that its solutions describe."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyomo.environ as pyo

from batchshop.instances.grid import Floats
from batchshop.models.pins import Pins
from batchshop.problems.added.origin import AnyExact
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.matrix import PyomoMatrix
from batchshop.solvers.backends.polish import Polisher
from batchshop.solvers.backends.protocol import Assignment, Model, Outcome, Rejected, Request, Value
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import OPTIMALITY_GAP, PlanT, Search


@dataclass(frozen=True)
class MilpAttempt:
    """The `Attempt` of a MILP."""

    exact: AnyExact
    built: Model
    matrix: PyomoMatrix
    span: float  # the horizon of the data alone
    typical: float  # a time that also covers forced delays
    held_up: bool  # whether an addition may hold the objective above the schedule's own

    def submit(self, search: Search[PlanT], request: Request) -> Outcome:
        scaled = Scaled(self.matrix, self.typical)
        return self.exact.submit_rows(scaled, search, request, self.matrix.column)

    def assignment(self, value: Value) -> Assignment:
        return [(variable, value(variable)) for variable in self.matrix.variables]

    def pinned(self, pins: Pins, slack: float) -> Self:
        matrix = self.matrix.copy()
        for values, room in (pins.decisions, 0.0), (pins.times, slack):
            for variable, value in values:
                column = matrix.column(variable)
                matrix.lower[column] = max(matrix.lower[column], value - room)
                matrix.upper[column] = min(matrix.upper[column], value + room)
        return replace(self, exact=replace(self.exact, solver="highs"), matrix=matrix)

    def joined(self, goal: AnyExact, model: Model, most: float) -> Self:
        matrix = self.matrix.copy()
        for variables in model.component_objects(pyo.Var):
            ours = self.built.component(variables.name)
            if ours is not None and set(ours) == set(variables):
                for index, variable in variables.items():
                    matrix.alias(variable, matrix.column(ours[index]))
        matrix.pursue(model, most)
        return replace(self, exact=goal, matrix=matrix, held_up=False)

    @cached_property
    def _polisher(self) -> Polisher:
        return Polisher(self.matrix, self.span)

    def schedule(self, value: Value) -> Schedule:
        values = self._polisher.exact(np.array([value(each) for each in self.matrix.variables]))
        schedule = self._read(values)
        if self._surplus(schedule, values) < 0:  # a job left to end just when due may count as late
            values = self._polisher.earliest(values)
            schedule = self._read(values)
        if self._falls_short(schedule, values):
            schedule = self._read(self._polisher.latest(values))
            if self._falls_short(schedule, values):
                raise Rejected("a constraint holds the objective above the schedule's own")
        return schedule

    def _read(self, values: Floats) -> Schedule:
        if (row := self._polisher.broken_row(values)) is not None:
            name = self.matrix.row_name(row)
            raise Rejected(f"a solution meets {name} only within the solver's tolerance")
        return self.exact.read(self.built, lambda each: float(values[self.matrix.column(each)]))

    def _falls_short(self, schedule: Schedule, values: Floats) -> bool:
        """Returns whether an addition holds the objective up. Merely left high, it does no harm."""
        return self.held_up and self._surplus(schedule, values) > 0

    def _surplus(self, schedule: Schedule, values: Floats) -> float:
        """Returns the model's objective less the schedule's own, or 0 if that is only noise."""
        objective = self.matrix.offset + float(values @ self.matrix.cost)
        own = self.exact.problem.checker.objective(self.exact.shop.instance, schedule)
        noise = abs(own) * OPTIMALITY_GAP / 10 + self.span * 1e-12
        return objective - own if abs(objective - own) > noise else 0.0
