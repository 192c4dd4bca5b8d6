"""One solve of a MILP with additions, and the schedules that its solutions describe."""

from collections.abc import Callable

import numpy as np

from batchshop.instances.grid import Floats
from batchshop.pipeline.added.origin import AnyExact
from batchshop.schedules.schedule import Schedule
from batchshop.solvers.backends.matrix import PyomoMatrix
from batchshop.solvers.backends.polish import Polisher
from batchshop.solvers.backends.protocol import Model, Outcome, Rejected, Request, Value, Variable
from batchshop.solvers.backends.trust import Scaled
from batchshop.solvers.search import OPTIMALITY_GAP, Search


class MilpAttempt:
    """`span` is the horizon of the data alone, and `typical` also covers forced delays."""

    def __init__(
        self,
        exact: AnyExact,
        built: Model,
        matrix: PyomoMatrix,
        column: Callable[[Variable], int],
        span: float,
        typical: float,
        held_up: bool,
    ) -> None:
        self._exact, self._built, self._matrix, self._column = exact, built, matrix, column
        self._span, self._typical, self._polisher = span, typical, Polisher(matrix, span)
        self._held_up = held_up

    def submit(self, search: Search[object], request: Request) -> Outcome:
        scaled = Scaled(self._matrix, self._typical)
        return self._exact.submit_rows(scaled, search, request, self._column)

    def schedule(self, value: Value) -> Schedule:
        values = self._polisher.exact(np.array([value(each) for each in self._matrix.variables]))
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
            name = self._matrix.row_name(row)
            raise Rejected(f"a solution meets {name} only within the solver's tolerance")
        return self._exact.read(self._built, lambda each: float(values[self._column(each)]))

    def _falls_short(self, schedule: Schedule, values: Floats) -> bool:
        """An objective that a solver has merely left too high does no harm."""
        return self._held_up and self._surplus(schedule, values) > 0

    def _surplus(self, schedule: Schedule, values: Floats) -> float:
        """The model's objective less the schedule's own, or 0 if that is only noise."""
        objective = self._matrix.offset + float(values @ self._matrix.cost)
        own = self._exact.problem.checker.objective(self._exact.shop.instance, schedule)
        noise = own * OPTIMALITY_GAP / 10 + self._span * 1e-12
        return objective - own if abs(objective - own) > noise else 0.0
